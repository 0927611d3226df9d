"""The delay of a whole event, which the alignment makes up for exactly.

Slopes cannot show that: a start that moves within a time step changes the traces slightly, which passes for evidence.
So it is found from the plant, and keeps the doubt that it had before the fit.
"""

import numpy as np

from analysis.studies.calibration.parameters import is_given
from analysis.studies.calibration.problem import Problem
from analysis.studies.common.timeline import delayed, movements
from recordings.recording import Floats


def unseen_delay(problem: Problem, position: Floats) -> Floats:
    """The move of the position that delays all that happens, and changes no reading, as one standard deviation.

    It is the one column of a root. There is none unless the shifts are free and every movement's time is fitted.
    """
    plant, delay, none = problem.plant_at(position), problem.grid.step, np.empty((problem.size, 0))
    if not problem.aligned:
        return none
    later, moves = delayed(plant, delay), np.zeros(len(problem.root))
    for place, each in enumerate(problem.prior.unknowns):
        if each.keys and each.is_guess and is_given(plant, each.name) and plant.quantity(each.name).kind == "time":
            moves[place] = each.move_to(later.value(each.name)) - each.move_to(plant.value(each.name))
    if not (moves.any() and np.isfinite(moves).all()):
        return none
    move = problem.position_of(moves)
    before, after = movements(plant), movements(problem.plant_at(position + move))
    within = [key for key, span in before.items() if span.start < plant.run.duration]
    if not all(np.allclose(np.subtract(after.get(key, 0.0), before[key]), delay, rtol=0.01) for key in within):
        return none
    return (problem.shifted(move, problem.anchors - delay) / np.linalg.norm(move))[:, None]


def without_delay(problem: Problem, root: Floats, delay: Floats) -> Floats:
    """Each column of a root, less as much of `unseen_delay` as its values have in them."""
    values = slice(problem.prior.root.shape[1])
    return root - delay @ (delay[values].T @ root[values])
