"""The layers of slope, aspect and contours, and the difference to a second DEM."""

from functools import partial
from pathlib import Path

import numpy as np
import shapely
from PySide6.QtCore import QObject

from demviewer.dialogs import RASTERS, file_to_open
from demviewer.document import symbology
from demviewer.document.layers import Content, Labels, Lines, MapLayer, Picture
from demviewer.document.site import Site
from demviewer.document.symbology import Scale, Swatches, rgb
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.rasters import Layer, open_dem, open_layer
from engine.progress import Progress
from engine.quality.colours import RESIDUAL_COLOURS
from engine.surface.dem import Dem
from engine.terrain.contours import contours, round_step, workable_interval
from engine.terrain.derivatives import aspect, slope
from engine.terrain.statistics import Statistics, sample_of, statistics_of

SLOPE = MapLayer("slope", "Slope", 6, False, tip="The angle from level.")
ASPECT = MapLayer("aspect", "Aspect", 7, False, tip="The way downhill, from grid north.")
DIFFERENCE = MapLayer("difference", "Difference", 8, tip="Red where this DEM is the higher.")
CONTOURS = MapLayer("contours", "Contours", 30, False, tip="Lines of equal height.")

SLOPE_SCALE = Scale("Slope, °", ("#fffdf2", "#fdc863", "#e4602f", "#8a1c52", "#23103f"), 0, 90)
ASPECTS = {  # a wheel that is dark to the north and light to the south
    "N": "#3b3a80",
    "NE": "#3572b8",
    "E": "#56b4e9",
    "SE": "#a9e2cf",
    "S": "#f7ef8a",
    "SW": "#f3ad45",
    "W": "#d55e00",
    "NW": "#94386b",
    "level": "#d9dce1",
}
_LEVEL_BELOW = 2.0  # degrees; on flat roofs and streets, less is the survey's noise
_CONTOUR_COLOUR = "#4b2e14"
_MOST_CONTOUR_POINTS = 250_000  # more would make the map slow to pan
_LABELLED_LINES = 400
_READING = "second dem"


def install(bench: Workbench) -> None:
    TerrainLayers(bench)


class TerrainLayers(QObject):
    """The layers of slope, aspect, contours and difference.

    Of a large area, they cover the piece in view.
    """

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        document = self._document = bench.document
        self._drawn: Dem | None = None
        self._interval: float | None = None
        self._second: Layer | None = None
        bench.add_action(
            "add second dem",
            "Second DEM, for the difference…",
            self._choose_second,
            menu="File/Add",
            tip="Another date or sensor, in any CRS. It is not saved with the project.",
            why_not=document.why_not.measurable,
        )
        document.opened.connect(self._start_afresh)
        document.site_changed.connect(self._draw)
        document.detail_changed.connect(self._draw)
        document.view.display_changed.connect(self._follow_interval)

    def _start_afresh(self) -> None:
        self._bench.worker.cancel(_READING)
        self._drawn = self._second = None

    def _draw(self) -> None:
        site, layers = self._document.site, self._document.layers
        if site and not site.rough_dem and site.in_view is not self._drawn:
            dem = self._drawn = site.in_view
            layers.put(SLOPE, partial(slope_picture, dem))
            layers.put(ASPECT, partial(aspect_picture, dem))
            layers.put(CONTOURS, partial(contour_lines, dem, self._interval))
            if self._second:
                layers.put(DIFFERENCE, partial(difference_picture, dem, self._second))

    def _follow_interval(self) -> None:
        old, self._interval = self._interval, self._document.view.display.contour_interval
        if self._drawn and old != self._interval:
            self._document.layers.put(CONTOURS, partial(contour_lines, self._drawn, self._interval))

    def _choose_second(self) -> None:
        window, site = self._bench.window, self._document.site
        path = file_to_open(window, "Second DEM", window.preferences.last_folder(), RASTERS)
        if path and site:
            work, show = partial(_read_second, path, site), partial(self._show_second, path)
            self._bench.worker.start(f"Reading {path.name}", work, show, key=_READING)

    def _show_second(self, path: Path, read: tuple[Layer, Statistics]) -> None:
        self._second, figures = read
        layers = self._document.layers
        assert self._drawn is not None
        layers.restyle(DIFFERENCE.key, visible=True)
        layers.put(DIFFERENCE, partial(difference_picture, self._drawn, self._second))
        news = (
            f"This DEM minus {path.name}: median {figures.median:+z.2f} m, "
            f"NMAD {figures.nmad:.2f} m, from {figures.least:+z.1f} to {figures.greatest:+z.1f} m."
        )
        self._bench.window.banner.tell(" ".join([news, *self._second.notes]), warning=True)


