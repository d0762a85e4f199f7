"""Bring two views and a DEM into agreement: remove the pointing error, measure the datum's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.imagery.camera import lean
from engine.imagery.facets.coverage import box_around
from engine.imagery.facets.guide import Guide, guide_from
from engine.imagery.facets.pair import Pair, level_image
from engine.imagery.facets.result import Alignment
from engine.imagery.facets.ties import LARGEST_DATUM_ERROR, find_ties
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.pointing import FEWEST_TIES, RepointedCamera
from engine.imagery.view import View
from engine.progress import Progress
from engine.surface.dem import Dem

_MARGIN = 24  # pixels, so that regions at the edge of the area are whole
_TIE_MARGIN = 100  # pixels: even a small area needs many ties
_GROUND_CONTEXT = 100.0  # metres of DEM around the area, to tell the ground from large roofs
_NEAR_GROUND = 1.5  # metres
_GROUND_QUANTILE = 20  # percent; some ties stand on trees and roofs that the DEM lacks
_NOTABLE_MISS = 1.0  # pixels


@dataclass(frozen=True, eq=False)
class AlignedPair:
    pair: Pair
    guide: Guide
    alignment: Alignment
    notes: tuple[str, ...]


def align(
    views: tuple[View, View],
    dem: Dem,
    ground_points: np.ndarray,
    tolerance: float,
    pixel: float,
    progress: Progress,
) -> AlignedPair | None:
    """Level the views around points of `common_ground`. None if they cannot be tied together."""
    progress("pointing", 0.0)
    context = _GROUND_CONTEXT + _TIE_MARGIN * pixel + 2 * dem.pixel
    guide = guide_from(dem.crop(box_around(ground_points, context)), tolerance)
    reach = min(tolerance, LARGEST_DATUM_ERROR)
    rough = _levelled(views, ground_points, reach, pixel, _TIE_MARGIN)
    if not (rough.first.seen.any() and rough.second.seen.any()):
        return None
    ties = find_ties(rough, guide, tolerance, progress)
    if not len(ties.points):
        return None

    notes = []
    first, second = views
    centre = np.median(ties.points, axis=0)
    miss = np.append(np.median(ties.misses, axis=0) * pixel, 0)
    columns, rows = second.camera.project(centre + miss) - second.camera.project(centre)
    shift = float(columns), float(rows)
    if isinstance(second.camera, FrameCamera):
        if math.hypot(*miss) > _NOTABLE_MISS * pixel:
            size = math.hypot(*shift)
            notes.append(f"The cameras disagree by {size:.1f} pixels; check their orientation.")
        shift = 0.0, 0.0
    else:
        second = replace(second, camera=RepointedCamera(second.camera, shift))

    offset = _ground_offset(guide, ties.points)
    band_offset = offset if abs(offset) > tolerance / 2 else 0.0
    if band_offset:
        notes.append(
            f"The images put the ground {abs(offset):.1f} m {'above' if offset > 0 else 'below'} "
            f"{dem.name}'s, as with another vertical datum. The search was moved by as much, and "
            "the facets have the cameras' heights."
        )
    raised = ground_points + np.array([0, 0, band_offset])
    pair = _levelled((first, second), raised, tolerance, pixel, _MARGIN)
    alignment = Alignment(len(ties.points), shift, offset, pair.metres_per_pixel)
    return AlignedPair(pair, guide.raised(band_offset, offset), alignment, tuple(notes))


def _levelled(
    views: tuple[View, View], points: np.ndarray, tolerance: float, pixel: float, margin: int
) -> Pair:
    """On a grid that holds whatever lies within the tolerance of the points, in either view."""
    level = float(np.median(points[:, 2]))
    some = points[:: len(points) // 2000 + 1]
    places = [points[:, :2]]
    for view in views:
        leans = lean(view.camera, some)
        places += [some[:, :2] - (some[:, 2:] + s * tolerance - level) * leans for s in (-1, 1)]
    bounds = box_around(np.vstack(places), margin * pixel)
    return Pair(*(level_image(view, bounds, level, pixel) for view in views))


def _ground_offset(guide: Guide, points: np.ndarray) -> float:
    """How far the ties on open ground lie above the DEM's ground."""
    x, y, z = points.T
    ground = guide.at(guide.ground, x, y)
    surface = guide.at(guide.dem.heights, x, y)
    on_ground = surface - ground < _NEAR_GROUND
    if on_ground.sum() >= FEWEST_TIES:
        rises = (z - ground)[on_ground]
        offset = np.percentile(rises, _GROUND_QUANTILE, method="nearest")
        for _ in range(3):  # climb to the nearest mode
            offset = np.median(rises[np.abs(rises - offset) <= _NEAR_GROUND])
        return _densest(rises[np.abs(rises - offset) <= _NEAR_GROUND])
    known = np.isfinite(surface)
    return float(np.median((z - surface)[known])) if known.any() else 0.0


def _densest(values: np.ndarray) -> float:
    """The half-sample mode. Ties beside walls and crowns err only upward, and lift a median."""
    values = np.sort(values)
    while len(values) >= 2 * FEWEST_TIES:
        half = len(values) // 2
        start = int(np.argmin(values[half:] - values[:-half]))
        values = values[start : start + half + 1]
    return float(np.median(values))
