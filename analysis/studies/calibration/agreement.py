"""Whether the events of one fit ask for the same values.

Their errors cancel in the joint fit, and leave it a narrow interval that may hold the value of none of them.
"""

from dataclasses import replace

import numpy as np

from analysis.studies.calibration.descent import Descent
from analysis.studies.calibration.intervals import sandwich
from analysis.studies.calibration.misfit import Misfit, Point
from recordings.recording import Floats

_CLEARLY = 2.0  # of an event's own half interval, some four standard deviations: there are many events and values


def dissent(descent: Descent, best: Point, jacobian: Floats) -> Floats:
    """A line for each event: how far each parameter moves when it is fitted alone; 0 where that may be chance.

    Only the events that pull some parameter hardest, either way, are fitted again.
    """
    moves = np.zeros((len(best.shifts), descent.count))
    if len(moves) == 1:
        return moves
    pulls = _clear_pulls(descent.misfit, best, jacobian)[:, : descent.count]
    for event in {*pulls.argmin(axis=0).tolist(), *pulls.argmax(axis=0).tolist()}:
        if pulls[event].any():
            shifts, observed = best.shifts[[event]], descent.problem.observations[event]
            misfit = Misfit(replace(descent.problem, observations=[observed]), shifts, descent.misfit.detail)
            alone = Descent(misfit).run(misfit.point(best.positions, shifts, best.model), 8, 1e-3)
            moves[event] = (alone.positions - best.positions) * (pulls[event] != 0)
    return moves


def _clear_pulls(misfit: Misfit, best: Point, jacobian: Floats) -> Floats:
    """One Gauss-Newton step for each event alone, without the moves that its own errors could explain."""
    residuals = misfit.residuals(best.model, best.shifts)
    scales, first, pulls = misfit.scales(residuals), 0, []
    for sensors, length in misfit.shapes:
        rows = slice(first, first + sensors * length)
        slopes, errors = jacobian[:, rows] * scales[rows], residuals[rows] * scales[rows]
        move = -np.linalg.lstsq(slopes.T, errors, rcond=None)[0]
        covariance, factors, _ = sandwich(slopes, errors + move @ slopes, misfit.roots[rows], [length] * sensors)
        pulls.append(move * (np.abs(move) > _CLEARLY * factors * np.sqrt(np.diag(covariance))))
        first = rows.stop
    return np.array(pulls)
