"""The constants of each pipe's cells, in the form that the kernel reads."""

import numpy as np

from analysis.solver.compiled import records as at
from analysis.solver.compiled.jit import entry, merged
from analysis.solver.compiled.records import HISTORY_TERMS, LANES, SLOW_STEPS, SLOW_TERMS, Singles
from recordings.recording import Floats

_SLOW_FADING = 0.1  # the most by which a slow term fades between two agings
_WEIGHTS = at.WEIGHTS // LANES


@merged
def _weigh_history(law: Singles, history: Floats, scale: float, fine: bool) -> None:
    """The constants from LAG to TAKEN_GAIN, and the history's WEIGHTS. A slow term keeps its sum of drag over time."""
    all_gain = slow_gain = taken_gain = 0.0
    for term in range(HISTORY_TERMS):
        decay, gain = history[1 + term], scale * history[1 + HISTORY_TERMS + term]
        if fine and term < SLOW_TERMS:
            early, faded = gain * decay ** ((SLOW_STEPS - 1) / 3), decay**SLOW_STEPS
            later = (gain / (1 - decay) - early * (SLOW_STEPS + 1) / 2) * (1 - faded) / SLOW_STEPS
            slow_gain, taken_gain, decay, gain = slow_gain + early, taken_gain + later, faded, later
        else:
            all_gain += gain
        law[_WEIGHTS + 2 * term], law[_WEIGHTS + 2 * term + 1] = decay, decay * gain
    law[at.LAG // LANES], law[at.GAIN // LANES] = 1 - 1 / (1 + scale * history[0]), slow_gain + all_gain
    law[at.SLOW_GAIN // LANES], law[at.TAKEN_GAIN // LANES] = slow_gain, taken_gain


@entry
def fill_laws(laws: Singles, tables: Singles, constants: Floats, histories: Floats, stretches: Floats) -> bool:
    """Fill a line of `laws` for each friction table. Returns whether the history has slow terms.

    It has a line of `Flowing.constants` and a stretch, and if friction is unsteady one of `history_weights`.
    """
    fine, first, count = len(histories) > 0, at.HOLD // LANES, (at.LAG - at.HOLD) // LANES
    for index in range(len(histories)):
        fine &= histories[index, SLOW_TERMS] ** SLOW_STEPS > 1 - _SLOW_FADING
    for index in range(len(laws)):
        laws[index, at.TABLE // LANES] = np.uint32(index * at.TABLE_SIZE).view(np.float32)
        laws[index, at.FIRST_END // LANES] = tables[index, 0, 3]
        laws[index, at.FINE_START // LANES] = tables[index, 1, 3]
        for field in range(constants.shape[1]):  # the strains come last
            place = first + field if field < count else laws.shape[1] - constants.shape[1] + field
            laws[index, place] = constants[index, field]
        if len(histories):
            _weigh_history(laws[index], histories[index], 2 * stretches[index], fine)
    return fine
