"""The DEM, the ground and the model along the line drawn on the map."""

import math

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QMouseEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from demviewer import theme
from demviewer.actions.saving import suggested_path
from demviewer.dialogs import file_to_write
from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.sampling import dem_heights
from demviewer.panes.plot import ThemedPlot
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, icon_button, label
from demviewer.workbench import Workbench
from demviewer.workspaces import WORKSPACES
from engine.editing.nearby import parts_meeting
from engine.files.writers.profile import write_profile
from engine.terrain.measuring import Profile

CURSOR = MapLayer("profile cursor", order=85)
_SAMPLES = 800, 8000  # at the least and at the most; otherwise two a cell
_SHARE_OF_A_RUN = 0.1
_REACH_PIXELS = 40  # from the line, within which the map's cursor moves the profile's


def install(bench: Workbench) -> None:
    bench.window.add_pane("Profile", ProfilePane(bench), "bottom", WORKSPACES)


def profile_along(line: shapely.LineString, document: Document) -> Profile:
    site = document.site
    assert site is not None
    start, end = shapely.get_coordinates(line)
    count = int(np.clip(2 * line.length / site.pixel, *_SAMPLES))
    x, y = np.linspace(start, end, count).T
    ground, model = site.heights_at(x, y)[1], np.full(count, np.nan)
    for part in parts_meeting(document.parts, line):
        inside = shapely.intersects_xy(part.polygon, x, y)
        building = None if document.draft else document.building_of(part.id)
        if building:  # a given footprint may clip it
            inside &= shapely.intersects_xy(building.footprint, x, y)
        if part.roof:
            model[inside] = np.fmax(model[inside], part.heights(x[inside], y[inside]))
    return Profile(x, y, dem_heights(site, x, y), ground, model, site.pixel)


class ProfilePane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self._line: shapely.LineString | None = None
        self._metres_per_pixel = 1.0
        self.profile: Profile | None = None
        self.plot = ProfilePlot()
        self.summary, self.reading = label(wrap=True), label(role="muted", wrap=True)
        self.save = icon_button("file-delimited-outline", "Save the profile as CSV")
        picture = icon_button("camera-outline", "Save or copy a picture (Ctrl+P)")
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(8, 2, 2, 0)
        grid.setVerticalSpacing(2)
        for place, widget in enumerate((self.summary, self.reading, self.save, picture)):
            grid.addWidget(widget, 0, place)
            grid.setColumnStretch(place, int(place < 2))
        grid.addWidget(self.plot, 1, 0, 1, 4)
        grid.setRowStretch(1, 1)
        self.addWidget(EmptyState("chart-line-variant", "Press P and drag a line on the map."))
        self.addWidget(page)
        self._redraw = Redraw(self, self._draw)
        self.plot.hovered.connect(self._show_cursor)
        self.save.clicked.connect(self._save)
        picture.clicked.connect(lambda: bench.window.picture_requested.emit(self.plot))
        document.view.profile_changed.connect(self._follow_line)
        document.view.cursor_moved.connect(self._follow_map)
        document.view.viewport_changed.connect(self._note_scale)
        document.site_changed.connect(self._redraw.request)
        document.detail_changed.connect(self._redraw.request)
        document.parts_changed.connect(lambda: self._redraw.request_sparingly(_SHARE_OF_A_RUN))

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw.request()

    def _follow_line(self) -> None:
        if self._document.view.profile is not self._line:
            self._line, self.profile = self._document.view.profile, None
            self._show_cursor(None)
            self.setCurrentIndex(int(self._line is not None))
            if self._line:
                self._bench.window.show_pane(self)
            self._redraw.request()

    def _draw(self) -> None:
        if self._line and self._line.length and self.isVisible():
            profile = self.profile = profile_along(self._line, self._document)
            roofed = np.convolve(np.isfinite(profile.model), [1, 1, 1], "same") > 0
            # A sample more on each side of a roof, for its walls.
            walled = np.where(np.isnan(profile.model) & roofed, profile.ground, profile.model)
            for name, heights in (
                ("DEM", profile.dem),
                ("Ground", profile.ground),
                ("Model", walled),
            ):
                self.plot.curves[name].setData(profile.distance, heights, connect="finite")
            whole = profile.measures
            self.summary.setText(
                _figures(
                    ("Length {:,.2f} m", whole.length),
                    ("rise {:+z.2f} m", whole.rise),
                    ("slope {:z.1f}°", whole.slope),
                )
            )

    def _note_scale(self, bounds: tuple, metres_per_pixel: float) -> None:
        self._metres_per_pixel = metres_per_pixel

    def _follow_map(self, at: tuple | None) -> None:
        if self._line and self.profile:
            point = shapely.Point(at[:2]) if at else None
            near = point and self._line.distance(point) < _REACH_PIXELS * self._metres_per_pixel
            self._show_cursor(self._line.project(point) if near else None)

    def _show_cursor(self, distance: float | None) -> None:
        profile, layers = self.profile, self._document.layers
        self.plot.marker.setVisible(distance is not None and profile is not None)
        if distance is None or profile is None:
            self.reading.clear()
            layers.remove(CURSOR.key)
            return
        index = int(np.abs(profile.distance - distance).argmin())
        self.plot.marker.setValue(profile.distance[index])
        self.reading.setText(
            _figures(
                ("At {:,.1f} m", profile.distance[index]),
                ("DEM {:z.2f} m", profile.dem[index]),
                ("model {:z.2f} m", profile.model[index]),
                ("slope {:z.1f}°", profile.slope[index]),
            )
        )
        dot = np.array([[0, 0], [1e-3, 0]]) + np.array([profile.x[index], profile.y[index]])
        layers.put(CURSOR, Content(Lines([dot], symbology.MARK, 9).cased(symbology.DARK_CASING)))

    def _save(self) -> None:
        bench, profile, project = self._bench, self.profile, self._document.project
        suggestion = suggested_path(bench, "-profile.csv")
        if profile and (path := file_to_write(bench.window, "Save the profile", suggestion, "CSV")):
            bench.worker.start(
                f"Saving {path.name}",
                lambda _: write_profile(profile, project, path),
                lambda _: bench.window.banner.tell(f"Saved {path.name}."),
            )


def _figures(*figures: tuple[str, float]) -> str:
    """Those that are known. A line never breaks inside one."""
    known = (pattern.format(value) for pattern, value in figures if not math.isnan(value))
    return " · ".join(text.replace(" ", "\u00a0") for text in known)


class ProfilePlot(ThemedPlot):
    hovered = Signal(object)  # the distance under the mouse, or None

    def __init__(self) -> None:
        super().__init__()
        self._legend = pg.LabelItem(justify="left")
        self.curves = {
            name: pg.PlotCurveItem(antialias=True) for name in ("Ground", "DEM", "Model")
        }
        for curve in self.curves.values():
            self.plotItem.addItem(curve)
        self.marker = pg.InfiniteLine()
        self.marker.hide()
        self.plotItem.addItem(self.marker, ignoreBounds=True)
        self.plotItem.layout.addItem(self._legend, 2, 3)
        self.plotItem.setLabel("bottom", "Distance, m")
        self.plotItem.setLabel("left", "Height, m")
        self.restyle()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = self.mapToScene(event.position().toPoint())
        self.hovered.emit(self.plotItem.vb.mapSceneToView(at).x())

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def restyle(self) -> None:
        super().restyle()
        colours = theme.current()
        self.marker.setPen(pg.mkPen(colours.ink))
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
