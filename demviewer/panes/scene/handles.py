"""Where a roof's handles sit, and which way each one moves."""

from dataclasses import dataclass

import numpy as np

from demviewer.document.roof_shapes import eaves_and_tops
from engine.editing.roof_parameters import RoofParameter, roof_parameters, with_parameter
from engine.model.part import Part
from engine.model.roof import Roof
from engine.surface.survey import Surface

COLOURS = {"gutter": "#ffffff", "ridge": "#f0e442"}
FORM_COLOUR = "#ff8ad0"
_UP = np.array([0.0, 0.0, 1.0])
_NUDGE = 0.01


@dataclass(frozen=True, eq=False)
class Handle:
    name: str
    parameter: RoofParameter
    at: np.ndarray
    direction: np.ndarray  # how far it moves for one metre of the parameter


def handles_of(part: Part, surface: Surface) -> list[Handle]:
    """A gutter handle at each corner, one on the ridge, and those of the hips at its ends."""
    parameters, roof = roof_parameters(part, surface), part.roof
    if roof is None:
        return []
    eaves = np.column_stack([part.rect.corners(), np.full(4, roof.gutter)])
    handles = [Handle("gutter", parameters["gutter"], corner, _UP) for corner in eaves]
    if "ridge" in parameters:
        if isinstance(roof, Roof):
            summit = _top_sides(part).mean(axis=0)
        else:
            vertices = np.concatenate([face.rings[0] for face in part.faces])
            summit = vertices[vertices[:, 2] > roof.ridge - _NUDGE].mean(axis=0)
        handles.append(Handle("ridge", parameters["ridge"], summit, _UP))
    for name in parameters.keys() - COLOURS.keys():
        handles += _form_handles(part, name, parameters[name])
    return handles


def _form_handles(part: Part, name: str, parameter: RoofParameter) -> list[Handle]:
    """Found by nudging the parameter and watching the roof's top, so that it serves every model."""
    nudge = _NUDGE if parameter.value + _NUDGE <= parameter.high else -_NUDGE
    sides = _top_sides(part)
    motions = (_top_sides(with_parameter(part, name, parameter.value + nudge)) - sides) / nudge
    moving = np.linalg.norm(motions, axis=1) > 0.75
    summit = sides.mean(axis=0)
    if moving.all():  # the whole ridge slides: its handle sits half way to one end
        end = max(sides, key=lambda side: float(np.linalg.norm(side - summit)))
        return [Handle(name, parameter, (summit + end) / 2, motions[0])]
    return [
        Handle(name, parameter, *pair) for pair in zip(sides[moving], motions[moving], strict=True)
    ]


def _top_sides(part: Part) -> np.ndarray:
    """The middles of the four sides of the roof's top."""
    top = eaves_and_tops([part])[1][0]
    return (top + np.roll(top, -1, axis=0)) / 2
