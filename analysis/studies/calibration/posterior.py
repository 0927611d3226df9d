"""From a good trial to the joint distribution: a normal one from the Gauss-Newton curvature, and draws that bend it."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.studies.calibration.delay import unseen_delay, without_delay
from analysis.studies.calibration.descent import Descent
from analysis.studies.calibration.misfit import Detail, Misfit
from analysis.studies.calibration.problem import Point, Problem
from analysis.studies.calibration.valleys import Walk
from analysis.studies.calibration.windows import BLOCKS
from recordings.recording import Floats

MEMBERS = 48
HIDDEN = 4.0  # the fit absorbs some of the model's error, so the residuals count this many times less
_LEAST_SHARE, _LEAST_NOISE, _LEAST_STEP = 0.02, 0.005, 0.005
_RESOLUTION = 128
_REDUNDANCY = 6.0  # while the fit is finished
_PASSES = 4
_CORRECTIONS = 3
_UNRESOLVED = 0.01
_FADING = 0.05  # of the waves, by the end of the run
_ROUGH = 0.03  # of the swings: beyond this the fit may be in a wrong valley, and the doubt grows in proportion


@dataclass(frozen=True)
class Posterior:
    """In positions: the likeliest, a root of the covariance, and draws."""

    best: Point
    root: Floats
    members: Floats
    straight: int  # the first so many columns of `root` are for straight moves; the others for bends
    tied: tuple[tuple[str, ...], ...]  # the values of each bent valley


def polish(problem: Problem, position: Floats) -> tuple[Descent, Point] | None:
    """Finish on every row, with each of like parts free. None where the position is no valid plant on this grid."""
    (runs,) = problem.runs([position])
    if runs is None:
        return None
    detail = Detail(problem.prior.plant.run.duration, _RESOLUTION, _LEAST_SHARE, _LEAST_NOISE, _LEAST_STEP)
    misfit, point = Misfit(problem, problem.shifts(position), detail), Point(position, runs)
    misfit.redundancy = _REDUNDANCY
    descent = Descent.along(misfit, problem.simulated)
    point = descent.run(point, 1, 1.0)
    for _ in range(_PASSES):
        before, evidence, descent = point, descent.evidence(point), descent.principal(point)
        point = descent.run(before, 1, 1.0)
        if before.cost - point.cost < 2 and abs(evidence - descent.evidence(point)) < 2:
            break
    return descent, point


def _redundancy(descent: Descent, point: Point) -> float:
    """How many times over the residuals say the same: the variance of the score by blocks, over that by values.

    The design effect [Kish 1965]. A block takes in all sensors, bands and events, which share the model's errors.
    """
    residuals = descent.misfit.residuals(point)
    weighted = descent.slopes * descent.misfit.weights(residuals)
    curvature = np.eye(len(weighted)) + weighted @ descent.slopes.T
    scores = np.linalg.solve(np.linalg.cholesky(curvature), weighted) * residuals
    by_block = scores @ (descent.misfit.blocks[:, None] == np.arange(BLOCKS))
    return max(float((by_block**2).sum() / max((scores**2).sum(), 1e-300)), 1.0)


def curvature_root(descent: Descent, weights: Floats) -> Floats:
    """A root of the covariance of the positions, from the last Jacobian."""
    return _root(descent.basis.T @ descent.slopes, weights)


def _root(slopes: Floats, weights: Floats, unresolved: float = _UNRESOLVED) -> Floats:
    """A combination with less than the share `unresolved` of its members' effects is lost in the differences."""
    curvature = slopes * weights @ slopes.T
    sizes = np.sqrt(np.diag(curvature)) + 1e-9
    strengths, directions = np.linalg.eigh(curvature / np.outer(sizes, sizes))
    seen = sizes[:, None] * directions * np.sqrt(np.maximum(strengths - unresolved**2, 0))
    strengths, directions = np.linalg.eigh(seen @ seen.T)
    return directions / np.sqrt(1 + np.maximum(strengths, 0))


