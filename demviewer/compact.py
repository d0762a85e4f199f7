"""Widgets that save room. They are apart from `widgets`, since superqt is slow to import."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy, QWidget
from superqt import QCollapsible, QElidingLabel

from demviewer.theme import icon

_ANY_HEIGHT = 2**24 - 1  # Qt's QWIDGETSIZE_MAX


class ElidedLabel(QElidingLabel):
    """One line of plain text, which ends in an ellipsis rather than widen the window."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, objectName=role)
        self.setEllipsesWidth(0)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)


class Fold(QCollapsible):
    """A titled section that opens on a click."""

    def __init__(self, title: str, content: QWidget, opened: bool = False) -> None:
        super().__init__(title, None, icon("chevron-down"), icon("chevron-right"))
        self.content().hide()
        self.setContent(content)
        self.setDuration(0)
        self.toggleButton().setObjectName("fold")
        self.toggleButton().setStyleSheet("")
        if rows := self.layout():
            rows.setContentsMargins(0, 0, 0, 0)
            rows.setSpacing(3)
        self.toggled.connect(self._show)
        (self.expand if opened else self.collapse)(animate=False)

    def _show(self, opened: bool) -> None:
        """superqt fixes the height, which cuts wrapped text, and lets Tab into closed folds."""
        self.content().setMaximumHeight(_ANY_HEIGHT)
        self.content().setVisible(opened)
