"""Whether calibration's intervals cover the truth, and whether it finds the Adelaide rig's wave speed.

    python -m validation.calibration [--quick] [--seed N] [--trials N]

Each trial draws three values of the example pipe, each up to 25 % from the model's, and records them on a finer grid
at 500 Hz. The noise is correlated in time and between the two sensors, with hum and white noise on top. The whole
of `calibrate` then runs, from finding the event on, with a virtual sensor a quarter of the way along the pipe.

A quarter as many trials have errors that are not fitted, which the intervals do not claim to cover: creep that the
model lacks, and a valve that shuts a little early or late. They have white noise only, which hides least.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from analysis.plant.loading import load_plant, parse_plant
from analysis.plant.model import Plant
from analysis.solver.simulate import simulate
from recordings.errors import SurgescopeWarning
from recordings.recording import Channel, Floats, Recording
from surgescope.api.calibrate import calibrate
from surgescope.api.recordings import open_recording
from surgescope.examples import example_text

SEED = 2026
SHARED = Path(__file__).resolve().parents[2] / "shared"
KEYS = ("line.wave_speed", "gate.initial_flow", "supply.head")
PROBE = "line@10 m"
RATE, LEAD_IN = 500.0, 2.0
DRIFT, WHITE, HUM = 8e3, 2e3, 2e3  # Pa
MEMORY = (0.005, 0.05)  # s: the range of the noise's correlation time
SHUT, MISTIMED, MOST_CREEP = "gate.opening.2.1", 0.005, 1e-11  # s, 1/Pa
ADELAIDE_SPEED, ADELAIDE_START = 1319.0, 1050.0

Random = np.random.Generator


def correlated_noise(sensors: int, times: Floats, random: Random) -> Floats:
    """First-order autoregressive noise, half of whose variance the sensors share."""
    keep = np.exp(-1 / (RATE * np.exp(random.uniform(*np.log(MEMORY)))))
    shocks = (random.normal(size=(sensors, len(times))) + random.normal(size=len(times))) / np.sqrt(2)
    hum = HUM * np.sin(2 * np.pi * (50 * times + random.uniform()))
    return DRIFT * lfilter([np.sqrt(1 - keep**2)], [1, -keep], shocks) + random.normal(hum, WHITE, shocks.shape)


def trial(model: Plant, random: Random, unfitted_errors: bool) -> dict[str, float]:
    """Whether each interval covers its truth, and the share of the virtual sensor's trace that its band covers."""
    truth = {key: model.value(key) * random.uniform(0.75, 1.25) for key in KEYS}
    others: dict[str, Any] = {"run.reaches": 2 * model.run.reaches}
    if unfitted_errors:
        others["line.creep"] = [(0.05, random.uniform(0, MOST_CREEP))]
        others[SHUT] = model.value(SHUT) + random.uniform(-MISTIMED, MISTIMED)
    true = simulate(model.with_values(truth | others), probes=[PROBE])
    times, start = np.arange(0, LEAD_IN + model.run.duration, 1 / RATE), LEAD_IN - random.uniform(0, 1 / RATE)
    clean = np.array([np.interp(times - start, true.time, true.traces[sensor.id]) for sensor in model.sensors])
    channels = [Channel(sensor.id, "Pa") for sensor in model.sensors]
    noise = random.normal(0, WHITE, clean.shape) if unfitted_errors else correlated_noise(len(clean), times, random)
    recording = Recording.from_arrays(times, clean + noise, channels)
    result = calibrate(model, recording, KEYS, probes=[PROBE])
    virtual = result.virtual[PROBE]
    there = np.interp(virtual.times - start, true.time, true.traces[PROBE])
    covered = {key: float(each.low <= truth[key] <= each.high) for key, each in result.parameters.items()}
    return covered | {
        "virtual trace": float(np.mean((virtual.low <= there) & (there <= virtual.high))),
        "virtual peak": float(virtual.max.low <= there.max() <= virtual.max.high),
        "within 3 %": float(all(abs(each.value / truth[key] - 1) < 0.03 for key, each in result.parameters.items())),
    }


def coverage(trials: int, seed: int, unfitted_errors: bool = False) -> dict[str, Any]:
    model = parse_plant(example_text("pipe"), "pipe").with_values({"run.duration": 1.0, "supply.head": 60.0})
    outcomes = [trial(model, np.random.default_rng([seed, number]), unfitted_errors) for number in range(trials)]
    shares = {name: float(np.mean([outcome[name] for outcome in outcomes])) for name in outcomes[0]}
    return {"trials": trials, "seed": seed, "all intervals": float(np.mean([shares[key] for key in KEYS])), **shares}


def adelaide(shared: Path = SHARED) -> dict[str, Any]:
    """The measured trace as it is, with its stray points, less the 80 kPa by which its values are high."""
    plant = load_plant(shared / "plants" / "adelaide.toml", {"line.wave_speed": ADELAIDE_START})
    path = shared / "data" / "adelaide" / "valve-1.40.csv"
    result = calibrate(plant, open_recording(path, plant, map=["p_gauge_kPa=valve"], offset=["-80 kPa"]), KEYS[:1])
    speed = result.parameters[KEYS[0]]
    return {
        "value": speed.value,
        "low": speed.low,
        "high": speed.high,
        "error": speed.value / ADELAIDE_SPEED - 1,
        "verdict": result.verdict,
    }


def run(quick: bool, seed: int = SEED, trials: int | None = None) -> dict[str, Any]:
    """`adelaide` is None where the reference data is not beside the project."""
    trials = trials or (4 if quick else 240)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurgescopeWarning)
        return {
            "coverage": coverage(trials, seed),
            "with_unfitted_errors": coverage(max(trials // 4, 1), seed, unfitted_errors=True),
            "adelaide": adelaide() if (SHARED / "data").is_dir() else None,
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="four trials, to check that it runs")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--trials", type=int)
    print(json.dumps(run(**vars(parser.parse_args())), indent=2))
