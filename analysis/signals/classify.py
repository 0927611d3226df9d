"""The kind of an event, by physical rules tried in a fixed order. docs/events.md states them."""

from collections.abc import Collection, Mapping

import numpy as np

from analysis.plant.elements.base import Mover
from analysis.signals.alignment import time_weights
from analysis.signals.detection.grouping import CAVITY_PRESSURE
from analysis.signals.event import Kind
from analysis.signals.measurement.measures import Trace
from analysis.signals.measurement.separation import Separation

SLAM = 0.002  # s that the front of a slam takes on a skid; only a doubt of the sample rate rests on it
RESOLVED = 3  # samples; a move that is over sooner has no shape
SHORTEST_PULSE = 8  # samples
STEEPER = 1.5  # than the first move, on the same channel
LEAST_JUMP = 0.12  # of the largest swing, for a late front or a collapse to be hammer
RETURNED, HELD = 0.15, 0.3  # the most of its rise that a pulse keeps, and the least for a pressure that stays up


def classify(
    traces: Mapping[str, Trace],
    *,
    step: float,
    travel: float,
    separations: Mapping[str, Separation],
    at_source: Collection[Mover],
    in_plant: Collection[Mover],
    inflow: bool,
) -> tuple[Kind, str]:
    """The kind and the reason. `at_source` and `in_plant` are the sorts of element that can have caused the event.

    `inflow` says that the balance of volume shows liquid to have entered at a housing. `travel` is the time that a wave
    takes across the plant, or 0. Every other length of time comes from the event itself, or from the samples' `step`.
    """
    largest = max(trace.measures.swing for trace in traces.values())
    by_peak = sorted(traces.items(), key=lambda item: -item[1].measures.peak)
    moved = {name: trace for name, trace in by_peak if trace.legs and trace.measures.swing >= 0.25 * largest}
    if not moved:
        return "unknown", "no channel rises clearly above its noise"
    main = max(moved.values(), key=lambda trace: trace.measures.swing)
    first = min(moved.values(), key=_begins)
    steep = max(travel, RESOLVED * step)
    slammed = _slammed(moved, step, LEAST_JUMP * largest)
    signs = {_first_sign(trace) for trace in moved.values()}
    highest = (name for name, trace in moved.items() if trace.measures.swing >= 0.8 * largest and name in separations)
    collapsed = next(
        (name for name in highest if separations[name].sure and separations[name].leap > largest / 2), None
    )

    if (
        "housing" in (at_source or (() if collapsed else in_plant))
        and _first_sign(first) > 0
        and _change(first) < RETURNED
        and (inflow or 2 * sum(_is_pulse(trace, step) for trace in moved.values()) >= len(moved))
    ):
        reason = "the pressure rises, stays up for a while and returns"
        if inflow:
            reason = "liquid enters at a housing, the pressure rises and returns"
        if slammed:
            return "backwash with hammer", f"{reason}, and a second, steep front crosses {slammed}"
        for name, each in separations.items():  # however sharp the first rise was, this is no echo of it
            if each.sure and each.leap >= LEAST_JUMP * largest:
                return "backwash with hammer", f"{reason}, and then a cavity collapses at {name}"
        doubt = ", though the sample rate is too low to rule one out" if step > 2 * SLAM else ""
        return "plain backwash", f"{reason}, with no second steep front{doubt}"
    if collapsed:
        return "cavity collapse", f"{collapsed} rests at the vapour pressure and then jumps"
    if "valve" in at_source and not {"pump", "check valve"} & set(at_source):
        return _at_valve(main, signs)
    fell = _first_sign(main) < 0 or ("check valve" in at_source and _first_sign(first) < 0)
    if fell and slammed and "check valve" in in_plant:
        return "check-valve slam", f"the pressure falls, and then a steep front crosses {slammed}"
    if _first_sign(main) < 0:
        if "pump" in at_source:
            return "pump trip", "a fall in pressure begins at a pump"
        if "pump" in in_plant and _change(main) < -0.1:
            return "pump trip", "the pressure falls and stays down"
    elif "pump" in in_plant and _change(main) > 0.5 and _is_gradual(main, moved, step) and _all_rise(moved):
        return "pump start", "the pressure climbs gradually everywhere and stays up"
    elif "check valve" in at_source and "valve" not in at_source and main.legs[0].duration <= steep:
        return "check-valve slam", "a steep rise begins at a check valve"
    elif "valve" in in_plant:
        return _at_valve(main, signs)
    return "unknown", "no rule fits"


