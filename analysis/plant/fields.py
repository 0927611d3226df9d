"""The kinds of value that a plant file holds. Each is parsed to SI and checked against its range."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from analysis.plant.datasheets.typical import StandIn
from analysis.plant.datasheets.usual import usual
from analysis.plant.doubts import SETTING, Doubt
from recordings.errors import SurgescopeError
from recordings.messages import Message
from recordings.units import Amount, parse_quantity

Points = tuple[tuple[float, ...], ...]
Entry = Mapping[str, Any]
"""One table as the file gives it, before any unit is parsed."""
Remark = tuple[str, str]
"""A key, and what is said of it."""


class Misfit(Message):
    """Of a number that is likely wrong. Its values are what is odd about it, and what to check if it was typed."""


UNSET = "unset"
"""The text that removes a key, where None cannot be written."""
FILLED: Any = None
"""The default of a key that has a value in every checked entry, since `Section.stand_ins` gives one."""


class SI(float):
    """A number that is already in SI units, as programs set them; a bare number in a file is refused."""


class Section(BaseModel):
    """One table of the plant file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    table: ClassVar[str]
    # Ways to say one thing, as "kv | loss_coefficient bore". An entry may use the keys of only one way.
    alternatives: ClassVar[tuple[str, ...]] = ()
    # Keys that others follow from, as "size: bore wall". Where one of those others is given too, it wins.
    decides: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @cache
    def rivals(cls, key: str) -> list[str]:
        """The keys that must go when `key` is set."""
        choices = [ways for ways in map(_ways, cls.alternatives) if any(key == way[0] for way in ways)]
        return [other for ways in choices for way in ways if key not in way for other in way]

    @classmethod
    def restated(cls, entry: Entry) -> Entry:
        """The entry with any value that can only be read beside another put in its own unit. It is not checked."""
        return entry

    def reader(self, key: str, quantity: "Quantity") -> "Quantity":
        """What reads a new value of this key, as `restated` would."""
        return quantity

    def stand_ins(self) -> Iterator[tuple[str, StandIn]]:
        """Values for keys that are left out, from other keys or from what is typical. Each may use those before it.

        Whether a key is given is told by `model_fields_set`, since its attribute holds the stand-in.
        """
        yield from ()

    def filled(self) -> Self:
        """Put the stand-ins into an entry that has just been made."""
        given = self.model_fields_set
        for key, each in self.stand_ins():
            if key not in given:
                vars(self)[key] = each.value
        return self

    def with_numbers(self, update: Mapping[str, Any]) -> Self:
        """A copy with these attributes, and with stand-ins that suit them."""
        copy = object.__new__(type(self))  # as `model_copy` does, in a third of the time
        copy.__setstate__(
            {"__dict__": {**vars(self), **update}, "__pydantic_fields_set__": {*self.model_fields_set, *update}}
            | {"__pydantic_extra__": None, "__pydantic_private__": None}
        )
        if type(self).stand_ins is Section.stand_ins:
            return copy
        if not (given := copy.model_fields_set) <= self.model_fields_set:  # a new key may put an end to a stand-in
            fields = type(self).model_fields
            vars(copy).update({key: fields[key].default for key, _ in self.stand_ins() if key not in given})
        return copy.filled()

    @property
    def left_out(self) -> dict[str, StandIn]:
        """The stand-ins that are in force."""
        return {key: each for key, each in self.stand_ins() if key not in self.model_fields_set}

    def faults(self) -> Iterator[str]:
        """What is wrong within this entry, without its place: keys that exclude or need each other, and the like."""
        return iter(_clashes(self.alternatives, frozenset(self.model_fields_set)))


@lru_cache(maxsize=256)
def _clashes(alternatives: tuple[str, ...], given: frozenset[str]) -> list[str]:
    found = (
        [next(key for key in way if key in given) for way in ways if not given.isdisjoint(way)]
        for ways in map(_ways, alternatives)
    )
    return [f"{used[0]} and {used[1]} cannot be used together. Keep one of them." for used in found if len(used) > 1]


