"""Carry a project over to a larger mosaic, whose local origin lies elsewhere."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import shapely

from engine.errors import InputError
from engine.geometry.rectangle import Rect
from engine.model.building import Building
from engine.model.face import RoofFace
from engine.model.images import Facet
from engine.model.inputs import Sources
from engine.model.original import Original
from engine.model.project import Project
from engine.surface.dem import Bounds
from engine.surface.frame import Frame


def extended(project: Project, old_bounds: Bounds, sources: Sources, frame: Frame) -> Project:
    """The same work, at the same place in the world, on other sources with their frame.

    Only the old DEM, which had `old_bounds`, can have been searched.
    """
    old = project.result.frame
    if (old.crs, old.metres_per_unit) != (frame.crs, frame.metres_per_unit):
        cause = "With it, the work would be done in another coordinate system than the project's."
        raise InputError(sources.dems[-1], cause, "Reproject the tile, or open it alone.")
    searched = shapely.box(*old_bounds) if project.searched is None else project.searched
    project = replace(project, searched=searched, result=replace(project.result, surface=None))
    project = _shifted(project, frame.to_local(old.to_world((0, 0))).round(4))
    return replace(project, sources=sources, result=replace(project.result, frame=frame))


def _shifted(value: Any, offset: np.ndarray) -> Any:
    """It looks into every field, so that whatever a project comes to hold moves along."""
    east, north = offset.tolist()
    if isinstance(value, shapely.Geometry):
        return shapely.transform(value, lambda xy: xy + offset)
    if isinstance(value, Rect):
        return value._replace(x=value.x + east, y=value.y + north)
    if isinstance(value, RoofFace):
        k, a, b = value.plane
        return RoofFace(_shifted(value.polygon, offset), (k - a * east - b * north, a, b))
    if isinstance(value, Facet):
        face = _shifted(RoofFace(value.polygon, value.plane), offset)
        return replace(value, polygon=face.polygon_3d, plane=face.plane)
    if isinstance(value, Building | Original):
        value = replace(value, vertices=value.vertices + np.append(offset, 0))
    if type(value) is tuple:
        return tuple(_shifted(each, offset) for each in value)
    if isinstance(value, Mapping):
        return {key: _shifted(each, offset) for key, each in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        names = [each.name for each in fields(value) if each.init]
        return replace(value, **{name: _shifted(getattr(value, name), offset) for name in names})
    return value
