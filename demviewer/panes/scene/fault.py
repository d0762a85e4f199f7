"""The finding in hand, in front of everything: the DEM there, and the roof that is off it."""

import numpy as np
import shapely

from demviewer.document.document import Document
from demviewer.document.house_layers import FINDING
from demviewer.document.symbology import Swatches
from demviewer.panes.scene.shapes import Drawable
from engine.model.roof import faces_within
from engine.surface.dem import Dem

_ROOF = "#00507a"
_MOST_CELLS_A_SIDE = 120
_STEEPEST = 6.0  # metres a metre; steeper triangles are walls, which would hide the roof
FAULT_LEGEND = Swatches((("DEM at the finding", FINDING), ("model there", _ROOF)))


def fault_shapes(document: Document) -> list[Drawable]:
    """The DEM and the roof's edges at the selected finding. None unless a finding is selected."""
    area, site = document.selection.area, document.site
    if not area or site is None:
        return []
    surface = site.surface_over(area.bounds)
    dem = site.under_parts(surface).dem if surface else site.finest_over(area.bounds)
    at_fault = [part for house in document.selection.houses for part in house.parts]
    faces = [face for part in at_fault for face in part.faces if face.polygon.intersects(area)]
    rings = [ring for face in faces_within(faces, area) for ring in face.rings]
    ends = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings]
    edges = np.concatenate([np.zeros((0, 2, 3)), *ends])
    return [
        Drawable(*_dem_mesh(dem, area), FINDING, lit=True, opacity=0.85, in_front=True),
        Drawable.segments(edges, _ROOF, pixels=2.5, in_front=True),
    ]


def _dem_mesh(dem: Dem, area: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """(vertices, triangles) through the middles of the cells in an area."""
    rows, columns = np.mgrid[dem.window(area.bounds)]
    step = max(rows.shape) // _MOST_CELLS_A_SIDE + 1
    rows, columns = rows[::step, ::step], columns[::step, ::step]
    x, y = dem.centres(rows, columns)
    z = np.where(shapely.intersects_xy(area, x, y), dem.heights[rows, columns], np.nan).ravel()
    a = np.arange(rows.size).reshape(rows.shape)[:-1, :-1].ravel()
    b, c, d = a + 1, a + 1 + rows.shape[1], a + rows.shape[1]
    triangles = np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)
    triangles = triangles[np.ptp(z[triangles], axis=1) < _STEEPEST * step * dem.pixel]
    used, triangles = np.unique(triangles, return_inverse=True)
    return np.column_stack([x.ravel(), y.ravel(), z])[used], triangles.reshape(-1, 3)
