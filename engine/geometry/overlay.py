"""Set operations on areas, in metres, that hold where edges all but coincide.

In plain floating point GEOS can drop a whole polygon there; on a fine grid it cannot.
"""

from collections.abc import Sequence

import numpy as np
import shapely

_GRID = 1e-7


def common(area: shapely.Geometry, other: shapely.Geometry) -> shapely.Geometry:
    return _areal(shapely.intersection(area, other, grid_size=_GRID))


def without(area: shapely.Geometry, other: shapely.Geometry) -> shapely.Geometry:
    return _areal(shapely.difference(area, other, grid_size=_GRID))


def joined(
    areas: Sequence[shapely.Geometry] | np.ndarray, margin: float = 1e-6
) -> shapely.Geometry:
    """The union. Each area grows by the margin first, which leaves no cracks between them."""
    grown = shapely.buffer(np.asarray(areas, dtype=object), margin, join_style="mitre")
    return _areal(shapely.union_all(grown, grid_size=_GRID))


def _areal(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points where two areas only touch."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        return geometry
    pieces = shapely.get_parts(geometry)
    return shapely.MultiPolygon(list(pieces[shapely.area(pieces) > 0]))


def polygons_of(area: shapely.Geometry, smallest: float = 0.0) -> list[shapely.Polygon]:
    """The polygons in a geometry whose area is over `smallest`, the largest first."""
    if isinstance(area, shapely.Polygon):
        return [area] if area.area > smallest else []
    pieces = shapely.get_parts(shapely.get_parts(area))
    return sorted(pieces[shapely.area(pieces) > smallest], key=lambda piece: -piece.area)
