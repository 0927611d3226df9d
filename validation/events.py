"""How well events are found, classed and located, on simulated events whose truth is known.

    python -m validation.events [--quick] [--seed N]

Each event is a run of the solver on a plant whose values are drawn at random, recorded at 1 kHz through lag, skew,
noise, pulsation, hum, drift, spikes and quantisation. `find_events` is given a model whose wave speeds are each up to
4 % wrong, and which knows nothing of the drawn values. The true kinds are model-labelled, from the solver's own state.
"""

import argparse
import json
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.event import Event, Source
from analysis.signals.response import first_order_lag
from analysis.solver.results import Simulation
from analysis.solver.simulate import simulate
from recordings.errors import SurgescopeWarning
from recordings.recording import Channel, Floats, Gap, Recording
from surgescope.api.events import find_events
from validation.event_cases import SCENARIOS, START, Case, Place, Random, unforeseen_backwash

RATE = 1000.0
LEAD_IN = 6.0  # s
SKEW = 50e-6  # s from one channel to the next
QUIET_SECONDS = 120
UNFORESEEN = 100


def disturbed(random: Random, times: Floats, clean: Floats) -> Floats:
    """Pressures in Pa as a logger would give them."""

    def tone(largest: float, frequency: float) -> Floats:
        phases = random.uniform(0, 2 * np.pi, (len(clean), 1))
        return random.uniform(0, largest) * np.sin(2 * np.pi * frequency * times + phases)

    values = clean + tone(2e3, random.uniform(15, 120)) + tone(0.5e3, 50) + tone(10e3, 1 / 90)
    values += random.normal(0, random.uniform(0.3e3, 1.5e3), values.shape)
    for row in random.integers(len(times), size=round(times[-1] / 3)):
        values[random.integers(len(values)), row] += random.uniform(-300e3, 600e3)
    return np.round(values / 50) * 50


def logged(random: Random, plant: Plant, run: Simulation, offset: float) -> Recording:
    times = np.arange(int((offset + run.time[-1]) * RATE)) / RATE
    channels = [Channel(sensor.id, "Pa", skew=SKEW * number) for number, sensor in enumerate(plant.sensors)]
    lagged = [first_order_lag(run.traces[each.id], run.time[1], each.response_time) for each in plant.sensors]
    clean = [
        np.interp(times + each.skew - offset, run.time, trace) for each, trace in zip(channels, lagged, strict=True)
    ]
    return Recording.from_arrays(times, disturbed(random, times, np.array(clean)), channels, origin="simulated")


def quiet(random: Random) -> Recording:
    """Eight steady channels with the same disturbances, and a gap."""
    times = np.arange(QUIET_SECONDS * RATE) / RATE
    values = disturbed(random, times, random.uniform(50e3, 400e3, (8, 1)) + 0 * times)
    gap = Gap(start := random.uniform(5, QUIET_SECONDS - 10), start + random.uniform(0.1, 5))
    kept = (times < gap.start) | (times >= gap.end)
    channels = [Channel(f"p{number}", "Pa") for number in range(8)]
    return Recording.from_arrays(times[kept], values[:, kept], channels, rate=RATE, gaps=(gap,), origin="simulated")


def a_little_wrong(random: Random, plant: Plant) -> Plant:
    keys = [f"{link.id}.wave_speed" for link in (*plant.pipes, *plant.membranes)]
    return plant.with_values({key: plant.value(key) * random.uniform(0.96, 1.04) for key in keys})


def origin_error(plant: Plant, source: Source | None, places: list[Place]) -> float:
    """In samples' travel along the line: the furthest that a named place is from a true one, or a true from a named."""
    if source is None or not source.elements:
        return np.inf
    spans, node, elapsed = {}, plant.tanks[0].id, 0.0
    while (link := next((each for each in plant.links if each.from_ == node), None)) and link.id not in spans:
        length = getattr(link, "length", 0.0)
        pace = 1 / plant.value(f"{link.id}.wave_speed") if length else 0.0
        spans[link.id] = (elapsed, length, pace)
        node, elapsed = link.to, elapsed + length * pace

    def extent(name: str, distance: float | None) -> list[float]:
        start, length, pace = spans[name]
        return [start + pace * way for way in ((0.0, length) if distance is None else (distance, distance))]

    named = np.array([extent(name, source.distance) for name in source.elements])[:, None]
    true = np.array([extent(*place) for place in places])[None]
    apart = np.maximum(np.maximum(named[..., 0] - true[..., 1], true[..., 0] - named[..., 1]), 0)
    return float(max(apart.min(axis=0).max(), apart.min(axis=1).max()) * RATE)


class Trial(NamedTuple):
    kind: str  # the true one
    event: Event | None  # as it was found
    false: int  # further events
    origin_error: float


def trial(scenario: Callable[[Random], Case], random: Random) -> Trial:
    case, offset = scenario(random), LEAD_IN + random.uniform(0, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurgescopeWarning)  # of cavities and ratings, which are meant
        simulation = simulate(case.truth)
    events = find_events(logged(random, case.truth, simulation, offset), a_little_wrong(random, case.model))
    event = next((each for each in events if abs(each.start - offset - START) < 0.1), None)
    error = origin_error(case.model, event and event.source, case.places)
    return Trial(case.kind(simulation), event, len(events) - (event is not None), error)


def _origin_figures(errors: list[float]) -> dict[str, float]:
    ordered = np.sort(errors)
    return {
        "events": len(errors),
        "within_one_sample": float(np.mean(ordered <= 1)),
        "median_samples": float(ordered[len(ordered) // 2]),
        "worst_samples": float(ordered[-1]),
    }


def run(quick: bool, seed: int = 0) -> dict[str, Any]:
    """The share found, the share false, the confusion table (true kind, then reported kind) and the origin errors."""
    random = np.random.default_rng(seed)
    count, quiet_count = (len(SCENARIOS), 1) if quick else (20 * len(SCENARIOS), 30)
    confusion: dict[str, Counter[str]] = defaultdict(Counter)
    origins: dict[str, list[float]] = defaultdict(list)
    false = sum(len(find_events(quiet(random))) for _ in range(quiet_count))
    for number in range(count):
        scenario = SCENARIOS[number % len(SCENARIOS)]
        kind, event, further, error = trial(scenario, random)
        false += further
        confusion[kind][event.kind if event else "missed"] += 1
        if event:
            origins[scenario.__name__].append(error)
    unforeseen = [trial(unforeseen_backwash, random).origin_error for _ in range(2 if quick else UNFORESEEN)]
    found = sum(map(len, origins.values()))
    return {
        "events": count,
        "quiet_seconds": quiet_count * QUIET_SECONDS,
        "share_found": found / count,
        "false_events": false,
        "share_false": false / max(found + false, 1),
        "share_classed_rightly": sum(row[kind] for kind, row in confusion.items()) / count,
        "confusion": {kind: dict(row) for kind, row in confusion.items()},
        "origin": _origin_figures([error for errors in origins.values() for error in errors]),
        "origin_by_scenario": {name: _origin_figures(errors) for name, errors in origins.items()},
        "origin_of_unforeseen": _origin_figures(unforeseen),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a dozen events, to check that it runs")
    parser.add_argument("--seed", type=int, default=0)
    print(json.dumps(run(**vars(parser.parse_args())), indent=2))
