"""SHA-256 hashes, which tie a signed report to the very files that it was made from."""

from analysis.plant.model import Plant
from analysis.studies.acceptance.result import Input
from analysis.studies.acceptance.unkept import capture_folder
from recordings.capture.opening import capture_hashes
from recordings.integrity.hashes import file_hash, listing_hash, on_disk, samples_hash, text_hash
from recordings.messages import counted
from recordings.progress import Progress
from recordings.recording import Recording


def recording_input(role: str, recording: Recording, progress: Progress) -> Input:
    """A capture's hash is that of the lines that `sha256sum` prints for its files, in order of their names."""
    if folder := capture_folder(recording):
        hashes = capture_hashes(folder, progress)
        what = f"the list of hashes of its {counted(len(hashes), 'file')}"
        return Input(role, recording.name, listing_hash(hashes), what)
    if (path := on_disk(recording.name)) and path.is_file():
        return Input(role, recording.name, file_hash(path), "the file")
    return Input(role, recording.name or "in memory", samples_hash(recording, progress), "its samples")


def plant_input(plant: Plant) -> Input:
    text, path = plant.to_toml(), on_disk(plant.source)
    if path and path.is_file() and path.read_text("utf-8-sig", "replace").split() == text.split():
        return Input("plant", plant.source, file_hash(path), "the file")
    return Input("plant", plant.source, text_hash(text), "its text as used")
