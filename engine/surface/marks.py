"""Polygons with which a user corrects the evidence and the ground."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import shapely

from engine.surface.dem import Dem

MarkKind = Literal["building", "not_building", "ground"]
MARK_KINDS: tuple[MarkKind, ...] = get_args(MarkKind)


@dataclass(frozen=True)
class Mark:
    """An area in local metres, and what it is. Where marks overlap, the later one counts."""

    polygon: shapely.Geometry  # a Polygon or a MultiPolygon
    kind: MarkKind  # the field `class` of a marks file


def marked_cells(marks: Sequence[Mark], dem: Dem) -> dict[MarkKind, np.ndarray]:
    """For each kind, a mask on the DEM's grid. A mark smaller than a cell takes the nearest."""
    latest = np.full(dem.heights.shape, -1, np.int8)
    extent = shapely.box(*dem.bounds)
    for mark in marks:
        cells = dem.cells_in(mark.polygon)
        if not len(cells[0]) and extent.contains(spot := mark.polygon.point_on_surface()):
            cells = dem.nearest_cells(spot.x, spot.y)
        latest[cells] = MARK_KINDS.index(mark.kind)
    return {kind: latest == index for index, kind in enumerate(MARK_KINDS)}
