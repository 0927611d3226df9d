"""The faults that one plant could have: each row of the catalogue, on each part that it suits."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from analysis.plant.elements.base import Driven, Element, FixedHead
from analysis.plant.elements.conduits import WaveCarrier
from analysis.plant.elements.control_valves import ControlValve
from analysis.plant.elements.filtration import Membrane
from analysis.plant.elements.pipes import Pipe
from analysis.plant.model import Plant
from analysis.studies.causes.candidates.catalogue import FAULTS, Row, Scales, Worked
from analysis.studies.causes.candidates.faults import MOST_PARTS, Fault, singly_and_together, suspects
from analysis.studies.causes.candidates.other_housings import also_backwashing, idle_groups
from analysis.studies.causes.candidates.twins import twin_of
from analysis.studies.common.changes import Changes, changed, grown, halved, keys_for, supply_tanks
from analysis.studies.common.control import free_pumps, governors, regulators
from analysis.studies.common.phrases import listed
from analysis.studies.common.timeline import active_backwashes, moving_span, valve_schedule

MOST_NODES = 2 * MOST_PARTS  # at which a leak is tried
_ONCE = (1.0,)  # the sizes of a fault that has no size


class _Site(NamedTuple):
    """Where a fault may be. With no `parts` and no `added`, it is in the liquid."""

    parts: Sequence[Element] = ()
    own: float = 0.0  # as in `Scales`
    grow: Callable[[Plant], Plant] | None = None  # adds the part that the fault needs
    added: str = ""  # the table of that part, whose last entry it is
    names: tuple[str, ...] = ()  # to give in place of that part's


def list_faults(
    plant: Plant, step: float, onset: float, first: Sequence[str] = (), metered: Collection[str] = ()
) -> list[Fault]:
    """Each fault of the pipework that applies. The transient begins at `onset`; `metered` pumps' speeds are known."""
    onset, sites = onset or plant.run.duration / 20, _sites(plant, first, metered)
    calm = dict.fromkeys(keys_for(active_backwashes(plant), "enabled"), False)
    faults = []
    for row, site in [(each, site) for each in FAULTS for site in sites[each.parts]]:
        scales = Scales(plant, site.parts, onset, plant.run.duration - onset, step, site.own, calm)
        ranges = row.ranges.ranges(scales) if isinstance(row.ranges, Worked) else row.ranges
        ids = site.names or tuple(part.id for part in site.parts)
        facts = {"parts": listed(ids) if ids else "", "usual": f"{site.own * 1e3:.3g} ms"}
        changes = partial(_changes, row, site, scales)
        faults += [
            Fault(
                row.cause, row.wording, ids, sizes, row.unit, facts, changes, site.grow,
                has_form=row.has_form, twin=twin_of(plant, row, ids, sizes[0], metered),
            )
            for sizes in [each.sizes for each in ranges] or [_ONCE]
            if site.grow or changes(plant, sizes[0], 0.0)
        ]  # fmt: skip
    return faults


def _changes(row: Row, site: _Site, scales: Scales, plant: Plant, size: float, form: float) -> Changes:
    if callable(row.mode):
        return row.mode(scales._replace(plant=plant, form=form), size)
    if not row.key:
        return {}
    keys = keys_for(plant.held(site.added)[-1:] if site.added else site.parts, *row.key.split()) or (
        f"fluid.{row.key}",
    )
    if row.mode == "divide":
        return changed(plant, keys, 1 / size)
    return changed(plant, keys, size, row.mode) if row.ranges else dict.fromkeys(keys, False)


