"""Runs side by side: a grid of small maps, and their curves over each other."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QLabel,
    QProgressBar,
    QSplitter,
    QStackedWidget,
    QWidget,
)

from demviewer import theme
from demviewer.teaching.chart_view import ChartView, swatch
from demviewer.teaching.map_grid import MapGrid, MapTile
from demviewer.teaching.pieces import row
from demviewer.teaching.take_away import SaveButton
from demviewer.widgets import (
    EmptyState,
    column,
)
from demviewer.workbench import Workbench
from engine.demo.town import Town
from engine.progress import Progress
from engine.quality.colours import ROOF_COLOURS
from engine.teaching.chart_files import save_maps
from engine.teaching.charts import colour_of
from engine.teaching.figures import USUAL_FIGURES, figures_in_words
from engine.teaching.run_charts import STAGES
from engine.teaching.small_map import SmallMap
from engine.teaching.trials import OVERLAYS, Trial, overlay_chart

_MAP_SIDE = 560
_OVERLAID = "Overlaid"


@dataclass(frozen=True, eq=False)
class Card:
    trial: Trial
    picture: np.ndarray
    figures: Sequence[str]

    @classmethod
    def of(
        cls, trial: Trial, town: Town | None = None, figures: Sequence[str] = USUAL_FIGURES
    ) -> Card:
        """Slow, so for the worker."""
        picture = np.asarray(SmallMap(trial.dem, _MAP_SIDE, line=1.5).with_parts(trial.parts))
        return cls(trial, picture, figures_in_words(trial, town, figures))


class TrialGallery(QStackedWidget):
    """Runs side by side: their maps, figures and curves.

    With `editable`, its runs can be renamed and removed. A slide has only maps and plot.
    """

    watch_asked = Signal(object)  # a trial
    rename_asked = Signal(int)
    changed = Signal()  # its cards, or whether it is being filled

    def __init__(
        self, bench: Workbench, invitation: str, editable: bool = False, on_slide: bool = False
    ) -> None:
        super().__init__()
        self._worker = bench.worker
        self._key = f"gallery {id(self)}"
        self._editable = editable
        self._on_slide = on_slide
        self._invitation = invitation
        self.cards: list[Card] = []
        self.maps = MapGrid()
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
        self._roof_colours = QLabel(" &nbsp;".join(swatch(*each) for each in ROOF_COLOURS.items()))
        self._roof_colours.setMinimumWidth(1)
        curves = QWidget()
        buttons = self._bar, self._roof_colours, self.save_maps, self.save_plot
        tools = row(self.quantity, self.stage, None, *buttons)
        column(curves, tools, self.chart)
        tools.setVisible(not on_slide)
        both = QSplitter(Qt.Orientation.Horizontal if on_slide else Qt.Orientation.Vertical)
        both.addWidget(self.maps)
        both.addWidget(curves)
        both.setSizes([6400, 3600])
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
        if len(cards) > 1 and not self._on_slide:
            trials = [card.trial for card in cards]
            key = f"{self._key} overlay"
            self._worker.start("", lambda _: _overlay(trials), self._show_overlay, key=key)

    def _show_overlay(self, picture: np.ndarray) -> None:
        self._overlaid = picture
        self.maps.tiles[-1].picture.show_picture(picture)

    def _lay_out(self) -> None:
        tiles = [self._tile_for(index, card) for index, card in enumerate(self.cards)]
        if len(self.cards) > 1 and not self._on_slide:
            tiles.append(MapTile(_OVERLAID, "", ["Each run in its colour"]))
        self.maps.show_tiles(tiles)
        self._roof_colours.setVisible(any(p.roof for card in self.cards for p in card.trial.parts))

    def _tile_for(self, index: int, card: Card) -> MapTile:
        tile = MapTile(card.trial.name, colour_of(index), card.figures)
        tile.picture.show_picture(card.picture)
        tip = "Watch this run in the main window"
        if not self._on_slide:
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


def _overlay(trials: Sequence[Trial]) -> np.ndarray:
    """On the DEM of the last; runs on another are left out."""
    dem = trials[-1].dem
    groups = [(t.parts, colour_of(index)) for index, t in enumerate(trials) if t.lies_on(dem)]
    return np.asarray(SmallMap(dem, _MAP_SIDE).with_outlines(groups))
