"""The axes of a map, and how users write them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from analysis.plant.elements.speeds import in_rpm
from analysis.plant.fields import SI, Quantity
from analysis.plant.model import Plant
from analysis.studies.tuning import settings
from recordings.errors import SurgescopeError, warn
from recordings.messages import Option, Wording
from recordings.recording import Floats
from recordings.units import KINDS, from_si, split_quantity, unit_for, unit_of_kind

MAX_SCENARIOS = 100_000
MAX_AXES = 12

Vary = str | Sequence[str] | Mapping[str, str | Iterable[float | str]]
"""Texts "ID.KEY=FROM:TO:COUNT" or "ID.KEY=A,B,C"; or a mapping from each key to such a range, or to its values."""

Point = tuple[float, ...]
"""A value for each axis, on the map's grid or between its lines. The empty point is the plant as it stands."""

_SAME = 1e-5  # a value that agrees to the six digits that are shown is the present one
_TOLL = 0.25
_VARY, _EXAMPLE = Option("vary"), Option("vary", ["pump.frequency=20Hz:30Hz:6"])


@dataclass(frozen=True)
class Axis:
    """One setting's values, rising, in SI units. `unit` is the one to show them in; `present` is the plant's own.

    With `leaves_alone`, a scenario at the present value does not set it, so that it stays uncertain.
    """

    key: str
    values: tuple[float, ...]
    unit: str
    si_unit: str
    present: float | None
    leaves_alone: bool = False

    @property
    def label(self) -> str:
        return f"{self.key} ({self.unit})" if self.unit else self.key

    @property
    def shown(self) -> Floats:
        """The values in `unit`."""
        return np.array([self.in_unit(value) for value in self.values])

    def in_unit(self, value: float) -> float:
        return from_si(value, self.unit) if self.unit else value

    def is_present(self, value: float) -> bool:
        return self.present is not None and math.isclose(value, self.present, rel_tol=_SAME)

    def text(self, value: float | None, digits: int = 6) -> str:
        """One value with its unit, or a dash for none."""
        return "-" if value is None else f"{self.in_unit(value):.{digits}g} {self.unit}".rstrip()


def point_at(axes: Sequence[Axis], index: int) -> Point:
    """Scenarios are counted from 0, with the last axis changing fastest."""
    cell = np.unravel_index(index, [len(axis.values) for axis in axes])
    return tuple(axis.values[place] for axis, place in zip(axes, cell, strict=True))


def named(axes: Sequence[Axis], point: Point) -> dict[str, float]:
    """A point's settings, by key."""
    return {axis.key: value for axis, value in zip(axes, point, strict=False)}


def settings_at(axes: Sequence[Axis], index: int) -> dict[str, float]:
    return named(axes, point_at(axes, index))


def to_apply(axes: Sequence[Axis], chosen: settings.Settings) -> dict[str, float]:
    """These settings, without those that leave the plant as it is."""
    idle = {x.key for x in axes if x.leaves_alone and x.key in chosen and x.is_present(chosen[x.key])}
    ramped = any(key.endswith(".lead") for key in chosen)  # a ramp whose boost is not given has the usual one
    return {key: value for key, value in chosen.items() if key not in idle or (ramped and key.endswith(".boost"))}


def distance(axes: Sequence[Axis], point: Point) -> float:
    """How far a point is from the plant as it stands, in the spans of the axes, with a toll for each change."""
    return sum(
        _TOLL + abs(value - axis.present) / (axis.values[-1] - axis.values[0])
        for axis, value in zip(axes, point, strict=False)
        if axis.present is not None and len(axis.values) > 1 and not axis.is_present(value)
    )


