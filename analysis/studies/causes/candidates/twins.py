"""Causes that pressure cannot part, however good the fit. They are always given together."""

from collections.abc import Collection, Sequence

from analysis.plant.elements.base import FixedHead
from analysis.plant.elements.filtration import Membrane
from analysis.plant.model import Plant
from analysis.studies.causes.candidates.catalogue import BROKEN, LEAK, OPERATION, VALVE, WORN, Row
from analysis.studies.causes.candidates.faults import Cause
from analysis.studies.common.control import governors
from analysis.studies.common.timeline import active_backwashes, moving_span, valve_schedule

_THICK = 3e-3  # Pa·s
_SHEAR_RATE = 1e3  # per second, as in a channel


def twin_of(plant: Plant, row: Row, parts: Sequence[str], size: float, metered: Collection[str]) -> Cause | None:
    """Wear takes many forms, and one is just what a lower speed does. A hole only takes liquid from the line; so does
    a crack in a housing whose permeate side is open, and a valve to a tank that stands wider. A thick
    liquid's laminar flow loses as much by thickening, in whatever way, as by narrower channels in every housing.
    """
    if row.cause == WORN:
        return None if parts[0] in metered or parts[0] in governors(plant) else OPERATION
    if row.key == "frequency":
        return WORN if size < 1 else None
    if row.key.startswith("channel_area"):
        return "viscosity rise" if parts[1:] and _is_thick(plant) else None
    if row.parts.startswith("crack"):
        return LEAK if any(each.id in parts for each in _open_housings(plant)) else None
    if row.cause == VALVE and row.parts == "standing valve":
        return LEAK if size > 1 and parts[0] in _outlets(plant) else None
    if row.cause == LEAK:
        if any(parts[0] in (each.from_, each.to) for each in _open_housings(plant)):
            return BROKEN
        return VALVE if parts[0] in _outlets(plant).values() else None
    return None


def _is_thick(plant: Plant) -> bool:
    return plant.fluid.properties.rheology.apparent_viscosity(_SHEAR_RATE) > _THICK


def _open_housings(plant: Plant) -> list[Membrane]:
    """Those that are not backwashed, unless a sensor before a throttled outlet would show more permeate."""
    washed, sensed = {each.membrane for each in active_backwashes(plant)}, {each.at for each in plant.sensors}
    return [x for x in plant.membranes if x.id not in washed and not (x.permeate_kv and x.permeate in sensed)]


def _outlets(plant: Plant) -> dict[str, str]:
    """The standing valves that discharge into a tank, each with the node before it."""
    ends = [each for each in plant.valves if each.to in plant.ids(FixedHead)]
    return {each.id: each.from_ for each in ends if not moving_span(valve_schedule(each)[1])}
