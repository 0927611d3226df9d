"""What is fitted to what.

A *position* is a vector that is standard normal under the prior: first a number for each column of the prior's `root`,
and then one for the shift of each event, where the shifts are free.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.alignment import Traces
from analysis.studies.common.distribution import Distribution, like_parts
from analysis.studies.common.evidence import Evidence, Speeds, at_speeds
from analysis.studies.common.trials import Grid, Trials, sensed
from recordings.recording import Floats

_OVERRUN = 1.03  # runs go on a little past the rows, to leave the alignment room
_SHIFT_SPREAD = 0.1  # of the run

Runs = dict[Speeds, Traces]
"""What the sensors would read, at each set of pump speeds that an event had."""


@dataclass(frozen=True)
class Point:
    position: Floats
    runs: Runs
    cost: float = np.inf


@dataclass
class Problem:
    prior: Distribution
    events: Sequence[Evidence]
    trials: Trials
    grid: Grid
    anchors: Floats  # each event's shift at position 0
    aligned: bool = True  # the shifts are free
    only: Collection[str] | None = None  # the unknowns that are fitted; the others stay as the plant has them
    until: float = np.inf  # the model time after which rows do not count
    sensors: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.sensors = tuple(dict.fromkeys(name for each in self.events for name in each.sensors))

    @cached_property
    def root(self) -> Floats:
        """From a position to the unknowns' moves."""
        fitted = [self.only is None or each.name in self.only for each in self.prior.unknowns]
        root = self.prior.root * np.array(fitted)[:, None]
        return np.pad(root, ((0, 0), (0, self.aligned * len(self.events))))

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.root), float)

    @property
    def size(self) -> int:
        return self.root.shape[1]

    @property
    def shift_spread(self) -> float:
        return _SHIFT_SPREAD * self.prior.plant.run.duration

    def _axes(self, which: Sequence[bool]) -> np.ndarray:
        return self.root[np.array(which)].any(axis=0)

    @cached_property
    def simulated(self) -> np.ndarray:
        """Whether each axis changes the plant. A step along any other needs no new run."""
        return self._axes([bool(each.keys) for each in self.prior.unknowns])

    @cached_property
    def shared(self) -> np.ndarray:
        """Whether each axis changes the plant, and is more than the difference between like parts."""
        return self.simulated & (np.arange(self.size) < len(like_parts(self.prior.unknowns)))

    @cached_property
    def guessed(self) -> np.ndarray:
        """Whether each axis is a shared one that changes a guess."""
        return self.shared & self._axes([each.is_guess for each in self.prior.unknowns])

    @cached_property
    def wave_speeds(self) -> np.ndarray:
        """Whether each axis is a shared one that changes a wave speed."""
        return self.shared & self._axes([each.name.endswith(".wave_speed") for each in self.prior.unknowns])

    @cached_property
    def guessed_by_element(self) -> list[np.ndarray]:
        """The same for each element, or group of like parts."""
        groups = like_parts(self.prior.unknowns)
        owners = np.array(
            [self.prior.unknowns[group[0]].name.rstrip(".0123456789").rpartition(".")[0] for group in groups]
        )
        return [
            self.guessed & np.pad(owners == name, (0, self.size - len(groups)))
            for name in dict.fromkeys(owners[self.guessed[: len(groups)]])
        ]

    @cached_property
    def of_sensors(self) -> np.ndarray:
        """Whether each axis is a sensor's zero or gain."""
        return self._axes([not each.keys for each in self.prior.unknowns])

    @cached_property
    def instant(self) -> np.ndarray:
        """Whether each axis is a sensor's error or a shift."""
        return self.of_sensors | (np.arange(self.size) >= self.prior.root.shape[1])

    @cached_property
    def least_steps(self) -> Floats:
        """Along each axis, the step that a count needs to change."""
        steps = np.zeros(self.size)
        for each, line in zip(self.prior.unknowns, self.root, strict=True):
            if each.whole:
                steps[line != 0] = 2 * each.move_to(each.centre + 1) / each.spread
        return steps

    def moves(self, position: Floats) -> Floats:
        return self.root @ position

    def position_of(self, moves: Floats) -> Floats:
        """The position whose moves are nearest to these."""
        return self._inverse @ moves

    def excess(self, position: Floats) -> Floats:
        """How far each unknown's move lies beyond its bounds."""
        moves = self.moves(position)
        return (moves - self.prior.bounded(moves)) * self.root.any(axis=1)

    def inside(self, position: Floats) -> Floats:
        """The nearest position that crosses no bound."""
        return position - self.position_of(excess) if (excess := self.excess(position)).any() else position

    def shifts(self, position: Floats) -> Floats:
        return self.anchors + (self.shift_spread * position[-len(self.events) :] if self.aligned else 0.0)

    def shifted(self, position: Floats, shifts: Floats) -> Floats:
        free = (shifts - self.anchors) / self.shift_spread if self.aligned else np.empty(0)
        return np.append(position[: self.prior.root.shape[1]], free)

    def adopt(self, other: "Problem", position: Floats) -> Floats:
        """The position here with the values and shifts of one in another problem, as nearly as can be."""
        values = {
            each.name: each.at(move)
            for each, move in zip(other.prior.unknowns, other.moves(position).tolist(), strict=True)
        }
        moves = [each.move_to(values.get(each.name, each.centre)) for each in self.prior.unknowns]
        return self.shifted(self.position_of(np.array(moves)), other.shifts(position))

    def plant_at(self, position: Floats) -> Plant:
        return self.prior.at(self.moves(position), self.only)

    def runs(self, positions: Sequence[Floats], near: Floats | None = None) -> Iterator[Runs | None]:
        """None for a position that is no valid plant. Those that differ from `near` in few values are built quicker."""
        known = {} if near is None else self.prior.changes(self.moves(near), self.only)
        base = self.prior.plant.with_values(known) if known else self.prior.plant

        def run(position: Floats) -> Runs:
            changes = self.prior.changes(self.moves(position), self.only)
            news = {key: value for key, value in changes.items() if known.get(key) != value}
            plant = base.with_values(news) if known.keys() <= changes.keys() else self.plant_at(position)
            plant = self.grid.apply(plant, _OVERRUN * plant.run.duration)
            speeds = dict.fromkeys(each.speeds for each in self.events)
            return {each: sensed(at_speeds(plant, each, self.grid.step), self.sensors) for each in speeds}

        return self.trials.map(run, positions)

    def readings(self, point: Point) -> Iterator[Floats]:
        """For each event, what its sensors would have read at its rows."""
        moves = self.moves(point.position)
        for event, shift in zip(self.events, self.shifts(point.position), strict=True):
            model, lines = point.runs[event.speeds], []
            for name, skew in zip(event.sensors, event.traces.skews, strict=True):
                gain, zero = self.prior.sensor_error(moves, name)
                line = model.values[self.sensors.index(name)]
                lines.append(gain * np.interp(event.traces.times + (skew - shift), model.times, line) + zero)
            yield np.array(lines)
