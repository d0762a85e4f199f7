"""Two views and a rough DEM in, planar facets out; tile by tile where the area is large."""

import itertools
import math
from dataclasses import replace

import numpy as np
import shapely

from engine.errors import InputError
from engine.imagery.facets.alignment import align
from engine.imagery.facets.coverage import box_around, common_ground, native_pixel, seen_by_both
from engine.imagery.facets.method import match_window
from engine.imagery.facets.outlines import disjoint_facets
from engine.imagery.facets.result import FacetResult
from engine.imagery.view import View
from engine.progress import Progress, no_progress
from engine.settings.facets import FacetSettings
from engine.surface.dem import Bounds, Dem

TILE_SIDE = 1300  # pixels
_FEWEST_PIXELS_OF_LARGEST = 20
_UNTIED = (
    "The images have too few points in common to be matched: they lack texture, show different "
    "places, or their cameras are off by more than 20 pixels."
)
_NOTHING_FOUND = (
    "No facet was found. The roofs may lack texture, lie farther from the DEM than --tolerance, "
    "be larger than --max-area or be lower than --min-height."
)
_PLAIN = (
    "Some roofs have little texture ({} of {} facets). Their planes rest on edges alone, and may "
    "be wrong whatever their score."
)


def find_facets(
    first: View,
    second: View,
    dem: Dem,
    settings: FacetSettings | None = None,
    bounds: Bounds | None = None,
    progress: Progress = no_progress,
    tile_side: int = TILE_SIDE,
) -> FacetResult:
    """The facets wherever both views see the DEM, within `bounds` if given, in the DEM's frame.

    Views that cannot form a pair raise `InputError`. An area of more than `tile_side` pixels a
    side is worked in tiles, and its result has no `images`.
    """
    settings = settings or FacetSettings()
    points = common_ground(first, second, dem, bounds)
    pixel = settings.image_resolution or native_pixel(first, second, points)
    if settings.max_area < _FEWEST_PIXELS_OF_LARGEST * pixel**2:
        cause = f"At {pixel:.3g} m a pixel, a region of {settings.max_area:g} m2 is only a speck."
        raise InputError(first.name, cause, "Raise --max-area, or give a finer --image-resolution.")
    tiles = _tiles(box_around(points), tile_side * pixel)
    if len(tiles) == 1:
        result = _in_window((first, second), dem, points, settings, pixel, progress)
    else:
        result = _in_tiles((first, second), dem, tiles, settings, pixel, progress)
    area = shapely.box(*(bounds or dem.bounds))
    facets = tuple(disjoint_facets(result.facets, area, settings.min_area))
    notes = result.notes
    if not facets:
        notes += (_NOTHING_FOUND if result.alignment else _UNTIED,)
    elif plain := sum(facet.plain for facet in facets):
        notes += (_PLAIN.format(plain, len(facets)),)
    return replace(result, facets=facets, notes=notes)


def _in_window(
    views: tuple[View, View],
    dem: Dem,
    points: np.ndarray,
    settings: FacetSettings,
    pixel: float,
    progress: Progress,
) -> FacetResult:
    aligned = align(views, dem, points, settings.tolerance, pixel, progress)
    if aligned is None:
        return FacetResult(dem.frame, ())
    facets, images = match_window(aligned, settings, progress)
    return FacetResult(dem.frame, tuple(facets), aligned.notes, aligned.alignment, images)


def _in_tiles(
    views: tuple[View, View],
    dem: Dem,
    tiles: list[shapely.Polygon],
    settings: FacetSettings,
    pixel: float,
    progress: Progress,
) -> FacetResult:
    """Tiles overlap, and each keeps whole the facets that reach into its own share.

    The alignment and the notes are those of the tile with the most ties.
    """
    overlap = min(math.sqrt(settings.max_area), math.sqrt(tiles[0].area) / 4)
    results, untied = [], 0
    for done, tile in enumerate(tiles):

        def tile_progress(stage: str, share: float, done: int = done) -> None:
            progress(f"{stage}, tile {done + 1} of {len(tiles)}", share)

        points = seen_by_both(*views, dem, tile.buffer(overlap) & shapely.box(*dem.bounds))
        if not len(points):
            continue
        result = _in_window(views, dem, points, settings, pixel, tile_progress)
        own = tuple(replace(f, regions=()) for f in result.facets if tile.intersects(f.polygon))
        results.append(replace(result, facets=own, images=()))
        untied += result.alignment is None
    best = max(
        results,
        key=lambda result: result.alignment.ties if result.alignment else 0,
        default=FacetResult(dem.frame, ()),
    )
    notes = best.notes
    if untied and best.alignment:
        notes += (f"{untied} of {len(results)} tiles were left out. {_UNTIED}",)
    return replace(best, facets=tuple(f for result in results for f in result.facets), notes=notes)


def _tiles(bounds: Bounds, side: float) -> list[shapely.Polygon]:
    left, bottom, right, top = bounds
    columns, rows = (
        list(itertools.pairwise(np.linspace(low, high, max(math.ceil((high - low) / side), 1) + 1)))
        for low, high in ((left, right), (bottom, top))
    )
    return [
        shapely.box(west, south, east, north) for south, north in rows for west, east in columns
    ]
