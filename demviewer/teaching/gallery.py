"""Runs side by side: a grid of small maps, and their curves over each other."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QSplitter,
    QStackedWidget,
    QWidget,
)

from demviewer import theme
from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.pieces import row
from demviewer.teaching.take_away import SaveButton
from demviewer.widgets import (
    ElidedLabel,
    EmptyState,
    column,
    icon_button,
    label,
    scrolling,
    tooltip,
)
from demviewer.workbench import Workbench
from engine.demo.town import Town
from engine.progress import Progress
from engine.teaching.chart_files import save_maps
from engine.teaching.charts import colour_of
from engine.teaching.figures import USUAL_FIGURES, figures_in_words
from engine.teaching.run_charts import STAGES
from engine.teaching.small_map import SmallMap
from engine.teaching.trials import OVERLAYS, Trial, overlay_chart

_MAP_SIDE = 560
_MOST_IN_ONE_ROW = 5
_OVERLAID = "Overlaid"


@dataclass(frozen=True, eq=False)
class Card:
    trial: Trial
    picture: np.ndarray
    figures: Sequence[str]

    @classmethod
    def of(
        cls, trial: Trial, town: Town | None = None, figures: Sequence[str] = USUAL_FIGURES
    ) -> "Card":
        """Slow, so for the worker."""
        picture = np.asarray(SmallMap(trial.dem, _MAP_SIDE).with_parts(trial.parts))
        return cls(trial, picture, figures_in_words(trial, town, figures))


class Gallery(QStackedWidget):
    """With `editable`, its runs can be renamed and removed."""

    watch_asked = Signal(object)  # a trial
    rename_asked = Signal(int)
    changed = Signal()  # its cards, or whether it is being filled

    def __init__(self, bench: Workbench, invitation: str, editable: bool = False) -> None:
        super().__init__()
        self._worker = bench.worker
        self._key = f"gallery {id(self)}"
        self._editable = editable
        self._invitation = invitation
        self.cards: list[Card] = []
        self.tiles: list[Tile] = []
        self._overlaid: np.ndarray | None = None
        self.quantity, self.stage = QComboBox(), QComboBox()
        self.quantity.addItems([name.capitalize() for name in OVERLAYS])
        self.stage.addItems([stage.capitalize() for stage in STAGES])
        self.chart = ChartView()
        self.save_plot = SaveButton.for_charts(bench, lambda: self.chart.charts)
        self.save_maps = SaveButton(bench, "maps", lambda: partial(save_maps, self._captioned()))
        self.save_maps.setIcon(theme.icon("view-grid-outline"))
        self._empty = EmptyState("view-grid-outline", invitation)
        self._bar = QProgressBar(maximum=0, textVisible=False)
        self._bar.setFixedWidth(160)
        self._bar.hide()
        maps, curves = QWidget(), QWidget()
        self._grid = QGridLayout(maps)
        tools = row(self.quantity, self.stage, None, self._bar, self.save_maps, self.save_plot)
        column(curves, tools, self.chart)
        both = QSplitter(Qt.Orientation.Vertical)
        both.addWidget(scrolling(maps))
        both.addWidget(curves)
        both.setSizes([3000, 2000])
        self.addWidget(self._empty)
        self.addWidget(both)
        self.quantity.currentIndexChanged.connect(self._show_curves)
        self.stage.currentIndexChanged.connect(self._show_curves)
        self._worker.changed.connect(self._show_whether_busy)

    @property
    def busy(self) -> bool:
        return self._worker.is_busy_with(self._key)

    def fill(self, title: str, make_cards: Callable[[Progress], Iterable[Card]]) -> None:
        """Replace the cards. Each shows as soon as the worker has made it."""

        def work(progress: Progress) -> None:
            for card in make_cards(progress):
                self._worker.post(partial(add, card))

        def add(card: Card) -> None:
            if not task.cancelled:
                self.show_cards([*self.cards, card])

        task = self._worker.start(title, work, key=self._key)
        self.show_cards([])

    def stop(self) -> None:
        self._worker.cancel(self._key)
        self._show_whether_busy()

    def rename(self, index: int, name: str) -> None:
        cards = list(self.cards)
        cards[index] = replace(cards[index], trial=replace(cards[index].trial, name=name))
        self.show_cards(cards)

    def show_cards(self, cards: Sequence[Card]) -> None:
        self.cards, self._overlaid = list(cards), None
        self.setCurrentIndex(int(bool(cards)))
        self._lay_out()
        self._show_curves()
        self.changed.emit()
        self._worker.cancel(f"{self._key} overlay")
        if len(cards) > 1:
            trials = [card.trial for card in cards]
            key = f"{self._key} overlay"
            self._worker.start("", lambda _: _overlay(trials), self._show_overlay, key=key)

    def _show_overlay(self, picture: np.ndarray) -> None:
        self._overlaid = picture
        self.tiles[-1].picture.show_picture(picture)

    def _lay_out(self) -> None:
        for tile in self.tiles:
            tile.hide()
            tile.deleteLater()
        self.tiles = [self._tile_for(index, card) for index, card in enumerate(self.cards)]
        if len(self.cards) > 1:
            self.tiles.append(Tile(_OVERLAID, "", ["Each run in its colour"]))
        count = len(self.tiles)
        columns = math.ceil(count / math.ceil(count / _MOST_IN_ONE_ROW)) if count else 0
        lines = max((len(card.figures) for card in self.cards), default=0)
        for index, tile in enumerate(self.tiles):
            tile.figures.setMinimumHeight(lines * self.fontMetrics().lineSpacing() + 2)
            self._grid.addWidget(tile, *divmod(index, columns))
        for index in range(_MOST_IN_ONE_ROW):
            self._grid.setColumnStretch(index, int(index < columns))

    def _tile_for(self, index: int, card: Card) -> "Tile":
        tile = Tile(card.trial.name, colour_of(index), card.figures)
        tile.picture.show_picture(card.picture)
        tip = "Watch this run in the main window"
        tile.add_button("play", tip, lambda: self.watch_asked.emit(card.trial))
        if self._editable:
            others = [other for other in self.cards if other is not card]
            tile.add_button("pencil-outline", "Rename", lambda: self.rename_asked.emit(index))
            tile.add_button("close", "Remove", lambda: self.show_cards(others))
        return tile

    def _show_curves(self) -> None:
        stage, quantity = self.stage.currentText().lower(), self.quantity.currentText().lower()
        chart = overlay_chart([card.trial for card in self.cards], stage, quantity)
        self.chart.show_charts([chart] if chart else [])
        self.save_plot.setEnabled(chart is not None)

    def _show_whether_busy(self) -> None:
        if self.busy == self._bar.isHidden():
            self._bar.setVisible(self.busy)
            self._empty.message.setText(
                "The first run is on its way…" if self.busy else self._invitation
            )
            self.changed.emit()

    def _captioned(self) -> list[tuple[str, np.ndarray]]:
        maps = [("\n".join([card.trial.name, *card.figures]), card.picture) for card in self.cards]
        return maps + ([] if self._overlaid is None else [(_OVERLAID, self._overlaid)])


class Tile(QWidget):
    def __init__(self, name: str, colour: str, figures: Sequence[str]) -> None:
        super().__init__()
        self.picture = Picture()
        self.name = ElidedLabel("heading")
        self.name.setText(name)
        self.name.setToolTip(tooltip(name))
        self.figures = label("\n".join(figures), "muted")
        self.figures.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.buttons: dict[str, QWidget] = {}
        chip = label("■" if colour else "")
        chip.setStyleSheet(f"color: {colour or 'transparent'}")
        self.name.setMinimumHeight(26)  # as with buttons beside it
        self._top = QHBoxLayout()
        self._top.addWidget(chip)
        self._top.addWidget(self.name, stretch=1)
        rows = column(self, self.picture, self.figures, spacing=2)
        rows.insertLayout(0, self._top)
        rows.setStretchFactor(self.picture, 1)

    def add_button(self, icon: str, tip: str, effect: Callable[[], object]) -> None:
        button = self.buttons[icon] = icon_button(icon, tip)
        button.setAccessibleName(tip)
        button.clicked.connect(lambda: effect())
        self._top.addWidget(button)


class Picture(QWidget):
    """As large as fits."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setMinimumSize(150, 150)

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


def _overlay(trials: Sequence[Trial]) -> np.ndarray:
    """On the DEM of the last; runs on another are left out."""
    dem = trials[-1].dem
    groups = [(t.parts, colour_of(index)) for index, t in enumerate(trials) if t.lies_on(dem)]
    return np.asarray(SmallMap(dem, _MAP_SIDE).with_outlines(groups))