def _sites(plant: Plant, first: Sequence[str], metered: Collection[str]) -> dict[str, list[_Site]]:
    """What the catalogue's `parts` stand for."""

    def each(parts: Sequence[Element]) -> list[_Site]:
        return [_Site([part]) for part in suspects([x for x in parts if x.active], first)]

    def together(parts: Sequence[Element]) -> list[_Site]:
        return [_Site(parts)] if parts else []

    backwashes, pumps = active_backwashes(plant), plant.every(Driven)
    timed = [valve for valve in plant.valves if valve.id not in governors(plant)]
    strokes = [(valve, moving_span(valve_schedule(valve)[1])) for valve in suspects(timed, first)]
    return {
        "standing valve": [_Site([valve]) for valve, span in strokes if not span],
        "moving valve": [_Site([valve], span.length) for valve, span in strokes if span],
        "relief or air valve": each(plant.relief_valves) + each(plant.air_valves),
        "control valve": each(plant.every(ControlValve)),
        "regulator": each(regulators(plant)),
        "check valve": each(plant.check_valves),
        "air vessel": each(plant.air_vessels),
        "pump": each([pump for pump in plant.pumps if pump.trip is None]),
        "any pump": each(pumps),
        "all pumps, speed not recorded": together([pump for pump in free_pumps(plant) if pump.id not in metered]),
        "supply tank, with no pump": [] if pumps else each(supply_tanks(plant)),
        "backwash, or all": [_Site(group) for group in singly_and_together(backwashes, first)],
        "backwash of several": each(backwashes) if len(backwashes) > 1 else [],
        "all backwashes": together(backwashes),
        "housing": each(plant.membranes),
        "backwashed housing": each([x for x in plant.membranes if any(x.id == y.membrane for y in backwashes)]),
        "housing, or all": [_Site(group) for group in singly_and_together(plant.membranes, first)],
        "all housings": together(plant.membranes),
        "idle housings": [
            _Site(group, grow=partial(also_backwashing, housings=group)) for group in idle_groups(plant, first)
        ],
        "liquid": [_Site(own=plant.fluid.air)],
        "liquid, with friction": [] if plant.run.friction == "none" else [_Site()],
        "pipe": each(sorted(plant.pipes, key=lambda pipe: -pipe.length)) if len(plant.links) > 2 else [],
        "high point": list(_pockets(plant)),
        "along a pipe": [
            _Site([each], _volume(plant), partial(_with_pocket, pipe=each.id)) for each in _plain_pipes(plant)
        ],
        "crack": [_crack(each, each.from_) for each in suspects(plant.membranes, first)],
        "crack at the outlet": [_crack(each, each.to) for each in suspects(plant.membranes, first)],
        "hole": list(_holes(plant, first)),
    }


def _adding(name: str, table: str, entry: dict[str, Any], own: float = 0.0) -> _Site:
    entry = entry | ({"bore": "1 mm"} if table == "orifice" else {})
    return _Site((), own, partial(grown, **{table: [entry]}), table, (name,))


def _crack(housing: Membrane, end: str) -> _Site:
    return _adding(housing.id, "orifice", {"id": f"crack in {housing.id}", "from": end, "to": housing.permeate})


def free_nodes(plant: Plant) -> list[str]:
    """The ends of the pipes and housings, but not of tanks."""
    ends = (end for each in plant.every(WaveCarrier) for end in (each.from_, each.to))
    return [node for node in dict.fromkeys(ends) if node not in plant.ids(FixedHead)]


def _holes(plant: Plant, first: Sequence[str]) -> Iterator[_Site]:
    near = {node for link in plant.links if link.id in first for node in link.nodes}
    widest = max((plant.value(f"pipe.{pipe.id}.bore") for pipe in plant.pipes), default=0.05)
    for node in sorted(free_nodes(plant), key=lambda node: node not in near)[:MOST_NODES]:
        yield _Site((), widest, partial(_leaking, node=node), "orifice", (node,))


def _leaking(plant: Plant, node: str) -> Plant:
    """With a hole from this node to the open air."""
    level, floor = f"{plant.elevations[node]!r} m", f"floor {len(plant.tanks)} under {node}"[:80]
    hole = {"id": f"leak at {node}", "from": node, "to": floor, "bore": "1 mm"}
    return grown(plant, orifice=[hole], tank=[{"id": floor, "head": level, "elevation": level}])


def _pockets(plant: Plant) -> Iterator[_Site]:
    """Where air would gather: the highest nodes, and among equals the inlets of housings."""
    inlets = {membrane.from_ for membrane in plant.membranes}
    volume = _volume(plant)
    for node in sorted(free_nodes(plant), key=lambda node: (-plant.elevations[node], node not in inlets))[:MOST_PARTS]:
        yield _adding(node, "air_vessel", {"id": f"air at {node}", "at": node, "gas_volume": "1 L"}, volume)


def _volume(plant: Plant) -> float:
    return sum(pipe.length * plant.value(f"pipe.{pipe.id}.bore") ** 2 for pipe in plant.pipes)


def _plain_pipes(plant: Plant) -> list[Pipe]:
    """The longest of those that can be cut anywhere, since nothing is placed by a distance along them or follows on."""
    taken = {each.pipe for each in plant.sensors} | {each.continues for each in plant.pipes}
    plain = [each for each in plant.pipes if each.active and not (each.profile or each.bends or each.id in taken)]
    return sorted(plain, key=lambda pipe: -pipe.length)[:MOST_PARTS]


def _with_pocket(plant: Plant, pipe: str) -> Plant:
    node = f"point {len(plant.pipes)} along {pipe}"[:80]
    return grown(halved(plant, pipe, node), air_vessel=[{"id": f"air in {pipe}", "at": node, "gas_volume": "1 L"}])
