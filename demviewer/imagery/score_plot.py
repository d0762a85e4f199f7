"""The score of the best roof in each generation, and a slider to go through them again."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from demviewer import theme
from demviewer.compact import ElidedLabel
from demviewer.document.symbology import Swatches
from demviewer.imagery.fitting import Fitting
from demviewer.panes.legend import LegendStrip
from demviewer.panes.plot import ThemedPlot
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, Slider, column
from engine.imagery.direct.generations import STAGES

_COLOURS = dict(
    zip(STAGES, ("#8a8f98", "#cc79a7", "#56b4e9", "#009e73", "#e69f00", "#d55e00"), strict=True)
)


class ScorePlot(ThemedPlot):
    """A curve for each stage, since their scores do not compare."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(70)
        self.curves = {
            stage: self.plotItem.plot(pen=pg.mkPen(colour, width=2), symbolPen=None, symbolSize=6)
            for stage, colour in _COLOURS.items()
        }
        self.cursor_line = pg.InfiniteLine()
        self.plotItem.addItem(self.cursor_line, ignoreBounds=True)
        self.plotItem.setLabel("left", "Score")
        self.restyle()

    def restyle(self) -> None:
        super().restyle()
        self.cursor_line.setPen(theme.current().accent)


class ScorePane(QStackedWidget):
    def __init__(self, fitting: Fitting) -> None:
        super().__init__()
        self._fitting = fitting
        self.plot = ScorePlot()
        self.slider = Slider(0, 0)
        self.slider.setAccessibleName("Generation")
        self.caption = ElidedLabel()
        legend = LegendStrip()
        legend.show_legend(Swatches(tuple((s.capitalize(), c) for s, c in _COLOURS.items())))
        legend.setFixedHeight(legend.height() // 2 + 4)
        foot = QHBoxLayout()
        foot.setContentsMargins(10, 2, 10, 0)
        foot.addWidget(self.slider, stretch=1)
        foot.addWidget(self.caption, stretch=1)
        foot.setSpacing(10)
        page = QWidget()
        self.addWidget(EmptyState("chart-line", "The score of a fit to images shows here."))
        self.addWidget(page)
        rows = column(page, self.plot)
        rows.addLayout(foot)
        rows.addWidget(legend)
        self._redraw = Redraw(self, self._show)
        fitting.shown_changed.connect(lambda: self._redraw.request_sparingly(0.15))
        fitting.changed.connect(self._redraw.request)
        self.slider.valueChanged.connect(fitting.show_generation)
        self._show()

    def _show(self) -> None:
        generations, shown = self._fitting.generations, self._fitting.shown
        for stage, curve in self.plot.curves.items():
            points = [(each.number, each.score) for each in generations if each.stage == stage]
            symbol = "o" if len(points) == 1 else None
            curve.setData(
                *np.reshape(points, (-1, 2)).T, symbol=symbol, symbolBrush=_COLOURS[stage]
            )
        self.slider.blockSignals(True)
        self.slider.setRange(0, max(len(generations) - 1, 0))
        self.slider.setValue(self._fitting.position)
        self.slider.blockSignals(False)
        self.slider.setEnabled(bool(generations) and not self._fitting.busy)
        self.setCurrentIndex(int(shown is not None))
        if shown:
            self.plot.cursor_line.setValue(shown.number)
            self.caption.setText(f"Generation {shown.number}, {shown.stage}: {shown.score:.3f}")
