"""The names, the header and the log of a capture folder, which docs/formats/capture.md specifies.

A tick is the number of a sample: its time is tick / rate, and lost samples skip their ticks.
"""

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import msgspec

from recordings.capture.datasets import VERSION, NewerCapture, newer, open_tables
from recordings.errors import SurgescopeError, warn
from recordings.integrity.checksums import checksum, seed_of
from recordings.messages import counted
from recordings.recording import Channel, Origin
from recordings.text import MAX_TEXT_BYTES

CAPTURE_FORMAT = "surgescope-capture"
RING_FORMAT = "surgescope-ring"
TREND_FORMAT = "surgescope-trend"

HEADER = "capture.json"
LOG = "log.jsonl"
RING = "ring.h5"
EVENTS = "events"
TREND = "trend"
PARTIAL = ".partial"  # ends the name of a file until it is complete

EVENT_VALUES = 1 << 26  # at most, in one file; a longer event goes on in the next
TREND_BLOCKS = 10  # in one row of the trend
NOT_KEPT = "not kept"
"""The reason of a gap begins so where samples were acquired, and dropped from the ring because nothing happened."""

Entry = dict[str, Any]


def event_file(number: int) -> str:
    """The path of an event's file within the folder."""
    return f"{EVENTS}/event-{number:06d}.h5"


def trend_file(number: int) -> str:
    """The path of one file of the trend within the folder."""
    return f"{TREND}/trend-{number:06d}.h5"


@dataclass(frozen=True)
class Header:
    """What stays the same throughout a capture."""

    rate: float
    block: int  # samples of one channel that are read and stored together
    ring_blocks: int  # how many of the latest blocks the user asked to keep
    started: datetime
    origin: Origin
    channels: tuple[Channel, ...]
    device: dict[str, Any] = field(default_factory=dict)
    plant: str | None = None  # the text of the plant file
    version: int = VERSION

    @property
    def seed(self) -> int:
        """Of every checksum in the capture."""
        return seed_of(self.started)

    def to_json(self) -> str:
        started = self.started.isoformat(timespec="microseconds")  # always as long, so it can be rewritten in place
        document = {"format": CAPTURE_FORMAT, "version": self.version, **asdict(self), "started": started}
        return json.dumps({**document, "checksum": _header_sum(json.loads(json.dumps(document)))}, indent=1)

    @classmethod
    def from_json(cls, text: str | bytes, place: Path) -> Self:
        try:
            document = json.loads(text)
            if document["version"] > VERSION:
                raise newer(place, document["version"])
            if document["version"] > 1 or "checksum" in document:
                stated = document.pop("checksum")
                if stated != _header_sum(document):
                    raise ValueError("it fails its checksum")
            header = cls(
                rate=float(document["rate"]),
                block=int(document["block"]),
                ring_blocks=int(document["ring_blocks"]),
                started=datetime.fromisoformat(document["started"]),
                origin=document["origin"],
                channels=tuple(_channel(entry) for entry in document["channels"]),
                device=dict(document["device"]),
                plant=document["plant"],
                version=int(document["version"]),
            )
            sizes = (header.rate, header.block, header.ring_blocks, len(header.channels))
            if not all(0 < size < math.inf for size in sizes) or header.origin not in ("measured", "simulated"):
                raise ValueError("it holds an impossible value")
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError, MemoryError) as error:
            raise SurgescopeError(
                f"{place}: the capture's header is damaged ({error}). Restore it from a copy, or open {RING} and the "
                f"files in {EVENTS}/ one by one."
            ) from error
        return header


def _header_sum(document: dict[str, Any]) -> str:
    """Of what the header says, so that it outlives a change of line endings."""
    return f"{checksum(json.dumps(document, sort_keys=True).encode()):016x}"


def _channel(entry: dict[str, Any]) -> Channel:
    limits = (float(entry["limits"][0]), float(entry["limits"][1])) if entry["limits"] else None
    return Channel(str(entry["name"]), str(entry["unit"]), float(entry["skew"]), limits, dict(entry["meta"]))


def read_header(folder: Path) -> Header:
    """From capture.json or, where that is damaged, from a copy in the ring or the trend."""
    if not (folder / HEADER).is_file():
        raise SurgescopeError(
            f"{folder}: this is not a capture folder, as it has no {HEADER}. Give the folder that the recorder wrote, "
            "or a file."
        )
    try:
        with (folder / HEADER).open("rb") as file:
            return Header.from_json(file.read(MAX_TEXT_BYTES * 4), folder / HEADER)
    except NewerCapture:
        raise
    except SurgescopeError:
        for path in (folder / RING, *sorted((folder / TREND).glob("trend-*.h5"))):
            with suppress(SurgescopeError):
                header = Header.from_json(open_tables(path, {}).header, path)
                warn("{}: the file is damaged, so its copy in {} is used.", folder / HEADER, path.name)
                return header
        raise


_NUMBER = (int, float)
_REQUIRED: dict[str, dict[str, Any]] = {
    "start": {},
    "stop": {"reason": str},
    "note": {"text": str},
    "zero": {"offsets": dict},
    "alarm": {"channel": str, "text": str},
    "cleared": {"channel": str, "flag": str},
    "gap": {"end": _NUMBER, "reason": str},
    "trigger": {"number": int, "start": _NUMBER, "cause": str},
    "event": {"number": int, "start": _NUMBER, "end": _NUMBER, "runs": list},
}
_SEAL = b', "checksum": "'


def log_line(entry: Entry) -> bytes:
    """The entry as a line of the log. Its last key is the checksum of the bytes before that key."""
    body = json.dumps(entry).encode()[:-1]
    return b'%s%s%016x"}\n' % (body, _SEAL, checksum(body))


def _parsed(line: bytes) -> Any:
    try:
        return msgspec.json.decode(line)
    except (msgspec.DecodeError, ValueError):  # the slower reader also takes NaN and a byte-order mark
        return json.loads(line)


def _entry(line: bytes) -> Entry | None:
    """None for a damaged line, and an empty entry for one of a kind that this release does not know."""
    body, sealed, stated = line.rpartition(_SEAL)
    if sealed and stated.rstrip() != b'%016x"}' % checksum(body):
        return None
    try:
        entry = _parsed(line)
        if entry["kind"] not in _REQUIRED:
            return {}
        entry.pop("checksum", None)
        for key, kind in (("time", _NUMBER), *_REQUIRED[entry["kind"]].items()):
            if not isinstance(entry[key], kind) or (kind is _NUMBER and not abs(entry[key]) < 1e10):
                return None
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return entry


def read_log(folder: Path, position: int = 0) -> tuple[list[Entry], int]:
    """The entries from byte `position` on, and where to go on reading. Bad and unknown lines are passed over."""
    try:
        with (folder / LOG).open("rb") as file:
            file.seek(position)
            whole, newline, rest = file.read().rpartition(b"\n")
    except FileNotFoundError:
        return [], position
    entries = [_entry(line) for line in whole.split(b"\n") if line.strip()]
    unfinished = rest.isascii() and rest.decode().isprintable()  # as the line that is being written
    if bad := entries.count(None) + (not unfinished):
        warn(
            "{}: the log is damaged in {}, so notes, alarms, zeroings and the reasons for gaps may be missing.",
            folder / LOG, counted(bad, "place"),
        )  # fmt: skip
    return [entry for entry in entries if entry], position + len(whole) + len(newline)
