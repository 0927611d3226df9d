"""What a healthy event should look like, and how each fault would change that.

With a baseline, an event is expected to be the baseline plus what the model says has changed, so that the model's own
error cancels. With none, it is expected to be the model, within an error that has to be assumed.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from analysis.plant.model import Plant
from analysis.studies.causes import drift
from analysis.studies.causes.candidates.faults import Explanation, Fault, Sized
from analysis.studies.causes.candidates.sensor_faults import list_sensor_faults
from analysis.studies.causes.candidates.suspects import list_faults
from analysis.studies.causes.library import Bench, Library
from analysis.studies.causes.signatures import Signature, widened
from analysis.studies.common.changes import varied
from analysis.studies.common.evidence import Speeds
from analysis.studies.common.trials import sensed
from recordings.errors import SurgescopeError
from recordings.recording import Floats

_ASSUMED_ERRORS = np.array([0.015, 0.1, 0.3, 0.6, 0.9])  # of a calibrated model: shares of the waves in each band
_LEAST_ERROR = 0.004  # of the swing, in a stretch's mean
_FORMS = (-1.0, 0.0, 1.0)


class Situation(NamedTuple):
    """How the plant was run. A difference in this is no fault of a part."""

    housings: tuple[str, ...] = ()  # that are backwashed in place of those in the plant file's run
    speeds: Speeds = ()
    trimmed: bool = False  # each valve that has an `initial_flow` is reset to pass it, whatever the fault


class Models(NamedTuple):
    """The plant in one situation: the likeliest, and others drawn from its distribution."""

    likeliest: Library
    drawn: Sequence[Library] = ()
    blended: Callable[[Floats], Library] | None = None  # moved from the likeliest by these shares of each draw


@dataclass(frozen=True)
class Baseline:
    """The mean of some healthy events of one situation."""

    situation: Situation
    lines: Floats
    known: np.ndarray
    variance: Floats  # that it adds to a cell of another healthy event: its noise, and the scatter between its events
    count: int

    @classmethod
    def of(cls, situation: Situation, signatures: Sequence[Signature], bench: Bench) -> "Baseline":
        count, known = len(signatures), np.array([each.known for each in signatures])
        lines = np.array([each.lines for each in signatures])
        weights = known + 1e-9
        mean, noise = (
            (lines * weights).sum(axis=0) / weights.sum(axis=0),
            np.mean([x.noise for x in signatures], axis=0),
        )
        apart = (lines - mean) * known
        apart -= apart[..., : bench.frame.bins].mean(axis=2, keepdims=True)  # the zeros' drift is allowed for apart
        scatter = widened(bench.frame.power(apart).sum(axis=0)) / max(count - 1, 1)
        variance = noise / count + np.maximum(scatter - 2 * noise, 0) * (1 + 1 / count)
        return cls(situation, mean, known.sum(axis=0) > 0, variance, count)


@dataclass(eq=False)
class Reference:
    """The healthy event of one situation. `baseline` may be of another, and `anchor` is the plant in that one."""

    situation: Situation
    models: Models
    baseline: Baseline | None
    anchor: Models | None
    readings: Floats  # with no baseline: each sensor's gain and zero, as calibrated and then in each draw
    first: Sequence[str] = ()  # the elements to suspect first in a large plant
    metered: Collection[str] = ()  # the pumps whose speed was recorded

    def __post_init__(self) -> None:
        self.library = self.models.likeliest
        self.bench, self.frame = self.library.bench, self.library.bench.frame
        (healthy,) = self.library.runs([()])
        if healthy is None:
            raise SurgescopeError(f"{self.library.plant.source}: the plant cannot be simulated as it was run.")
        self._healthy: Floats = healthy
        self.expected = self._read(healthy, 0)
        self.scales = self.frame.swings(self.expected)
        sensors = {each.id: each for each in self.library.plant.sensors}
        self.sensors = [sensors[name] for name in self.bench.sensors]

    @property
    def is_own(self) -> bool:
        """Whether healthy events of this very situation were recorded."""
        return self.baseline is not None and self.baseline.situation == self.situation._replace(trimmed=False)

    @cached_property
    def trusted(self) -> "Reference":
        """The same, were the model exact: its run, on the plant's own grid, stands for a baseline."""
        lines = self._read(self.frame.of_model(sensed(self.library.plant, self.bench.sensors)), 0)
        variance = self.baseline.variance if self.baseline else 0 * self.waves
        known = self.baseline.known if self.baseline else np.ones(lines.shape, dtype=bool)
        models = Models(self.library)
        baseline = Baseline(self.situation, lines, known, variance, 1)
        trusted = replace(self, models=models, baseline=baseline, anchor=models)
        trusted.drift_lines, trusted.faults = self.drift_lines, self.faults
        return trusted

    def _read(self, run: Floats, draw: int) -> Floats:
        """What a run of the likeliest plant (draw 0), or of a drawn one, leads one to expect."""
        if self.baseline and self.anchor:
            (anchor,) = (self.anchor.likeliest, *self.anchor.drawn)[draw].runs([()])
            return self.baseline.lines + run - (run if anchor is None else anchor)
        return self.readings[draw, :, :1] * run + self.readings[draw, :, 1:]

    def predict(self, explanations: Sequence[Explanation], draw: int = 0) -> list[Floats | None]:
        """What would be recorded with each of these; None where that cannot be simulated."""
        runs = zip(explanations, (self.library, *self.models.drawn)[draw].runs(explanations), strict=True)
        return [None if run is None else _distorted(self._read(run, draw), each) for each, run in runs]

    def moved(self, explanation: Explanation, moves: Sequence[Floats]) -> list[Floats | None]:
        """The same for one, after each of some moves: in standard deviations, of the drifts and then of the doubts."""
        count, shares = len(self.drifts), 1 / np.sqrt(max(len(self.models.drawn), 1))
        blends = {key: self._blend(shares * np.array(key)) for key in {tuple(each[count:]) for each in moves}}

        def make(each: Floats) -> Plant:
            plant = blends[tuple(each[count:])][0].plant_with(explanation)
            return varied(plant, [(self.drifts[at], each[at]) for at in np.flatnonzero(each[:count])])

        runs = zip(moves, self.bench.each(partial(make, each) for each in moves), strict=True)
        return [None if x is None else _distorted(blends[tuple(at[count:])][1](x), explanation) for at, x in runs]

    def _blend(self, shares: Floats) -> tuple[Library, Callable[[Floats], Floats]]:
        """A plant between the drawn ones, and what a run of it leads one to expect."""
        if not (shares.any() and self.models.blended):
            return self.library, partial(self._read, draw=0)
        library = self.models.blended(shares)
        if not (self.baseline and self.anchor and self.anchor.blended):
            gains, zeros = (self.readings[0] + np.tensordot(shares, self.readings[1:] - self.readings[0], 1)).T
            return library, lambda run: gains[:, None] * run + zeros[:, None]
        lines, (anchor,) = self.baseline.lines, self.anchor.blended(shares).runs([()])
        return library, lambda run: lines + run - (run if anchor is None else anchor)

    def doubts(self, explanation: Explanation) -> Floats:
        """Lines that span what the calibration leaves in doubt about a prediction, each one standard deviation."""
        is_cancelled = self.is_own and not any(each.fault.changes for each in explanation)
        draws = range(1 + (0 if is_cancelled else len(self.models.drawn)))
        likeliest, *drawn = (self.predict([explanation], draw)[0] for draw in draws)
        apart = [0 * self.expected if x is None or likeliest is None else x - likeliest for x in drawn]
        return np.reshape(apart, (-1, *self.expected.shape)) / np.sqrt(max(len(apart), 1))

    @cached_property
    def healthy_doubts(self) -> Floats:
        return self.doubts(())

    @cached_property
    def drifts(self) -> tuple[drift.Drift, ...]:
        return drift.drifts_of(self.library.plant)

    @cached_property
    def drift_lines(self) -> Floats:
        """What one standard deviation of each drift does, and then of each sensor's zero and of its gain."""
        runs = self.bench.each(partial(varied, self.library.plant, [(each, 1.0)]) for each in self.drifts)
        is_flow = np.array([each.quantity != "pressure" for each in self.sensors])  # or a controlled frequency
        alone = np.eye(len(is_flow))[:, :, None]
        zeros = np.where(is_flow, 1e-3 * self.scales, drift.ZERO)[:, None] * np.ones(self.frame.count)
        gains = np.where(is_flow, drift.FLOW_GAIN, drift.GAIN)[:, None] * self.expected
        moved = [0 * self._healthy if run is None else run - self._healthy for run in runs]
        return np.array([*moved, *(alone * zeros), *(alone * gains)])

    @cached_property
    def waves(self) -> Floats:
        """The power of the healthy event in each cell."""
        return widened(self.frame.power(self.expected - self.expected[:, : self.frame.bins].mean(axis=1)[:, None]))

    @cached_property
    def model_error(self) -> Floats:
        """In each cell: as the baseline shows it, or as assumed."""
        if not (self.baseline and self.anchor):
            assumed = _ASSUMED_ERRORS[: len(self.frame.sizes)] ** 2 * self.waves
            assumed[..., 0] += (_LEAST_ERROR * self.scales[:, None]) ** 2 * self.frame.bins
            return assumed
        errors = self.expected - self._healthy  # the same as the baseline's, whatever the situation
        return widened(self.frame.power(errors - np.median(errors, axis=1, keepdims=True)))

    @cached_property
    def carried(self) -> Floats:
        """The power of what the model adds to the baseline to reach this situation."""
        return widened(self.frame.power(self.expected - self.baseline.lines)) if self.baseline else 0 * self.waves

    @cached_property
    def faults(self) -> list[Fault]:
        """All that apply, in the pipework and then in the sensors."""
        plant, frame = self.library.plant, self.frame
        return [
            *list_faults(plant, self.bench.grid.step, frame.onset, self.first, self.metered),
            *list_sensor_faults(self.sensors, frame.width, frame.span, float(np.abs(self.expected).max())),
        ]

    @cached_property
    def ladders(self) -> tuple[list[Sized], Floats]:
        """Each fault at each of its sizes and forms that can be simulated, and what would be recorded."""
        rungs = [
            Sized(fault, float(level), form)
            for fault in self.faults
            for form in (_FORMS if fault.has_form and fault.changes else (0.0,))
            for level in range(len(fault.sizes))
        ]
        made = zip(rungs, self.predict([(each,) for each in rungs]), strict=True)
        kept = [(rung, lines) for rung, lines in made if lines is not None]
        return [rung for rung, _ in kept], np.array([lines for _, lines in kept])


def _distorted(lines: Floats, explanation: Explanation) -> Floats:
    for each in explanation:
        if each.fault.distorts:
            lines = each.fault.distorts(lines, each.size, each.form)
    return lines
