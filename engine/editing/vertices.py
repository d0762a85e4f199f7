"""Moving, adding and deleting the vertices of a part's outline and of its free faces.

Where the outline grows, the faces beside it carry on. A ridge, hip or valley that is moved takes
its faces along; at a step they keep their planes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.editing.cutting import is_sliver
from engine.editing.houses import EditRefused
from engine.geometry.overlay import common, joined, polygons_of, without
from engine.model.face import Plane, RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, faces_within

SAME_VERTEX = 0.005  # metres
_SAME_HEIGHT = 0.02  # metres
_CRUMB = 1e-4  # m²
_MOST_MISMATCH = 0.05  # m² by which faces may fail to tile their part


def outline_rings(part: Part) -> list[np.ndarray]:
    """The corners of its outline and of any yards, as open (n, 2) rings."""
    return _rings(part.polygon.simplify(SAME_VERTEX / 5))


def face_rings(part: Part) -> list[np.ndarray]:
    """Those of its free faces. A catalogue roof has none to edit."""
    faces = () if part.catalogue_roof else part.faces
    return [ring for face in faces for ring in _rings(face.polygon.simplify(SAME_VERTEX / 5))]


def is_among(at: np.ndarray, rings: Sequence[np.ndarray]) -> bool:
    return any(_matches(ring, at).any() for ring in rings)


def with_vertex_moved(part: Part, at: np.ndarray, to: np.ndarray) -> Part:
    """The part with a vertex elsewhere. A point on an edge becomes a new vertex.

    A face's vertex on a wall slides along that wall.
    """
    outline, start = outline_rings(part), shapely.Point(at)
    on_wall = part.polygon.boundary.dwithin(start, SAME_VERTEX)
    if is_among(at, outline) or (on_wall and not is_among(at, face_rings(part))):
        return on_outline(part, _polygon([_moved(ring, at, to) for ring in outline]))
    if on_wall:
        walls = shapely.linestrings(np.concatenate([_sides(ring) for ring in outline]))
        wall = walls[shapely.distance(walls, start).argmin()]
        to = shapely.get_coordinates(shapely.shortest_line(wall, shapely.Point(to)))[0]
    polygons = [_polygon([_moved(r, at, to) for r in _rings(f.polygon)]) for f in part.faces]
    return _with_faces_on(part, polygons, _planes_through(part.faces, polygons, at, to))


def without_vertex(part: Part, at: np.ndarray) -> Part:
    """The part with a straight edge in the place of a vertex. A yard of three corners closes."""

    def dropped(rings: list[np.ndarray]) -> shapely.Polygon:
        return _polygon([ring[~_matches(ring, at)] for ring in rings])

    if is_among(at, outline := outline_rings(part)):
        return on_outline(part, dropped(outline))
    meeting = shapely.dwithin([f.polygon for f in part.faces], shapely.Point(at), SAME_VERTEX)
    if meeting.sum() > 2 or part.polygon.boundary.dwithin(shapely.Point(at), SAME_VERTEX):
        raise EditRefused("Three edges meet in that vertex. It can be moved, but not deleted.")
    return _with_faces_on(part, [dropped(_rings(face.polygon)) for face in part.faces])


def on_outline(part: Part, polygon: shapely.Polygon) -> Part:
    """The part on another polygon, with the same heights wherever it stood before."""
    # A side that snapped onto the line of another may fold back on it, and still count as valid.
    folded = polygon.minimum_clearance < min(SAME_VERTEX, part.polygon.minimum_clearance / 2)
    if folded or not polygon.is_valid or is_sliver(polygon):
        raise EditRefused("The outline would cross itself, or be under 0.5 m wide.")
    if part.roof is None:
        raise EditRefused("That part has no roof yet. Press R to fit one first.")
    if part.catalogue_roof and without(polygon, part.rect.polygon()).area < _CRUMB:
        return part.cut_to(polygon)
    areas = [[face.polygon] for face in part.faces]
    for cell in _gained_cells(part, polygon):
        rim = cell.buffer(SAME_VERTEX)
        nearness = [common(rim, f.polygon).area - cell.distance(f.polygon) for f in part.faces]
        areas[int(np.argmax(nearness))].append(cell)
    faces = (
        RoofFace(joined(own).simplify(1e-5) if len(own) > 1 else face.polygon, face.plane)
        for face, own in zip(part.faces, areas, strict=True)
    )
    return part.with_roof(_roof_of(part, faces_within(faces, polygon)), polygon)


def _gained_cells(part: Part, polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """The new ground, cut along the ridges, hips and steps that lead into it."""
    gained = without(polygon, part.polygon.buffer(1e-6, join_style="mitre"))
    if not polygons_of(gained, _CRUMB):
        return []
    lines = shapely.union_all([gained.boundary, *_seams_carried_on(part, gained)], grid_size=1e-7)
    cells = polygons_of(shapely.polygonize(shapely.get_parts(lines)))
    inside = [cell for cell in cells if gained.contains(cell.point_on_surface())]
    return [cell.buffer(2e-6, join_style="mitre") for cell in inside]


def _seams_carried_on(part: Part, gained: shapely.Geometry) -> Iterator[shapely.LineString]:
    walls, reach = part.polygon.boundary, math.dist(gained.bounds[:2], gained.bounds[2:]) + 1
    sides = np.concatenate([_sides(ring) for face in part.faces for ring in _rings(face.polygon)])
    # Two faces run along a seam in opposite ways, so it ends on the wall in just one of them.
    leaving = shapely.dwithin(gained, shapely.points(sides[:, 1]), SAME_VERTEX)
    inner = ~shapely.dwithin(walls, shapely.points(sides.mean(axis=1)), SAME_VERTEX)
    for start, end in sides[leaving & inner]:
        way = (end - start) / math.dist(start, end)
        yield shapely.LineString([end - SAME_VERTEX * way, end + reach * way])


def _planes_through(
    faces: Sequence[RoofFace], polygons: Sequence[shapely.Polygon], at: np.ndarray, to: np.ndarray
) -> list[Plane]:
    """The faces' planes once a vertex has moved. Those that met there tilt to meet again.

    They go on meeting wherever else they did, and stay as near as they can to their other heights.
    """
    planes = [face.plane for face in faces]
    for index, face in enumerate(faces):
        others = shapely.get_coordinates(polygons[index])[:-1]
        others = others[~_matches(others, to)]
        if _meets_another(face, faces, at) and len(others) >= 2:
            level = float(face.heights(*at))
            weights = np.array(
                [1000 if _meets_another(face, faces, each) else 1 for each in others]
            )
            rises = weights * (face.heights(*others.T) - level)
            a, b = np.linalg.lstsq(weights[:, None] * (others - to), rises)[0].tolist()
            planes[index] = float(level - a * to[0] - b * to[1]), a, b
    return planes


def _meets_another(face: RoofFace, faces: Sequence[RoofFace], at: np.ndarray) -> bool:
    """Whether a face reaches a point, and another is as high there."""
    there = [each for each in faces if each.polygon.dwithin(shapely.Point(at), SAME_VERTEX)]
    alike = sum(abs(each.heights(*at) - face.heights(*at)) < _SAME_HEIGHT for each in there)
    return face in there and alike > 1


def _with_faces_on(
    part: Part, polygons: Sequence[shapely.Polygon], planes: Sequence[Plane] = ()
) -> Part:
    """A face that is left no area goes."""
    pairs = zip(polygons, planes or [face.plane for face in part.faces], strict=True)
    faces = tuple(
        RoofFace(piece, plane)
        for polygon, plane in pairs
        for piece in polygons_of(shapely.make_valid(polygon), _CRUMB)
    )
    cover = joined([face.polygon for face in faces])
    overlap = abs(sum(face.polygon.area for face in faces) - cover.area)
    mismatch = without(cover, part.polygon).area + without(part.polygon, cover).area
    if overlap + mismatch > _MOST_MISMATCH:
        raise EditRefused("The faces would overlap, or leave the outline. Stay within them.")
    return replace(part, roof=_roof_of(part, faces))


def _roof_of(part: Part, faces: tuple[RoofFace, ...]) -> FreeRoof:
    if isinstance(part.roof, FreeRoof):
        return replace(part.roof, faces=faces)
    return FreeRoof(faces, "faces", part.family or "flat")


def _moved(ring: np.ndarray, at: np.ndarray, to: np.ndarray) -> np.ndarray:
    if (same := _matches(ring, at)).any():
        return np.where(same[:, None], to, ring)
    distances = shapely.distance(shapely.linestrings(_sides(ring)), shapely.Point(at))
    side = int(distances.argmin())
    return np.insert(ring, side + 1, to, axis=0) if distances[side] <= SAME_VERTEX else ring


def _matches(ring: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.hypot(*(ring - at).T) <= SAME_VERTEX


def _sides(ring: np.ndarray) -> np.ndarray:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def _rings(polygon: shapely.Polygon) -> list[np.ndarray]:
    rings = shapely.get_rings(shapely.orient_polygons(polygon))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def _polygon(rings: Sequence[np.ndarray]) -> shapely.Polygon:
    if len(rings[0]) < 3:
        return shapely.Polygon()
    return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3])
