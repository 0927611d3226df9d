"""Whose turn it was, and how fast the pumps ran. Each such situation has a healthy event of its own.

A skid backwashes its housings in turns, and the run of its plant file holds only one of them. The backwash of other
housings is therefore no fault, but another healthy plant, which can have any fault of its own.
"""

import copy
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from analysis.plant.model import Plant
from analysis.solver.simulate import simulate
from analysis.studies.causes.candidates.other_housings import backwashing_instead, idle_groups
from analysis.studies.causes.library import Bench, Library
from analysis.studies.causes.reference import Baseline, Models, Reference, Situation
from analysis.studies.causes.scoring import Scorer
from analysis.studies.causes.signatures import Frame, Signature
from analysis.studies.common.changes import with_sized_valves
from analysis.studies.common.comparison import as_sensed, find_shift
from analysis.studies.common.distribution import Distribution
from analysis.studies.common.evidence import Evidence, Speeds, at_speeds
from analysis.studies.common.limits import disc_keys, unslammed
from analysis.studies.common.observed import model_onset, recorded_onset
from analysis.studies.common.trials import Grid, Trials
from recordings.errors import SurgescopeError
from recordings.progress import Progress, silent
from recordings.recording import Floats

DRAWN = 10  # plants, to span the calibration's doubts
CLEARLY_NEARER = 0.6  # the ratio of two distances that settles whose turn it was
_USUAL_RUNS = 700
_SAME_SPEED = 0.006
_USABLE = 0.97  # of the run: the rest is room for the alignment


