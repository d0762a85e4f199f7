"""From patches of pixels to 3D polygons that do not overlap on the map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely
from rasterio import features
from rasterio.transform import Affine
from scipy import ndimage

from engine.imagery.facets.pair import LevelImage
from engine.imagery.facets.patches import FREE, Patch
from engine.imagery.facets.sight import Plane, Sight, height_seen, to_map
from engine.model.images import Facet

_SIMPLIFICATION = 1.2  # pixels
_SMALLEST_HOLE = 30  # pixels
_MOST_BLANK = 0.15  # of a patch; low, since the edges' blur covers most of a narrow face


def traced_facets(
    labels: np.ndarray, patches: Mapping[int, Patch], image: LevelImage
) -> list[Facet]:
    """Project on its plane each connected piece of an image of patch keys."""
    centres_at_integers = Affine.translation(-0.5, -0.5)
    pieces = list(features.shapes(labels, labels != FREE, transform=centres_at_integers))
    if not pieces:
        return []
    # With a vertex at every pixel, neighbours share theirs, and are simplified alike.
    steps = shapely.segmentize([shapely.geometry.shape(piece) for piece, _ in pieces], 1)
    blank_shares = dict(zip(patches, ndimage.mean(image.blank, labels, list(patches)), strict=True))
    facets = []
    for outline, (_, key) in zip(
        shapely.coverage_simplify(steps, _SIMPLIFICATION), pieces, strict=True
    ):
        patch = patches[int(key)]
        holes = [ring for ring in outline.interiors if shapely.Polygon(ring).area >= _SMALLEST_HOLE]
        polygon = _projected(shapely.Polygon(outline.exterior, holes), image.sight, patch.plane)
        plain = bool(blank_shares[int(key)] > _MOST_BLANK)
        plane = patch.plane.height, patch.plane.east, patch.plane.north
        facets.append(Facet(polygon, plane, patch.score, tuple(patch.regions), plain))
    return facets


def _projected(outline: shapely.Polygon, sight: Sight, plane: Plane) -> shapely.Polygon:
    def on_map(pixels: np.ndarray) -> np.ndarray:
        columns, rows = pixels.T
        return np.column_stack(
            to_map(sight, columns, rows, height_seen(sight, plane, columns, rows))
        )

    return shapely.transform(outline, on_map)


def disjoint_facets(facets: Sequence[Facet], area: shapely.Polygon, smallest: float) -> list[Facet]:
    """Clip to an area, leave what is disputed to the better score, and lift into 3D."""
    ranked = sorted((f for f in facets if f.area_m2 >= smallest), key=lambda facet: -facet.score)
    outlines = shapely.make_valid(shapely.force_2d([facet.polygon for facet in ranked]))
    index = shapely.STRtree(outlines)
    kept = []
    for rank, (facet, outline) in enumerate(zip(ranked, outlines, strict=True)):
        rivals = index.query(outline, "intersects")
        left = outline.difference(shapely.union_all(outlines[rivals[rivals < rank]])) & area
        for piece in shapely.get_parts(left):
            if isinstance(piece, shapely.Polygon) and not piece.is_empty:
                kept.append(replace(facet, polygon=_lifted(piece, facet)))
    return sorted((f for f in kept if f.area_m2 >= smallest), key=lambda facet: -facet.area_m2)


def _lifted(outline: shapely.Polygon, facet: Facet) -> shapely.Polygon:
    def on_plane(points: np.ndarray) -> np.ndarray:
        return np.column_stack([points[:, :2], facet.heights(points[:, 0], points[:, 1])])

    upright = shapely.force_3d(shapely.orient_polygons(outline))
    return shapely.transform(upright, on_plane, include_z=True)
