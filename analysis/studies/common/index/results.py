"""A result for each part of a capture: from the index where it is there, and else worked out and kept."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import msgspec

from analysis.studies.common.pool import Lost, open_pool
from recordings.errors import warn
from recordings.index.keys import Keys, settings_of
from recordings.index.parts import Part
from recordings.index.store import Store, shelf_name
from recordings.messages import Command, Option, counted
from recordings.progress import Progress, part_of, silent

Result = TypeVar("Result")

Work = Callable[[Part, Progress], Mapping[str, bytes]]
"""Gives a part's results, by kind. It is picklable, and its `repr` says all that they depend on besides the part."""

_LOOKING = 0.05  # of the progress


class _Entry(msgspec.Struct, array_like=True):
    content: bytes
    damage: list[tuple[float, float]] | None  # None where every file was sound


def _damage(part: Part) -> list[tuple[float, float]]:
    return part.source.damaged(0, len(part.source))


@dataclass(frozen=True)
class _Job:
    work: Work

    def __call__(self, part: Part, progress: Progress) -> dict[str, _Entry]:
        results = self.work(part, progress)
        damage = _damage(part) if part.source.met_damage else None
        return {kind: _Entry(content, damage) for kind, content in results.items()}


def _holds(entry: _Entry, part: Part) -> bool:
    """Damage is looked at afresh. That tells the user of it again, and a file that was only in use is not lost."""
    return entry.damage is None or entry.damage == _damage(part)


def results(
    folder: Path,
    parts: list[Part],
    work: Work,
    kind: str,
    decode: Callable[[bytes], Result],
    progress: Progress,
    recheck: float = 0.0,
) -> list[Result]:
    """The results of one `kind`, in order. The others that `work` gives are kept for later.

    With `recheck`, so many bytes of files that seem unchanged are read to make sure, and the user is told of the rest.
    """
    store, settings = Store(folder), settings_of(parts[0].recording, work)
    keys, shelf = Keys(store, parts, recheck), shelf_name(kind, settings)
    found: dict[int, Result] = {}
    wanted: dict[int, int] = {}
    for place, part in enumerate(parts):
        key = keys.of(part)
        with suppress(msgspec.DecodeError, ValueError, TypeError, RecursionError):
            entry = msgspec.msgpack.decode(store.load(shelf, part.name, key) or b"", type=_Entry)
            if _holds(entry, part):
                found[place] = decode(entry.content)
        if place not in found:
            wanted[place] = key
        progress(_LOOKING * (place + 1) / len(parts))
    keys.save()
    if recheck and keys.unread:
        _tell_of_unread(folder, keys.unread)
    store.used(shelf)
    for place, entries in _worked_out({each: parts[each] for each in wanted}, work, part_of(progress, _LOOKING, 1.0)):
        for name, entry in entries.items():
            store.save(shelf_name(name, settings), parts[place].name, wanted[place], msgspec.msgpack.encode(entry))
        found[place] = decode(entries[kind].content)
    progress(1.0)
    return [found[place] for place in range(len(parts))]


def _tell_of_unread(folder: Path, read: list[float]) -> None:
    warn(
        "{}: the index stands in for {} whose size and time have not changed, so damage to them since {} may not "
        "show. To read them all, use {} with {}.",
        folder, counted(len(read), "file"), date.fromtimestamp(min(read)).isoformat(),
        Command("check_quality"), Option("recheck", True),
    )  # fmt: skip


def _worked_out(parts: dict[int, Part], work: Work, progress: Progress) -> Iterator[tuple[int, dict[str, _Entry]]]:
    job = _Job(work)
    with open_pool(None, None, _warm_up) as pool:
        for batch in pool.run(job, parts, progress):
            for place, entries in batch.items():
                # What another process could not do is done here, where its errors and its live ring are at hand.
                sound = not isinstance(entries, Lost) and _holds(next(iter(entries.values())), parts[place])
                yield place, entries if sound else job(parts[place], silent)


def _warm_up() -> None:
    """A new process has imported this module by the time that it calls this."""