class Situations:
    """The references of one plant, each made when an event first calls for it. `like` is an event to be judged."""

    def __init__(self, distribution: Distribution, like: Evidence, metered: Collection[str] = ()) -> None:
        self.distribution, self.metered = distribution, metered
        event = like.observed.event
        self.first = event.source.elements if event and event.source else ()
        plant = distribution.at() if distribution.calibrated else distribution.plant
        self._run = run = simulate(plant)
        self.plant = with_sized_valves(plant, run.time_step)
        self.unslammed = unslammed(plant, run)
        self.flows = {each.id: each.initial_flow for each in plant.valves if each.initial_flow}
        grid, onset = Grid.of(plant, run).for_search(run), model_onset(as_sensed(run, plant, like.observed.sensors))
        interval = max(float(np.median(np.diff(like.traces.times))), grid.step)
        flows = len(like.sensors) - len(like.observed.sensors)
        frame = Frame.over(min(onset, plant.run.duration / 2), _USABLE * plant.run.duration, interval, flows)
        self.bench = Bench(like.sensors, frame, grid, Trials(run, lambda share: self._progress(share)))
        self._progress: Progress = silent
        self.baselines: dict[Situation, Baseline] = {}
        self._models: dict[Situation, Models] = {}
        self._references: dict[Situation, Reference] = {}
        self._turns = {tuple(each.id for each in group): group for group in idle_groups(plant, self.first)}

    def report_to(self, progress: Progress) -> None:
        self._progress = progress
        self.bench.trials.stage(1.0, _USUAL_RUNS)

    def without_baselines(self) -> "Situations":
        """A copy that shares the simulations."""
        bare = copy.copy(self)
        bare.baselines, bare._references = {}, {}
        return bare

    @property
    def model_error(self) -> float:
        """The mean departure of the model from the baseline that it follows best, as a share of the swing."""
        runs = [(each, self._models_of(each.situation).likeliest.runs([()])[0]) for each in self.baselines.values()]
        return min((_departure(x.lines, run, self.bench.frame) for x, run in runs if run is not None), default=0.0)

    def beyond_noise(self, evidence: Evidence, situation: Situation) -> float:
        """The same for one event, with most of the noise smoothed away."""
        expected = self.reference(situation).expected
        return _departure(self.signature(evidence, expected).lines, expected, self.bench.frame)

    @cached_property
    def _draws(self) -> Floats:
        """The closing time of a check valve that was never slammed gets back the doubt that it had before the fit."""
        draws = self.distribution.draws(DRAWN if self.distribution.calibrated else 0)
        evenly, random = ndtri((np.arange(len(draws)) + 0.5) / DRAWN), np.random.default_rng(0)
        for place, each in enumerate(self.distribution.unknowns):
            if each.name in disc_keys(self.unslammed):
                draws[:, place] += each.spread * random.permutation(evenly)
        return draws

    def _in(self, situation: Situation, plant: Callable[[], Plant]) -> Library:
        def make() -> Plant:
            step = self.bench.grid.step
            turned = with_sized_valves(plant(), step)
            if situation.housings:
                turned = backwashing_instead(turned, self._turns[situation.housings])
            flows = {f"valve.{name}.initial_flow": flow for name, flow in self.flows.items() if situation.trimmed}
            return at_speeds(turned, situation.speeds, step).with_values(flows)

        return Library(make, self.bench)

    def _models_of(self, situation: Situation) -> Models:
        if situation not in self._models:

            def blended(shares: Floats) -> Library:
                return self._in(situation, partial(self.distribution.at, shares @ self._draws))

            drawn = [blended(each) for each in np.eye(len(self._draws))]
            self._models[situation] = Models(self._in(situation, lambda: self.plant), drawn, blended)
        return self._models[situation]

    def reference(self, situation: Situation) -> Reference:
        if situation not in self._references:
            baseline = min(
                self.baselines.values(),
                key=lambda each: (
                    each.situation.housings != situation.housings,
                    each.situation.speeds != situation.speeds,
                ),
                default=None,
            )
            anchor = self._models_of(baseline.situation) if baseline else None
            moves = [np.zeros(len(self.distribution.unknowns)), *self._draws]
            readings = [[self.distribution.sensor_error(each, name) for name in self.bench.sensors] for each in moves]
            self._references[situation] = Reference(
                situation, self._models_of(situation), baseline, anchor,
                np.array(readings), self.first, self.metered,
            )  # fmt: skip
        return self._references[situation]

    def signature(self, evidence: Evidence, like: Floats) -> Signature:
        observed = evidence.observed
        model = as_sensed(self._run, self.plant, observed.sensors)
        if observed.event and observed.event.lead_in:
            shift = recorded_onset(observed) - model_onset(model)
        else:
            shift = find_shift(model, observed)
        return Signature.of(evidence, self.bench.sensors, self.bench.frame, shift, like)

    def scorer(self, evidence: Evidence, situation: Situation) -> Scorer:
        reference = self.reference(situation)
        return Scorer(reference, self.signature(evidence, reference.expected))

    def _snapped(self, speeds: Speeds) -> Speeds:
        """Those of a situation that is known already, if they are as good as the same."""
        for known in (each.speeds for each in (*self.baselines, *self._references)):
            ours, theirs = dict(speeds), dict(known)
            if ours.keys() == theirs.keys() and all(abs(ours[x] / theirs[x] - 1) < _SAME_SPEED for x in ours):
                return known
        return speeds

    def distances(self, evidence: Evidence) -> dict[Situation, float]:
        """How far the event is from the healthy one of each turn, at its own speeds; the nearest first."""
        speeds, references = self._snapped(evidence.speeds), []
        for housings in ((), *self._turns):
            try:
                references.append(self.reference(Situation(housings, speeds)))
            except SurgescopeError:
                if not housings:
                    raise
        seen, frame = self.signature(evidence, references[0].expected), self.bench.frame
        delays = frame.delays(np.array([each.expected for each in references]), seen.lines, references[0].scales)
        found = {
            each.situation: seen.distance(frame.delayed(each.expected, delay))
            for each, delay in zip(references, delays, strict=True)
        }
        return dict(sorted(found.items(), key=lambda pair: pair[1]))

    def is_usual(self, situation: Situation) -> bool:
        """Whether this turn is the plant's own, or one of a baseline."""
        return not situation.housings or any(each.housings == situation.housings for each in self.baselines)

    def of(self, evidence: Evidence) -> Situation:
        """The nearest usual situation, unless another is clearly nearer."""
        distances = self.distances(evidence)
        return min(distances, key=lambda each: distances[each] * (CLEARLY_NEARER if self.is_usual(each) else 1.0))

    def adopt(self, situation: Situation, healthy: Sequence[Evidence]) -> None:
        """Take these events as the baseline of a situation. They are aligned on the first, which sets the time."""
        (model,) = self._models_of(situation).likeliest.runs([()])
        first = self.signature(healthy[0], self.reference(situation).expected if model is None else model)
        signatures = [first, *(self.signature(each, first.lines) for each in healthy[1:])]
        self.baselines[situation] = Baseline.of(situation, signatures, self.bench)
        self._references.clear()


def _departure(recorded: Floats, model: Floats, frame: Frame) -> float:
    apart = uniform_filter1d(recorded - model, 5) / frame.swings(recorded)[:, None]
    return float(np.abs(apart - np.clip(np.median(apart, axis=1, keepdims=True), -0.05, 0.05)).mean())
