"""Soundness of solids, judged without the product's own check."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import shapely
import trimesh

from engine.model.building import Building
from engine.solids.triangles import triangulate


def assert_sound(buildings: Sequence[Building]) -> None:
    """Closed, manifold, outward, planar, on the grid, named apart and clear of each other."""
    assert buildings
    assert len({building.id for building in buildings}) == len(buildings)
    for building in buildings:
        _assert_closed_and_planar(building)
        ticks = building.vertices * 1e4
        assert np.abs(ticks - ticks.round()).max() < 1e-6
        _assert_no_fold(building)
        mesh = trimesh.Trimesh(building.vertices, triangulate(building)[0], process=False)
        assert mesh.is_watertight and mesh.is_winding_consistent
        assert abs(mesh.volume - building.volume) < 0.003 * building.footprint.area
    for one, other in combinations(buildings, 2):
        assert one.footprint.intersection(other.footprint).area < 0.02


def _assert_no_fold(building: Building) -> None:
    """No triangle tilts by over 20 degrees from its face, which val3dity refuses."""
    for face in building.faces:
        rings = [building.vertices[list(ring)] for ring in face.rings]
        if len(points := np.vstack(rings)) > 4:
            axes = np.linalg.svd(points - points.mean(axis=0))[2]
            outer, *holes = ((ring - points[0]) @ axes.T for ring in rings)
            mesh = shapely.constrained_delaunay_triangles(shapely.Polygon(outer, holes))
            a, b, c, _ = (
                shapely.get_coordinates(mesh, include_z=True).reshape(-1, 4, 3).swapaxes(0, 1)
            )
            x, y, z = np.cross(b - a, c - a).T
            assert (np.hypot(x, y) < np.tan(np.radians(20)) * np.abs(z)).all()


def _assert_closed_and_planar(building: Building) -> None:
    edges: Counter[tuple[int, int]] = Counter()
    for face in building.faces:
        for ring in face.rings:
            assert len(set(ring)) == len(ring) >= 3
            edges.update((ring[i - 1], ring[i]) for i in range(len(ring)))
        points = building.vertices[[vertex for ring in face.rings for vertex in ring]]
        points = points - points.mean(axis=0)
        normal = np.linalg.eigh(points.T @ points).eigenvectors[:, 0]
        assert np.abs(points @ normal).max() < 0.003  # 0.01 of a foot
    assert set(edges.values()) == {1}
    assert all((end, start) in edges for start, end in edges)
