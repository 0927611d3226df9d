"""Changing a plant: values that move together, and added elements.

Besides the plant file's keys, a variation may name five that stand for something which a file can say in several ways:
`valve.ID.capacity`, `valve.ID.stroke` (the time that its moves take), `valve.ID.undone` (the share of its travel that
it stops short by), `tank.ID.depth` (its head above its own connection) and `fluid.drag` (viscosity, as pipes feel it).
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from analysis.plant.connections import check_connections
from analysis.plant.elements.base import Element
from analysis.plant.elements.nodes import Tank
from analysis.plant.elements.valves import Valve
from analysis.plant.loading import parse_plant
from analysis.plant.model import Plant, store
from analysis.plant.tables import build
from analysis.studies.common.timeline import glimpse, moving_span, stretched, valve_schedule
from recordings.errors import SurgescopeError

Changes = dict[str, Any]
"""An argument for `Plant.with_values`."""
Mode = Literal["set", "scale", "add"]


@dataclass(frozen=True)
class Variation:
    """Values that move together: a size is set as each of them, scales each, or is added to each.

    A tolerance and an uncertain range are subclasses, each with its own `value` for a position.
    """

    name: str
    keys: tuple[str, ...]

    @property
    def mode(self) -> Mode:
        return "scale"

    def value(self, position: float) -> float:
        """The size at a position."""
        return position

    def changes(self, plant: Plant, size: float) -> Changes:
        return changed(plant, self.keys, size, self.mode)


def varied(plant: Plant, moves: Iterable[tuple[Variation, float]]) -> Plant:
    """The plant with each variation at a position. No two of them may hold the same value."""
    changes = merged(each.changes(plant, each.value(float(at))) for each, at in moves)
    return plant.with_values(changes) if changes else plant


def merged(parts: Iterable[Changes]) -> Changes:
    return {key: value for part in parts for key, value in part.items()}


def keys_for(elements: Iterable[Element], *names: str) -> tuple[str, ...]:
    return tuple(f"{each.key}.{name}" for each in elements for name in names)


def changed(plant: Plant, keys: Iterable[str], size: float, mode: Mode = "scale") -> Changes:
    """Values that are scaled or added to stay within their bounds; those that the plant lacks are left alone."""
    return merged(_changed(plant, key, size, mode) for key in keys)


def _changed(plant: Plant, key: str, size: float, mode: Mode) -> Changes:
    owner, _, name = key.rpartition(".")
    if name in _DERIVED:
        table, _, id_ = owner.partition(".")
        elements = (each for each in plant.held(table) if getattr(each, "id", "") == id_)
        return _DERIVED[name](plant, next(elements, None), size, mode)
    if mode == "set":
        return {key: size}
    try:
        value, limits = plant.value(key), plant.quantity(key)
    except SurgescopeError:
        return {}

    def moved(level: float) -> float:
        return min(max(level + size if mode == "add" else level * size, limits.low), limits.high)

    if isinstance(value, tuple):
        return {key: [(time, moved(level)) for time, level in value]}
    if not value and mode == "scale":
        return {}
    return {key: max(1, round(moved(value))) if isinstance(value, int) else moved(value)}


def _capacity(plant: Plant, valve: Valve, factor: float, mode: Mode) -> Changes:
    if valve.loss_coefficient is not None:
        return changed(plant, keys_for([valve], "loss_coefficient"), factor**-2)
    return changed(plant, keys_for([valve], "kv" if valve.initial_flow is None else "initial_flow"), factor)


def _stroke(plant: Plant, valve: Valve, size: float, mode: Mode) -> Changes:
    key, rows = valve_schedule(valve)
    span = moving_span(rows)
    time = span and (size if mode == "set" else size * span.length)
    return {key: stretched(rows, time)} if time else {}


def _undone(plant: Plant, valve: Valve, share: float, mode: Mode) -> Changes:
    key, rows = valve_schedule(valve)
    return {key: [(time, level + share * (rows[0][1] - level)) for time, level in rows]}


def _depth(plant: Plant, tank: Tank, factor: float, mode: Mode) -> Changes:
    floor = plant.elevations[tank.id]
    return {f"{tank.key}.head": [(time, floor + factor * (head - floor)) for time, head in tank.head]}


def _drag(plant: Plant, _: object, factor: float, mode: Mode) -> Changes:
    """A pipe with a fixed friction factor would not feel the viscosity, so that follows by Blasius's law."""
    fixed = changed(plant, keys_for(plant.pipes, "friction_factor"), factor**0.25)
    return changed(plant, ["fluid.viscosity_factor"], factor) | fixed


