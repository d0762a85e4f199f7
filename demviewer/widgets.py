"""Small pieces that the panes share."""

import html

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QSlider,
    QStackedWidget,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionSlider,
    QStyleOptionViewItem,
    QTableView,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from demviewer.theme import icon


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Plain text, whatever it holds. `role` is "muted", "heading" or "flag"."""
    made = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    made.setObjectName(role)
    return made


def tooltip(text: str) -> str:
    """Qt wraps only rich tooltips, and would take a user's <b> for markup."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>"


def column(parent: QWidget, *widgets: QWidget, margin: int = 0, spacing: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def form(parent: QWidget) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(5)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
    return layout


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def icon_button(icon_name: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(icon(icon_name))
    button.setToolTip(tip)
    return button


def small_toolbar() -> QToolBar:
    bar = QToolBar()
    bar.setIconSize(QSize(18, 18))
    return bar


class TablePage(QStackedWidget):
    """A table, or a message in its place while it has no rows."""

    def __init__(self, table: QWidget) -> None:
        super().__init__()
        self._empty = EmptyState("format-list-checks", "")
        self.addWidget(self._empty)
        self.addWidget(table)

    def show_rows(self, has_rows: bool, otherwise: str) -> None:
        self._empty.message.setText(otherwise)
        self.setCurrentIndex(int(has_rows))


def filter_row(choice: QWidget, field: QWidget) -> QWidget:
    """The line above a table: which rows it lists, and a text field."""
    top = QWidget()
    row = QHBoxLayout(top)
    row.setContentsMargins(6, 4, 6, 4)
    row.addWidget(choice)
    row.addWidget(field, stretch=1)
    return top


class Choice(QComboBox):
    """A combo box. It shrinks to fit a narrow pane, and scrolling past it changes nothing."""

    def __init__(self) -> None:
        super().__init__(minimumContentsLength=7)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    """Horizontal. It jumps to a click, and scrolling past it changes nothing."""

    def __init__(self, low: int, high: int, value: int = 0) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(low, high)
        self.setValue(value)
        self.setPageStep(max((high - low) // 10, 1))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)  # first, as the jump belongs to the drag that follows
            self._jump_to(event.position().toPoint().x())
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        self.setSliderDown(False)

    def _jump_to(self, x: int) -> None:
        option, style = QStyleOptionSlider(), self.style()
        self.initStyleOption(option)
        parts = QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle
        handle = style.subControlRect(*parts, self)
        if not handle.left() <= x <= handle.right():
            travel = x - handle.width() // 2, self.width() - handle.width()
            self.setValue(style.sliderValueFromPosition(self.minimum(), self.maximum(), *travel))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class WholeNumbers(QStyledItemDelegate):
    """A delegate that never shows a part of a number.

    In a table, a number that its column or the table's edge would cut shows as an ellipsis. Numbers
    are the cells that align to the right.
    """

    def __init__(self, table: QTableView) -> None:
        super().__init__(table)
        self._table = table
        table.setItemDelegate(self)
        table.horizontalScrollBar().valueChanged.connect(lambda: table.viewport().update())
        table.horizontalScrollBar().rangeChanged.connect(lambda: table.viewport().update())

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        cell = self._table.visualRect(index).adjusted(3, 0, -3, 0)
        if option.displayAlignment & Qt.AlignmentFlag.AlignRight and option.rect.isValid():
            start = cell.right() + 1 - option.fontMetrics.horizontalAdvance(option.text)
            if start < max(cell.left(), 0) or cell.right() >= self._table.viewport().width():
                option.text = option.text and "…"


class EmptyState(QWidget):
    """What a pane shows when it has nothing to show, and what to do about that."""

    def __init__(self, icon_name: str, text: str) -> None:
        super().__init__()
        picture = icon_button(icon_name, "")
        picture.setIconSize(QSize(36, 36))
        picture.setEnabled(False)
        self.message = label(text, "muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.rows = column(self, margin=12, spacing=6)
        self.rows.addStretch()
        self.rows.addWidget(picture, alignment=Qt.AlignmentFlag.AlignHCenter)
        self.rows.addWidget(self.message)
        self.rows.addStretch()

    def add(self, widget: QWidget) -> None:
        """Put a button or a progress bar under the text."""
        self.rows.insertWidget(self.rows.count() - 1, widget, 0, Qt.AlignmentFlag.AlignHCenter)
