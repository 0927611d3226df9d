"""Small tables of named columns that have no time base, such as a pump curve or a rheometer's readings."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from recordings.errors import SurgescopeError
from recordings.importing.hints import Hints, Notes
from recordings.progress import silent
from recordings.recording import Channel, Floats
from recordings.tables.cells import Kind
from recordings.tables.clock import Clock
from recordings.tables.reader import open_table, read_rows
from recordings.tables.roles import TimeBase, is_counter
from recordings.text import MAX_TEXT_BYTES
from recordings.workbooks.reader import SIGNATURES, sheet_texts


class Column(NamedTuple):
    """`unit` is empty where the file gives none, and a cell without a number is NaN."""

    name: str
    unit: str
    values: Floats


def _texts(path: Path, hints: Hints) -> Iterator[tuple[str, IO[bytes], str | None]]:
    with path.open("rb") as file:
        yield from sheet_texts(path, hints.sheet) if file.read(4) in SIGNATURES else [("", file, None)]


def _columns(text: IO[bytes], delimiter: str | None, hints: Hints, notes: Notes) -> list[Column]:
    table = open_table(text, hints, notes, silent, delimiter)
    channels = {
        column.number: Channel(column.heading.name or f"column {column.number + 1}", column.heading.unit)
        for column in table.columns
        if column.kind is Kind.NUMBER and not (len(column.heading.name) > 1 and is_counter(column, leading=False))
    }
    if not channels:
        raise notes.error("there is no column of numbers. Check that it is the right file.")
    body = read_rows(table, TimeBase(), channels, Clock(TimeBase(), hints, notes), notes)
    notes.give_warnings(notes.place)
    tracks = zip(channels.values(), body.source.lines, strict=True)
    return [Column(channel.name, channel.unit, track.read(0, body.rows)) for channel, track in tracks]


def read_columns(path: str | Path) -> list[Column]:
    """The columns of numbers in a text file, or in the first sheet of a workbook that has any."""
    path, hints = Path(path), Hints()
    if not path.is_file():
        raise SurgescopeError(f"{path}: there is no such file. Check the path.")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise SurgescopeError(
            f"{path}: the file is larger than {MAX_TEXT_BYTES >> 20} MB. Check that it is the right one."
        )
    refusals = []
    for _, text, delimiter in _texts(path, hints):
        try:
            return _columns(text, delimiter, hints, Notes(str(path)))
        except SurgescopeError as error:
            refusals.append(error)
    raise refusals[0] if refusals else SurgescopeError(f"{path}: the workbook has no sheet of cells. Check the file.")
