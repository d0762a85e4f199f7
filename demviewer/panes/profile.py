"""The DEM, the ground and the model along the line drawn on the map."""

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget

from demviewer import theme
from demviewer.document.document import Document
from demviewer.panes.plot import ThemedPlot
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState
from demviewer.workbench import Workbench
from demviewer.workspaces import WORKSPACES
from engine.editing.nearby import parts_meeting

_SAMPLES = 800
_SHARE_OF_A_RUN = 0.1


def install(bench: Workbench) -> None:
    bench.window.add_pane("Profile", ProfilePane(bench), "bottom", WORKSPACES)


def heights_along(line: shapely.LineString, document: Document) -> dict[str, np.ndarray]:
    """By curve, with their "distance"; NaN where a curve has no value."""
    assert document.site is not None
    start, end = shapely.get_coordinates(line)
    x, y = np.linspace(start, end, _SAMPLES).T
    heights, ground = document.site.heights_at(x, y)
    model = np.full(_SAMPLES, np.nan)
    for part in parts_meeting(document.parts, line):
        inside = shapely.intersects_xy(part.polygon, x, y)
        building = None if document.draft else document.building_of(part.id)
        if building:  # a given footprint may clip it
            inside &= shapely.intersects_xy(building.footprint, x, y)
        if part.roof:
            model[inside] = np.fmax(model[inside], part.heights(x[inside], y[inside]))
    roofed = np.convolve(np.isfinite(model), [1, 1, 1], "same") > 0  # a sample more, for the walls
    return {
        "distance": np.linspace(0, line.length, _SAMPLES),
        "DEM": heights,
        "Ground": ground,
        "Model": np.where(np.isnan(model) & roofed, ground, model),
    }


class ProfilePane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._window = bench.window
        document = self._document = bench.document
        self._line: shapely.LineString | None = None
        self.plot = ProfilePlot()
        self.addWidget(EmptyState("chart-line-variant", "Press P and drag a line on the map."))
        self.addWidget(self.plot)
        self._redraw = Redraw(self, self._draw)
        document.view.profile_changed.connect(self._follow_line)
        document.site_changed.connect(self._redraw.request)
        document.detail_changed.connect(self._redraw.request)
        document.parts_changed.connect(lambda: self._redraw.request_sparingly(_SHARE_OF_A_RUN))

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw.request()

    def _follow_line(self) -> None:
        if self._document.view.profile is not self._line:
            self._line = self._document.view.profile
            if self._line:
                self._window.show_pane(self)
            self._redraw.request()

    def _draw(self) -> None:
        line = self._document.view.profile
        self.setCurrentIndex(int(line is not None))
        if line and self.isVisible():
            heights = heights_along(line, self._document)
            for name, curve in self.plot.curves.items():
                curve.setData(heights["distance"], heights[name], connect="finite")


class ProfilePlot(ThemedPlot):
    def __init__(self) -> None:
        super().__init__()
        self._legend = pg.LabelItem(justify="left")
        self.curves = {
            name: pg.PlotCurveItem(antialias=True) for name in ("Ground", "DEM", "Model")
        }
        for curve in self.curves.values():
            self.plotItem.addItem(curve)
        self.plotItem.layout.addItem(self._legend, 2, 3)
        self.plotItem.setLabel("bottom", "Distance, m")
        self.plotItem.setLabel("left", "Height, m")
        self.restyle()

    def restyle(self) -> None:
        super().restyle()
        colours = theme.current()
        self.curves["Ground"].setPen(pg.mkPen(colours.muted, dash=[4, 4]))
        self.curves["DEM"].setPen(pg.mkPen(colours.accent, width=1.5))
        self.curves["Model"].setPen(pg.mkPen(colours.second, width=2))
        entries = (
            ("━ Model", colours.second),
            ("─ DEM", colours.accent),
            ("┄ Ground", colours.muted),
        )
        lines = (f'<span style="color: {colour}">&nbsp;{text}</span>' for text, colour in entries)
        self._legend.setText("<br>".join(lines))
