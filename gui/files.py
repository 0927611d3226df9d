"""Opening and saving recordings and plants, with the questions that this needs."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from analysis.plant.editing.draft import EMPTY, Draft
from analysis.plant.model import Plant
from analysis.plant.plausibility import warn_of_doubtful_values
from gui import dialogs, display
from gui.documents import Document, Reading, Unanswered, file_keywords, read_document
from gui.exporting import Export
from gui.reading_dialog import ReadingDialog
from gui.saved_maps import is_map, read_map
from gui.workspace import Workspace, file_stamp
from recordings.capture.layout import HEADER
from recordings.files import writing
from recordings.recording import Recording

if TYPE_CHECKING:
    from analysis.studies.tuning.result import OperatingMap

_Opened = Callable[[Document], None]

MAP_KINDS = "Operating maps (*.h5)"
RECORDING_KINDS = f"Recordings (*.h5 *.hdf5 *.csv *.txt *.tsv *.dat *.lvm *.tdms *.xlsx *.xls {HEADER});;All files (*)"


class Files(QObject):
    """Where nobody is there to answer (`interactive` is false), a question becomes an error."""

    def __init__(self, window: QWidget, work: Workspace, *, interactive: bool) -> None:
        super().__init__(window)
        self._window, self._work, self._interactive = window, work, interactive
        self._queue: deque[Callable[[], None]] = deque()  # recordings that wait to be read
        self._reading: object = None  # the key of the latest job that reads one
        work.plant_changed.connect(self._follow_sensors)
        work.jobs.changed.connect(self._read_next)

    def open_paths(self, paths: Iterable[Path]) -> None:
        """Plants, networks, maps and recordings alike; a recording is read as it was the last time."""
        known = self._work.preferences.recent
        for path in sorted(paths, key=lambda each: each.suffix.lower() != ".toml"):
            if path.suffix.lower() == ".toml":
                self.open_plant(path)
            elif path.suffix.lower() == ".inp":
                self.new_plant(None, path)
            else:
                self.open_recording(path.parent if path.name == HEADER else path, known.get(path.absolute()))

    def choose_recordings(self) -> None:
        self.open_paths(dialogs.files_to_open(self._window, self._work.preferences, "Open recordings", RECORDING_KINDS))

    def choose_capture(self) -> None:
        if folder := dialogs.folder_to_use(self._window, self._work.preferences, "Open a capture folder"):
            self.open_recording(folder)

    def choose_plant(self) -> None:
        kinds = "Plant files (*.toml);;EPANET networks (*.inp)"
        self.open_paths(dialogs.files_to_open(self._window, self._work.preferences, "Open a plant", kinds)[:1])

    def open_recording(self, source: Path | Recording, reading: Reading | None = None, *, page: str = "Review") -> None:
        """Read a recording and turn to `page`, if one is named."""

        def opened(document: Document) -> None:
            self._work.add(document)
            if page:
                self._work.page_wanted.emit(page)

        path = source.absolute() if isinstance(source, Path) else None
        self._queue.append(partial(self._read, source, path, reading or {}, opened))
        self._read_next()

    def _read_next(self) -> None:
        """One at a time, so that "before" stays ahead of "after", however much longer it takes to read."""
        if self._queue and all(job.key != self._reading for job in self._work.jobs.active):
            self._queue.popleft()()

    def _read(
        self, source: Path | Recording, path: Path | None, reading: Reading, opened: _Opened, *, adopt: bool = True
    ) -> None:
        """With no plant open, a capture's own is opened, unless not to `adopt` it."""
        work, plant = self._work, self._work.plant
        self._reading = path or object()

        def done(document: Document) -> None:
            if adopt and work.draft is None and document.plant is not None:
                work.set_plant(document.plant, None)
            if not _suits(document, work.plant):
                self._read(document.raw, path, reading, opened, adopt=adopt)  # another plant was opened meanwhile
                return
            if path:
                work.preferences.remember(path, reading)
            opened(document)

        def failed(error: Exception) -> None:
            if isinstance(error, Unanswered) and self._interactive:
                self._ask(path, reading, error.raw, display.plain_words(error), opened)
            elif path and is_map(path):
                self.open_map(path)
            else:
                work.jobs.failed.emit(error)

        work.jobs.start(
            f"Reading {path.name if path else 'the recording'}",
            lambda progress: read_document(work.services, source, path, reading, plant, progress),
            done,
            failed,
            key=self._reading,
        )

    def _ask(self, path: Path | None, reading: Reading, raw: Recording | None, problem: str, opened: _Opened) -> None:
        dialog = ReadingDialog(self._window, path, reading, raw, self._work.plant, problem)

        def answered() -> None:
            answers = dialog.reading()
            unchanged = file_keywords(answers) == file_keywords(reading)
            if source := raw if raw and (unchanged or not path) else path:
                self._read(source, path, answers, opened)

        dialog.accepted.connect(answered)
        dialog.open()

    def edit_reading(self) -> None:
        """Let the user name, scale and offset the channels of the current recording."""
        if document := self._work.document:
            self._ask(document.path, document.reading, document.raw, "", self._work.add)

    def reload(self) -> None:
        if (document := self._work.document) and document.path:
            self._read(document.path, document.path, document.reading, self._work.add)

    def _follow_sensors(self) -> None:
        work = self._work
        for document in work.documents:
            if not _suits(document, work.plant):
                self._read(document.raw, document.path, document.reading, partial(work.add, current=False), adopt=False)
            elif work.plant and document.plant and document.plant.sensor_limits() != work.plant.sensor_limits():
                document.plant = work.plant
                work.find_events(document, document.threshold)

    def choose_map(self) -> None:
        for path in dialogs.files_to_open(self._window, self._work.preferences, "Open a map", MAP_KINDS)[:1]:
            self.open_map(path)

    def open_map(self, path: Path) -> None:
        """With no plant open, a map brings the one that it was drawn for."""
        work = self._work

        def opened(result: "OperatingMap") -> None:
            if work.draft is None:
                work.set_plant(result.plant, None)
            work.preferences.remember(path)
            work.map_opened.emit(result)
            work.page_wanted.emit("Tune")

        work.jobs.start(f"Reading {path.name}", lambda _: read_map(path), opened)

    def open_plant(self, path: Path) -> bool:
        work = self._work
        if not (self.settle_plant() and work.attempt(lambda: work.set_plant(Draft.read(path), path.absolute()))):
            return False
        if work.plant:
            warn_of_doubtful_values(work.plant)
        work.preferences.remember(path)
        work.said.emit(f"Opened {path}")
        work.page_wanted.emit("")
        return True

    def close_plant(self) -> None:
        if self.settle_plant():
            self._work.set_plant(None, None)

    def begin_plant(self) -> None:
        if self.settle_plant():
            self._work.set_plant(Draft(EMPTY, "plant", self._work.preferences.folder), None)
            self._work.page_wanted.emit("Plant")

    def adopt_plant(self, plant: Plant) -> bool:
        """Ask where to keep a plant that has just been made, write it there, and show it."""
        work = self._work
        if not self.settle_plant():
            return False
        path = dialogs.file_to_save(self._window, work.preferences, "Save the new plant as", f"{plant.name}.toml")
        if path is None or not work.attempt(lambda: _write_plant(Draft.of(plant), path)):
            return False
        work.set_plant(Draft.read(path), path.absolute())
        work.preferences.remember(path)
        work.said.emit(f"Saved {path}")
        work.page_wanted.emit("Plant")
        return True

    def new_plant(self, example: str | None, network: Path | None = None) -> None:
        """Write a plant file from an example or an EPANET network, and open it."""
        work, name = self._work, f"{network.stem if network else example}.toml"
        path = dialogs.file_to_save(self._window, work.preferences, "Save the new plant as", name)
        if path is None:
            return

        def written(notes: list[str]) -> None:
            for note in notes:
                work.noticed.emit(note)
            self.open_plant(path)

        title = f"Writing {path.name}"
        work.jobs.start(title, lambda _: work.services.init_plant(example, path, network=network, force=True), written)

    def _finish_typing(self) -> None:
        """A key such as Ctrl+S leaves the cursor in its field, whose value has not been taken yet."""
        if field := self._window.focusWidget():
            field.clearFocus()
            field.setFocus()

    def save_plant(self, *, rename: bool = False) -> bool:
        self._finish_typing()
        work, draft, path = self._work, self._work.draft, self._work.plant_path
        if draft is None:
            return False
        if path and not rename and work.plant_file_changed:
            question = f"{path.name} has been changed by another program since it was opened."
            if (answer := dialogs.ask(self._window, question, ["Save under another name", "Replace it"])) is None:
                return False
            rename = answer != "Replace it"
        if rename or path is None:
            path = dialogs.file_to_save(self._window, work.preferences, "Save the plant", path or f"{draft.name}.toml")
        if path is None or not work.attempt(lambda: _write_plant(draft, path)):
            return False
        work.mark_saved(path, file_stamp(path))
        work.preferences.remember(path)
        work.said.emit(f"Saved {path}" + ". It still has errors." * work.incomplete)
        return True

    def settle_plant(self) -> bool:
        """Offer to save a changed plant; false if the user would rather go on with it."""
        self._finish_typing()
        if not self._work.plant_edited:
            return True
        answer = dialogs.ask(self._window, "The plant has changes that are not saved.", ["Save", "Discard"])
        return self.save_plant() if answer == "Save" else answer is not None

    def export(self, export: Export | None) -> None:
        """Ask where to, and write in the background."""
        path = dialogs.file_to_save(self._window, self._work.preferences, "Export", export.name) if export else None
        if export is None or path is None:
            return

        def written(result: object) -> None:
            export.done(result)
            self._work.said.emit(f"Wrote {path}")
            is_report = path.suffix.lower() in dialogs.REPORT_SUFFIXES
            if is_report and dialogs.ask(self._window, f"The report is in {path}.", ["Open it"], "Close"):
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self._work.jobs.start(f"Writing {path.name}", partial(export.write, path), written)

    def run_demo(self) -> None:
        work, parent = self._work, self._work.preferences.folder

        def done(written: tuple[Path, Path]) -> None:
            if self.open_plant(written[0]):
                self.open_recording(written[1], page="Overlay")
                work.said.emit(f"The demo's simulated capture and its report are in {written[0].parent}")

        work.jobs.start("Running the demo", lambda progress: work.services.demo(parent, progress), done, key="demo")


def _suits(document: Document, plant: Plant | None) -> bool:
    """Whether this plant would name and scale the channels as they are. With none, a capture keeps its own."""
    used = document.plant
    if plant is None or used is None:
        return used is plant or (plant is None and used is document.own_plant)
    return (used.name, used.folder, used.sensors) == (plant.name, plant.folder, plant.sensors)


def _write_plant(draft: Draft, path: Path) -> None:
    with writing(path, force=True) as temporary:
        temporary.write_text(draft.text_for(path.parent), encoding="utf-8")