def make_axis(plant: Plant, key: str, values: Iterable[float], unit: str | None = None) -> Axis:
    """An axis from SI values, without repeats or the dust of rounding."""
    kind = settings.quantity(plant, key).kind
    rising = tuple(sorted({float(f"{value:.12g}") for value in values}))
    if kind == "number":
        unit = ""
    elif kind == "frequency" and in_rpm(f"1 {unit}"):  # it was the shaft's speed, and is now the inverter's
        unit = KINDS[kind][0]
    elif not (unit and unit_of_kind(unit, kind)):
        chosen = unit_for(kind) if kind == "pressure" and unit_for(kind) != Wording.pressure_unit else None
        unit = chosen or settings.file_unit(plant, key) or KINDS[kind][0]
        unit = unit if unit_of_kind(unit, kind) else KINDS[kind][0]  # a concentration may be written in mg/L
    si_unit = "" if kind in ("number", "fraction") else KINDS[kind][0]
    return Axis(key, rising, unit, si_unit, settings.present_value(plant, key))


def _value(quantity: Quantity, value: object, key: str) -> float:
    try:
        return quantity.parse(SI(value) if isinstance(value, Real) else str(value).strip(), key)
    except SurgescopeError as error:
        raise SurgescopeError("{}: {}", _VARY, error) from None


def _range(quantity: Quantity, key: str, parts: list[str]) -> list[float]:
    count, given = parts[-1].strip(), Option("vary", [f"{key}={':'.join(parts)[:80]}"])
    if len(parts) != 3 or not (count.isdecimal() and len(count) < 10 and 1 <= int(count) <= MAX_SCENARIOS):
        raise SurgescopeError(
            "{} is not FROM:TO:COUNT with a whole COUNT from 1 to {:,}. Write, for example, {}.",
            given,
            MAX_SCENARIOS,
            _EXAMPLE,
        )
    first, last = (_value(quantity, part, key) for part in parts[:2])
    if (first == last) != (int(count) == 1):
        warn("{} gives only the one value {}.", given, parts[0].strip())
    return np.linspace(first, last, int(count)).tolist()


def _axis(plant: Plant, key: str, given: str | Iterable[float | str]) -> Axis:
    quantity = settings.quantity(plant, key)
    parts: list[float | str]
    if isinstance(given, str) and ":" in given:
        parts, values = [given.partition(":")[0]], _range(quantity, key, given.split(":"))
    else:
        parts = [*given.split(",")] if isinstance(given, str) else [*given] if isinstance(given, Iterable) else [given]
        values = [_value(quantity, part, key) for part in parts]
    if not values:
        raise SurgescopeError("{} has no values. Write, for example, {}.", Option("vary", [key]), _EXAMPLE)
    written = split_quantity(parts[0]) if isinstance(parts[0], str) else None
    return make_axis(
        plant, key, map(round, values) if settings.is_whole(plant, key) else values, written and written[1]
    )


def _pairs(vary: Vary) -> Iterable[tuple[str, str | Iterable[float | str]]]:
    if isinstance(vary, Mapping):
        yield from vary.items()
        return
    for text in [vary] if isinstance(vary, str) else vary:
        key, _, given = str(text).partition("=")
        if not given.strip():
            raise SurgescopeError("{} gives no range. Write, for example, {}.", Option("vary", [key[:80]]), _EXAMPLE)
        yield key.strip(), given


def parse_axes(plant: Plant, vary: Vary) -> tuple[Axis, ...]:
    """The axes that `vary` describes, each checked against the plant."""
    axes: list[Axis] = []
    for key, given in _pairs(vary):
        axis = _axis(plant, key, given)
        for other in axes:
            if settings.targets(plant, key) & settings.targets(plant, other.key):
                raise SurgescopeError("{}: {} sets a value that {} sets too. Keep one of them.", _VARY, key, other.key)
        axes.append(axis)
        if len(axes) > MAX_AXES:
            raise SurgescopeError(
                "{}: a map has at most {} axes. Fix the other values with {}.", _VARY, MAX_AXES, Option("overrides")
            )
    count = math.prod(len(axis.values) for axis in axes)
    if count > MAX_SCENARIOS:
        raise SurgescopeError(
            "{}: these ranges make {:,} scenarios, and the limit is {:,}. Lower their counts.",
            _VARY,
            count,
            MAX_SCENARIOS,
        )
    return tuple(axes)
