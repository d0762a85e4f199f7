"""From outlines on the map to closed buildings whose roofs come from the images."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import shapely

from engine.imagery.direct.fit import RoofFit, fit_roof
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.view_choice import NoRoofError
from engine.imagery.direct.wings import carrying_rect, wings_of
from engine.imagery.view import View
from engine.model.building import Building, Outline
from engine.model.part import Part
from engine.progress import Progress, no_progress
from engine.settings.direct_fit import DirectFitSettings
from engine.solids.buildings import build_buildings
from engine.surface.dem import Bounds, Dem
from engine.surface.ground import estimate_ground
from engine.surface.survey import Surface

WING_LEFT_OUT = "A wing is left out. {}"
_SURROUNDINGS = 60.0  # metres around an outline in which the ground is sought
_TALLEST_NEW_BUILDING = 30.0  # the DEM may be older than the images, or of the bare ground
_LOWEST_BUILDING = 1.0
_ROUGHNESS = 4.0  # metres by which a ground from sparse matches may lie too high

Terrain = tuple[float, float] | Callable[[Bounds], Dem] | Surface
"""The lowest and highest height to search, what reads a DEM within bounds, or a rough surface."""


@dataclass(frozen=True, eq=False)
class OutlineFit:
    """What became of one outline. With no buildings, `failure` says why."""

    outline: Outline
    seconds: float
    roofs: tuple[RoofFit, ...] = ()  # one for each wing
    parts: tuple[Part, ...] = ()
    buildings: tuple[Building, ...] = ()
    flags: tuple[str, ...] = ()
    failure: NoRoofError | None = None


def fit_outlines(
    outlines: Sequence[Outline],
    views: Sequence[View],
    terrain: Terrain,
    settings: DirectFitSettings | None = None,
    progress: Progress = no_progress,
) -> list[OutlineFit]:
    """One result for each outline, in order. One that fails does not stop the others."""
    fits: list[OutlineFit] = []
    part_ids = count(1)

    def step(stage: str, share: float) -> None:
        progress(stage, len(fits) / len(outlines))

    for outline in outlines:
        started = time.perf_counter()
        try:
            surface = _surface_around(outline, terrain)
            heights = (
                terrain if isinstance(terrain, tuple) else search_heights(outline.area, surface)
            )
            wings, flags = _fit_wings(outline, views, heights, surface, settings, step)
            parts = _parts(outline, wings, part_ids)
            buildings = _solids(parts, surface, outlines, flags)
        except NoRoofError as failure:
            fits.append(OutlineFit(outline, time.perf_counter() - started, failure=failure))
        else:
            seconds, roofs = time.perf_counter() - started, tuple(fit for _, fit in wings)
            fits.append(OutlineFit(outline, seconds, roofs, parts, buildings, flags))
    return fits


def search_heights(area: shapely.Geometry, surface: Surface) -> tuple[float, float]:
    """The heights between which to seek a roof, given a DEM or a rough surface."""
    dem = surface.dem
    left, bottom, right, top = area.buffer(dem.pixel).bounds
    rows, columns = dem.nearest_cells((left, right), (bottom, top))
    window = np.s_[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]
    ground, top = surface.ground[window], surface.filled[window].max()
    doubt = 1 if np.isfinite(dem.heights[window]).any() else _ROUGHNESS + dem.pixel
    return float(ground.min() - doubt), float(max(top + 5, ground.max() + _TALLEST_NEW_BUILDING))


def level_ground(area: shapely.Geometry, height: float) -> Surface:
    """What a solid stands on when there is no DEM."""
    left, bottom, right, top = area.bounds
    shape = math.ceil(top - bottom) + 2, math.ceil(right - left) + 2
    dem = Dem(np.full(shape, np.nan, np.float32), 1.0, left=left - 1, bottom=bottom - 1)
    return _surface(dem, np.full(shape, height, np.float32))


def flagged(building: Building, flags: Sequence[str]) -> Building:
    """The building with the reasons to doubt its roof among its attributes."""
    return replace(building, attributes={**building.attributes, "image_flags": " ".join(flags)})


def _surface_around(outline: Outline, terrain: Terrain) -> Surface:
    if isinstance(terrain, Surface):
        return terrain
    if not callable(terrain):
        return level_ground(outline.area, terrain[0])
    dem = terrain(outline.area.envelope.buffer(_SURROUNDINGS).bounds)
    if not shapely.box(*dem.bounds).intersects(outline.area) or np.isnan(dem.heights).all():
        remedy = "Give a DEM that covers it, or a range of heights instead."
        raise NoRoofError("The DEM has no heights there.", remedy)
    return _surface(dem, estimate_ground(dem))


def _surface(dem: Dem, ground: np.ndarray) -> Surface:
    return Surface(dem, np.fmax(dem.heights, ground), ground, np.zeros_like(ground), noise=0.0)


def _fit_wings(
    outline: Outline,
    views: Sequence[View],
    heights: tuple[float, float],
    surface: Surface,
    settings: DirectFitSettings | None,
    progress: Progress,
) -> tuple[list[tuple[shapely.Polygon, RoofFit]], tuple[str, ...]]:
    fitted, failures = [], []
    for wing in (wing for piece in shapely.get_parts(outline.area) for wing in wings_of(piece)):
        try:
            fit = fit_roof(Quad.on_map(wing), views, heights, settings, progress=progress)
            x, y, z = fit.polyhedron.vertices.T
            if np.mean(z - surface.ground[surface.dem.nearest_cells(x, y)]) < _LOWEST_BUILDING:
                remedy = "Check that a building stands there, and the ground's height."
                raise NoRoofError("The images show the outline at the level of the ground.", remedy)
            fitted.append((wing, fit))
        except NoRoofError as failure:
            failures.append(failure)
    if not fitted:
        raise failures[0]
    flags = [flag for _, fit in fitted for flag in fit.flags]
    flags += [WING_LEFT_OUT.format(failure.cause) for failure in failures]
    return fitted, tuple(dict.fromkeys(flags))


def _parts(
    outline: Outline, wings: list[tuple[shapely.Polygon, RoofFit]], ids: Iterator[int]
) -> tuple[Part, ...]:
    parts = []
    for wing, fit in wings:
        others = [other.polyhedron for _, other in wings if other is not fit]
        part = fit.polyhedron.part(next(ids), carrying_rect(wing, fit.polyhedron, others))
        parts.append(replace(part, outline=outline.id))
    return tuple(parts)


def _solids(
    parts: Sequence[Part], surface: Surface, outlines: Sequence[Outline], flags: tuple[str, ...]
) -> tuple[Building, ...]:
    buildings = build_buildings(parts, surface, outlines)
    if not buildings:
        raise NoRoofError("Earlier outlines cover it.", "Remove the outlines that overlap.")
    return tuple(flagged(building, flags) for building in buildings)
