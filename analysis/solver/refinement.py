"""How far the peaks, and the values that are judged against limits, move on a finer grid."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.plant.model import Plant
from analysis.solver.results import Envelope, Extremes, Margin, Simulation
from analysis.solver.simulate import simulate
from recordings.progress import Progress, silent

MAX_SEGMENTS = 64
SMALLEST = {"Pa": 20e3, "m": 2.0, "m/s": 0.1}
"""By unit. A change of a value that is nearer to zero is taken as a share of this."""

Key = tuple[str, str, int]


@dataclass(frozen=True)
class PeakChange:
    """Of one sensor or pipe, in Pa: the finer grid's extreme less the first one's."""

    max_change: float
    min_change: float
    relative: float  # the larger of the two, over the range of pressure there


@dataclass(frozen=True)
class LimitChange:
    """A value that is judged against a limit, on one grid and on the next."""

    element: str
    what: str
    unit: str
    value: float
    finer: float
    relative: float  # the change, over the finer value


@dataclass(frozen=True)
class Refinement:
    """How far the peaks and the judged values move on the next finer grid."""

    simulation: Simulation  # on the finer grid
    sensors: dict[str, PeakChange]
    pipes: dict[str, PeakChange]
    limits: tuple[LimitChange, ...] = ()  # the largest change first

    @property
    def largest(self) -> float:
        """The largest relative change anywhere."""
        peaks = [change.relative for change in (*self.sensors.values(), *self.pipes.values())]
        return max([*peaks, *(change.relative for change in self.limits)], default=0.0)

    def summary(self) -> dict[str, Any]:
        return {
            "time_step": self.simulation.time_step,
            "largest": self.largest,
            "sensors": {name: vars(change) for name, change in self.sensors.items()},
            "pipes": {name: vars(change) for name, change in self.pipes.items()},
            "limits": [vars(change) for change in self.limits],
        }


def finer(plant: Plant, time_step: float) -> Plant:
    """The plant with half that time step, and twice the segments in each membrane."""
    segments = {f"membrane.{each.id}.segments": min(2 * each.segments, MAX_SEGMENTS) for each in plant.membranes}
    return plant.with_values({"run.time_step": time_step / 2, **segments})


def refine(
    plant: Plant,
    first: Simulation,
    *,
    run: Callable[..., Simulation] = simulate,
    judged: Callable[[Plant, Simulation], Iterable[Margin]] = lambda _, simulation: simulation.margins,
    progress: Progress = silent,
) -> Refinement:
    """Run the plant again on a grid twice as fine as that of `first`, and compare the extremes and what is `judged`."""
    second = run(finer(plant, first.time_step), progress=progress)
    pressures = [name for name in first.sensors if first.units[name] == "Pa"]
    sensors = {name: _change(first.sensors[name], second.sensors[name]) for name in pressures}
    pipes = {name: _change(line, second.envelopes[name]) for name, line in first.envelopes.items()}
    limits = limit_changes(judged(plant, first), judged(plant, second)).values()
    return Refinement(second, sensors, pipes, tuple(sorted(limits, key=lambda each: -each.relative)))


def keyed(margins: Iterable[Margin]) -> dict[Key, Margin]:
    """By what names each on any grid. The lowest pressure may change its place, and two kinds may share an id."""
    found, counts = {}, Counter[tuple[str, str]]()
    for each in margins:
        name = "" if each.what == "lowest pressure" else each.element, each.what
        found[*name, counts[name]] = each
        counts[name] += 1
    return found


def moved(before: Margin, after: Margin) -> float:
    """The change as a share of the later value. That of a cavity is a share of the largest that is allowed."""
    size = max(abs(after.value), SMALLEST.get(after.unit, abs(after.limit)))
    return abs(after.value - before.value) / size if size else 0.0


def limit_changes(first: Iterable[Margin], second: Iterable[Margin]) -> dict[Key, LimitChange]:
    """Of the limits that both have. Where no cavity at all is allowed, its size decides nothing and is left out."""
    before = keyed(first)
    return {
        key: LimitChange(each.element, each.what, each.unit, before[key].value, each.value, moved(before[key], each))
        for key, each in keyed(second).items()
        if key in before and (each.limit or each.unit in SMALLEST)
    }


def _change(before: Extremes | Envelope, after: Extremes | Envelope) -> PeakChange:
    highest, lowest = float(np.max(after.max)), float(np.min(after.min))
    high, low = highest - float(np.max(before.max)), lowest - float(np.min(before.min))
    return PeakChange(high, low, max(abs(high), abs(low)) / max(highest - lowest, 1.0))
