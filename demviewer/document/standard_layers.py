"""Keep the layers of the DEM and its files in step with the document."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import shapely
from PySide6.QtCore import QObject

from demviewer.document import pictures, symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.site import MOST_IN_VIEW, Site
from engine.editing.nearby import buildings_near, outlines_near
from engine.model.building import Building, Outline

RELIEF = MapLayer("relief", "Shaded DEM", 0)
GROUND = MapLayer("ground", "Ground", 10, False, tip="The terrain under buildings and trees.")
ABOVE_GROUND = MapLayer("above ground", "Height above ground", 11, False)
EVIDENCE = MapLayer("evidence", "Evidence", 12, False, 0.85, "How likely each cell is a building.")
VEGETATION = MapLayer("vegetation", "Vegetation mask", 13, True, 0.4)
RESIDUAL = MapLayer(
    "residual", "Residual", 20, False, tip="Red where the model lies above the DEM."
)
GIVEN = MapLayer("given", "Given footprints", 40)
GUIDES = MapLayer("guides", order=80)  # the region, and the lines of the profile and the section


class StandardLayers(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._layers = document.layers
        self._relief_of: tuple = ()
        self._whole_relief: Callable[[], Content] = Content
        document.site_changed.connect(self._draw_site)
        document.detail_changed.connect(self._draw_view)
        document.view.display_changed.connect(self._draw_if_relief_changed)
        document.project_changed.connect(self._draw_residual)
        document.project_changed.connect(self._draw_guides)
        document.view.profile_changed.connect(self._draw_guides)
        document.view.section_changed.connect(self._draw_guides)

    @property
    def _site(self) -> Site:
        assert self._document.site is not None
        return self._document.site

    def _draw_site(self) -> None:
        site = self._site
        if self._relief_of[:1] != (site.dem,) or not self._layers.get(RELIEF.key):
            self._draw_relief()
            self._draw_view_of_files()
        self._draw_surface()

    def _draw_view(self) -> None:
        self._draw_relief()
        self._draw_view_of_files()
        self._draw_residual()

    def _draw_view_of_files(self) -> None:
        site = self._site
        source, dem, outlines = site.source, site.in_view, site.inputs.outlines
        if source and (mask := source.vegetation):
            self._layers.put(VEGETATION, lambda: pictures.vegetation(mask.read(dem) > 0, dem))
        elif site.inputs.vegetation is None:
            self._layers.remove(VEGETATION.key)
        else:
            self._layers.put(VEGETATION, partial(pictures.vegetation, site.inputs.vegetation, dem))
        if outlines is None:
            self._layers.remove(GIVEN.key)
        else:
            self._layers.put(GIVEN, partial(outlines_in_view, outlines, site, symbology.OUTLINE))

    def _draw_if_relief_changed(self) -> None:
        if self._document.site and self._relief_of[1:] != (self._relief_options(),):
            self._draw_relief()
            self._draw_surface()

    def _relief_options(self) -> symbology.DisplayOptions:
        now = self._document.view.display
        sun = now.azimuth, now.altitude, now.multidirectional
        return symbology.DisplayOptions(now.colour_map, now.heights, *sun)

    def _draw_relief(self) -> None:
        site, style = self._site, self._relief_options()
        if self._relief_of != (site.dem, style):
            self._relief_of = site.dem, style
            self._whole_relief = cache(partial(pictures.relief, site.dem, style))
        whole, detail = self._whole_relief, site.detail
        draw = (lambda: pictures.sharpened(whole(), detail, style)) if detail else whole
        self._layers.put(RELIEF, draw)

    def _draw_surface(self) -> None:
        if (surface := self._site.surface or self._site.patch) and not self._site.rough_dem:
            style = self._relief_options()
            self._layers.put(EVIDENCE, partial(pictures.evidence, surface))
            self._layers.put(GROUND, partial(pictures.ground, surface, style))
            self._layers.put(ABOVE_GROUND, partial(pictures.above_ground, surface, style))

    def _draw_residual(self) -> None:
        site, buildings = self._document.site, self._document.project.result.buildings
        if not self._document.solids_ready:
            return
        if site and buildings and not site.rough_dem:
            self._layers.put(RESIDUAL, partial(_residual, buildings, site))
        else:
            self._layers.remove(RESIDUAL.key)

    def _draw_guides(self) -> None:
        region, profile = self._document.project.region, self._document.view.profile
        drawings: list[Lines] = []
        if region:
            dashes = Lines.around([region], symbology.MARK, width=2, style="dashed")
            drawings += dashes.cased(symbology.DARK_CASING)
        if (section := self._document.view.section) and section is not profile:
            dots = Lines([shapely.get_coordinates(section)], symbology.MARK, 2, "dotted")
            drawings += dots.cased(symbology.DARK_CASING)
        if profile:
            drawings += Lines([_arrow(profile)], symbology.MARK, 2).cased(symbology.DARK_CASING)
        self._layers.put(GUIDES, Content(tuple(drawings)))


def outlines_in_view(outlines: Sequence[Outline], site: Site, colour: str) -> Content:
    """Over a large area, they show once the map is near enough."""
    if site.source:
        outlines = outlines_near(outlines, site.in_view.bounds)
        outlines = outlines if len(outlines) <= MOST_IN_VIEW else ()
    lines = Lines.around([outline.area for outline in outlines], colour, width=1)
    is_light = sum(symbology.rgb(colour)) > 3 * 127
    return Content(lines.cased(symbology.DARK_CASING if is_light else symbology.LIGHT_CASING))


def _residual(buildings: tuple[Building, ...], site: Site) -> Content:
    if site.source:
        buildings = buildings_near(buildings, site.in_view.bounds)
        buildings = buildings if len(buildings) <= MOST_IN_VIEW else ()
    return pictures.residual(buildings, site.in_view)


def _arrow(line: shapely.LineString) -> np.ndarray:
    """With a head, since the profile plot runs from its tail to there."""
    tail, tip = shapely.get_coordinates(line)[[0, -1]]
    back = (tail - tip) * 0.04
    aside = back[::-1] * (0.5, -0.5)
    return np.array([tail, tip, tip + back + aside, tip, tip + back - aside])
