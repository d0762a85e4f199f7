"""A roof as the kernels see it: in the frame of its own ridge, so both directions share code."""

from typing import Any, NamedTuple

import numpy as np

from engine.geometry.rectangle import Rect
from engine.kernels import inlined
from engine.model.roof import FreeRoof, Roof
from engine.roofs.forms import FLAT, FORMS, FREE

_TURNED = tuple(model for model, form in FORMS.items() if form.turned)
_OFF_CENTRE = tuple(model for model, form in FORMS.items() if form.off_centre)
_HIPPED_AT_START = tuple(model for model, form in FORMS.items() if form.hips[0])
_HIPPED_AT_END = tuple(model for model, form in FORMS.items() if form.hips[1])

Record = Any  # one element of a structured array, whose fields are attributes in a kernel


class Shape(NamedTuple):
    model: int
    turned: bool  # the ridge runs along the rectangle's width
    gutter: float
    ridge: float
    offset: float  # from the first eaves to the ridge
    hip_start: float  # from each end of the rectangle to the ridge
    hip_end: float


SHAPE = np.dtype(list(Shape.__annotations__.items()), align=True)


@inlined
def run_and_span(turned: bool, length: float, width: float) -> tuple[float, float]:
    """The sides of a rectangle along and across the ridge."""
    return (width, length) if turned else (length, width)


@inlined
def form_ranges(model: int, length: float, width: float) -> tuple[float, float]:
    """The largest ridge offset and hip of a model (Annex B); 0 for one that it does not free."""
    run, span = run_and_span(model in _TURNED, length, width)
    hips = int(model in _HIPPED_AT_START) + int(model in _HIPPED_AT_END)
    return span if model in _OFF_CENTRE else 0.0, run / hips if hips else 0.0


@inlined
def shape_of(
    model: int, length: float, width: float, gutter: float, ridge: float, offset: float, hip: float
) -> Shape:
    """A roof of the catalogue. Parameters that the model does not free are ignored."""
    turned = model in _TURNED
    _, span = run_and_span(turned, length, width)
    return Shape(
        model,
        turned,
        gutter,
        gutter if model == FLAT else ridge,
        offset if model in _OFF_CENTRE else span / 2,
        hip if model in _HIPPED_AT_START else 0.0,
        hip if model in _HIPPED_AT_END else 0.0,
    )


@inlined
def hip_of(shape: Shape) -> float:
    """The one hip parameter of a roof of the catalogue."""
    return shape.hip_start if shape.model in _HIPPED_AT_START else shape.hip_end


@inlined
def parameter_count(model: int) -> int:
    offsets, hips = form_ranges(model, 1.0, 1.0)
    return 1 + int(model != FLAT) + int(offsets > 0) + int(hips > 0)


@inlined
def load(kept: Record) -> Shape:
    return Shape(
        kept.model, kept.turned, kept.gutter, kept.ridge, kept.offset, kept.hip_start, kept.hip_end
    )


@inlined
def store(kept: Record, shape: Shape) -> None:
    kept.model, kept.turned, kept.gutter, kept.ridge = shape[:4]
    kept.offset, kept.hip_start, kept.hip_end = shape[4:]


def to_roof(shape: Shape, rect: Rect) -> Roof:
    if shape.model == FLAT:
        return Roof(shape.gutter, shape.gutter, model=FLAT)
    span = rect.length if shape.turned else rect.width
    eaves, hips = (shape.offset, span - shape.offset), (shape.hip_start, shape.hip_end)
    a, b, c, d = hips + eaves if shape.turned else eaves + hips
    return Roof(shape.gutter, shape.ridge, a, b, c, d, shape.model)


def from_roof(roof: Roof | FreeRoof, rect: Rect) -> Shape:
    """A roof as the kernels' shape.

    A roof of free faces has no single ridge, and counts as flat at its gutter.
    """
    gutter = float(roof.gutter)  # a whole number would have the kernels compiled again
    if isinstance(roof, FreeRoof):
        return Shape(FREE, False, gutter, gutter, 0.0, 0.0, 0.0)
    model = roof.model if roof.model in FORMS else FREE  # the samplers know no deck
    turned = model in _TURNED
    if model == FREE:
        turned = rect.length - roof.c - roof.d < rect.width - roof.a - roof.b - 1e-9
    form = (roof.c, roof.a, roof.b) if turned else (roof.a, roof.c, roof.d)
    return Shape(model, turned, gutter, *map(float, (roof.ridge, *form)))
