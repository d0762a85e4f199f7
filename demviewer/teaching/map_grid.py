"""Small maps with a name and figures, in the grid that shows them largest."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QScrollArea, QToolButton, QWidget

from demviewer.compact import ElidedLabel
from demviewer.widgets import column, icon_button, label, tooltip

_GAP = 8
_LEAST_SIDE = 9  # in lines of text


class MapGrid(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tiles: Sequence[MapTile] = ()
        content = QWidget()
        self._grid = QGridLayout(content)
        self._grid.setSpacing(_GAP)
        self._grid.setContentsMargins(_GAP, 0, 0, 0)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.setWidget(content)

    def show_tiles(self, tiles: Sequence[MapTile]) -> None:
        for tile in self.tiles:
            self._grid.removeWidget(tile)
            tile.hide()
            tile.deleteLater()
        self.tiles = tiles
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()
        super().resizeEvent(event)

    def _arrange(self) -> None:
        if not self.tiles:
            return
        count, line = len(self.tiles), self.fontMetrics().height()
        width = self.width() - self.verticalScrollBar().sizeHint().width()
        words = max(tile.height_of_words() for tile in self.tiles) + _GAP
        least = max(_LEAST_SIDE * line, *(tile.figures.sizeHint().width() for tile in self.tiles))

        def side_in(columns: int) -> int:
            return min(width // columns - _GAP, self.height() // math.ceil(count / columns) - words)

        columns = max(range(1, min(count, max(width // (least + _GAP), 1)) + 1), key=side_in)
        for index, tile in enumerate(self.tiles):
            tile.set_side(max(side_in(columns), least))
            self._grid.removeWidget(tile)
            self._grid.addWidget(tile, *divmod(index, columns), Qt.AlignmentFlag.AlignTop)


class MapTile(QWidget):
    def __init__(self, name: str, colour: str, figures: Sequence[str]) -> None:
        super().__init__()
        self.picture = Thumbnail()
        self.name = ElidedLabel("heading")
        self.name.setText(name)
        self.name.setToolTip(tooltip(name))
        self.name.setMinimumHeight(26)  # as with buttons beside it
        self.figures = label("\n".join(figures), "muted")
        self.buttons: dict[str, QToolButton] = {}
        chip = label("■" if colour else "")
        chip.setStyleSheet(f"color: {colour or 'transparent'}")
        self._top = QHBoxLayout()
        self._top.addWidget(chip)
        self._top.addWidget(self.name, stretch=1)
        column(self, self.picture, self.figures, spacing=2).insertLayout(0, self._top)

    def add_button(self, icon: str, tip: str, effect: Callable[[], object]) -> None:
        button = self.buttons[icon] = icon_button(icon, tip)
        button.setAccessibleName(tip)
        button.clicked.connect(lambda: effect())
        self._top.addWidget(button)

    def height_of_words(self) -> int:
        return self._top.sizeHint().height() + self.figures.sizeHint().height() + 4

    def set_side(self, side: int) -> None:
        self.setFixedWidth(side)
        self.picture.setFixedSize(QSize(side, side))


class Thumbnail(QWidget):
    """A run's small map, as large as fits."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()

    def show_picture(self, rgb: np.ndarray) -> None:
        height, width, _ = rgb.shape
        self.image = QImage(
            rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888
        ).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.image.isNull():
            return
        size = self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        smooth = Qt.TransformationMode.SmoothTransformation
        sharp = size * self.devicePixelRatio()
        scaled = self.image.scaled(sharp, Qt.AspectRatioMode.KeepAspectRatio, smooth)
        with QPainter(self) as painter:
            painter.drawImage(QRect(self.rect().topLeft(), size), scaled)
