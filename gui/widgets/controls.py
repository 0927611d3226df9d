"""Labels, buttons and rows. No text given here is ever read as markup."""

from collections.abc import Callable, Iterable
from html import escape

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from gui import theme

Part = QWidget | QLayout | None
"""One thing in a row or a column; None is a stretch."""


def tip(text: str) -> str:
    """A tool tip that shows `text` as it is."""
    return f"<qt>{escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the looks of the style sheet, such as "muted" or "alarm"."""
    if (widget.property("role") or "") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Text(QLabel):
    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        if wrap:
            self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self.setMinimumWidth(50)  # a long path must not widen its panel

    def say(self, text: str, role: str = "") -> None:
        """Show the text, or take no room where there is none."""
        self.setText(text)
        set_role(self, role)
        self.setVisible(bool(text))


class Elided(Text):
    """One line that is cut short where there is no room. The whole of it is in the tool tip."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setToolTip(tip(text))

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))
        self.setToolTip(tip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(
    text: str, action: Callable[[], object], hint: str = "", *, key: str = "", role: str = "", toggle: bool = False
) -> QPushButton:
    """A button. Its `key` works while it can be seen."""
    made = QPushButton(text, autoDefault=False)
    made.setCheckable(toggle)
    made.setProperty("role", role)
    made.setToolTip(tip(f"{hint} ({key})" if key else hint))
    if key:
        made.setShortcut(key)
    made.clicked.connect(lambda: action())
    return made


class _Choice(QComboBox):
    """A style sheet takes away the arrow, so it is drawn here."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        x, y = self.width() - 11, self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour("muted"), 1.5))
            painter.drawPolyline([QPointF(x - 4, y - 2), QPointF(x, y + 2), QPointF(x + 4, y - 2)])

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a form must change no value

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 500))
        super().showPopup()


def choice(items: Iterable[str] = (), hint: str = "", *, editable: bool = False, letters: int = 8) -> QComboBox:
    """A drop-down list that does not grow with its longest entry."""
    made = _Choice(editable=editable, minimumContentsLength=letters)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMaxVisibleItems(24)
    made.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    made.addItems(list(items))
    made.setToolTip(tip(hint))
    return made


def _filled(layout: QBoxLayout, parts: Iterable[Part], grow: Part, margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    return layout


def row(*parts: Part, grow: Part = None) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, grow, 0)


def column(*parts: Part, grow: Part = None, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, grow, margin)


def boxed(layout: QLayout, name: str = "") -> QFrame:
    """A layout as a widget."""
    frame = QFrame()
    frame.setObjectName(name)
    frame.setLayout(layout)
    return frame


def scrolling(widget: QWidget) -> QScrollArea:
    """A widget that scrolls up and down where it is too tall."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(widget)
    area.viewport().setAutoFillBackground(False)
    widget.setAutoFillBackground(False)
    return area
