"""Where a roof's handles sit, and which way each one moves."""

from dataclasses import dataclass

import numpy as np

from demviewer.document.roof_form import Knob, knobs_of, turned
from demviewer.document.roof_shapes import eaves_and_tops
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
    knob: Knob
    at: np.ndarray
    direction: np.ndarray  # how far it moves for one metre of the knob


def handles_of(part: Part, surface: Surface) -> list[Handle]:
    """A gutter handle at each corner, one on the ridge, and those of the hips at its ends."""
    knobs, roof = knobs_of(part, surface), part.roof
    if roof is None:
        return []
    eaves = np.column_stack([part.rect.corners(), np.full(4, roof.gutter)])
    handles = [Handle("gutter", knobs["gutter"], corner, _UP) for corner in eaves]
    if "ridge" in knobs:
        if isinstance(roof, Roof):
            summit = _top_sides(part).mean(axis=0)
        else:
            vertices = np.concatenate([face.rings[0] for face in part.faces])
            summit = vertices[vertices[:, 2] > roof.ridge - _NUDGE].mean(axis=0)
        handles.append(Handle("ridge", knobs["ridge"], summit, _UP))
    for name in knobs.keys() - COLOURS.keys():
        handles += _form_handles(part, name, knobs[name])
    return handles


def _form_handles(part: Part, name: str, knob: Knob) -> list[Handle]:
    """Found by nudging the knob and watching the roof's top, so that it serves every model."""
    nudge = _NUDGE if knob.value + _NUDGE <= knob.high else -_NUDGE
    sides = _top_sides(part)
    motions = (_top_sides(turned(part, name, knob.value + nudge)) - sides) / nudge
    moving = np.linalg.norm(motions, axis=1) > 0.75
    summit = sides.mean(axis=0)
    if moving.all():  # the whole ridge slides: its handle sits half way to one end
        end = max(sides, key=lambda side: float(np.linalg.norm(side - summit)))
        return [Handle(name, knob, (summit + end) / 2, motions[0])]
    return [Handle(name, knob, *pair) for pair in zip(sides[moving], motions[moving], strict=True)]


def _top_sides(part: Part) -> np.ndarray:
    """The middles of the four sides of the roof's top."""
    top = eaves_and_tops([part])[1][0]
    return (top + np.roll(top, -1, axis=0)) / 2
