"""Where a roof's handles sit, and which way each one moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from demviewer.document.roof_shapes import eaves_and_tops
from engine.editing.roof_parameters import RoofParameter, roof_parameters, with_parameter
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.surface.survey import Surface

COLOURS = {"gutter": "#ffffff", "ridge": "#f0e442"}
FORM_COLOUR = "#ff8ad0"
_UP = np.array([0.0, 0.0, 1.0])
_NUDGE = 0.01
_LEAST_APART = 3.0  # metres between two handles of the gutter


@dataclass(frozen=True, eq=False)
class Handle:
    name: str
    parameter: RoofParameter
    at: np.ndarray
    direction: np.ndarray  # how far it moves for one metre of the parameter


def handles_of(part: Part, surface: Surface, face: int | None = None) -> list[Handle]:
    """Handles on the gutter and the ridge, on the hips, and in the middle of a chosen face."""
    parameters = roof_parameters(part, surface, face)
    if not part.faces:
        return []
    eaves, summit = _lowest_and_highest(part)
    handles = [Handle("gutter", parameters["gutter"], corner, _UP) for corner in eaves]
    if "ridge" in parameters:
        handles.append(Handle("ridge", parameters["ridge"], summit, _UP))
    if face is not None:
        middle = _nearest_on([part.faces[face]], part.faces[face].polygon.centroid.coords[0])
        handles.append(Handle("face_height", parameters["face_height"], middle, _UP))
    elif part.catalogue_roof:
        for name in parameters.keys() - COLOURS.keys():
            handles += _form_handles(part, name, parameters[name])
    return handles


def _lowest_and_highest(part: Part) -> tuple[np.ndarray, np.ndarray]:
    """The lowest vertices nearest the corners, and the middle of the ridge."""
    faces = part.faces
    points, face = shapely.get_coordinates([each.polygon for each in faces], return_index=True)
    planes = np.array([each.plane for each in faces])[face]
    vertices = np.column_stack([points, planes[:, 0] + (planes[:, 1:] * points).sum(axis=1)])
    low = vertices[vertices[:, 2] < vertices[:, 2].min() + _NUDGE]
    nearest = np.linalg.norm(low[:, None, :2] - part.rect.corners(), axis=2).argmin(axis=0)
    high = (face == face[vertices[:, 2].argmax()]) & (
        vertices[:, 2] > vertices[:, 2].max() - _NUDGE
    )
    middle = np.unique(vertices[high], axis=0).mean(axis=0)
    summit = _nearest_on([faces[face[vertices[:, 2].argmax()]]], middle[:2])
    eaves = low[np.unique(nearest)]
    is_crowded = np.tril(np.linalg.norm(eaves[:, None] - eaves, axis=2) < _LEAST_APART, -1)
    return eaves[~is_crowded.any(axis=1)], summit


def _nearest_on(faces: Sequence[RoofFace], at: ArrayLike) -> np.ndarray:
    """The point of some faces that lies over a point of the map, or else nearest to it."""
    spot = shapely.points(at)
    face = min(faces, key=lambda each: each.polygon.distance(spot))
    x, y = shapely.shortest_line(face.polygon, spot).coords[0]
    return np.array([x, y, face.heights(x, y)])


def _form_handles(part: Part, name: str, parameter: RoofParameter) -> list[Handle]:
    """Found by nudging the parameter and watching the roof's top, so that it serves every model."""
    nudge = _NUDGE if parameter.value + _NUDGE <= parameter.high else -_NUDGE
    sides = _top_sides(part)
    motions = (_top_sides(with_parameter(part, name, parameter.value + nudge)) - sides) / nudge
    moving = np.linalg.norm(motions, axis=1) > 0.75
    summit = sides.mean(axis=0)
    if moving.all():  # the whole ridge slides: its handle sits half way to one end
        end = max(sides, key=lambda side: float(np.linalg.norm(side - summit)))
        sides, motions, moving = np.array([(summit + end) / 2]), motions[:1], moving[:1]
    return [
        Handle(name, parameter, _nearest_on(part.faces, side[:2]), motion)
        for side, motion in zip(sides[moving], motions[moving], strict=True)
    ]


def _top_sides(part: Part) -> np.ndarray:
    """The middles of the four sides of the roof's top."""
    top = eaves_and_tops([part])[1][0]
    return (top + np.roll(top, -1, axis=0)) / 2
