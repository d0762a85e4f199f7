"""From an outline to a roof that the user can accept. This runs in the worker."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from demviewer.document.site import Site
from demviewer.imagery.options import Heights
from demviewer.imagery.sources import Imagery, points_on
from engine.errors import InputError
from engine.imagery.direct.buildings import search_heights
from engine.imagery.direct.fit import RoofFit, check_heights, fit_roof
from engine.imagery.direct.generations import Generation
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.view_choice import NoRoofError
from engine.imagery.repointing import Pointing, pointed
from engine.imagery.view import View
from engine.model.part import Part
from engine.progress import Progress
from engine.roofs.fit import best_roof
from engine.settings.direct_fit import DirectFitSettings

AT_THE_GROUND = "The images show the outline at the level of the ground."
_LOWEST_BUILDING = 1.0
_TALLEST_NEW_BUILDING = 30.0
_RECTANGULAR = 0.93  # of their rectangle; corners that fill more only miss it by an unsteady hand
_OFF_THE_DEM = "The DEM has no heights there.", "Give the two heights to search between."


@dataclass(frozen=True)
class Corners:
    """Clicked in one image, as (column, row)."""

    view: int  # among the open ones
    pixels: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class FitRequest:
    imagery: Imagery
    site: Site
    outline: Corners | shapely.Polygon
    part: Part | None  # the one that has the outline
    heights: Heights
    settings: DirectFitSettings
    pointing: Pointing | None  # of an earlier fit


@dataclass(frozen=True, eq=False)
class FittedRoof:
    fit: RoofFit
    part: Part  # with the roof from the images; its id is 0 if the corners were clicked
    dem_part: Part | None  # the same rectangle with the roof that fits the DEM best
    flags: tuple[str, ...]
    ground: float
    heights: tuple[float, float]  # that were searched
    pointing: Pointing | None


def fit_from_images(
    request: FitRequest, watch: Callable[[Generation], None], progress: Progress
) -> FittedRoof:
    """Raises `InputError` where the images cannot give a roof."""
    views, site, pointing = request.imagery.views, request.site, request.pointing
    quad, heights = _placed(request, views)
    if request.imagery.source.has_rpcs:
        middle = quad.at_height(sum(heights) / 2).polygon.centroid
        if pointing is None or not pointing.holds_at(middle):
            pointing = pointed(views, middle, heights if site.rough_dem else site.dem, progress)
        views = pointing.views
        quad, heights = _placed(request, views)
    fit = fit_roof(quad, views, heights, request.settings, watch, progress)
    part = fit.polyhedron.part(0, request.part.rect if request.part else None)
    if request.part:
        part = replace(request.part, roof=part.roof)
        part = part if part.boundary is None else part.cut_to(part.boundary)
    elif (
        clicked := shapely.Polygon(fit.polyhedron.vertices[:4, :2])
    ).area < _RECTANGULAR * part.rect.area:
        part = part.cut_to(clicked)
    x, y, z = fit.polyhedron.vertices.T
    surface, dem_part = site.surveyed_over(part.polygon.bounds, progress), None
    ground = float(surface.ground[surface.dem.nearest_cells(x, y)].mean())
    if np.isfinite(surface.dem.heights[surface.dem.cells_in(part.polygon)]).any():
        dem_part = replace(part, roof=best_roof(part.rect, surface))
    flags = fit.flags + (pointing.doubts if pointing else ())
    if z.mean() - ground < _LOWEST_BUILDING:
        flags += (AT_THE_GROUND,)
    return FittedRoof(fit, part, dem_part, flags, ground, heights, pointing)


def _placed(request: FitRequest, views: tuple[View, ...]) -> tuple[Quad, tuple[float, float]]:
    outline, given, site = request.outline, request.heights, request.site
    if given.low is not None and given.high is not None:
        heights = given.low, given.high
    else:
        if isinstance(outline, Corners):
            low, high = _heights_behind(outline, views[outline.view], site)
        else:
            low, high = _heights_under(outline, site)
        heights = (
            low if given.low is None else given.low,
            high if given.high is None else given.high,
        )
    check_heights(heights)
    if isinstance(outline, Corners):
        return Quad.in_image(views[outline.view], outline.pixels, heights), heights
    return Quad.on_map(outline), heights


def _heights_under(area: shapely.Geometry, site: Site) -> tuple[float, float]:
    if site.rough_dem and site.surface:
        return search_heights(area, site.surface)
    area &= shapely.box(*site.dem.bounds)
    if area.area == 0:
        raise NoRoofError(*_OFF_THE_DEM)
    dem = site.finest_over(area.bounds)
    z = points_on(dem, area.buffer(dem.pixel))[:, 2]
    if not len(z):
        raise NoRoofError(*_OFF_THE_DEM)
    if surface := site.surface_over(area.bounds):
        return search_heights(area, surface)
    return float(z.min() - 1), float(z.max() + _TALLEST_NEW_BUILDING)


def _heights_behind(corners: Corners, view: View, site: Site) -> tuple[float, float]:
    """Narrow them down along the corners' lines of sight, which a low camera cuts short."""
    heights = _heights_under(shapely.box(*site.dem.bounds), site)
    for last in False, False, True:
        levels = np.linspace(*heights, 33)
        points = np.array([view.camera.locate(corners.pixels, z) for z in levels])
        points = points[np.isfinite(points).all(axis=(1, 2))]
        if len(points) < 2:
            cause = "The corners' lines of sight do not meet the DEM."
            raise InputError(view.name, cause, "Click the corners of a roof.")
        if not last:
            heights = _heights_under(shapely.MultiPoint(points.reshape(-1, 3)).envelope, site)
    return float(points[0, 0, 2]), float(points[-1, 0, 2])
