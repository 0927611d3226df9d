"""Events whose kind and origin are known: plants with values drawn at random, and the model that is given for each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from analysis.plant.loading import parse_plant
from analysis.plant.model import Plant
from analysis.solver.results import Simulation
from surgescope.examples import example_text

START = 0.1  # s into each run
KNOCK = 0.1  # m/s; a check valve that shuts on more reverse flow than this has slammed (some 45 kPa in this pipe)
LINE_LENGTH = 60.0

Random = np.random.Generator
Place = tuple[str, float | None]  # a link, and the distance along it if it is a pipe

LINE = """
run = {{duration = "1.5 s", reaches = 60}}
fluid = {{model = "water"}}
tank = [{{id = "supply", head = "30 m"}}, {{id = "drain", head = "0 m"}}]
valve = [{{id = "gate", from = "end", to = "drain", initial_flow = "0.5 L/s"}}]
sensor = [{sensors}, {{id = "valve", at = "end", response_time = "0.3 ms"}}]
pipe = [{pipes}]
{extra}
"""
RISING_MAIN = """
run = {duration = "1.5 s"}
fluid = {model = "water"}
tank = [{id = "sump", head = "10 m"}, {id = "top", head = "45 m"}]
check_valve = [{id = "check", from = "flange", to = "outlet", bore = "77 mm", closing_time = "50 ms"}]
pipe = [{id = "main", from = "outlet", to = "top", length = "15 m", size = "PVC 75A"}]
sensor = [
    {id = "outlet", at = "outlet"},
    {id = "p5", pipe = "main", distance = "5 m"},
    {id = "p10", pipe = "main", distance = "10 m"},
]
[[pump]]
id = "pump"
from = "sump"
to = "flange"
rated_flow = "5 L/s"
rated_head = "36 m"
rated_speed = "2900 rpm"
inertia = "0.01 kg*m2"
"""
LEAK = 'leak = [{{id = "leak", at = "hole", bore = "{} mm", opening = [["{} s", 0], ["{} s", 1]]}}]'
PIPE = '{{id = "{}", from = "{}", to = "{}", length = "{} m", bore = "50 mm", wave_speed = "1200 m/s"}}'
SENSOR = '{{id = "p{}", pipe = "{}", distance = "{} m", response_time = "0.3 ms"}}'


class Case(NamedTuple):
    model: Plant
    truth: Plant
    places: list[Place]
    kind: Callable[[Simulation], str]


def skid() -> Plant:
    return parse_plant(example_text("skid")).with_values({"run.duration": 1.5, "backwash.start": START})


def line(burst_at: float | None = None, extra: str = "") -> Plant:
    """A tank, 60 m of pipe with four sensors, and a valve; split at `burst_at` by a node called "hole"."""
    split = LINE_LENGTH if burst_at is None else burst_at
    pipes = [PIPE.format("line", "supply", "end" if burst_at is None else "hole", split)]
    pipes += [] if burst_at is None else [PIPE.format("rest", "hole", "end", LINE_LENGTH - split)]
    sensors = [SENSOR.format(x, *(("line", x) if x <= split else ("rest", x - split))) for x in (10, 25, 45)]
    return parse_plant(LINE.format(sensors=", ".join(sensors), pipes=", ".join(pipes), extra=extra))


def _slammed(run: Simulation) -> bool:
    return run.elements["check"]["reverse_velocity"] > KNOCK


def backwash(random: Random) -> Case:
    housings = [(1, 3), (1, 3), (1,), (2,), (3,), (4,)][random.integers(6)]
    values = {
        "pump.frequency": random.uniform(17, 36),
        "fluid.viscosity_factor": random.uniform(0.5, 1.5),
        "backwash.pressure": random.uniform(450e3, 650e3),
        "backwash.opening_time": random.uniform(0.01, 0.05),
        "backwash_1.membrane": f"housing_{housings[0]}" if housings != (3,) else "housing_1",
        "backwash_1.enabled": housings != (3,),
        "backwash_3.enabled": 3 in housings,
    }
    places: list[Place] = [(f"housing_{number}", None) for number in housings]
    return Case(
        skid(),
        skid().with_values(values),
        places,
        lambda run: "backwash with hammer" if _slammed(run) or run.cavities else "plain backwash",
    )


def unforeseen_backwash(random: Random) -> Case:
    """Any one or two housings, with valves of 5 to 300 ms and a liquid from a fifth to five times as thick."""
    case, housings = backwash(random), [f"housing_{n + 1}" for n in random.permutation(4)[: random.integers(1, 3)]]
    values = {
        "backwash.opening_time": np.exp(random.uniform(np.log(0.005), np.log(0.3))),
        "fluid.viscosity_factor": 5 ** random.uniform(-1, 1),
        "backwash_1.membrane": housings[0],
        "backwash_1.enabled": True,
        "backwash_3.enabled": len(housings) > 1,
        "backwash_3.membrane": housings[-1],
    }
    return case._replace(truth=case.truth.with_values(values), places=[(name, None) for name in housings])


def _filtering(values: dict[str, Any]) -> Plant:
    return skid().with_values({"backwash.enabled": False, **values})


def pump_trip(random: Random) -> Case:
    values = {"pump.frequency": random.uniform(25, 45), "pump.trip": START, "pump.inertia": random.uniform(0.002, 0.02)}
    return Case(
        skid(), _filtering(values), [("pump", None)], lambda run: "check-valve slam" if _slammed(run) else "pump trip"
    )


def slam(random: Random) -> Case:
    """A light pump trips against a high static lift, through a sluggish check valve."""
    rising = parse_plant(RISING_MAIN)
    values = {
        "pump.trip": START,
        "check.closing_time": random.uniform(0.05, 0.2),
        "pump.inertia": random.uniform(0.001, 0.004),
    }
    return Case(
        rising,
        rising.with_values(values),
        [("pump", None)],
        lambda run: "check-valve slam" if _slammed(run) else "pump trip",
    )


def pump_start(random: Random) -> Case:
    ramp = [[0.0, 8.0], [START, 8.0], [START + random.uniform(0.15, 0.6), random.uniform(25, 40)]]
    return Case(skid(), _filtering({"pump.frequency": ramp}), [("pump", None)], lambda run: "pump start")


def throttle(random: Random) -> Case:
    values = {
        "pump.frequency": random.uniform(20, 30),
        "throttle.start": START,
        "throttle.closing_time": random.uniform(0.005, 0.1),
    }
    return Case(skid(), _filtering(values), [("throttle", None)], lambda run: "valve closure")


def closure(random: Random) -> Case:
    values = {
        "gate.start": START,
        "gate.closing_time": random.uniform(0.003, 0.04),
        "gate.initial_flow": random.uniform(0.2e-3, 1.6e-3),
    }
    return Case(
        line(),
        line().with_values(values),
        [("gate", None)],
        lambda run: "cavity collapse" if run.cavities else "valve closure",
    )


def burst(random: Random) -> Case:
    """A hole opens between the sensors. No rule names this, and only the arrival times can place it."""
    where, opening = round(random.uniform(12, 58), 2), random.uniform(0.002, 0.01)
    leak = LEAK.format(random.uniform(4, 7), START, START + opening)
    return Case(line(), line(where, leak), [("line", where)], lambda run: "unknown")


SCENARIOS = (
    backwash,
    backwash,
    backwash,
    backwash,
    closure,
    closure,
    slam,
    pump_trip,
    pump_start,
    throttle,
    burst,
    burst,
)