def slope_picture(dem: Dem) -> Content:
    return Content((Picture(SLOPE_SCALE.rgba(slope(dem)), dem.bounds),), SLOPE_SCALE)


def aspect_picture(dem: Dem) -> Content:
    degrees = aspect(dem, _LEVEL_BELOW)
    classes = np.where(np.isnan(degrees), 8, np.rint(np.nan_to_num(degrees) / 45) % 8).astype(int)
    rgba = np.array([(*rgb(colour), 255) for colour in ASPECTS.values()], np.uint8)[classes]
    rgba[np.isnan(dem.heights)] = 0
    return Content((Picture(rgba, dem.bounds),), Swatches(tuple(ASPECTS.items())))


def contour_lines(dem: Dem, wanted: float | None) -> Content:
    """The interval grows until the lines are few enough to draw, and the legend names it."""
    interval = workable_interval(dem, wanted)
    while True:
        found = contours(dem, interval)
        points = sum(shapely.get_num_coordinates(each.lines).sum() for each in found)
        if points <= _MOST_CONTOUR_POINTS:
            break
        interval = round_step(interval * max(points / _MOST_CONTOUR_POINTS, 1.5))
    lines = np.concatenate([np.empty(0, object), *(each.lines for each in found)])
    counts = [len(each.lines) for each in found]
    heights = np.repeat([each.height for each in found], counts)
    heavy = np.repeat([each.is_index for each in found], counts).astype(bool)
    longest = np.argsort(-shapely.length(lines))[:_LABELLED_LINES]
    middles = shapely.line_interpolate_point(lines[longest], 0.5, normalized=True)
    drawings = (
        Lines(_paths(lines[~heavy]), _CONTOUR_COLOUR + "90", 1),
        Lines(_paths(lines[heavy]), _CONTOUR_COLOUR, 1),
        Labels([f"{z:zg}" for z in heights[longest]], shapely.get_coordinates(middles), 45),
    )
    return Content(drawings, keys=((f"{interval:g} m contours", _CONTOUR_COLOUR),))


def difference_picture(dem: Dem, second: Layer) -> Content:
    difference = dem.heights - second.read(dem)
    sizes = np.abs(sample_of(difference))
    reach = round_step(max(float(np.percentile(sizes, 95)) if sizes.size else 0, 0.5))
    scale = Scale("This DEM − second, m", RESIDUAL_COLOURS, -reach, reach)
    rgba = scale.rgba(difference)
    rgba[np.isnan(difference)] = *rgb(symbology.NODATA), 255
    return Content((Picture(rgba, dem.bounds),), scale)


def _paths(lines: np.ndarray) -> list[np.ndarray]:
    points, owners = shapely.get_coordinates(lines, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(owners)) + 1) if len(points) else []


def _read_second(path: Path, site: Site, progress: Progress) -> tuple[Layer, Statistics]:
    dems = site.sources.dems
    layer = open_layer(path, open_dem(dems, site.settings, progress) if dems else site.dem)
    if figures := statistics_of(site.dem.heights - layer.read(site.dem)):
        return layer, figures
    raise InputError(path, f"It has no height where {site.dem.name} has one.", "Check its area.")