@cache
def _ways(alternatives: str) -> list[list[str]]:
    return [way.split() for way in alternatives.split("|")]


class Parser:
    """Turns what the file says into a field's value, or raises `SurgescopeError` naming the key."""

    def parse(self, value: Any, key: str) -> Any:
        raise NotImplementedError

    def offering(self, example: str) -> "Parser":
        """The same, with errors that offer this value of the whole key."""
        return self

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def validate(value: Any, info: core_schema.ValidationInfo) -> Any:
            return self.parse(value, info.field_name or "value")

        return core_schema.with_info_plain_validator_function(validate)


@dataclass(frozen=True)
class Quantity(Parser):
    """A value of one of `units.KINDS`, or a plain "number", from `low` to `high` in SI units."""

    kind: str
    low: float = -math.inf
    high: float = math.inf
    example: str = field(default="", compare=False)

    def offering(self, example: str) -> Self:
        return replace(self, example=example)

    def parse(self, value: Any, key: str) -> float:
        return _parse_text(self, value, key) if isinstance(value, str) else self._parse(value, key)

    def _parse(self, value: Any, key: str) -> float:
        if isinstance(value, SI):
            number = float(value)
        elif self.kind == "number":
            try:
                number = float(str(value))
            except ValueError:
                raise SurgescopeError(f"{key} = {str(value)[:80]} is not a number. Write it with no unit.") from None
        else:
            number = parse_quantity(value, self.kind, key, self.example)
        if not (math.isfinite(number) and self.low <= number <= self.high):
            shown = f'"{value}"' if isinstance(value, str) else self._shown(number)
            limits = self._shown(self.low), self._shown(self.high)
            raise SurgescopeError("{} = {} is out of range. Give a value from {} to {}.", key, shown, *limits)
        return number

    def _shown(self, number: float) -> Amount | str:
        return f"{number:g}" if self.kind in ("number", "fraction") else Amount(number, self.kind, 6)


_parse_text = lru_cache(maxsize=4096)(Quantity._parse)  # a fit reads the same few texts thousands of times


class Table(Parser):
    """Rows of quantities, with the first column rising."""

    def __init__(self, *columns: Quantity, repeats: bool = False) -> None:
        self.columns = columns
        self.repeats = repeats

    def offering(self, example: str) -> "Table":
        return Table(*(column.offering(example) for column in self.columns), repeats=self.repeats)

    def parse(self, value: Any, key: str) -> Points:
        width = len(self.columns)
        is_table = isinstance(value, list | tuple) and len(value) > 0
        if not (is_table and all(isinstance(row, list | tuple) and len(row) == width for row in value)):
            rows_like = self.columns[0].example or "[[...], [...]]"
            raise SurgescopeError(f"{key} is not a list of rows of {width} values. Write it like {key} = {rows_like}.")
        rows = tuple(
            tuple(column.parse(cell, key) for column, cell in zip(self.columns, row, strict=True)) for row in value
        )
        for number, (before, after) in enumerate(pairwise(rows), start=2):
            if after[0] < before[0] or (after[0] == before[0] and not self.repeats):
                raise SurgescopeError(f"{key}: row {number} is out of order. Sort the rows by their first value.")
        return rows


@dataclass(frozen=True)
class Series(Parser):
    """A list of rising values."""

    value: Quantity

    def offering(self, example: str) -> "Series":
        return Series(self.value.offering(example))

    def parse(self, value: Any, key: str) -> tuple[float, ...]:
        if not isinstance(value, list | tuple):
            raise SurgescopeError(f"{key} is not a list. Write, for example, {key} = {self.value.example or '[...]'}.")
        values = tuple(self.value.parse(each, key) for each in value)
        if any(after <= before for before, after in pairwise(values)):
            raise SurgescopeError(f"{key} is out of order. Sort its values, and give each only once.")
        return values


