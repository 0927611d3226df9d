"""Fitting the candidate causes to one event: all are screened, the best are refined, and then pairs."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from analysis.studies.causes import fitting
from analysis.studies.causes.candidates.faults import Cause, Explanation, Fault, Sized
from analysis.studies.causes.fitting import Fit, score_of
from analysis.studies.causes.scoring import Scorer
from recordings.recording import Floats

SLIGHT = 15.0  # a misfit
_REFINED = 5  # faults, besides the best of each cause that is near
_NEAR = 0.5  # of the way from the best screened score to the healthy plant's
_CLOSE = 6.0  # or within this score of the best
_PAIRS = 5
_FINE = 0.125  # of a level


class Ranking:
    """Keeps what it has fitted, so that it can be asked again with a cause left out."""

    def __init__(self, scorer: Scorer, *, quick: bool = False) -> None:
        self.quick = quick  # only the faults that screen best are refined
        self.scorer, self.reference, self.frame = scorer, scorer.reference, scorer.frame
        self._refined: dict[tuple[Fault, ...], Fit | None] = {}
        self._settled: dict[Explanation, Fit] = {}

    @cached_property
    def healthy(self) -> Fit:
        return self.settled(Fit((), self.reference.expected, 0.0, self.scorer.unmoved))

    @cached_property
    def _rungs(self) -> tuple[list[Sized], Floats]:
        """Each fault at each size, aligned and whitened."""
        rungs, lines = self.reference.ladders
        moved = [self.frame.delayed(*each) for each in zip(lines, self.scorer.delays(lines), strict=True)]
        return rungs, self.scorer.whitened(np.array(moved))

    @cached_property
    def screened(self) -> list[tuple[float, Sized]]:
        """Each fault at its best size, best first. Between two sizes, a mixture of them stands in for a run."""
        rungs, errors = self._rungs
        ladders = [(each.fault, each.form) for each in rungs]
        lower = np.array([at for at in range(len(rungs) - 1) if ladders[at] == ladders[at + 1]])
        steps = errors[lower + 1] - errors[lower]
        shares = np.clip(-(errors[lower] * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
        between = [
            rungs[at]._replace(level=rungs[at].level + share * (rungs[at + 1].level - rungs[at].level))
            for at, share in zip(lower.tolist(), shares.tolist(), strict=True)
        ]
        scores = [*self.scorer.screened(errors), *self.scorer.screened(errors[lower] + shares[:, None] * steps)]
        best: dict[Fault, tuple[float, Sized]] = {}
        for score, each in sorted(zip(scores, [*rungs, *between], strict=True), key=lambda pair: pair[0]):
            best.setdefault(each.fault, (float(score), each))
        return list(best.values())

    def singles(self, without: Collection[Cause] = ()) -> list[Fit]:
        """At least one fit of each cause, best first."""
        screened = [(score, each) for score, each in self.screened if each.fault.cause not in without]
        (healthy,) = self.scorer.screened(self.scorer.whitened(self.reference.expected[None]))
        near = screened[0][0] + max(_NEAR * (healthy - screened[0][0]), _CLOSE)
        fits: list[Fit] = []
        for place, (score, each) in enumerate(screened):
            tried = sum(fit.causes == (each.fault.cause,) for fit in fits)
            if score < near and (place < 2 if self.quick else place < _REFINED or tried < 2):
                fits += filter(None, [self._refine((each,))])
            elif not tried:
                fits += filter(None, [self.tried((each._replace(level=float(round(each.level))),))])
        for search in () if self.quick else (self._elsewhere, self._between):
            best = min(fits, key=score_of)
            if self.scorer.unexplained(best.scored) > SLIGHT:
                starts = sorted(filter(None, (self.tried((x,)) for x in search(*best.explanation))), key=score_of)
                found = (self._refine(x.explanation, again=x.score < best.score) for x in starts[:2])
                fits += [fit for fit in found if fit and fit not in fits]
        return sorted(fits, key=score_of)

    def _elsewhere(self, found: Sized) -> list[Sized]:
        """The same fault in other parts, where a ladder may step over the size that fits."""
        same = [x for x in self.reference.faults if (x.wording, x.sizes) == (found.fault.wording, found.fault.sizes)]
        return [found._replace(fault=each) for each in same if each is not found.fault]

    def _between(self, found: Sized) -> list[Sized]:
        """Sizes nearby, in fine steps. Ringing that is a whole period out stops a descent short of the right one."""
        levels = np.arange(0, len(found.fault.sizes) - 1, _FINE)
        return [found._replace(level=level) for level in levels.tolist() if abs(level - found.level) < 2]

    def pairs(self, singles: Sequence[Fit], without: Collection[Cause] = ()) -> list[Fit]:
        """The likeliest pairs, best first. They are screened as if what two faults do added up."""
        rungs, errors = self._rungs
        (none,) = self.scorer.whitened(self.reference.expected[None])
        allowed = np.array([each.fault.cause not in without for each in rungs])
        effects = none - errors
        products, pulls = effects @ effects.T, effects @ none
        sizes = np.diag(products) + 1e-9
        determinants = np.maximum(np.outer(sizes, sizes) - products**2, 1e-3 * np.outer(sizes, sizes))
        shares = np.clip((pulls[:, None] * sizes - pulls * products) / determinants, 0.6, 1.5)
        costs = shares**2 * sizes[:, None] - 2 * shares * pulls[:, None] + shares * shares.T * products
        costs = np.where(np.outer(allowed, allowed), costs + costs.T, np.inf)
        found: dict[frozenset[Fault], tuple[Explanation, Floats]] = {}
        for one, other in zip(*np.unravel_index(np.argsort(costs, axis=None)[:4000], costs.shape), strict=True):
            if len(found) < 40 and _may_pair(rungs[one].fault, rungs[other].fault):
                left = none - shares[one, other] * effects[one] - shares[other, one] * effects[other]
                found.setdefault(frozenset((rungs[one].fault, rungs[other].fault)), ((rungs[one], rungs[other]), left))
        scores = self.scorer.screened(np.array([left for _, left in found.values()])) if found else np.empty(0)
        options = [pair for pair, _ in found.values()]
        starts = sorted(filter(None, (self.tried(options[at]) for at in np.argsort(scores)[:_PAIRS])), key=score_of)
        added = [
            fitting.joined(self.scorer, fit, second)
            for fit in singles[:2]
            for second in self._seconds(fit, effects, allowed)
        ]
        starts = [*starts[:2], *sorted(filter(None, added), key=score_of)[:_PAIRS]]
        return sorted((fitting.refined(self.scorer, fit) for fit in starts), key=score_of)

    def _seconds(self, fit: Fit, effects: Floats, allowed: np.ndarray) -> list[Sized]:
        """What best explains the rest, of each cause. A sensor's fault acts on what the first leaves to be read."""
        rungs, (first,) = self._rungs[0], fit.explanation
        left = self.scorer.whitened(fit.lines[None]) - effects
        distorted = {
            at: each.fault.distorts(fit.lines, each.size, 0.0) for at, each in enumerate(rungs) if each.fault.distorts
        }
        left[list(distorted)] = self.scorer.whitened(np.array(list(distorted.values())))
        best: dict[Fault, Sized] = {}
        for at in np.argsort(self.scorer.screened(left)):
            if allowed[at] and _may_pair(first.fault, rungs[at].fault):
                best.setdefault(rungs[at].fault, rungs[at])
        of_each_cause = {second.fault.cause: second for second in reversed(best.values())}
        return list(dict.fromkeys([*list(best.values())[:3], *of_each_cause.values()]))

    def settled(self, fit: Fit) -> Fit:
        if fit.explanation not in self._settled:
            found = fitting.settled(self.scorer, fit, quick=self.quick)
            self._settled[fit.explanation] = self._settled[found.explanation] = found
        return self._settled[fit.explanation]

    def tried(self, explanation: Explanation) -> Fit | None:
        return fitting.tried(self.scorer, explanation)

    def _refine(self, explanation: Explanation, *, again: bool = False) -> Fit | None:
        faults = tuple(each.fault for each in explanation)
        if again or faults not in self._refined:
            start = self.tried(explanation)
            fits = (start and fitting.refined(self.scorer, start), self._refined.get(faults))
            self._refined[faults] = min(filter(None, fits), key=score_of, default=None)
        return self._refined[faults]


def _may_pair(one: Fault, other: Fault) -> bool:
    """Two faults of one cause in one part would only bend that fault to a new shape."""
    return one.cause != other.cause or not set(one.elements or [""]) & set(other.elements or [""])