def _at_valve(main: Trace, signs: set[int]) -> tuple[Kind, str]:
    if len(signs) == 2:
        return "valve closure", "the pressure rises on one side and falls on the other"
    if _first_sign(main) > 0 and (len(main.legs) > 2 or _change(main) > HELD):
        return "valve closure", "the pressure first rises, and then rings about its steady level or stays up"
    return "unknown", "no rule fits"


def _first_sign(trace: Trace) -> int:
    """The direction of the first move that reaches a tenth of the swing."""
    measures = trace.measures
    departure = trace.values - measures.baseline
    return int(np.sign(departure[np.argmax(np.abs(departure) > 0.1 * measures.swing)]))


def _change(trace: Trace) -> float:
    """The lasting change of pressure, as a share of the largest departure."""
    m = trace.measures
    return (m.settled - m.baseline) / max(m.peak - m.baseline, m.baseline - m.minimum)


def _all_rise(moved: Mapping[str, Trace]) -> bool:
    return all(_change(trace) > 0 for trace in moved.values())


def _begins(trace: Trace) -> float:
    return trace.onset.time if trace.onset else trace.legs[0].start


def _is_gradual(trace: Trace, moved: Mapping[str, Trace], step: float) -> bool:
    """It takes far longer than the wave does from sensor to sensor, and is not the step that a wave makes."""
    begins = [_begins(each) for each in moved.values()]
    rise = trace.measures.rise_time or 0.0
    return rise > max(4 * RESOLVED * step, max(begins) - min(begins), 1 / (trace.measures.frequency or np.inf) / 2)


def _is_pulse(trace: Trace, step: float) -> bool:
    """Liquid was pushed in: the pressure is far more above its baseline than below, and comes back."""
    departure, weights = trace.values - trace.measures.baseline, time_weights(trace.times)
    clear = np.abs(departure) > max(0.05 * trace.measures.swing, 3 * trace.measures.noise)
    above, below = (float(np.maximum(sign * departure, 0)[clear] @ weights[clear]) for sign in (1, -1))
    raised = float(weights[departure > 0.2 * departure.max()].sum())
    return above > 3 * below and raised >= SHORTEST_PULSE * step and abs(_change(trace)) < RETURNED


def _slammed(moved: Mapping[str, Trace], step: float, least: float) -> str | None:
    """The channel that, after its first move, jumps by `least` and too steeply to be an echo of any first move."""
    begins = {name: _begins(trace) for name, trace in moved.items()}
    lasts = {name: max(_first_move_end(trace, step) - begins[name], 0.0) for name, trace in moved.items()}
    usual = float(np.median(list(lasts.values())))  # a weak first move may run on into the slam
    if usual < RESOLVED * step:
        return None  # every front looks steep
    # From two samples to a tenth of that move; but a first fall that opens a cavity is followed by steep fronts anyway.
    emptied = any(trace.legs[0].sign < 0 and trace.legs[0].low < CAVITY_PRESSURE for trace in moved.values())
    for doublings in range(1 if emptied else 1 + int(np.log2(max(usual / (20 * step), 1)))):
        early, late = {}, {}
        for name, trace in moved.items():
            jumps = np.interp(trace.times + step * 2 ** (doublings + 1), trace.times, trace.values) - trace.values
            first_move = trace.times <= begins[name] + min(lasts[name], usual)
            early[name], late[name] = np.abs(jumps[first_move]).max(initial=0), jumps[~first_move].max(initial=0)
        if found := [name for name in moved if late[name] >= max(least, STEEPER * early[name], *early.values())]:
            return found[0]
    return None


def _first_move_end(trace: Trace, step: float) -> float:
    """The first turn; or sooner, where the move is held, four times as long after a tenth of the swing as that took."""
    if trace.onset is None:
        return trace.legs[0].end
    tenth = trace.times[np.argmax(np.abs(trace.values - trace.measures.baseline) > 0.1 * trace.measures.swing)]
    return min(trace.legs[0].end, float(tenth + 4 * max(tenth - trace.onset.time, step)))
