"""The quick meshes and lines are those of the roofs' own faces."""

import pytest
import shapely

from demviewer.document.roof_shapes import roof_lines
from demviewer.panes.scene.meshes import mesh_of_building, mesh_of_parts
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.solids.buildings import build_buildings
from tests.support.projects import surface_under
from tests.support.roof_samples import ELL, PARTS, RECT


@pytest.mark.parametrize("part", PARTS)
def test_the_mesh_and_the_lines_of_a_part(part):
    mesh = mesh_of_parts([part], [10.0])
    triangles = mesh.vertices[mesh.triangles[mesh.is_roof]]
    x, y, z = triangles.mean(axis=1).T
    assert z == pytest.approx(part.heights(x, y))
    assert shapely.area(shapely.polygons(triangles[..., :2])).sum() == pytest.approx(
        part.polygon.area
    )
    edges = shapely.union_all([face.polygon.boundary for face in part.faces])
    drawn = shapely.union_all([part.polygon.boundary, *shapely.linestrings(roof_lines([part]))])
    assert shapely.hausdorff_distance(edges, drawn, densify=0.1) < 1e-5


def test_a_part_in_the_corner_of_another_owns_its_own_roof():
    corner = Rect.from_sides(*map(float, RECT.to_map(10, 6.5)), 8, 5, RECT.angle)
    parts = [
        Part(1, RECT, Roof(15, 15), boundary=ELL, house="A"),
        Part(2, corner, Roof(18, 18), house="A"),
    ]
    (building,) = build_buildings(parts, surface_under(parts))
    mesh = mesh_of_building(building, parts)
    heights = mesh.vertices[mesh.triangles][..., 2].max(axis=1)
    assert (mesh.part_ids == 1 + (heights > 16))[mesh.is_roof].all()
