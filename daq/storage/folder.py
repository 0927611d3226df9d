"""Claiming a capture folder, and making it new or checking that it can be continued."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import h5py
from filelock import FileLock, Timeout

from daq.storage.held_files import briefly
from daq.storage.preallocation import appearing
from daq.storage.ring import create_ring
from recordings.capture import layout
from recordings.capture.history import History
from recordings.capture.layout import Header, read_header
from recordings.capture.opening import is_capture, recorded_files
from recordings.capture.ring import CLOCK, RingReader
from recordings.errors import SurgescopeError, warn
from recordings.index.store import Store
from recordings.messages import Message, Option, Remedy
from recordings.progress import Progress
from recordings.recording import Channel
from recordings.shielded import ShieldedFile

LOCK = "recorder.lock"
_NEW_RING = "ring.new"
_WIRING = ("channel", "signal", "shunt", "terminal", "excitation", "signal_range", "input_range")  # of a channel's meta
_SAME_SKEW = 0.1  # of a sample

_OR_DELETE = Remedy(", or add {} to delete it", Option("force", True))


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Be the folder's only recorder. The operating system drops the lock when its holder dies."""
    if folder.exists() and not folder.is_dir():
        raise SurgescopeError(f"{folder}: this is a file. Give a folder to record into.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise SurgescopeError(
            f"{folder}: another recorder is writing here. Stop it first, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def check_free(folder: Path) -> None:
    """Refuse a folder in which a new capture would overwrite something."""
    if is_capture(folder):
        cure = Message("Add {} to continue it, or choose another folder{}.", Option("resume", True), _OR_DELETE)
        raise SurgescopeError("{}: there is already a capture here. {}", folder, cure)
    for path in recorded_files(folder):
        raise SurgescopeError("{}: the file already exists. Choose another folder{}.", path, _OR_DELETE)


def remove_unfinished(folder: Path) -> None:
    """Delete the files that a recorder was in the middle of making."""
    briefly((folder / _NEW_RING).unlink, True)
    for pattern in (Path(layout.RING).stem, f"{layout.EVENTS}/event-*", f"{layout.TREND}/trend-*"):
        for path in folder.glob(pattern + layout.PARTIAL):
            briefly(path.unlink)


def create(folder: Path, header: Header, ring_blocks: int, progress: Progress) -> Header:
    """Make a new capture, deleting any old one only once the new ring has found room."""
    fresh = folder / _NEW_RING
    create_ring(fresh, header, ring_blocks, progress)
    header = replace(header, started=datetime.now().astimezone())  # a large ring takes minutes to make
    with briefly(ShieldedFile, fresh, "r+") as file, h5py.File(file, "r+") as ring:
        ring["header"][()] = header.to_json().encode()
    for path in recorded_files(folder):
        briefly(path.unlink)
    Store(folder.resolve()).clear()
    with appearing(folder / layout.HEADER) as partial:
        partial.write_text(header.to_json(), encoding="utf-8")
    briefly(fresh.replace, folder / layout.RING)
    return header


def reopen(folder: Path, wanted: Header, ring_blocks: int, progress: Progress) -> Header:
    """The header of a capture that a recorder with the `wanted` one can continue."""
    header = read_header(folder)
    if difference := _difference(header, wanted):
        raise SurgescopeError(
            f"{folder}: the capture cannot be resumed, because {difference}. Use the plant file, device and settings "
            "that it was started with, or choose another folder."
        )
    _warn_of_changes(folder, header, wanted)
    if not (folder / layout.RING).exists():
        create_ring(folder / layout.RING, header, ring_blocks, progress)
    if header.version == 1:
        warn(
            "{}: the capture is in format version 1, so what it holds cannot be checked, nor can its ring from now on. "
            "New events have checksums; for all the samples to have them, record into a new folder.", folder,
        )  # fmt: skip
    return header


def _difference(header: Header, wanted: Header) -> str | None:
    if header.origin != wanted.origin:
        return f"its samples are {header.origin} and the new ones would be {wanted.origin}"
    if not math.isclose(header.rate, wanted.rate, rel_tol=1e-9):
        return f"its rate is {header.rate:.9g} Hz, not {wanted.rate:.9g} Hz"
    if header.ring_blocks != wanted.ring_blocks:
        return f"its ring holds {header.ring_blocks * header.block / header.rate:g} s"
    names = [channel.name for channel in header.channels]
    if names != [channel.name for channel in wanted.channels]:
        return f"its channels are {', '.join(names)}"
    for old, new in zip(header.channels, wanted.channels, strict=True):
        if old.unit != new.unit or any(old.meta.get(key) != new.meta.get(key) for key in ("gain", "offset")):
            return f'"{old.name}" was wired or scaled differently'
        for key in _WIRING:
            if old.meta.get(key) != new.meta.get(key) and not _left_to_driver(header, old, key):
                return f'"{old.name}" was wired differently: {_change(old, new, key)}'
    return None


def _left_to_driver(header: Header, channel: Channel, key: str) -> bool:
    """Version 1 was written with defaults for these that are now refused or chosen otherwise."""
    return header.version == 1 and key in ("shunt", "terminal") and channel.meta.get(key) in (None, "default")


def _change(old: Channel, new: Channel, key: str) -> str:
    before, now = (each.meta.get(key) or "not given" for each in (old, new))
    return f"its {key} was {before}, and is now {now}"


def _warn_of_changes(folder: Path, header: Header, wanted: Header) -> None:
    """Those that leave the readings right, but that the header, which is written once, will not show."""
    for old, new in zip(header.channels, wanted.channels, strict=True):
        changes = [_change(old, new, key) for key in (*_WIRING, "serial") if old.meta.get(key) != new.meta.get(key)]
        if abs(old.skew - new.skew) * header.rate > _SAME_SKEW:
            changes.append(f"its skew was {old.skew:.3g} s, and is now {new.skew:.3g} s")
        if changes:
            warn(
                '{}: "{}" has changed: {}. The capture still describes it as it was; to have that right, record into '
                "a new folder.", folder, old.name, "; ".join(changes),
            )  # fmt: skip


def resuming_ticks(folder: Path, history: History) -> tuple[int, int]:
    """The tick after the last stored sample, and the tick that is due now by the computer's clock."""
    ring, header = RingReader(folder / layout.RING, history.header), history.header
    end = max(ring.end, history.tick(history.saved_end))
    tick, clock = (ring.end, ring.entries[-1, CLOCK] / 1e6) if len(ring.entries) else (0, header.started.timestamp())
    return end, max(end + 1, history.tick(history.end), tick + history.tick(time.time() - clock))
