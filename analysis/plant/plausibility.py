"""Values that are allowed but likely wrong: far from what is usual for their key, or at odds with each other.

This is asked once, when a user's file is read. Studies make thousands of plants and never ask.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from math import inf

from analysis.plant.comments import origin, read_comments, typical_marks
from analysis.plant.datasheets.usual import usual
from analysis.plant.elements.base import Element
from analysis.plant.faults import Fault, Locator
from analysis.plant.fields import Misfit, Remark, quantity_of
from analysis.plant.model import Plant
from analysis.plant.tables import TABLES, keys_of
from recordings.errors import warn
from recordings.messages import Command, Message
from recordings.units import Amount, parse_quantity

MOST_WARNINGS = 10
_MOST_FOUND = 200
_FITTED = " It was fitted, so it may be making up for something that the plant file lacks or has wrong."


@cache
def usual_range(table: str, key: str) -> tuple[float, float]:
    """In SI units."""
    row, quantity = usual(table, key), quantity_of(keys_of(table)[key].parser)

    def number(text: str) -> float:
        return parse_quantity(text, quantity.kind, key) if quantity and quantity.kind != "number" else float(text)

    return (number(row.low) if row and row.low else -inf), (number(row.high) if row and row.high else inf)


def _unusual(plant: Plant, table: str, index: int) -> Iterator[Remark]:
    section, keys = plant.section(table, index), keys_of(table)
    for key in plant.entries[table][index]:
        low, high = usual_range(table, key)
        if (low, high) == (-inf, inf):
            continue
        held, quantity = getattr(section, keys[key].attribute), quantity_of(keys[key].parser)
        numbers = [value for _, value in held] if isinstance(held, tuple) else [held]
        if value := next((each for each in numbers if each and not low * (1 - 1e-9) <= each <= high * (1 + 1e-9)), 0):
            kind = quantity.kind if quantity else "number"
            bound = Message("{} {}", "above" if value > high else "below", Amount(min(max(value, low), high), kind))
            cause = Message("{} = {} is unusual: it is seldom {}.", key, Amount(value, kind), bound)
            cure = f"Check the number and its unit; an example is {key} = {keys[key].example}."
            yield key, Misfit("{} {}", cause, cure)


def _remarks(plant: Plant) -> Iterator[tuple[str, int, str, str]]:
    for table in TABLES:
        for index, section in enumerate(plant.held(table)):
            unusual = dict(_unusual(plant, table, index))
            found = unusual.items() if unusual or not isinstance(section, Element) else section.contradictions(plant)
            yield from ((table, index, key, cause) for key, cause in found)


def doubtful_values(plant: Plant) -> list[Fault]:
    """Each is given once, where it is written. One marked as measured is believed, and a fitted one is no slip."""
    if not (remarks := list(islice(_remarks(plant), _MOST_FOUND))):
        return []
    locator, found = Locator.of(plant.text), dict[object, Fault]()
    comments = read_comments(plant.text) if re.search("measured|fitted", plant.text, re.IGNORECASE) else {}
    for table, index, key, cause in remarks:
        fault, written = locator.fault(table, index, cause, key), locator.entry(table, index)
        if written.get(key) != plant.entries[table][index].get(key):
            found[table, index, key] = fault._replace(line=None)
        elif (mark := origin(comments.get((table, index, key), ""))) != "measured":
            if mark == "fitted" and isinstance(cause, Misfit):
                fault = locator.fault(table, index, cause.values[0] + _FITTED, key)
            found.setdefault((fault.line, cause), fault)
    return sorted(found.values(), key=lambda each: each.line or 0)


def warn_of_doubtful_values(plant: Plant, said: Plant | None = None) -> None:
    """But for those that were `said` of the plant that this one is a change of."""
    known = doubtful_values(said) if said else []
    found = [each for each in doubtful_values(plant) if each not in known]
    for each in found[:MOST_WARNINGS]:
        warn("{}", each.said(plant.source))
    if more := found[MOST_WARNINGS:]:
        warn("{}: more values are doubtful, the next on line {}.", plant.source, more[0].line)


def typical_note(plant: Plant) -> str | None:
    """A sentence that names the typical values in force, with those of like parts together."""
    groups: dict[tuple[str, str, str], list[str]] = {}
    for mark in typical_marks(plant):
        groups.setdefault((mark.key.rpartition(".")[2], mark.value, mark.comment), []).append(mark.key)
    named = [
        f"{keys[0]} = {value}" + f" (and {len(keys) - 1} alike)" * bool(keys[1:])
        for (_, value, _), keys in groups.items()
    ]
    listed = ", ".join(named[:MOST_WARNINGS]) + ", and more" * bool(named[MOST_WARNINGS:])
    cure = Message("Give the true ones, or settle them with {}.", Command("calibrate"))
    cause = f"typical values are assumed where the plant file gives none: {listed}. "
    return cause + cure if named else None
