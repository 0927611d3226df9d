"""Opening a capture folder, or one of its own files, as a `Recording`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from recordings.capture import layout
from recordings.capture.datasets import NewerCapture
from recordings.capture.event_files import event_files, saved_events
from recordings.capture.history import LOST, History, event_summary
from recordings.capture.layout import NOT_KEPT, Header, read_header, read_log
from recordings.capture.ring import RingReader
from recordings.capture.runs import Run, RunSource
from recordings.capture.trend import open_trend_files
from recordings.errors import SurgescopeError, warn
from recordings.integrity.checksums import UNCHECKED
from recordings.integrity.hashes import file_hash
from recordings.integrity.limits import Refused, file_format
from recordings.progress import Progress
from recordings.recording import Recording

__all__ = ["NOT_KEPT", "is_capture", "is_capture_file", "open_capture", "open_capture_file", "open_trend"]


def is_capture(folder: Path) -> bool:
    """Whether a recorder wrote this folder."""
    return (folder / layout.HEADER).is_file()


def recorded_files(folder: Path) -> list[Path]:
    """The recorder's own files: neither the index, nor what a user has saved beside them."""
    files = [folder / name for name in (layout.HEADER, layout.RING, layout.LOG)]
    files += [*event_files(folder).values(), *(folder / layout.TREND).glob("trend-*.h5")]
    return [path for path in files if path.exists()]


def capture_hashes(folder: Path, progress: Progress) -> dict[str, str]:
    """The SHA-256 of each of the recorder's files, in order of their names, for a report."""
    names, hashes = sorted(path.relative_to(folder).as_posix() for path in recorded_files(folder)), {}
    for number, name in enumerate(names, 1):
        with suppress(OSError):  # a running recorder holds or has replaced it; the report counts the others
            hashes[name] = file_hash(folder / name)
        progress(number / len(names))
    return hashes


def is_capture_file(path: Path) -> bool:
    """Whether this is a ring or a trend file. An event's file is an ordinary HDF5 recording."""
    return file_format(path) in (layout.RING_FORMAT, layout.TREND_FORMAT)


def open_trend(folder: str | Path) -> Recording:
    """The minimum, mean and maximum of each second of a whole capture."""
    trend = Path(folder) / layout.TREND
    header = read_header(Path(folder)) if is_capture(Path(folder)) else None
    return open_trend_files(sorted(trend.glob("trend-*.h5")), str(trend), header)


def open_capture_file(path: str | Path) -> Recording:
    """A ring or a trend file by itself."""
    path = Path(path)
    if file_format(path) == layout.TREND_FORMAT:
        return open_trend_files([path], str(path))
    ring = _open_ring(path)
    belongs = False
    with suppress(SurgescopeError):
        belongs = read_header(path.parent).started == ring.header.started
    history = History(ring.header, read_log(path.parent)[0] if belongs else ())
    recording = history.recording(_ring_runs(ring, history, ring.kept_from), str(path))
    gaps = (replace(gap, reason=LOST) if gap.reason == NOT_KEPT else gap for gap in recording.gaps)
    return replace(recording, gaps=tuple(gaps), inferred=() if ring.checked else (UNCHECKED,))


def open_capture(folder: str | Path) -> Recording:
    """All that a capture has kept, in time order: events that have left the ring, then the ring.

    The stretches between them are gaps whose reason begins with `NOT_KEPT`; any other gap is lost samples.
    `meta["events"]` lists the events; one that is still only in the ring has no `file`. The capture's `trend` folder
    gives the trend.
    """
    folder = Path(folder)
    if folder.name == layout.TREND and not is_capture(folder):
        return open_trend(folder.parent)
    header = read_header(folder)
    # The ring comes first: whatever has left it by now is in a file that the listing below will find.
    ring = _folder_ring(folder, header)
    history = History(header, read_log(folder)[0])
    runs: list[Run] = []
    events = []
    for file in saved_events(folder, history):
        events.append(event_summary(file.entry))
        runs += file.runs()
    if ring:
        unsaved = _unsaved_events(history, ring, {event["number"] for event in events})
        first = min([ring.kept_from, *(history.tick(event["start"]) for event in unsaved)])
        runs += _ring_runs(ring, history, first)
        events += unsaved
    recording = history.recording(runs, str(folder))
    if not recording.samples:
        cure = "Wait a second, or record again." if ring and ring.unclosed else "Use another copy, or record again."
        raise SurgescopeError(f"{folder}: the capture holds no samples yet, or none that can be read. {cure}")
    cast(RunSource, recording.source).folder = folder.resolve()
    inferred = () if header.version > 1 else (UNCHECKED,)
    return replace(recording, inferred=inferred, meta={**recording.meta, "events": events})


def _open_ring(path: Path, header: Header | None = None) -> RingReader:
    ring = RingReader(path, header)
    if ring.unclosed:
        ring.hold()
    return ring


def _folder_ring(folder: Path, header: Header) -> RingReader | None:
    if not (folder / layout.RING).exists():
        warn(f"{folder}: {layout.RING} is missing, so only the saved events are read.")
        return None
    try:
        return _open_ring(folder / layout.RING, header)
    except (NewerCapture, Refused):
        raise
    except SurgescopeError as error:
        warn("Only the saved events are read. {}", error)
        return None


def _ring_runs(ring: RingReader, history: History, first: int) -> Iterator[Run]:
    """The ring from the tick `first` on. Its older blocks can still stand in for damage to an event's file."""
    for run in (*ring.runs(), *ring.unlisted(history.tick(history.end))):
        yield run.clipped(first)
        yield run.clipped(0, first)._replace(spare=True)


def _unsaved_events(history: History, ring: RingReader, saved: set[int]) -> list[dict[str, Any]]:
    end = ring.end / ring.header.rate
    return [
        {**event_summary({**entry, "end": end, "causes": [entry["cause"]]}), "file": None, "recovered": True}
        for number, entry in history.unsaved.items()
        if number not in saved and entry["time"] < end
    ]
