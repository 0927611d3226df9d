"""The plant: everything that one plant file says, checked and in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Any, get_args

from analysis.plant import values
from analysis.plant.comments import Mark, read_marks, rewrite, typical_marks
from analysis.plant.connections import check_connections, check_distances
from analysis.plant.elements.base import Device, Element, Link, Node, Rated, Role
from analysis.plant.elements.devices import AirValve, AirVessel, Leak, ReliefValve, SurgeTank
from analysis.plant.elements.filtration import Backwash, Membrane
from analysis.plant.elements.instruments import Sensor, Trigger
from analysis.plant.elements.nodes import Junction, PressureBoundary, Tank
from analysis.plant.elements.pipes import Pipe
from analysis.plant.elements.pumps import ProgressiveCavityPump, Pump
from analysis.plant.elements.valves import CheckValve, Orifice, Valve
from analysis.plant.fields import Entry, Quantity
from analysis.plant.fluid import Fluid
from analysis.plant.run import Run
from analysis.plant.tables import ELEMENTS, SETTINGS, TABLES, build
from recordings.errors import SurgescopeError, suggest

_NAMING_KEYS = frozenset(key for kind in ELEMENTS.values() for key in kind.naming_keys)


def store(state: dict[str, Any], table: str, built: list[Any]) -> None:
    """Put one table's checked entries among the arguments of `Plant`."""
    if table in _FIELD_OF:
        state[_FIELD_OF[table]] = built[0] if table in SETTINGS else tuple(built)
    else:
        kept = [each for each in state.get("others", ()) if each.table != table]
        state["others"] = tuple(sorted(kept + built, key=lambda each: each.table))


@cache
def _tables_with(role: type[Element]) -> list[str]:
    return [table for table, kind in ELEMENTS.items() if issubclass(kind, role)]


