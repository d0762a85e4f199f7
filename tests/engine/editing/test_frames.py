"""Work that moves into a DEM's frame stays where it is on the Earth."""

import numpy as np
import pyproj
import pytest
import shapely

from engine.editing.frames import FrameChange, in_frame
from engine.faces.editing import as_free_faces
from engine.geometry.rectangle import Rect
from engine.model.images import Facet, FacetSet
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project, Review
from engine.model.result import Result
from engine.model.roof import Roof
from engine.settings import Settings
from engine.surface.frame import Frame

UTM = Frame(pyproj.CRS(32618).to_wkt(), 585_000, 4_511_000)
FEET = Frame(pyproj.CRS(2263).to_wkt(), 987_000, 210_000, 1200 / 3937)
GABLE = Part(1, Rect.from_sides(300, 200, 20, 12, 0.4), Roof(6, 10, 6, 6), house="A")


def on_earth(points, frame):
    """In metres of UTM, whatever the frame."""
    x, y, _ = frame.to_world(points).T
    east, north = pyproj.Transformer.from_crs(frame.crs, UTM.crs, always_xy=True).transform(x, y)
    return np.column_stack([east, north, points[:, 2]])


@pytest.mark.parametrize("part", [GABLE, as_free_faces(GABLE)])
def test_roofs_and_facets_keep_their_place_in_another_crs_and_unit(part):
    face = part.faces[0]
    project = Project(
        Sources(),
        Result(UTM, Settings(), (part,)),
        {1: Review("accepted")},
        facets=FacetSet((Facet(face.polygon_3d, face.plane, 0.9),), 1.5),
    )
    moved = in_frame(project, FrameChange(UTM, FEET), datum_offset=2.0)
    (new,), (facet,) = moved.result.parts, moved.facets.facets
    assert (new.house, moved.reviews, moved.facets.offset) == ("A", project.reviews, 2)
    expected = on_earth(face.rings[0], UTM)
    np.testing.assert_allclose(
        on_earth(new.faces[0].rings[0], FEET), expected - (0, 0, 2), 0, 0.005
    )
    corners = shapely.get_coordinates(facet.polygon, include_z=True)[:-1]
    np.testing.assert_allclose(on_earth(corners, FEET), expected, 0, 0.005)
