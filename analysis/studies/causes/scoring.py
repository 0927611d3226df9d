"""Holding predictions against one event.

Each cell has an allowance: its noise, plus what the right explanation may miss there. The score is minus the logarithm
of a likelihood with long tails, so less is better and no one cell rules. The drifts between healthy events, the
calibration's doubts, the alignment and any further lines are fitted linearly, each at a cost of half its square.

Some plants repeat themselves almost exactly, and drifts that are free to mimic a small fault would hide it there. So
each prediction is also scored as *calm*, with a tenth of the drifts, and gains what that narrower claim is worth.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc, ndtri

from analysis.studies.causes.reference import Reference
from analysis.studies.causes.signatures import Signature, widened
from recordings.recording import Floats

_ROUGH = 0.1  # of a change, that a fault may leave before it has been fitted closely
_SPILL = 0.02  # of a sensor's mean change, that it may then leave anywhere
_BENT = 0.04  # of the variance of the drifts, that is missed even where the model is right
_STILL_BENT = 0.08  # of that, once the drifts have been simulated
_JITTER = 4e-4  # s, by which any wave may come early or late
_UNSEEN = 0.1  # of the variance of a drift, that is allowed where none was found
_CALM = 0.1  # of the usual drifts
_FAR_FROM_CALM = 2500.0  # the square of the drifts, in calm deviations
_TAILS = 2.0  # Student's degrees of freedom
_WORTH = np.array([1.0, 1.5, 2.0, 2.0, 2.0])  # the independent readings that a cell counts as, by band
_DELAY = 2.0  # bins
_ROUNDS = 3
_SLACK = 1.35  # on the variance of the noise, which is only an estimate
_ORDINARY = 3.0  # allowances: a cell with less in it has no misfit
_RINGING = np.array([0.0, 0.1, 0.25, 0.4, 0.6])  # more of a change, by band, that is no misfit either
_LEAST_KNOWN = 0.25  # of a stretch


@dataclass(frozen=True)
class Scored:
    score: float
    residual: Floats  # the mean square in each cell
    drifts: Floats  # in standard deviations: of the plant, and then of each sensor's zero and gain
    moves: Floats  # the drifts of the plant, and then the calibration's doubts
    further: Floats  # the coefficients of the further lines
    delay: float  # by which the prediction would fit better
    strain: float  # the sum of the squares of the drifts and the doubts


class Scorer:
    """With `calm`, the plant is known to repeat itself almost exactly, though its sensors may still drift."""

    def __init__(self, reference: Reference, signature: Signature, *, calm: bool = False) -> None:
        self.reference, self.signature, self.frame = reference, signature, reference.frame
        baseline, frame = reference.baseline, reference.frame
        self.known = signature.known & (baseline.known if baseline else True)
        shares = self.known.reshape(len(self.known), -1, frame.bins).mean(axis=2)[..., None]
        self.used = np.broadcast_to(shares >= _LEAST_KNOWN, signature.noise.shape)
        self.worth = _WORTH[: len(frame.sizes)] * self.used
        self._drifts = self._transformed(reference.drift_lines)
        self._scale = _CALM if calm else 1.0
        self._drifts[: len(reference.drifts)] *= self._scale
        self._steady = signature.noise + (baseline.variance if baseline else reference.model_error)
        self._steady = self._steady + self._unsure(reference.carried)
        self.floor = self._steady + self._bent(np.ones(len(reference.drifts)))
        self.slopes = np.concatenate([reference.drift_lines[: len(reference.drifts)], reference.healthy_doubts])
        self._always = self._columns(self.slopes)
        self.still = self._fit(reference.expected, self._always, self.floor, {self._scale: 0.0})
        changes = frame.power(self._less_zeros())
        self.change = widened(np.maximum(changes - 2 * self.floor, 0))
        spill = _SPILL**2 * self.change.mean(axis=1, keepdims=True)
        self.rough = self.floor + self._unsure(self.change) + spill
        missed = self._missed(widened(np.maximum(changes - 1.5 * self._steady, 0)))
        self.allowance = self._steady + _STILL_BENT * (self.floor - self._steady) + missed

    def _transformed(self, lines: Floats) -> Floats:
        return self.frame.transformed(lines * self.known)

    def _columns(self, slopes: Floats) -> Floats:
        """What each sensor's zero and gain do, and then each move."""
        return np.concatenate([self._drifts[len(self.reference.drifts) :], self._transformed(slopes)])

    def _less_zeros(self) -> Floats:
        """What has changed, but for as much of each level as a zero may drift."""
        changes = (self.signature.lines - self.reference.expected) * self.known
        count = len(changes)
        zeros = np.abs(self.reference.drift_lines[-2 * count : -count].sum(axis=0)[:, :1])
        return (changes - np.clip(np.median(changes, axis=1, keepdims=True), -2 * zeros, 2 * zeros)) * self.known

    def _unsure(self, change: Floats) -> Floats:
        """How far the model may miss a change. Its own error cancels only as far as the waves stay where they were."""
        return _ROUGH**2 * change + np.minimum(change, 2 * self.reference.model_error) / 2

    def _missed(self, change: Floats) -> Floats:
        """What the right fault leaves after a close fit. The shares were fitted to such residuals on simulated skids.

        The model's error cancels less as a cell changes, and less everywhere as the sensor's slower waves change.
        """
        error, waves = self.reference.model_error, self.reference.waves + 1e-300
        moved = np.minimum(change[..., :3].sum(axis=(1, 2)) / waves[..., :3].sum(axis=(1, 2)), 1)[:, None, None]
        own = change * (1e-3 + 0.25 * np.minimum(error, waves) / waves) + 0.1 * np.minimum(change, 2 * error)
        return own + 0.5 * moved * error + 1e-4 * change.mean(axis=1, keepdims=True)

    def _bent(self, shares: Floats) -> Floats:
        """What drifts of these variances do that the model misses: most where it has the waves out of phase."""
        reference, frame = self.reference, self.frame
        amount = widened(np.tensordot(shares, frame.cells(self._drifts[: len(shares)]), 1))
        slopes = widened(frame.power(np.gradient(reference.expected, frame.width, axis=1)))
        missed = _BENT + 2 * np.minimum(reference.model_error / (reference.waves + 1e-300), 1)
        return amount * missed + slopes * (self._scale * _JITTER) ** 2 * shares.mean()

    def floor_after(self, scored: Scored) -> Floats:
        """The floor for just the drifts that a fit has found, and not for all that might have been."""
        return self._steady + self._bent(np.minimum(scored.drifts[: len(self.reference.drifts)] ** 2 + _UNSEEN, 2))

    def _loss(self, residual: Floats, allowance: Floats) -> Floats:
        return (_TAILS + 1) / 2 * self.worth * np.log1p(residual / (_TAILS * allowance))

    def _roots(self, variance: Floats) -> Floats:
        """The weight of each coefficient, as one line."""
        return np.repeat(np.sqrt(self.worth / (self.frame.sizes * variance)), self.frame.sizes, axis=2).ravel()

    def _spreads(self, count: int, scale: float) -> Floats:
        """Of the coefficients of so many columns: the delay, each sensor's zero and gain, the drifts and the rest."""
        places = np.arange(count) - 1 - 2 * len(self.known)
        return np.where((places >= 0) & (places < len(self.reference.drifts)), scale, 1.0)

    @cached_property
    def _scales(self) -> dict[float, float]:
        """What the drifts may be multiplied by, each with its cost: the logarithm of Occam's factor."""
        if self._scale == _CALM:
            return {_CALM: 0.0}
        columns = self._always.reshape(len(self._always), -1) * self._roots(self.allowance)
        products, spreads = columns @ columns.T, self._spreads(len(columns) + 1, _CALM)[1:]
        usual, calm = (np.linalg.slogdet(products + np.diag(1 / x**2))[1] for x in (np.ones(len(spreads)), spreads))
        return {1.0: 0.0, _CALM: float((calm - usual) / 2 + np.log(spreads).sum())}

    def _fit(
        self, lines: Floats, fixed: Floats, allowance: Floats, scales: Mapping[float, float], further: int = 0,
        taken: Floats | None = None,
    ) -> Scored:  # fmt: skip
        """The last `further` of the `fixed` columns are reported apart. `taken` moves are in the lines already."""
        shape = fixed.shape[1:]
        later = self._transformed(-_DELAY * np.gradient(lines, axis=1))
        columns = np.concatenate([later[None], fixed]).reshape(len(fixed) + 1, -1)
        errors = self._transformed(self.signature.lines - lines).ravel()
        residual = self.frame.cells(errors.reshape(shape))
        first, last = 1 + 2 * len(lines), len(columns) - further
        if taken is not None:
            errors = errors + taken @ columns[first:last]
        fits = []
        for scale, cost in scales.items():
            spreads = self._spreads(len(columns), scale)
            for _ in range(_ROUNDS):
                roots = self._roots((_TAILS * allowance + residual) / (_TAILS + 1))
                weighted = columns * roots
                sizes = np.linalg.solve(weighted @ weighted.T + np.diag(spreads**-2), weighted @ (roots * errors))
                residual = self.frame.cells((errors - sizes @ columns).reshape(shape))
            score = float(self._loss(residual, allowance).sum() + ((sizes / spreads) ** 2).sum() / 2) + cost
            moves, delay = sizes[first:last], float(sizes[0]) * _DELAY * self.frame.width
            drifts = np.concatenate([moves[: len(self.reference.drifts)] / self._scale, sizes[1:first]])
            strain = float(sizes[1:last] @ sizes[1:last])
            fits.append(Scored(score, residual, drifts, moves, sizes[last:], delay, strain))
            if ((sizes / self._spreads(len(columns), _CALM)) ** 2).sum() > _FAR_FROM_CALM:
                break
        return min(fits, key=lambda each: each.score)

    def score(
        self, lines: Floats, further: Floats | None = None, slopes: Floats | None = None, taken: Floats | None = None
    ) -> Scored:
        """`further` lines may be added at a cost. `slopes` are what each move does, if not as in the healthy plant."""
        columns = [self._always if slopes is None else self._columns(slopes)]
        columns += [] if further is None else [self._transformed(further)]
        count = 0 if further is None else len(further)
        return self._fit(lines, np.concatenate(columns), self.allowance, self._scales, count, taken)

    @cached_property
    def unmoved(self) -> Scored:
        """The healthy prediction."""
        return self.score(self.reference.expected)

    @cached_property
    def delays(self) -> Callable[[Floats], Floats]:
        """For each of some predictions, the delay that lays it best on the event."""
        return self.frame.aligner(self.signature.lines, self.reference.scales)

    @cached_property
    def _projection(self) -> tuple[Floats, Floats, Floats]:
        roots = self._roots(self.rough)
        later = self._transformed(-_DELAY * np.gradient(self.signature.lines, axis=1))
        columns = np.concatenate([later[None], self._always]).reshape(len(self._always) + 1, -1) * roots
        columns *= self._spreads(len(columns), self._scale)[:, None]
        return roots, columns, np.linalg.solve(columns @ columns.T + np.eye(len(columns)), columns)

    def whitened(self, predictions: Floats) -> Floats:
        """For screening: each prediction's errors over the allowance, less the drifts, and then those drifts.

        It is linear, so that what lies between two predictions, or their sum, needs no new work.
        """
        roots, columns, solver = self._projection
        errors = self._transformed(self.signature.lines - predictions).reshape(len(predictions), -1) * roots
        sizes = errors @ solver.T
        return np.hstack([errors - sizes @ columns, sizes])

    def screened(self, whitened: Floats) -> Floats:
        """The score of each, roughly."""
        count, sizes = len(self._projection[0]), self.frame.sizes
        squares = self.frame.cells(whitened[:, :count].reshape(len(whitened), *self.used.shape[:2], -1)) * sizes
        losses = self._loss(squares, np.maximum(self.worth, 1.0)).sum(axis=(1, 2, 3))
        return losses + (whitened[:, count:] ** 2).sum(axis=1) / 2

    def surprise(self, residual: Floats, allowance: Floats) -> float:
        """How far beyond chance a residual is, in standard deviations: in any one cell, or in any sum of them."""
        counts = self.frame.sizes * self.used
        squares = counts * residual / (_SLACK * allowance)
        groups = [(), (2,), (1,), (1, 2), (0, 2), (0, 1, 2)]
        chances = [gammaincc(np.maximum(counts.sum(axis=each), 1) / 2, squares.sum(axis=each) / 2) for each in groups]
        least = min(each.min() * each.size for each in chances)
        return -float(ndtri(np.clip(least, 1e-300, 0.5)))

    @cached_property
    def freedom(self) -> float:
        """How many of the drifts the event can show."""
        columns = self._drifts.reshape(len(self._drifts), -1) * self._roots(self.floor)
        strengths = np.linalg.eigvalsh(columns @ columns.T)
        return float((strengths / (1 + strengths)).sum())

    def excess(self, residual: Floats) -> Floats:
        """In each cell, what the residual costs beyond the rough allowance: enough to be worth a word."""
        allowance = self.rough + _RINGING[: len(self.frame.sizes)] ** 2 * self.change
        return np.maximum(self._loss(residual, allowance) - self._loss(_ORDINARY * allowance, allowance), 0)

    def misfit(self, scored: Scored) -> float:
        """All of that, and what the drifts cost beyond their usual size."""
        strain = max(float(scored.drifts @ scored.drifts) - self.freedom, 0.0)
        return float(self.excess(scored.residual).sum()) + strain / 2

    def unexplained(self, scored: Scored, bands: int | None = None) -> float:
        """What a close fit's residual costs beyond its allowance, in all bands or in so many of the slowest."""
        losses = self._loss(scored.residual, self.allowance) - self._loss(_ORDINARY * self.allowance, self.allowance)
        return float(np.maximum(losses[..., :bands], 0).sum())
