"""What all the views share: the plant, the open recordings, the unit and the running jobs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from analysis.plant.editing.draft import Draft
from analysis.plant.model import Plant
from analysis.signals.event import Event
from gui.documents import Document
from gui.jobs import Jobs
from gui.preferences import Preferences
from gui.services import Services
from gui.wording import WindowWording
from recordings.errors import Cancelled, SurgescopeError
from recordings.pressures import is_pressure
from recordings.progress import Progress, part_of
from recordings.units import PRESSURE_UNITS, from_si

MOST_UNDONE = 500
Stamp = tuple[int, int] | None


def file_stamp(path: Path | None) -> Stamp:
    """What changes when a file is written; None where there is none to be seen."""
    try:
        return ((status := path.stat()).st_mtime_ns, status.st_size) if path else None
    except OSError:
        return None


class _Step(QUndoCommand):
    def __init__(self, title: str, back: Callable[[], None], forth: Callable[[], None]) -> None:
        super().__init__(title)
        self._back, self._forth = back, forth

    def undo(self) -> None:
        self._back()

    def redo(self) -> None:
        self._forth()


class Workspace(QObject):
    plant_changed = Signal()
    documents_changed = Signal()  # which are open, which is current, or their events
    event_chosen = Signal()
    unit_changed = Signal()
    map_opened = Signal(object)
    noticed = Signal(object)  # a warning; it may come from any thread
    said = Signal(str)  # news for the status bar
    page_wanted = Signal(str)
    skid_wanted = Signal()  # the form that describes one

    def __init__(self, services: Services, preferences: Preferences, parent: QObject) -> None:
        super().__init__(parent)
        self.services, self.preferences = services, preferences
        self.jobs = Jobs(self)
        self.documents: list[Document] = []
        self.document: Document | None = None
        self.chosen: Event | None = None  # of the current document
        self.plant_path: Path | None = None
        self.draft: Draft | None = None  # the plant file, with any edits
        self.plant: Plant | None = None  # that of the draft or, while it is incomplete, the last that there was
        self.history = QUndoStack(self, undoLimit=MOST_UNDONE)
        self._saved: Draft | None = None
        self._stamp: Stamp = None
        unit = preferences.get("unit", "kPa")
        self.wording = WindowWording(unit if unit in PRESSURE_UNITS else "kPa")

    @property
    def unit(self) -> str:
        return self.wording.pressure_unit

    def set_unit(self, unit: str) -> None:
        self.wording.pressure_unit = unit
        self.preferences.set("unit", unit)
        self.unit_changed.emit()

    def pressure(self, pascals: float) -> float:
        """A pressure in the chosen unit."""
        return from_si(pascals, self.unit)

    @property
    def plant_edited(self) -> bool:
        return self.draft is not None and self.draft is not self._saved

    @property
    def plant_file_changed(self) -> bool:
        """Whether another program has written the plant's file since it was opened or saved."""
        return file_stamp(self.plant_path) not in (None, self._stamp)

    @property
    def incomplete(self) -> bool:
        """Whether the draft has faults, so that `plant` is an earlier one, or none."""
        return self.draft is not None and self.draft.plant is None

    def set_plant(self, plant: Plant | Draft | None, path: Path | None) -> None:
        """Work with another plant, or with none."""
        self.history.clear()
        self.draft = Draft.of(plant) if isinstance(plant, Plant) else plant
        self.plant = self.draft.plant if self.draft else None
        self.mark_saved(path, file_stamp(path))

    def mark_saved(self, path: Path | None, stamp: Stamp) -> None:
        """The file, as it was at `stamp`, holds the draft."""
        self._saved, self.plant_path, self._stamp = self.draft, path, stamp
        self.plant_changed.emit()

    def edit_draft(self, draft: Draft | None, title: str) -> None:
        """Work with a changed draft. `history` takes it back."""
        if draft is not self.draft:
            plant = draft.plant or self.plant if draft else None
            self.history.push(
                _Step(title, partial(self._take, self.draft, self.plant), partial(self._take, draft, plant))
            )

    def edit_plant(self, plant: Plant | None) -> bool:
        """Work with a changed copy of `plant`. That is refused where it would drop the edits of an incomplete draft."""
        if self.incomplete:
            cure = "Fix or undo them on the Plant page, and try again."
            self.jobs.failed.emit(SurgescopeError("The plant has errors, so this change was not made. {}", cure))
            return False
        self.edit_draft(Draft.of(plant) if plant else None, "change of the plant")
        return True

    def _take(self, draft: Draft | None, plant: Plant | None) -> None:
        self.draft, self.plant = draft, plant
        self.plant_changed.emit()

    def add(self, document: Document, *, current: bool = True) -> None:
        """Keep a document, in place of an earlier reading of the same recording, and look for its events."""
        for place, other in enumerate(self.documents):
            if other.raw is document.raw or (document.path and other.path == document.path):
                self.jobs.cancel(other)
                self.documents[place], document.name = document, other.name
                current |= other is self.document
                break
        else:
            if document.path and any(other.name == document.name for other in self.documents):
                document.name = f"{document.path.parent.name}/{document.name}"
            self.documents.append(document)
        if current:
            self.document, self.chosen = document, None
        self.find_events(document)

    def close(self, document: Document) -> None:
        self.jobs.cancel(document)
        self.documents.remove(document)
        if document is self.document:
            self.document, self.chosen = self.documents[-1] if self.documents else None, None
        self.documents_changed.emit()

    def choose(self, document: Document, event: Event | None = None) -> None:
        other = document is not self.document
        self.document, self.chosen = document, event
        if other:
            self.documents_changed.emit()
        self.event_chosen.emit()

    def find_events(self, document: Document, threshold: str | None = None) -> None:
        plant, services = self.plant, self.services
        document.threshold = threshold

        def find(progress: Progress) -> list[Event]:
            from analysis.studies.common.observed import cautions

            recording = services.check_quality(document.recording, progress=part_of(progress, 0.0, 0.2))
            document.checked(recording, cautions(plant, recording) if any(map(is_pressure, recording.channels)) else [])
            given = None if plant is document.own_plant else plant  # a resumed capture may keep several
            return services.find_events(recording, given, threshold=threshold, progress=part_of(progress, 0.2))

        def settle(events: list[Event] | None, error: Exception | None = None) -> None:
            document.events, document.scan_error = events, error
            if document is self.document:
                self.chosen = None
            self.documents_changed.emit()

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled | SurgescopeError):
                self.jobs.failed.emit(error)
            settle(None, error)

        self.jobs.start(
            f"Finding events in {document.name}",
            find,
            settle,
            failed,
            key=document,
        )
        settle(None)

    def attempt(self, action: Callable[[], object]) -> bool:
        """Do something quick that may be refused; the refusal becomes a dialog."""
        try:
            action()
        except (SurgescopeError, OSError) as error:
            self.jobs.failed.emit(error)
            return False
        return True