@dataclass(frozen=True, repr=False)
class Plant:
    """Pipework, ratings and sensors, in SI units. It never changes: `with_values` gives a changed copy.

    Values are named "ID.KEY". ID is `run`, `fluid`, an element's id, a table's name for all its elements, or
    TABLE.ID where an id is shared. "ID.KEY.ROW.COLUMN", counted from 1, is one cell of a curve or schedule.
    """

    name: str
    title: str | None
    run: Run
    fluid: Fluid
    tanks: tuple[Tank, ...]
    junctions: tuple[Junction, ...]
    pressure_boundaries: tuple[PressureBoundary, ...]
    pipes: tuple[Pipe, ...]
    valves: tuple[Valve, ...]
    orifices: tuple[Orifice, ...]
    check_valves: tuple[CheckValve, ...]
    pumps: tuple[Pump, ...]
    cavity_pumps: tuple[ProgressiveCavityPump, ...]
    membranes: tuple[Membrane, ...]
    backwashes: tuple[Backwash, ...]
    air_vessels: tuple[AirVessel, ...]
    surge_tanks: tuple[SurgeTank, ...]
    relief_valves: tuple[ReliefValve, ...]
    air_valves: tuple[AirValve, ...]
    leaks: tuple[Leak, ...]
    sensors: tuple[Sensor, ...]
    triggers: tuple[Trigger, ...]
    folder: Path = field(compare=False)  # paths in the file are relative to it
    source: str = field(compare=False)  # how errors name the file
    text: str = field(compare=False)  # the file as it was read
    entries: Mapping[str, tuple[Entry, ...]] = field(compare=False)  # its tables, with `like` followed and any changes
    others: tuple[Element, ...] = ()  # of the kinds that have no field above; `every` finds them with the rest

    def __repr__(self) -> str:
        return f"<Plant {self.name!r}: {len(self.links)} links, {len(self.sensors)} sensors>"

    def held(self, table: str) -> tuple[Any, ...]:
        """The checked entries of one table."""
        if table not in _FIELD_OF:
            return tuple(each for each in self.others if each.table == table)
        held = getattr(self, _FIELD_OF[table])
        return (held,) if table in SETTINGS else held

    def every(self, role: type[Role]) -> tuple[Role, ...]:
        """The elements of every kind that has a role, enabled or not."""
        known: dict[type, tuple[Role, ...]] = vars(self).setdefault("_every", {})
        if role not in known:
            known[role] = sum(map(self.held, _tables_with(role)), ())
        return known[role]

    def ids(self, role: type[Role]) -> dict[str, Role]:
        """The same, by id."""
        known: dict[type, dict[str, Role]] = vars(self).setdefault("_ids", {})
        if role not in known:
            known[role] = {each.id: each for each in self.every(role)}
        return known[role]

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes that have an entry of their own."""
        return self.every(Node)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Everything that joins two nodes."""
        return self.every(Link)

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """Everything that stands at a node, enabled or not."""
        return self.every(Device)

    @cached_property
    def elevations(self) -> dict[str, float]:
        """The elevation of every node. A membrane's permeate side, `ID.permeate`, is level with its middle."""
        levels = {node.id: node.elevation for node in self.nodes}
        for link in self.links:
            levels.setdefault(link.from_, 0.0)
            levels.setdefault(link.to, 0.0)
        return levels | {name: (levels[x.from_] + levels[x.to]) / 2 for x in self.links for name in x.nodes[2:]}

    @cached_property
    def places(self) -> dict[str, list[tuple[str, int]]]:
        """For each id, the table and index of every entry that has it."""
        found: dict[str, list[tuple[str, int]]] = {}
        for table in ELEMENTS:
            for index, entry in enumerate(self.entries[table]):
                found.setdefault(entry["id"], []).append((table, index))
        return found

    def section(self, table: str, index: int) -> Any:
        """The checked form of one entry."""
        return self.held(table)[0 if table in SETTINGS else index]

    def link(self, name: str) -> Link:
        """The link with this id."""
        return self._called(name, Link, "link")

    def _called(self, name: str, role: type[Role], what: str) -> Role:
        if name not in (known := self.ids(role)):
            raise SurgescopeError(f'{self.source}: no {what} is called "{name}". {suggest(name, known)}')
        return known[name]

    def value(self, key: str) -> Any:
        """The value in force, in SI units, also where it is derived, as an Allievi wave speed is.

        A schedule that holds one value gives that number, any other its rows. A table's name gives its first element's.
        """
        return values.read(self, key)

    def quantity(self, key: str) -> Quantity:
        """The kind and allowed range of a value that is a number."""
        found = values.quantity(self, key)
        with values.addressed(self, key) as (_, table, indices, name, _):
            return self.section(table, indices[0]).reader(name, found) if indices else found

    def with_values(self, changes: Mapping[str, Any]) -> "Plant":
        """A checked copy with other values: SI numbers, text with units, or rows of those. None removes a key.

        A key displaces those that it excludes, so setting a valve's `kv` drops its `initial_flow`. Only the element
        that is named changes, not those that the file says are `like` it.
        """
        edited, keys = values.edit(self, changes)
        state = {name: getattr(self, name) for name in _FIELDS}
        entries = state["entries"] = dict(self.entries)
        for table, by_index in edited.items():
            raw, built, restated = list(entries[table]), list(self.held(table)), TABLES[table].restated
            for index, entry in sorted(by_index.items()):
                before = (raw[index], built[index]) if index < len(raw) else None
                raw[index : index + 1] = [restated(entry)]
                built[index : index + 1] = [build(self.source, table, raw[index], index, before)]
            entries[table] = tuple(raw)
            store(state, table, built)
        plant = object.__new__(Plant)  # which a frozen class's own constructor is slow to fill
        vars(plant).update(state)
        grown = len(plant.junctions) > len(self.junctions)
        if grown or not _NAMING_KEYS.isdisjoint(keys) or None in changes.values():
            check_connections(plant)
        else:
            vars(plant).update(places=self.places, addresses=vars(self).setdefault("addresses", {}))
            if edited.keys().isdisjoint(_tables_with(Node)):
                vars(plant)["elevations"] = self.elevations
            if "length" in keys or "distance" in keys:
                check_distances(plant)
        return plant

    def rating_at(self, sensor: Sensor | str) -> float | None:
        """A pressure sensor's own rating in Pa, else the lowest of what it sits on; None where there is none."""
        return min(self._limits_at(sensor, "rating"), default=None)

    def min_pressure_at(self, sensor: Sensor | str) -> float | None:
        """A pressure sensor's own `min_pressure` in Pa, else the highest of what it sits on; else None."""
        return max(self._limits_at(sensor, "min_pressure"), default=None)

    def sensor_limits(self) -> dict[str, tuple[float | None, float | None]]:
        """Each sensor's `rating_at` and `min_pressure_at`, by its id."""
        return {each.id: (self.rating_at(each), self.min_pressure_at(each)) for each in self.sensors}

    def _limits_at(self, sensor: Sensor | str, key: str) -> list[float]:
        sensor = self._called(sensor, Sensor, "sensor") if isinstance(sensor, str) else sensor
        if sensor.quantity != "pressure":
            return []
        if (own := getattr(sensor, key)) is not None:
            return [own]
        bearing = [each for each in self.every(Rated) if each.active and sensor.at in each.nodes]
        bearing += [link for link in self.links if link.id == sensor.pipe]
        return [limit for each in bearing if (limit := getattr(each, key)) is not None]

    def marks(self) -> tuple[Mark, ...]:
        """The values whose comments call them assumed or fitted, except those that were changed since.

        After them come the typical values that stand in for keys which are left out. They are assumed too.
        """
        return (*read_marks(self, self.text), *typical_marks(self))

    def to_toml(self, notes: Mapping[str, str] | None = None, *, folder: Path | None = None) -> str:
        """The plant file with its comments, and with changed values written in, each in the unit that it had.

        `notes` become the comments of their keys. `folder` is where the text will be saved; paths are made to suit.
        """
        relative = [each for each in self.pressure_boundaries if not Path(each.recording).is_absolute()]
        paths = {f"{each.key}.recording": each.moved(self.folder, folder) for each in relative} if folder else {}
        return rewrite(self.with_values(paths), self.text, notes or {})


_FIELDS = tuple(each.name for each in fields(Plant))
_HOLDS = {each.name: (*get_args(each.type), each.type)[0] for each in fields(Plant)}
_FIELD_OF = {kind.table: name for name, kind in _HOLDS.items() if hasattr(kind, "table")}
