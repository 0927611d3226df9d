"""The roles that an element can have. A kind takes a role by inheriting from it.

Ask a plant for a role, never for a list of kinds. `plant.every(Driven)` gives every pump, switched on or not:

    Node         has an entry of its own; a FixedHead sets the pressure there (tanks, recorded pressures)
    Link         joins two nodes; a Driven one is a pump, and a `conduits.WaveCarrier` carries waves (pipes, membranes)
    Device       stands at a node; a Protection is there to soften a surge (all but leaks)
    Rated        may have a pressure `rating` and a `min_pressure`
    Instrument   watches the plant and does not change it (sensors, triggers)
    Element      all of these

Every element has its `table`, `key` (TABLE.ID), `label`, `active`, `nodes` and `outlets`. It moves in time by its
`schedules` and `spans`, and a link that can set off a surge says as what, in `mover`.

To add a kind, write two classes. Both are found by their `table`, so there is no list to extend.

1. In any module of this package: a subclass of its roles, with `table`, `symbol`, and a field for each key. Override
   `faults`, `connection_faults`, `contradictions`, `references`, `stand_ins` and `derived` as needed. Mark commands
   and limits as `doubts.SETTING`. A key with a new name needs its example in `datasheets/usual.py`.
2. In any module of `analysis.solver.elements`: a `Model` with the same `table`.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Protocol, TypeVar

from pydantic import Field

from analysis.plant.datasheets import typical
from analysis.plant.doubts import COVERED, SETTING, Doubt
from analysis.plant.elements.speeds import RATED_SPEED, SPEED, USUAL_FREQUENCY, Speed, in_hertz, in_rpm
from analysis.plant.fields import (
    Entry,
    Frequency,
    Level,
    MinPressure,
    Misfit,
    Moment,
    Points,
    Quantity,
    Rating,
    Remark,
    Schedule,
    Section,
    keys_of_schema,
)
from analysis.plant.fluid import Fluid
from analysis.plant.run import Run
from analysis.plant.symbols import Line
from recordings.errors import suggest
from recordings.messages import Message
from recordings.units import Amount

MAX_NAME = 100

Role = TypeVar("Role", bound="Element")
Found = TypeVar("Found")
Mover = Literal["valve", "check valve", "pump", "housing"]


class PlantView(Protocol):
    """A `Plant`, as the code that it is built from sees it."""

    @property
    def source(self) -> str: ...
    @property
    def run(self) -> Run: ...
    @property
    def fluid(self) -> Fluid: ...
    @property
    def entries(self) -> Mapping[str, tuple[Entry, ...]]: ...
    @property
    def places(self) -> dict[str, list[tuple[str, int]]]: ...
    @property
    def elevations(self) -> dict[str, float]: ...
    def every(self, role: type[Role]) -> tuple[Role, ...]: ...
    def ids(self, role: type[Role]) -> dict[str, Role]: ...
    def held(self, table: str) -> tuple[Any, ...]: ...
    def section(self, table: str, index: int) -> Any: ...


def once_a_plant(survey: Callable[[PlantView], Found]) -> Callable[[PlantView], Found]:
    """For a survey of the whole plant that many of its elements ask for."""

    def remembered(plant: PlantView) -> Found:
        if survey.__name__ not in vars(plant):
            vars(plant)[survey.__name__] = survey(plant)
        return vars(plant)[survey.__name__]

    return remembered


def disagreement(
    key: str, given: float | None, expected: float | None, kind: str, whence: str, within: tuple[float, float]
) -> Iterator[Remark]:
    """Where a value is not `within` these ratios of what other keys give, as `whence` says: "that of its size"."""
    if given and expected and not within[0] <= given / expected <= within[1]:
        amounts = Amount(given, kind), Amount(expected, kind)
        odd = Message("{} = {} does not agree with {}, {}.", key, amounts[0], whence, amounts[1])
        yield key, Misfit("{} {}", odd, "Check both.")


def unusable_name(key: str, name: str) -> Iterator[str]:
    if not (name and name == name.strip() and len(name) <= MAX_NAME and name.replace("\u3000", " ").isprintable()):
        cure = f"Give 1 to {MAX_NAME} visible characters, with no space at either end."
        yield f"{key} = {name[:80]!r} is not a usable name. {cure}"


def unknown_name(key: str, name: str, known: Collection[str], what: str) -> Iterator[str]:
    if name not in known:
        yield f'{key} = "{name[:80]}" is not {what}. {suggest(name, known)}'


class Element(Section):
    """Anything with a name."""

    symbol: ClassVar[tuple[Line, ...]]
    rank: ClassVar[int] = 5  # kinds are read, listed and solved in this order
    naming_keys: ClassVar[tuple[str, ...]] = ("id",)  # when one of these changes, connections are checked again
    fallbacks: ClassVar[tuple[tuple[str, str], ...]] = ()  # a key, and the one that stands in for it
    vented: ClassVar[bool] = False  # all its nodes are `vents`

    id: str

    @classmethod
    def references(cls, entry: Entry) -> dict[str, type["Element"]]:
        """The keys that name something else, its place first, each with the role of what it names.

        `Node` stands for any node, with an entry or not. Renaming and deleting follow these. `entry` is not checked.
        """
        return {}

    @classmethod
    def own_keys(cls, entry: Entry) -> set[str]:
        """What `like` never takes from another element: its id and its place."""
        return {"id", *cls.references(entry)}

    @classmethod
    def overruling(cls, key: str) -> list[str]:
        """What `like` does not take either where this key is given, since the key would then count for nothing."""
        return cls.rivals(key)

    @property
    def key(self) -> str:
        """TABLE.ID, which names it even where its id is shared."""
        return f"{self.table}.{self.id}"

    @property
    def label(self) -> str:
        """How messages name it: `pipe "discharge"`."""
        return f'{self.table} "{self.id}"'

    @property
    def active(self) -> bool:
        """False where the file says `enabled = false`."""
        return bool(vars(self).get("enabled", True))

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes whose pressure it bears."""
        return ()

    @property
    def vents(self) -> tuple[str, ...]:
        """Those of its nodes where it ties the steady pressure to one outside the plant."""
        return self.nodes if self.vented else ()

    @property
    def outlets(self) -> tuple[str, ...]:
        """Those of its nodes where it lets liquid into or out of the pipework."""
        return self.vents

    @property
    def schedules(self) -> dict[str, Points]:
        """Its values that are given at more than one time, by key."""
        return {name: rows for name, held in self._scheduled() if (rows := getattr(self, held)) and len(rows) > 1}

    @classmethod
    @cache
    def _scheduled(cls) -> list[tuple[str, str]]:
        """The keys that can, with their attributes."""
        return [(name, key.attribute) for name, key in keys_of_schema(cls).items() if isinstance(key.parser, Schedule)]

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The start and end of each movement that one time sets off, by that time's key."""
        return {}

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from unusable_name("id", self.id)

    def connection_faults(self, plant: PlantView) -> Iterator[str]:
        """What is wrong with the names that it gives of other things, without its own place."""
        yield from ()

    def contradictions(self, plant: PlantView) -> Iterator[Remark]:
        """Values that are allowed but do not agree, each with the key that is likeliest wrong. No study asks this."""
        yield from ()

    def derived(self, key: str, plant: PlantView) -> Any:
        """What a key that is not given comes to; None where it has no value."""
        return next((getattr(self, other) for own, other in self.fallbacks if own == key), None)


