"""A sortable table of plain text."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSortFilterProxyModel, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from analysis.signals.event import Event
from gui import display, theme
from gui.widgets.controls import tip

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
WIDEST = 220  # px


class Cell(NamedTuple):
    """A cell with a `value` sorts by it, and stands to the right."""

    text: str
    value: float | None = None
    colour: theme.Colour | None = None
    hint: str = ""


def figure(value: float | None, digits: int = 4, *, signed: bool = False) -> Cell:
    known = value is not None and math.isfinite(value)
    return Cell(display.number(value, digits, signed=signed), value if known else -math.inf)


def past_limits(cell: Cell, event: Event) -> Cell:
    """Marked, if the event passed a rating or a minimum pressure."""
    if not (marks := "▲" * event.exceeded + "▼" * event.under_minimum):
        return cell
    over = [f"{name} is above its rating" for name, each in event.channels.items() if each.exceeded]
    under = [f"{name} is below its minimum pressure" for name, each in event.channels.items() if each.under_minimum]
    return cell._replace(text=f"{marks} {cell.text}", hint="; ".join(over + under), colour="alarm")


class LazyRows(Sequence[Sequence[Cell]]):
    """Rows that are made when they are first shown or sorted, as only a few of thousands are."""

    def __init__(self, count: int, make: Callable[[int], Sequence[Cell]]) -> None:
        self._numbers, self._row = range(count), cache(make)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, place: Any) -> Any:
        return (
            list(map(self._row, self._numbers[place])) if isinstance(place, slice) else self._row(self._numbers[place])
        )


class _Model(QAbstractTableModel):
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.header):
            return None
        if role == _Role.TextAlignmentRole:
            return _alignment(self.rows[0][section] if self.rows else Cell(""))
        return self.header[section] if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        cell = self.rows[index.row()][index.column()]
        match role:
            case _Role.DisplayRole:
                return cell.text
            case _Role.UserRole:
                return cell.text if cell.value is None else float(cell.value)
            case _Role.ToolTipRole:
                return tip(cell.hint or cell.text)
            case _Role.ForegroundRole if cell.colour is not None:
                return theme.colour(cell.colour)
            case _Role.TextAlignmentRole:
                return _alignment(cell)
        return None


def _alignment(cell: Cell) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignLeft if cell.value is None else Qt.AlignmentFlag.AlignRight
    return side | Qt.AlignmentFlag.AlignVCenter


class Table(QTableView):
    """Rows are numbered as they were given, however they are sorted."""

    selected = Signal()
    opened = Signal(int)

    def __init__(self, *, several: bool = False, even: bool = False) -> None:
        """`several` rows can be selected at once; `even` columns share the width."""
        super().__init__(showGrid=False, wordWrap=False)
        self._rows = _Model(self)
        self._sorted = QSortFilterProxyModel(self, sortRole=_Role.UserRole)
        self._sorted.setSourceModel(self._rows)
        self.setModel(self._sorted)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.horizontalHeader().setMinimumSectionSize(24)
        self.horizontalHeader().setStretchLastSection(True)
        if even:
            self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.setSortingEnabled(True)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        mode = QAbstractItemView.SelectionMode
        self.setSelectionMode(mode.ExtendedSelection if several else mode.SingleSelection)
        self.selectionModel().selectionChanged.connect(self.selected)
        self.doubleClicked.connect(lambda index: self.opened.emit(self._sorted.mapToSource(index).row()))

    @property
    def header(self) -> Sequence[str]:
        return self._rows.header

    @property
    def rows(self) -> Sequence[Sequence[Cell]]:
        return self._rows.rows

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        """Show other cells. With the same header and as many rows, the selection and the widths stay."""
        model = self._rows
        if rows and len(rows) == len(model.rows) and header == model.header:
            model.rows = rows
            model.dataChanged.emit(model.index(0, 0), model.index(len(rows) - 1, len(header) - 1))
            return
        model.beginResetModel()
        model.header, model.rows = header, rows
        model.endResetModel()
        for place, title in enumerate(header):
            heading = self.horizontalHeader().fontMetrics().horizontalAdvance(title)
            self.setColumnWidth(place, min(max(self.sizeHintForColumn(place) + 8, heading + 12), WIDEST))

    def fit_height(self, most_rows: int) -> None:
        """Be just tall enough for the rows, or for so many of them."""
        rows = min(len(self.rows), most_rows) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 4)

    def selection(self) -> list[int]:
        return sorted(self._sorted.mapToSource(index).row() for index in self.selectionModel().selectedRows())

    def select(self, number: int) -> None:
        self.selectRow(self._sorted.mapFromSource(self._rows.index(number, 0)).row())
