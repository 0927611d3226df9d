"""A conduit's steady friction, in the forms that the compiled code reads."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.physics.friction import wall_stress
from analysis.physics.rheology import Rheology, newtonian
from analysis.plant.elements.conduits import Conduit
from analysis.solver.compiled.conduits import SLOWEST
from analysis.solver.compiled.records import (
    CELL_LAW,
    CURVE_FIRST,
    CURVE_SIZE,
    CURVE_STEP,
    FINE_PARTS,
    TABLE_FIRST,
    TABLE_LAST,
    TABLE_SHIFT,
    TABLE_SIZE,
    Singles,
)
from analysis.solver.compiled.tables import tabulate_friction
from recordings.recording import Floats
from recordings.units import GRAVITY

_VELOCITIES = np.exp(CURVE_FIRST + CURVE_STEP * np.arange(CURVE_SIZE))
_NO_CURVE = np.zeros(CURVE_SIZE)
_STRETCH = 128  # points by which one stored Newtonian curve is longer than a conduit's, and shifted from the next
_HALF_FINE = (1 << TABLE_SHIFT) // (2 * FINE_PARTS)
_BITS = np.arange(TABLE_FIRST << TABLE_SHIFT, ((TABLE_LAST + 1) << TABLE_SHIFT) + 1, _HALF_FINE, dtype=np.int32)
_POINTS = _BITS.view(np.float32).astype(float)


class Wall(NamedTuple):
    """What sets the wall stress at a velocity."""

    diameter: float
    roughness: float
    density: float
    rheology: Rheology
    hazen_williams: float | None = None


class Friction(NamedTuple):
    """Head loss over a whole conduit = hold + scale x (wall stress - yield stress) + square x velocity^2."""

    square: float
    hold: float = 0.0
    scale: float = 0.0
    curve: Floats | None = None  # the wall's `stress_curve`

    def excess(self, velocity: float) -> float:
        """The loss above `hold` at a speed."""
        loss = self.square * velocity**2
        if self.curve is not None:
            speed, curve = max(velocity, SLOWEST), self.curve
            place = min((math.log(speed) - CURVE_FIRST) / CURVE_STEP, CURVE_SIZE - 1)
            row = min(int(place), CURVE_SIZE - 2)
            below, above = curve.item(row), curve.item(row + 1)
            loss += self.scale * math.exp(below + (above - below) * (place - row)) * velocity / speed
        return loss


def conduit_friction(conduit: Conduit, minor_loss: float, law: Wall | float) -> Friction:
    """`law` is a wall, or a fixed Darcy factor. Minor losses are spread along the length."""
    if not isinstance(law, Wall):
        return Friction((minor_loss + law * conduit.length / conduit.diameter) / (2 * GRAVITY))
    scale = 4 * conduit.length / (law.density * GRAVITY * conduit.diameter)
    hold = 0.0 if law.hazen_williams else scale * law.rheology.yield_stress
    return Friction(minor_loss / (2 * GRAVITY), hold, scale, stress_curve(law))


@lru_cache(maxsize=256)
def stress_curve(wall: Wall) -> Floats:
    """ln(wall stress - yield stress) at the velocities that `records` describes."""
    if wall.hazen_williams:
        flows = _VELOCITIES * np.pi * wall.diameter**2 / 4
        gradient = 10.6668 * (flows / wall.hazen_williams) ** 1.852 / wall.diameter**4.871  # EPANET's form, in SI
        return np.log(gradient * wall.density * GRAVITY * wall.diameter / 4)
    if not wall.rheology.is_newtonian or wall.rheology.smooth_law:
        return _log_stress(_VELOCITIES, wall)
    # All Newtonian fluids have one curve against the Reynolds number. It is read by a cubic through four points.
    unit = wall.rheology.consistency / (wall.density * wall.diameter)  # the velocity at a Reynolds number of 1
    row, t = divmod(-math.log(unit) / CURVE_STEP, 1)
    stretch, row = divmod(int(row) - 1, _STRETCH)
    points = _newtonian_curve(wall.roughness / wall.diameter, stretch)[row : row + CURVE_SIZE + 3]
    weights = (-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * t * (t + 1) * (t - 2), t * (t * t - 1))
    return np.correlate(points, [weight / 6 for weight in weights]) + math.log(wall.density * unit**2)


@lru_cache(maxsize=256)
def _newtonian_curve(roughness: float, stretch: int) -> Floats:
    """For a bore, density and viscosity of 1, from that many stretches up the curve."""
    numbers = np.exp(CURVE_FIRST + CURVE_STEP * (stretch * _STRETCH + np.arange(CURVE_SIZE + _STRETCH + 3)))
    return _log_stress(numbers, Wall(1.0, roughness, 1.0, newtonian(1.0)))


def _log_stress(velocities: Floats, wall: Wall) -> Floats:
    stress = wall_stress(
        velocities, bore=wall.diameter, roughness=wall.roughness, density=wall.density, rheology=wall.rheology
    )
    return np.log(np.maximum(stress - wall.rheology.yield_stress, 1e-14 * stress))


def cell_tables(cells: Sequence[tuple[Friction, int, float, float]]) -> Singles:
    """One cell's loss above the hold, piece by piece, for each line's (friction, cells, wave speed, speed)."""
    curves = {id(each[0].curve): _NO_CURVE if each[0].curve is None else each[0].curve for each in cells}
    numbers, rows, last = list(curves), [], None
    for friction, count, wave_speed, speed in cells:
        law = numbers.index(id(friction.curve)), friction.square / count, friction.scale / count
        rows.append(((law, wave_speed) == last, *law, 2 * wave_speed / GRAVITY, speed, friction.excess(speed) / count))
        last = law, wave_speed
    tables = np.zeros((len(cells), TABLE_SIZE, 4), np.float32)
    work = np.empty((3, 2 * TABLE_SIZE + 1))
    tabulate_friction(tables, np.array(rows, CELL_LAW), _VELOCITIES, np.exp(list(curves.values())), _POINTS, work)
    return tables
