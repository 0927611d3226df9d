"""The events of all the open recordings, in one table."""

from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from analysis.signals.event import Event
from gui import display
from gui.documents import Document
from gui.exporting import Export, save_rows
from gui.widgets.controls import Text, button, column, row, tip
from gui.widgets.table import Cell, LazyRows, Table, figure, past_limits
from gui.workspace import Workspace
from recordings.operator_notes import notes_near, operator_notes
from recordings.progress import Progress
from recordings.quality.sentences import beyond
from recordings.units import from_si, parse_quantity

MOST_WARNINGS = 3


class Listed(NamedTuple):
    document: Document
    event: Event


def _bounded(cell: Cell, sign: str, bound: str) -> Cell:
    hint = f"{cell.text}{bound}: some readings are flagged"
    return cell._replace(text=f"{sign} {cell.text}", hint=hint, colour=cell.colour or "warning") if bound else cell


class EventPanel(QWidget):
    selected = Signal()

    def __init__(self, work: Workspace) -> None:
        super().__init__()
        self._work = work
        self.listed: list[Listed] = []
        self.list = Table(several=True)
        self.list.selected.connect(self._chosen)
        self.list.opened.connect(lambda: work.page_wanted.emit("Overlay"))
        self.detail, self.warnings = Text(wrap=True), Text(wrap=True)
        self.threshold = QLineEdit(placeholderText="least swing: automatic")
        self.threshold.setFixedWidth(170)
        self.threshold.setToolTip(tip("The least swing that counts as an event, such as 50 kPa"))
        self.threshold.returnPressed.connect(self._find)
        heading = row(
            Text("Events", "heading"), None, self.threshold, button("Find", self._find, "Look for events again")
        )
        self.setLayout(column(heading, self.list, self.detail, self.warnings, grow=self.list))

    def _all(self) -> list[Listed]:
        return [Listed(document, event) for document in self._work.documents for event in document.events or ()]

    def fill(self) -> None:
        work, self.listed = self._work, self._all()
        several = len(work.documents) > 1
        header = ["No.", *["Recording"] * several, "Time s", f"Peak {work.unit}", "Kind", "At", f"Lowest {work.unit}"]
        listed, notes = self.listed, {document: operator_notes(document.recording) for document in work.documents}

        def cells(number: int) -> list[Cell]:
            document, event = listed[number]
            measures = event.channels[event.peak_channel]
            peak = _bounded(figure(work.pressure(event.peak)), "≥", event.peak_bound)
            lowest = figure(work.pressure(min(each.minimum for each in event.channels.values())))
            lowest = _bounded(lowest, "≤", beyond(event.flags, high=False))
            return [
                Cell(str(event.number), event.number),
                *[Cell(document.name)] * several,
                Cell(f"{event.start:.3f}", event.start),
                past_limits(peak, event),
                Cell(event.kind, hint=event.reason, colour="warning" if event.flags else None),
                Cell(event.peak_channel),
                lowest,
                figure(measures.frequency, 3),
                Cell(event.source.description if event.source else ""),
                Cell("; ".join(note.text for note in notes_near(notes[document], event.start, event.end))),
            ]

        self.list.fill([*header, "Ringing Hz", "Began at", "Operator"], LazyRows(len(listed), cells))
        self._describe()

    def selection(self) -> list[Listed]:
        return [self.listed[number] for number in self.list.selection()]

    def step(self, rows: int) -> None:
        """Select the next or the previous row, as they are sorted."""
        if self.listed:
            now = self.list.currentIndex().row() if self.list.selection() else -1 if rows > 0 else 0
            self.list.selectRow((now + rows) % len(self.listed))

    def _chosen(self) -> None:
        self._describe()
        self.selected.emit()

    def _describe(self) -> None:
        document, selection = self._work.document, self.selection()
        warnings = selection[0].event.warnings if len(selection) == 1 else document.cautions if document else ()
        more = [f"{len(warnings) - MOST_WARNINGS} more; About… lists the flagged readings."] * (
            len(warnings) > MOST_WARNINGS
        )
        self.warnings.say(display.bullets([*warnings[:MOST_WARNINGS], *more]), "warning")
        if len(selection) == 1:
            event = selection[0].event
            self.detail.say(f"{event.kind.capitalize()}: {event.reason.rstrip('.')}.", "muted")
        elif document and document.scan_error:
            self.detail.say(f"No events are known. {display.plain_words(document.scan_error)}", "warning")
        elif document and document.events is None:
            self.detail.say("Looking for events…", "muted")
        elif self.listed:
            self.detail.say("Double-click an event to overlay the model. Select several to stack them.", "muted")
        else:
            self.detail.say("No event was found. Try a smaller swing.", "muted")

    def _find(self) -> None:
        work, text = self._work, self.threshold.text().strip()
        if work.document and (not text or work.attempt(lambda: parse_quantity(text, "pressure", "least swing"))):
            work.find_events(work.document, text or None)

    def table(self) -> Export | None:
        """A row for each channel of each event."""
        listed, unit = self._all(), self._work.unit
        header = ["recording", "origin", "event", "kind", "start [s]", "end [s]", "channel", "peak time [s]"]
        header += [f"{name} [{unit}]" for name in ("baseline", "peak", "minimum")] + ["ringing [Hz]", "quality"]

        def write(path: Path, progress: Progress) -> None:
            rows = (
                [document.name, document.recording.origin, event.number, event.kind, event.start, event.end, name,
                 each.peak_time, *(from_si(value, unit) for value in (each.baseline, each.peak, each.minimum)),
                 each.frequency, " ".join(each.quality)]
                for document, event in listed
                for name, each in event.channels.items()
            )  # fmt: skip
            save_rows(path, header, rows)

        return Export("events.csv", write) if listed else None
