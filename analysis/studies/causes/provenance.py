"""SHA-256 hashes of what a report was made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.plant.model import Plant
from recordings.capture.opening import capture_hashes
from recordings.integrity.hashes import file_hash, listing_hash, on_disk, samples_hash, text_hash
from recordings.progress import Progress, silent
from recordings.recording import Recording

_MOST_LISTED = 12  # files of a capture folder


@dataclass(frozen=True)
class Input:
    role: str
    name: str
    sha256: str


def hash_inputs(
    plant: Plant, recording: Recording, progress: Progress, baseline: Recording | None = None
) -> tuple[Input, ...]:
    """Files are hashed as they are on disk, so that any tool can check them; the rest as it was used."""
    healthy = () if baseline is None else _recording_inputs("baseline", baseline, silent)
    return (*_plant_inputs(plant), *_recording_inputs("recording", recording, progress), *healthy)


def _plant_inputs(plant: Plant) -> Iterator[Input]:
    path, used = on_disk(plant.source), plant.to_toml()
    if path and path.is_file():
        yield Input("plant file", str(path), file_hash(path))
    if not (path and path.is_file()) or used.split() != plant.text.split():
        yield Input("plant as used, with any overrides", plant.name, text_hash(used))
    for boundary in plant.pressure_boundaries:
        yield from _stored(f"recording of {boundary.id}", plant.folder / boundary.recording, silent)


def _recording_inputs(role: str, recording: Recording, progress: Progress) -> Iterator[Input]:
    if path := on_disk(recording.name):
        yield from _stored(role, path, progress)
        return
    yield Input(f"{role}'s samples, in memory", recording.name or role, samples_hash(recording, progress))


def _stored(role: str, path: Path, progress: Progress) -> Iterator[Input]:
    """A capture's hash is that of its listing: a line "HASH  NAME" for each file, in the order of the names."""
    if not path.is_dir():
        yield Input(role, str(path), file_hash(path, progress))
        return
    hashes = capture_hashes(path, progress)
    yield Input(f"{role}: the listing of its {len(hashes)} files' hashes", str(path), listing_hash(hashes))
    if len(hashes) <= _MOST_LISTED:
        yield from (Input("file of it", name, digest) for name, digest in hashes.items())