def posterior(descent: Descent, best: Point, *, rough: bool = False) -> Posterior:
    """The slopes are taken across the width of the distribution, so that no small step in the traces passes for one.

    A `rough` one makes do with the last slopes, and follows no bends. It needs no more runs, but is too narrow.
    """
    misfit = descent.misfit
    residuals = misfit.residuals(best)
    for again in range(0 if rough else _PASSES):
        evidence, descent = descent.evidence(best), descent.principal(best)
        descent.jacobian(best, residuals, both_sides=True, anew=not again)
        if evidence - descent.evidence(best) < 0.5:
            break
    misfit.redundancy = HIDDEN * _redundancy(descent, best) * max(misfit.unexplained(best) / _ROUGH, 1.0) ** 2
    weights = misfit.weights(residuals)
    delay, random = unseen_delay(misfit.problem, best.position), np.random.default_rng(0)
    root = _allowing_for(_model_errors(misfit, best, residuals), descent, best, weights)
    whole = _root(descent.basis.T @ descent.slopes, weights, 0.0)
    root, whole = (without_delay(misfit.problem, each, delay) for each in (root, whole))
    normal = random.normal(size=(MEMBERS // 2, root.shape[1]))
    straight = np.vstack([normal, -normal]) @ root.T
    if rough:
        return Posterior(best, np.hstack([delay, root]), best.position + straight, delay.shape[1] + root.shape[1], ())
    bent = _bent(descent, best, straight, whole, weights)
    kept = np.isfinite(bent[:, 0])
    bends = (bent - straight)[kept] / np.sqrt(max(kept.sum(), 1))
    root, members = np.hstack([root, bends.T]), best.position + bent[kept]
    valleys = list(Walk(misfit, best, descent.basis.T @ descent.slopes).valleys(root))
    for valley in valleys:
        root, members = np.column_stack([root, valley.reach]), members + valley.at(random.normal(size=len(members)))
    tied = tuple(each.names for each in valleys)
    return Posterior(best, np.hstack([delay, root]), members, delay.shape[1] + normal.shape[1], tied)


def _model_errors(misfit: Misfit, best: Point, residuals: Floats) -> Floats:
    """Errors that no number of rows averages out, each as one standard deviation of the residuals.

    They are those of the grid, and of waves that die away too slowly or too fast, in all bands or in the higher ones.
    """
    fading = _FADING * misfit.waves * misfit.blocks / BLOCKS
    errors = [fading, fading * misfit.bands]
    (runs,) = replace(misfit.problem, grid=misfit.problem.grid.scaled(0.5)).runs([best.position])
    return np.array(
        errors if runs is None else [*errors, 2 * (misfit.residuals(Point(best.position, runs)) - residuals)]
    )


def _allowing_for(errors: Floats, descent: Descent, best: Point, weights: Floats) -> Floats:
    """A root of the covariance with these errors as further unknowns, and of the move that they would have led to."""
    slopes, size = np.vstack([descent.basis.T @ descent.slopes, errors]), len(best.position)
    root, whole = _root(slopes, weights), _root(slopes, weights, 0.0)
    slope = slopes @ (weights * descent.misfit.residuals(best)) + np.pad(
        descent.basis.T @ descent.basis @ best.position, (0, len(errors))
    )
    return np.hstack([root, (whole @ whole.T @ slope)[:, None]])[:size]


def _bent(descent: Descent, best: Point, straight: Floats, root: Floats, weights: Floats) -> Floats:
    """Each move, corrected until its residuals are those that a linear model gives it. NaN for one that cannot be run.

    A valley of the cost curves, so a straight move along it climbs its side. This is randomised maximum likelihood
    [Oliver 2008].
    """
    problem, slopes = descent.problem, descent.basis.T @ descent.slopes
    wanted = descent.misfit.residuals(best) + straight @ slopes
    bent, errors = np.full_like(straight, np.nan), np.full(len(straight), np.inf)
    trials, covariance = straight.copy(), root @ root.T
    for _ in range(1 + _CORRECTIONS):
        waiting = np.flatnonzero(errors > len(root) / 10)
        positions = [problem.inside(best.position + trials[index]) for index in waiting]
        for index, position, runs in zip(waiting, positions, problem.runs(positions), strict=True):
            move = position - best.position
            off = None if runs is None else descent.misfit.residuals(Point(position, runs)) - wanted[index]
            if off is not None and (error := off**2 @ weights + ((move - straight[index]) ** 2).sum()) < errors[index]:
                bent[index], errors[index] = move, error
                trials[index] = move - covariance @ (slopes @ (weights * off) + move - straight[index])
            else:
                trials[index] = (trials[index] + np.nan_to_num(bent[index])) / 2
    return bent