class Rated(Element):
    """Each kind declares the keys itself, to set their place among the others."""

    if TYPE_CHECKING:
        rating: float | None = None
        min_pressure: float | None = None

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.min_pressure is not None and self.rating is not None and self.min_pressure >= self.rating:
            yield "min_pressure is not below rating. Lower it, or raise the rating."


class Instrument(Element):
    """Its id may also be that of what it watches."""

    rank = 7


class Node(Element):
    """Its symbol stands upwards from it."""

    rank = 0

    elevation: Annotated[Level, Doubt(0.0, 0.3, own=1.0, knee=2.0)] = 0.0

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.id,)


class FixedHead(Node):
    """A node whose head is given, whatever flows."""

    vented = True


class Link(Rated):
    """Flow from `from` to `to` is positive. Its symbol points along +x."""

    rank = 2
    naming_keys: ClassVar[tuple[str, ...]] = ("id", "from", "to")
    mover: ClassVar[Mover | None] = None

    from_: str = Field(alias="from")
    to: str
    rating: Rating | None = None
    min_pressure: MinPressure | None = None

    @classmethod
    def references(cls, entry: Entry) -> dict[str, type[Element]]:
        return {"from": Node, "to": Node}

    @property
    def nodes(self) -> tuple[str, ...]:
        """Its two ends, then any that it brings along, which are level with its middle."""
        return (self.from_, self.to)

    @property
    def sets_flow(self) -> bool:
        """Whether its steady flow is given, so that it passes no pressure on."""
        return False

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from unusable_name("from", self.from_)
        yield from unusable_name("to", self.to)
        if self.from_ == self.to:
            yield f'from and to are both "{self.to}". Name two different nodes.'