@dataclass(frozen=True)
class Schedule(Parser):
    """One value, or [time, value] rows that are joined by straight lines. Either becomes rows."""

    value: Quantity

    def offering(self, example: str) -> "Schedule":
        return Schedule(self.value.offering(example))

    @cached_property
    def table(self) -> Table:
        one = self.value.example
        rows = Table(TIME, self.value, repeats=True)
        return rows.offering(one if one.startswith("[") else f'[["0 s", {one}], ["2 s", {one}]]') if one else rows

    def parse(self, value: Any, key: str) -> Points:
        if isinstance(value, list | tuple):
            return self.table.parse(value, key)
        return ((0.0, self.value.parse(value, key)),)


def quantity_of(parser: Parser | None) -> Quantity | None:
    """What reads a key that is given as one number, if it can be."""
    return parser.value if isinstance(parser, Schedule) else parser if isinstance(parser, Quantity) else None


def rows_of(parser: Parser | None) -> Table | None:
    """What reads a key that is given as rows, if it can be."""
    return parser.table if isinstance(parser, Schedule) else parser if isinstance(parser, Table) else None


class Key(NamedTuple):
    """One key of a table."""

    attribute: str
    parser: Parser | None  # None for text, whole numbers and switches
    choices: tuple[str, ...]
    whole: bool
    doubts: tuple[Doubt, ...]  # one for a number, one for each doubtful column of a table, and none for text
    example: str  # as a file would hold it


def _parts(annotation: Any) -> list[Any]:
    """An annotation and everything nested in it."""
    nested = get_args(annotation) if get_origin(annotation) else ()
    return [annotation, *(part for argument in nested for part in _parts(argument))]


@cache
def keys_of_schema(schema: type[Section]) -> dict[str, Key]:
    """The keys that a table takes, by their names in the file."""
    keys = {}
    for attribute, info in schema.model_fields.items():
        name, parts = info.alias or attribute, [*info.metadata, *_parts(info.annotation)]
        parser = next((part for part in parts if isinstance(part, Parser)), None)
        choices = tuple(part for part in parts if isinstance(part, str))
        doubts = {part.column: part for part in parts if isinstance(part, Doubt)}  # a key's own wins over its type's
        declared = tuple(doubts.values()) or ((Doubt(),) if quantity_of(parser) else ())
        if choices or bool in parts:
            example = f'"{choices[0]}"' if choices else "true"
        else:
            own = "" if quantity_of(parser) else getattr(parser, "example", "")
            example = own or (row.example if (row := usual(getattr(schema, "table", ""), name)) else "")
        whole = parser is None and int in parts
        keys[name] = Key(attribute, parser and parser.offering(example), choices, whole, declared, example)
    return keys


TIME = Quantity("time", 0, 1e8)
LEVEL = Quantity("length", -1e4, 1e5)
FLOW = Quantity("flow", -1e4, 1e4)
SHARE = Quantity("fraction", 0, 1)

Time = Annotated[float, TIME]
Moment = Annotated[Time, SETTING]
Level = Annotated[float, LEVEL]
Share = Annotated[float, SHARE]
Length = Annotated[float, Quantity("length", 1e-4, 1e7)]
Distance = Annotated[float, Quantity("length", 0, 1e7)]
Bore = Annotated[float, Quantity("length", 1e-4, 30)]
Thickness = Annotated[float, Quantity("length", 0, 1)]
Area = Annotated[float, Quantity("area", 1e-10, 1e6)]
Volume = Annotated[float, Quantity("volume", 1e-9, 1e6)]
Capacity = Annotated[float, Quantity("flow", 1e-12, 1e4)]
Cv = Annotated[float, Quantity("number", 1e-6, 1e8)]
Pressure = Annotated[float, Quantity("pressure", -101325, 1e9)]
MinPressure = Annotated[Pressure, SETTING]
Rating = Annotated[float, Quantity("pressure", 1, 1e9), SETTING]
Modulus = Annotated[float, Quantity("modulus", 1e4, 1e13)]
WaveSpeed = Annotated[float, Quantity("velocity", 1, 1e4)]
Frequency = Annotated[float, Quantity("frequency", 1e-3, 1e4), SETTING]
Coefficient = Annotated[float, Quantity("number", 0, 1e9)]
