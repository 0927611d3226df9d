"""The events of a recording, with those of a long capture kept in its index."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import msgspec
from threadpoolctl import ThreadpoolController

from analysis.plant.model import Plant
from analysis.plant.tables import TABLES
from analysis.signals.event import ChannelMeasures, Event
from analysis.signals.survey import Survey, survey
from analysis.studies.common.index.results import results
from recordings import spans
from recordings.index.keys import program
from recordings.index.parts import Part, parts_of
from recordings.index.store import Store, shelf_name
from recordings.integrity.checksums import checksum
from recordings.messages import Message, worded
from recordings.progress import Progress
from recordings.recording import Recording
from recordings.units import Amount

_SEAM = 0.1  # s by which the parts on the two sides of a seam may differ on the times of one event


class _Text(msgspec.Struct, array_like=True, tag=True):
    """A `Message`, so that it can be worded again in another unit."""

    template: str
    values: list["str | int | float | _Text | _Amount"]


class _Amount(msgspec.Struct, array_like=True, tag=True):
    value: float
    kind: str
    digits: int


def _packed(value: Any) -> str | int | float | _Text | _Amount:
    if isinstance(value, Message):
        return _Text(value.template, list(map(_packed, value.values)))
    if isinstance(value, Amount):
        return _Amount(value.value, value.kind, value.digits)
    return value if isinstance(value, int | float) else str(worded(value))


def _unpacked(value: str | int | float | _Text | _Amount) -> Any:
    if isinstance(value, _Text):
        return Message.restored(value.template, map(_unpacked, value.values))
    return Amount(value.value, value.kind, value.digits) if isinstance(value, _Amount) else value


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else "".join(value)


class _Row(msgspec.Struct, array_like=True):
    """An event as the index holds it."""

    bare: Event  # with no channels and no warnings
    warnings: list[str | _Text]
    channels: bytes
    peak: float
    exceeded: bool
    under_minimum: bool
    flags: tuple[spans.Kind, ...]


class IndexedEvent(Event):
    """An event whose channels are unpacked when they are first wanted. Most commands want those of only a few."""

    _packed_channels: bytes
    _folder: Path

    @cached_property
    def channels(self) -> dict[str, ChannelMeasures]:
        return msgspec.msgpack.decode(self._packed_channels, type=dict[str, ChannelMeasures])

    def summary(self) -> dict[str, Any]:
        """Its channels are not left unpacked by this, so thousands can be listed in little memory."""
        unpacked, document = "channels" in vars(self), super().summary()
        if not unpacked:
            del vars(self)["channels"]
        return document

    def __eq__(self, other: object) -> bool:
        names = (each.name for each in fields(self))
        return isinstance(other, Event) and all(getattr(self, name) == getattr(other, name) for name in names)


def _encode(events: list[Event]) -> bytes:
    pack = msgspec.msgpack.Encoder(enc_hook=_plain).encode
    rows = []
    for event in events:
        bare, warnings = replace(event, channels={}, warnings=()), list(map(_packed, event.warnings))
        rows.append(
            (bare, warnings, pack(event.channels), event.peak, event.exceeded, event.under_minimum, event.flags)
        )
    return pack(rows)


def _decode(folder: Path, data: bytes) -> list[Event]:
    events: list[Event] = []
    for row in msgspec.msgpack.decode(data, type=list[_Row]):
        events.append(event := object.__new__(IndexedEvent))
        vars(event).update(
            vars(row.bare), warnings=tuple(map(_unpacked, row.warnings)), _packed_channels=row.channels,
            _folder=folder, peak=row.peak, exceeded=row.exceeded, under_minimum=row.under_minimum, flags=row.flags,
        )  # fmt: skip
        del vars(event)["channels"]
    return events


@dataclass(frozen=True)
class _Scanning:
    plant: Plant | None
    threshold: float | None

    def __repr__(self) -> str:
        """The plant's comments and the name of its file do not count."""
        return repr((self.plant and [self.plant.held(table) for table in TABLES], self.threshold))

    def scan(self, recording: Recording, progress: Progress, **within: float) -> list[Event]:
        from analysis.signals import scan  # it is slow to import, and an index spares it

        return scan.find_events(recording, self.plant, threshold=self.threshold, progress=progress, **within)

    def __call__(self, part: Part, progress: Progress) -> dict[str, bytes]:
        with _linear_algebra().limit(limits=1):  # its idle threads would spin on the cores that other parts need
            return {"events": _encode(self.scan(part.in_memory(), progress, since=part.start, until=part.end))}


@cache
def _linear_algebra() -> ThreadpoolController:
    import_module("scipy.linalg")  # it has a library of its own, which is found only once it is loaded
    return ThreadpoolController()


def events_of(recording: Recording, plant: Plant | None, threshold: float | None, progress: Progress) -> list[Event]:
    """Every transient, in order of time. `threshold` is a swing in Pa, else automatic."""
    scanning, capture = _Scanning(plant, threshold), parts_of(recording)
    if capture is None:
        return scanning.scan(recording, progress)
    events: list[Event] = []
    for found in results(*capture, scanning, "events", partial(_decode, capture[0]), progress):
        _add_across_seam(events, found)
    for number, event in enumerate(events, 1):
        object.__setattr__(event, "number", number)  # nobody else has it yet, and copying thousands is slow
    return events


def survey_of(events: Sequence[Event]) -> Survey:
    """Their `survey`. For events from an index, the latest one is kept there too."""
    indexed = [each for each in events if isinstance(each, IndexedEvent) and "_packed_channels" in vars(each)]
    if not events or len(indexed) < len(events):
        return survey(events)
    facts = [(e.number, e.start, e.kind, e.source, e.unmeasured, checksum(e._packed_channels)) for e in indexed]
    store = Store(indexed[0]._folder)
    entry = shelf_name("survey", program()), "latest", checksum(msgspec.msgpack.encode(facts))
    with suppress(msgspec.DecodeError, ValueError):
        return msgspec.msgpack.decode(store.load(*entry) or b"", type=Survey)
    result = survey(events)
    store.save(*entry, msgspec.msgpack.encode(result, enc_hook=_plain))
    return result


def _add_across_seam(events: list[Event], later: list[Event]) -> None:
    """An event that lies across a seam is found from both sides, and is kept from the side that saw all of it.

    One that reaches beyond the margins of both is listed twice, in halves that overlap.
    """
    for place, event in enumerate(later):
        if not events or event.start > events[-1].end - min(_SEAM, (event.end - event.start) / 2):
            events += later[place:]
            return
        if event.end > events[-1].end + _SEAM:
            if event.start < events[-1].start + _SEAM:
                events.pop()
            events.append(event)