class Driven(Link):
    """A pump on a motor. It runs at `rated_frequency` unless `frequency` is given."""

    rank = 3
    mover = "pump"
    fallbacks = (("frequency", "rated_frequency"),)
    power_exponent: ClassVar[int]  # its power goes as its speed to this power

    rated_frequency: Frequency = USUAL_FREQUENCY
    frequency: Annotated[Points, Schedule(SPEED), SETTING] | None = None
    ramp_time: Moment = 0.0  # the inverter's time from rest to the rated frequency
    start: Moment | None = None  # at rest until then
    trip: Moment | None = None  # the motor loses power
    inertia: Annotated[float, Quantity("inertia", 0, 1e7), Doubt(0.15)] | None = None
    rated_speed: Annotated[float, RATED_SPEED, SETTING] | None = None
    motor_power: Annotated[float, Quantity("power", 1, 1e9), COVERED] | None = None
    efficiency: Annotated[float, Quantity("fraction", 0.01, 1), Doubt(0.04, 0.15)] = 0.7
    torque_limit: Annotated[float, Quantity("number", 0.1, 100), Doubt(0.0, 0.3)] = 2.0  # in rated torques

    @classmethod
    def restated(cls, entry: Entry) -> Entry:
        return in_hertz(entry)

    def reader(self, key: str, quantity: Quantity) -> Quantity:
        if isinstance(quantity, Speed) and self.rated_speed:
            return replace(quantity, per_turn=self.rated_frequency / self.rated_speed)
        return quantity

    @property
    def duty(self) -> float | None:
        """The power in W that it gives to water at its rated point; None where that is not given."""
        raise NotImplementedError

    @property
    def power(self) -> float:
        """The motor's, else what the shaft takes."""
        return self.motor_power or (self.duty or 0.0) / self.efficiency

    def stand_ins(self) -> Iterator[tuple[str, typical.StandIn]]:
        """With neither a trip nor a motor's power, it follows its inverter at once."""
        is_needed = (self.trip is not None or self.motor_power) and "inertia" not in self.model_fields_set
        if is_needed and self.rated_speed and self.power:
            yield "inertia", self.usual_inertia(self.power, self.rated_speed)

    def usual_inertia(self, power: float, speed: float) -> typical.StandIn:
        return typical.rotor_inertia(power, speed)

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        times = (("start", self.start, self.ramp_time), ("trip", self.trip, 0.0))
        return {key: (time, time + length) for key, time, length in times if time is not None}

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.trip is not None and self.inertia is None and not self.rated_speed:
            yield (
                'trip needs the inertia of pump and motor. Add rated_speed = "1450 rpm", and inertia or motor_power if '
                "you know them; an inertia of 0 kg*m2 stops it at once."
            )
        if self.inertia and not self.rated_speed:
            yield 'inertia needs the shaft\'s speed. Add rated_speed = "1450 rpm".'

    def contradictions(self, plant: PlantView) -> Iterator[Remark]:
        entry = next(plant.entries[table][at] for table, at in plant.places[self.id] if table == self.table)
        shafts = in_rpm(entry.get("rated_frequency"))
        if in_rpm(entry.get("frequency")) and not shafts:
            cause = "frequency is in rpm, and with no rated_speed each turn is read as one cycle of the inverter."
            yield "frequency", f"{cause} Add the rated_speed on the motor's plate."
        elif shafts and self.frequency and not in_rpm(entry.get("frequency")):
            cause = "rated_frequency is in rpm but frequency is not, so each cycle is read as one turn."
            yield "rated_frequency", f"{cause} Give it in Hz, and the rpm as rated_speed."
        highest, rated = max((hertz for _, hertz in self.frequency or ()), default=None), self.rated_frequency
        yield from disagreement("frequency", highest, rated, "frequency", "rated_frequency", (0, 1.5))
        whence = "the most that a motor turns at the rated_frequency"
        yield from disagreement("rated_speed", self.rated_speed, rated, "rotation", whence, (0, 1.05))
        taken = (self.duty or 0.0) / self.efficiency
        yield from disagreement("motor_power", self.motor_power, taken, "power", "what the pump takes", (0.6, 10))
        if self.rated_speed and self.power:
            usual, whence = self.usual_inertia(self.power, self.rated_speed).value, "that of its power and speed"
            yield from disagreement("inertia", self.inertia, usual, "inertia", whence, (1 / 30, 100))


class Device(Element):
    """Something that stands at one node."""

    rank = 6
    naming_keys = ("id", "at")

    at: str
    enabled: bool = True

    @classmethod
    def references(cls, entry: Entry) -> dict[str, type[Element]]:
        return {"at": Node}

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.at,)

    @property
    def outlets(self) -> tuple[str, ...]:
        return self.nodes

    def connection_faults(self, plant: PlantView) -> Iterator[str]:
        return unknown_name("at", self.at, plant.elevations, "a node")


class Protection(Device):
    """A device that is there to soften a surge."""
