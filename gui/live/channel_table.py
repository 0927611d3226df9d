"""The channel table: the plant's sensors, to be typed in, with what each reads now."""

import unicodedata
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QAbstractItemModel, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from analysis.plant.model import Plant
from daq.checks import Reading
from daq.devices.protocol import Finding, Input
from gui import display, theme
from gui.live.nameplate import COLUMNS, Row
from gui.widgets.controls import choice, tip
from gui.widgets.table import Index
from gui.workspace import Workspace
from recordings.units import from_si

TITLES = (*(each.title for each in COLUMNS), "Raw", "Value", "Check")
INPUT, RAW, VALUE, STATE = (TITLES.index(title) for title in ("Input", "Raw", "Value", "Check"))
MOST_ROWS = 8  # in view
_OPEN, _FIXED = QColor(128, 128, 128, 16), QColor(128, 128, 128, 56)  # they suit the light theme and the dark
_LIVE_WIDTH, _PADDING = 84, 10
_WORDS = {
    "open-loop": "open loop", "no-vacuum": "no vacuum", "slow-sensor": "too slow", "slow-module": "too slow",
    "short-range": "short range", "unknown-response": "response?", "terminals": "wiring?", "unknown-delay": "delay?",
    "ac-coupled": "changes only", "unscaled": "raw signal",
}  # fmt: skip


class _Editors(QStyledItemDelegate):
    """What is typed goes to the plant, and comes back from it."""

    typed = Signal(int, int, str)

    def __init__(self, parent: QWidget, options: Callable[[int, int], Sequence[str]]) -> None:
        super().__init__(parent)
        self._options = options

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        if not (options := self._options(index.row(), index.column())):
            return QLineEdit(parent, maxLength=200)
        editor = choice(options, editable=True, letters=2)
        editor.setParent(parent)
        editor.setCompleter(None)  # type: ignore[arg-type]  # it would finish "kPa" as "kPa abs"
        editor.activated.connect(lambda: QTimer.singleShot(0, editor, partial(self._chosen, editor)))
        return editor

    def _chosen(self, editor: QWidget) -> None:
        if editor.isVisible():  # Enter has closed it already
            self.commitData.emit(editor)
            self.closeEditor.emit(editor)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if not editor.property("filled"):  # the live values change while the user types
            editor.setProperty("filled", True)
            _field(editor).setText(index.data() or "")
            _field(editor).selectAll()

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        text = _field(editor).text().strip()
        if text != (index.data() or "") and text != editor.property("sent"):
            editor.setProperty("sent", text)
            self.typed.emit(index.row(), index.column(), text)


def _field(editor: QWidget) -> QLineEdit:
    field = editor.lineEdit() if isinstance(editor, QComboBox) else editor
    assert isinstance(field, QLineEdit)
    return field