_DERIVED: dict[str, Callable[[Plant, Any, float, Mode], Changes]] = {
    "capacity": _capacity, "stroke": _stroke, "undone": _undone, "depth": _depth, "drag": _drag,
}  # fmt: skip


def supply_tanks(plant: Plant) -> list[Tank]:
    """The highest of the tanks that hold a depth of liquid, as a free outfall does not; or none."""
    filled = [tank for tank in plant.tanks if tank.head[0][1] > plant.elevations[tank.id]]
    return sorted(filled, key=lambda tank: -tank.head[0][1])[:1]


def with_sized_valves(plant: Plant, step: float) -> Plant:
    """`initial_flow` would size a valve anew for each pump frequency, but a real valve keeps its size.

    Each such valve gets the kv that it has now. `step` is a time step that suits the plant.
    """
    valves, sizes = [valve for valve in plant.valves if valve.initial_flow], {}
    if not valves:
        return plant
    # The viewer imports this module, and can do without the solver.
    from analysis.solver.elements.base import KV
    from analysis.solver.simulate import simulate

    steady = simulate(glimpse(plant, step), probes=[f"{valve.id}.opening" for valve in valves])
    for valve in valves:
        drop, opening = steady.heads[valve.from_] - steady.heads[valve.to], steady.probes[f"{valve.id}.opening"].initial
        sizes[f"valve.{valve.id}.kv"] = abs(valve.initial_flow or 0.0) / (KV * opening * math.sqrt(abs(drop)))
    return plant.with_values(sizes)


def grown(plant: Plant, /, **tables: Sequence[dict[str, Any]]) -> Plant:
    """The plant with more elements in these tables, which its `text` lacks. An id that is taken is lengthened."""
    return _grown(plant, _state(plant), tables)


def halved(plant: Plant, name: str, node: str) -> Plant:
    """The plant with a new node halfway along a pipe. The second half is its last pipe, and the first keeps the name.

    The pipe may have nothing that is placed by a distance along it.
    """
    at, state = [each.id for each in plant.pipes].index(name), _state(plant)
    pipe, entries = plant.pipes[at], list(plant.entries["pipe"])
    whole = {**entries[at], "length": f"{pipe.length / 2!r} m", "minor_loss": pipe.minor_loss / 2}
    entries[at] = whole | {"to": node}
    first = build(plant.source, "pipe", entries[at], at)
    state["entries"]["pipe"] = tuple(entries)
    store(state, "pipe", [first if each is pipe else each for each in plant.pipes])
    second = {key: value for key, value in whole.items() if key != "continues"}
    second |= {"id": f"rest of {name}", "from": node}
    level = (plant.elevations[pipe.from_] + plant.elevations[pipe.to]) / 2
    return _grown(plant, state, {"pipe": [second], "junction": [{"id": node, "elevation": f"{level!r} m"}]})


def _state(plant: Plant) -> dict[str, Any]:
    return {each.name: getattr(plant, each.name) for each in fields(plant)} | {"entries": dict(plant.entries)}


def _grown(plant: Plant, state: dict[str, Any], tables: Mapping[str, Sequence[dict[str, Any]]]) -> Plant:
    before = Plant(**state)
    for table, given in tables.items():
        added = [dict(entry, id=entry["id"][:90]) for entry in given]
        for entry in added:
            while entry["id"] in plant.places:
                entry["id"] += "_"
        held = before.held(table)
        store(state, table, [*held, *(build(plant.source, table, x, at) for at, x in enumerate(added, len(held)))])
        state["entries"][table] += tuple(added)
    check_connections(plant := Plant(**state))
    return plant


def with_entries(
    plant: Plant, table: str, entries: Sequence[dict[str, Any]], **more: Sequence[dict[str, Any]]
) -> Plant:
    """The same, read anew from a file that has them. That takes as long as many runs."""
    return parse_plant(
        grown(plant, **{table: entries}, **more).to_toml(), plant.name, plant.folder, source=plant.source
    )
