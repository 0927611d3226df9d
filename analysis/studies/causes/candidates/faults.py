"""The candidate causes, and what a fault is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from analysis.plant.elements.base import Element
from analysis.plant.model import Plant
from analysis.studies.common.changes import Changes
from recordings.recording import Floats
from recordings.units import Amount

Cause = Literal[
    "healthy",
    "valve fault",
    "check-valve fault",
    "wrong operation or timing",
    "viscosity rise",
    "blocked membrane",
    "trapped air",
    "broken element",
    "leak",
    "worn pump",
    "sensor fault",
]
Part = TypeVar("Part", bound=Element)

MOST_PARTS = 8  # of one kind that are each suspected on their own
_LEVELS = (3, 16)


@dataclass(frozen=True, eq=False)
class Fault:
    """One way in which a cause can show itself, at any size from the first of `sizes` to the last.

    A fault of the pipework `changes` a plant, after `grow` has added any part that it needs. A fault of a sensor
    `distorts` what is read. Both take the size and then the form: a second figure, usually within -1 to 1, that only
    a fault with `has_form` heeds.
    """

    cause: Cause
    wording: str  # with {parts}, {size}, {way} and any other figure in `facts`
    elements: tuple[str, ...]
    sizes: tuple[float, ...]
    unit: str = ""  # for the wording; "%" shows a share
    facts: dict[str, str] = field(default_factory=dict)
    changes: Callable[[Plant, float, float], Changes] | None = None
    grow: Callable[[Plant], Plant] | None = None
    distorts: Callable[[Floats, float, float], Floats] | None = None
    has_form: bool = False
    twin: Cause | None = None  # the cause that would do just the same to the pressures, here and in this event

    def amount(self, size: float) -> str:
        if self.unit == "Pa":
            return str(Amount(size, "pressure", 2))
        scale = {"%": 100.0, "ms": 1e3, "L": 1e3, "mm": 1e3}.get(self.unit, 1.0)
        digits = 3 if not self.unit and 1 < size < 2 else 2
        return f"{float(f'{size * scale:.{digits}g}'):g} {self.unit}".strip()

    def describe(self, size: float, form: float = 0.0) -> str:
        return self.wording.format(size=self.amount(size), way=f"{100 * round(way_along(form), 1):.0f} %", **self.facts)


def way_along(form: float) -> float:
    """The share of a pipe's length that a form stands for: at -1 and 1, a quarter from an end."""
    return float(1 / (1 + 3.0**-form))


class Sized(NamedTuple):
    """A fault at a `level` along its sizes, counted from 0."""

    fault: Fault
    level: float = 0.0
    form: float = 0.0

    @property
    def size(self) -> float:
        sizes = np.abs(self.fault.sizes)
        size = np.exp(np.interp(self.level, range(len(sizes)), np.log(sizes)))
        return float(np.copysign(np.clip(size, sizes.min(), sizes.max()), self.fault.sizes[0]))

    @property
    def description(self) -> str:
        return self.fault.describe(self.size, self.form)


Explanation = tuple[Sized, ...]
"""One fault or two; none for the healthy plant."""


class Range(NamedTuple):
    """Of a fault's sizes, from the mildest to the worst, with about `ratio` between those that are simulated."""

    mildest: float
    worst: float
    ratio: float = 1.5

    @property
    def sizes(self) -> tuple[float, ...]:
        count = 1 + round(abs(np.log(self.worst / self.mildest)) / np.log(self.ratio))
        return tuple(np.geomspace(self.mildest, self.worst, int(np.clip(count, *_LEVELS))).tolist())


def suspects(parts: Sequence[Part], first: Sequence[str]) -> list[Part]:
    """The parts to try one by one. In a large plant, those named in `first` go before the rest."""
    return sorted(parts, key=lambda part: part.id not in first)[:MOST_PARTS]


def singly_and_together(parts: Sequence[Part], first: Sequence[str]) -> list[list[Part]]:
    return [[part] for part in suspects(parts, first)] + ([list(parts)] if len(parts) > 1 else [])