class ChannelTable(QTableWidget):
    """With no sensors it lists the device's own inputs, which cannot be changed."""

    changed = Signal(int, object)  # a sensor's place, and a function that gives the keys that were typed

    def __init__(self, work: Workspace, inputs: Callable[[bool], Sequence[str]]) -> None:
        """`inputs` gives the device's analog inputs or, asked with True, its digital lines."""
        super().__init__(0, len(TITLES))
        self._work, self._inputs = work, inputs
        self._rows: list[Row] = []
        editors = _Editors(self, self._options)
        editors.typed.connect(self._typed)
        self.setItemDelegate(editors)
        self.setHorizontalHeaderLabels(TITLES)
        for place, each in enumerate(COLUMNS):
            if heading := self.horizontalHeaderItem(place):
                heading.setToolTip(tip(each.hint))
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.setWordWrap(False)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.clicked.connect(self._edit)

    def _edit(self, index: Index) -> None:
        if index.flags() & Qt.ItemFlag.ItemIsEditable and self.state() != self.State.EditingState:
            self.edit(index)

    def _options(self, place: int, column: int) -> Sequence[str]:
        return (
            self._inputs(self._rows[place].sensor.quantity == "digital") if column == INPUT else COLUMNS[column].options
        )

    def _typed(self, place: int, column: int, text: str) -> None:
        if COLUMNS[column].title not in ("Name", "Serial"):
            text = unicodedata.normalize("NFKC", text).replace("−", "-")  # as a Japanese keyboard types them
        self.changed.emit(place, partial(COLUMNS[column].read, self._rows[place], text))

    def name_at(self, place: int) -> str:
        item = self.item(place, 0)
        return item.text() if item else ""

    def show_plant(self, unnamed: Sequence[Input] = ()) -> None:
        plant = self._work.plant
        self._rows = list(map(Row, plant.sensors, plant.entries["sensor"])) if plant else []
        self.setRowCount(len(self._rows) or len(unnamed))
        for place in range(self.rowCount()):
            for column in range(len(TITLES)):
                row = self._rows[place] if self._rows and column < len(COLUMNS) else None
                editable = row is not None and COLUMNS[column].suits(row.sensor)
                self._put(place, column, COLUMNS[column].show(row) if row else "", editable=editable)
            if plant and self._rows:
                self._show_pipework_limits(place, plant)
            else:
                self._put(place, 0, unnamed[place].name)
                self._put(place, INPUT, unnamed[place].channel)
        if self.currentRow() < 0:
            self.selectRow(0)
        self._fit_columns()
        self.updateGeometry()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _fit_columns(self) -> None:
        """In a narrow window the nameplate's columns give up their spare room, so that Check stays in view."""
        header, places = self.horizontalHeader(), range(len(COLUMNS))
        least = [max(header.sectionSizeHint(place), self.sizeHintForColumn(place)) for place in places]
        spare = [max(each.width - width, 0) for each, width in zip(COLUMNS, least, strict=True)]
        state = max(map(self.fontMetrics().horizontalAdvance, _WORDS.values())) + _PADDING
        room = self.viewport().width() - sum(least) - 2 * _LIVE_WIDTH - state
        share = min(max(room / max(sum(spare), 1), 0.0), 1.0)
        widths = [width + int(share * more) for width, more in zip(least, spare, strict=True)]
        for place, width in enumerate([*widths, _LIVE_WIDTH, _LIVE_WIDTH, state]):
            self.setColumnWidth(place, width)

    def _show_pipework_limits(self, place: int, plant: Plant) -> None:
        """A sensor with no limit of its own is judged by that of what it sits on, which is shown in grey."""
        row = self._rows[place]
        for title, limit in (("Low limit", plant.min_pressure_at), ("High limit", plant.rating_at)):
            item = self.item(place, TITLES.index(title))
            assert item is not None
            item.setData(Qt.ItemDataRole.ForegroundRole, None)
            if not item.text() and (value := limit(row.sensor)) is not None:
                item.setText(f"{from_si(value, row.unit):.6g} {row.unit}")
                item.setForeground(theme.colour("muted"))
                item.setToolTip(tip("That of the pipework. Type a value to give the sensor its own."))

    def sizeHint(self) -> QSize:
        rows = min(max(self.rowCount(), 1), MOST_ROWS) * self.verticalHeader().defaultSectionSize()
        return QSize(0, rows + self.horizontalHeader().sizeHint().height() + 4)

    def _put(self, place: int, column: int, text: str, *, editable: bool = False) -> QTableWidgetItem:
        if (item := self.item(place, column)) is None:
            self.setItem(place, column, item := QTableWidgetItem())
            side = Qt.AlignmentFlag.AlignRight if column in (RAW, VALUE) else Qt.AlignmentFlag.AlignLeft
            item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        item.setText(text)
        item.setToolTip(tip(text))
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if editable else flags)
        item.setBackground(_OPEN if editable else _FIXED)
        return item

    def show_readings(self, inputs: Sequence[Input], readings: Sequence[Reading]) -> None:
        places = {self.name_at(place): place for place in range(self.rowCount())}
        for entry, reading in zip(inputs, readings, strict=True):
            if entry.name in places:
                unit, gain, offset = display.shown(entry.described(), self._work.unit)
                value = display.fixed(reading.value * gain + offset, min(entry.span * gain, 999.0))
                self._put(places[entry.name], RAW, reading.raw_text)
                self._put(places[entry.name], VALUE, f"{value} {unit}" if unit else reading.raw_text)

    def show_findings(self, inputs: Sequence[Input], findings: Sequence[Finding]) -> None:
        """Each sensor's gravest."""
        read = {entry.name for entry in inputs}
        for place in range(self.rowCount()):
            name = self.name_at(place)
            own = [each for each in findings if name in each.sensors]
            word = _WORDS.get(own[0].kind, own[0].kind) if own else "good" if name in read else "no input"
            item = self._put(place, STATE, word)
            item.setForeground(
                theme.colour("text" if word == "good" else "alarm" if own and own[0].certain else "warning")
            )
            item.setToolTip(tip(display.bullets(each.text for each in own)))
