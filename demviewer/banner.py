"""A line of news above the views, which asks for no answer."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from demviewer.widgets import icon_button, label

_NEWS_MILLISECONDS = 12_000


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.message = label(wrap=True)
        self.button = QPushButton()
        self._follow: Callable[[], object] = self.hide
        self._timer = QTimer(self, singleShot=True, interval=_NEWS_MILLISECONDS)
        close = icon_button("close", "Dismiss")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 4, 3)
        row.addWidget(self.message, stretch=1)
        row.addWidget(self.button)
        row.addWidget(close)
        self.button.clicked.connect(lambda: self._follow())
        close.clicked.connect(self.hide)
        self._timer.timeout.connect(self.hide)
        self.hide()

    def tell(
        self,
        text: str,
        warning: bool = False,
        offer: tuple[str, Callable[[], object]] | None = None,
    ) -> None:
        """Show a message.

        News goes by itself, and a warning stays. `offer` is a button's text and its effect.
        """
        self.message.setText(text)
        self.button.setVisible(offer is not None)
        if offer:
            self.button.setText(offer[0])
            self._follow = offer[1]
        self.setProperty("warning", warning)
        self.style().polish(self)
        self.show()
        self._timer.stop()
        if not warning:
            self._timer.start()
