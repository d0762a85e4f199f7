"""Bring satellite views into agreement with each other and with the DEM, around one roof."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.imagery.camera import Camera
from engine.imagery.facets.alignment import align
from engine.imagery.facets.coverage import native_pixel, seen_by_both
from engine.imagery.pointing import RepointedCamera
from engine.imagery.view import View
from engine.progress import Progress
from engine.surface.dem import Dem

TIE_REACH = 120.0  # metres around the roof in which ties are sought, and the correction holds
_TOLERANCE = 30.0  # metres from the DEM
_NOTABLE_OFFSET = 1.0


@dataclass(frozen=True, eq=False)
class DatumCamera:
    """A `Camera` for heights that lie `offset` metres under its own."""

    camera: Camera
    offset: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.camera.shape

    def project(self, points: ArrayLike) -> np.ndarray:
        return self.camera.project(np.add(points, (0, 0, self.offset)))

    def locate(self, pixels: ArrayLike, z: ArrayLike) -> np.ndarray:
        return self.camera.locate(pixels, np.add(z, self.offset)) - (0, 0, self.offset)


@dataclass(frozen=True, eq=False)
class Pointing:
    middle: shapely.Point
    views: tuple[View, ...]  # in the order given
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    offset: float  # metres by which the cameras' own heights lie above the DEM's

    def holds_at(self, place: shapely.Point) -> bool:
        return not self.doubts and self.middle.distance(place) <= TIE_REACH


def pointed(
    views: Sequence[View],
    middle: shapely.Point,
    terrain: Dem | tuple[float, float],
    progress: Progress,
) -> Pointing:
    """The views without their pointing error.

    `terrain` may be a mere range of heights. With a DEM, the views also take its datum.
    """
    area, tolerance = middle.buffer(TIE_REACH), _TOLERANCE
    if isinstance(terrain, Dem):
        dem = terrain
        area &= shapely.box(*dem.bounds)
    else:
        left, bottom, _, _ = area.bounds
        level = np.full((60, 60), sum(terrain) / 2, np.float32)
        dem = Dem(level, 2 * TIE_REACH / len(level), left=left, bottom=bottom)
        tolerance = max(tolerance, (terrain[1] - terrain[0]) / 2)
    first, *others = views
    corrected, notes, doubts, offsets = [first], [], [], []
    for view in others:
        aligned = None
        if area.area and len(points := seen_by_both(first, view, dem, area)):
            pixel = native_pixel(first, view, points)
            aligned = align((first, view), dem, points, tolerance, pixel, progress)
        shift = aligned.alignment.pointing if aligned else (0.0, 0.0)
        corrected.append(replace(view, camera=RepointedCamera(view.camera, shift)))
        if aligned:
            offsets.append(aligned.alignment.dem_offset)
            error = math.hypot(*shift)
            notes.append(f"A pointing error of {error:.1f} pixels is removed from {view.name}.")
        else:
            doubts.append(f"{view.name} has too few ties with {first.name} to check its pointing.")
    offset = float(np.median(offsets)) if offsets and dem is terrain else 0.0
    if abs(offset) >= _NOTABLE_OFFSET:
        notes.append(f"Heights are moved by {-offset:+.1f} m, so that the ground is the DEM's.")
    on_datum = tuple(replace(view, camera=DatumCamera(view.camera, offset)) for view in corrected)
    return Pointing(middle, on_datum, tuple(notes), tuple(doubts), offset)
