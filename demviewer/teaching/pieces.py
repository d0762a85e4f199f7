"""Small widgets that the teaching panes share."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QWidget

from demviewer.widgets import label


def row(*widgets: QWidget | None, wide: QWidget | None = None) -> QWidget:
    """Side by side. The spare room goes to the `wide` one, or to where None stands."""
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(6, 3, 6, 3)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget, stretch=int(widget is wide))
    return made


class ValueTable(QWidget):
    """Names and their values under a title. The last line is the bottom line, and bold."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setMaximumWidth(20 * self.fontMetrics().height())
        self.title = label(title, "muted")
        self.entries: Mapping[str, str] = {}
        self._lines: list[tuple[QLabel, QLabel]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(6, 0, 6, 0)
        self._grid.setVerticalSpacing(1)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._grid.addWidget(self.title, 0, 0, 1, 2)

    def show_entries(self, entries: Mapping[str, str]) -> None:
        self.entries = entries
        while len(self._lines) < len(entries):
            name, value = label(), label()
            self._lines.append((name, value))
            self._grid.addWidget(name, len(self._lines), 0)
            self._grid.addWidget(value, len(self._lines), 1, Qt.AlignmentFlag.AlignRight)
        texts = list(entries.items())
        for index, line in enumerate(self._lines):
            for side, part in enumerate(line):
                part.setVisible(index < len(texts))
                part.setText(texts[index][side] if index < len(texts) else "")
                font = part.font()
                font.setBold(index == len(texts) - 1)
                part.setFont(font)
