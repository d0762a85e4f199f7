"""The proposals for one roof. Each returns a candidate and the logarithm of its Green ratio.

The reference law gives the 13 models equal rates. Within a model it is uniform: on the form
parameters' ranges, and on lowest <= gutter <= ridge <= highest.
"""

import math

import numpy as np

from engine.annealing.streams import below, spread, uniform
from engine.kernels import hot, inlined
from engine.roofs.forms import FLAT, FREE, MODEL_COUNT
from engine.roofs.shape import Record, Shape, form_ranges, hip_of, load, run_and_span, shape_of

FINEST_HEIGHT_STEP, FINEST_FORM_STEP = 0.004, 0.01
_GUIDE_HEIGHT_SCALE, _GUIDE_FORM_SCALE = 0.02, 0.05
_ROUNDING = 1e-9


@inlined
def is_allowed(shape: Shape, site: Record) -> bool:
    run, span = run_and_span(shape.turned, site.length, site.width)
    return (
        site.lowest <= shape.gutter <= shape.ridge <= site.highest
        and 0 <= shape.offset <= span
        and min(shape.hip_start, shape.hip_end) >= 0
        and shape.hip_start + shape.hip_end <= run + _ROUNDING
    )


@hot
def shift_heights(old: Shape, site: Record, stream: np.ndarray) -> Shape:
    """Move both heights, one of them, or the two against each other. Symmetric."""
    step = spread(stream, 0, FINEST_HEIGHT_STEP, site.highest - site.lowest)
    ways = ((1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (1.0, -1.0))
    of_gutter, of_ridge = ways[0 if old.model == FLAT else below(stream, 0, len(ways))]
    gutter, ridge = old.gutter + of_gutter * step, old.ridge + of_ridge * step
    return Shape(old.model, old.turned, gutter, ridge, *old[4:])


@hot
def shift_form(old: Shape, site: Record, stream: np.ndarray) -> Shape:
    """Move one form parameter of a roof that has some. Symmetric."""
    step = spread(stream, 0, FINEST_FORM_STEP, site.length / 2)
    if old.model == FREE:
        which = below(stream, 0, 3)
        offset = old.offset + step * (which == 0)
        start, end = old.hip_start + step * (which == 1), old.hip_end + step * (which == 2)
        return Shape(old.model, old.turned, old.gutter, old.ridge, offset, start, end)
    offsets, hips = form_ranges(old.model, site.length, site.width)
    offset, hip = old.offset, hip_of(old)
    if hips == 0 or (offsets > 0 and uniform(stream, 0) < 0.5):
        offset += step
    else:
        hip += step
    return shape_of(old.model, site.length, site.width, old.gutter, old.ridge, offset, hip)


@hot
def redraw_form(old: Shape, site: Record, stream: np.ndarray) -> Shape:
    """Draw the direction and the form of a six-parameter roof from the reference law."""
    turned = uniform(stream, 0) < 0.5
    run, span = run_and_span(turned, site.length, site.width)
    offset, one, other = span * uniform(stream, 0), uniform(stream, 0), uniform(stream, 0)
    start, end = run * min(one, other), run * (1 - max(one, other))
    return Shape(old.model, turned, old.gutter, old.ridge, offset, start, end)


@hot
def log_reference_density(model: int, site: Record) -> float:
    offsets, hips = form_ranges(model, site.length, site.width)
    heights = site.highest - site.lowest
    volume = heights if model == FLAT else heights**2 / 2
    return -math.log(volume * (offsets if offsets else 1.0) * (hips if hips else 1.0))


@hot
def _carried(value: float, old_range: float, new_range: float, draw: float) -> tuple[float, float]:
    """A parameter after a jump, and its factor in equation 17. A range of 0 means none."""
    if old_range and new_range:
        jacobian = new_range / old_range
        return value * jacobian, jacobian
    if new_range:
        return draw * new_range, new_range  # over the density of the draw
    return 0.0, 1 / old_range if old_range else 1.0  # the density of the reverse draw


@hot
def jump(old: Shape, site: Record, matrix: np.ndarray, stream: np.ndarray) -> tuple[Shape, float]:
    """Section 3.2.2: rescale the parameters that two models share, and draw the new ones."""
    row, column, left = old.model - 1, 0, uniform(stream, 0)
    for candidate in range(MODEL_COUNT):
        if left > 0 and candidate != row:
            column, left = candidate, left - matrix[row, candidate]
    model = column + 1

    headroom = max(site.highest - old.gutter, _ROUNDING)
    old_rises, rises = headroom * (old.model != FLAT), headroom * (model != FLAT)
    old_offsets, old_hips = form_ranges(old.model, site.length, site.width)
    offsets, hips = form_ranges(model, site.length, site.width)
    rise, for_rise = _carried(old.ridge - old.gutter, old_rises, rises, uniform(stream, 0))
    offset, for_offset = _carried(old.offset, old_offsets, offsets, uniform(stream, 0))
    hip, for_hip = _carried(hip_of(old), old_hips, hips, uniform(stream, 0))

    new = shape_of(model, site.length, site.width, old.gutter, old.gutter + rise, offset, hip)
    choice = matrix[column, row] / matrix[row, column]
    reference = log_reference_density(model, site) - log_reference_density(old.model, site)
    return new, reference + math.log(choice * for_rise * for_offset * for_hip)


@hot
def _near(centre: float, scale: float, stream: np.ndarray) -> float:
    """Cauchy's law, whose wide tails let the reverse jump come back to any roof."""
    return centre + scale * math.tan(math.pi * (uniform(stream, 0) - 0.5))


@inlined
def _cauchy_density(distance: float, scale: float) -> float:
    return scale / (math.pi * (scale**2 + distance**2))


@hot
def log_guide_density(shape: Shape, guide: Shape, site: Record) -> float:
    offsets, hips = form_ranges(shape.model, site.length, site.width)
    density = _cauchy_density(shape.gutter - guide.gutter, _GUIDE_HEIGHT_SCALE)
    if shape.model != FLAT:
        density *= _cauchy_density(shape.ridge - guide.ridge, _GUIDE_HEIGHT_SCALE)
    if offsets:
        density *= _cauchy_density(shape.offset - guide.offset, _GUIDE_FORM_SCALE)
    if hips:
        density *= _cauchy_density(hip_of(shape) - hip_of(guide), _GUIDE_FORM_SCALE)
    return math.log(density)


@hot
def guided_jump(
    old: Shape, site: Record, guides: np.ndarray, stream: np.ndarray
) -> tuple[Shape, float]:
    """Jump to any model, near its own best fit. This crosses between ridge directions when cold."""
    guide = load(guides[below(stream, 0, MODEL_COUNT)])
    gutter = _near(guide.gutter, _GUIDE_HEIGHT_SCALE, stream)
    ridge = _near(guide.ridge, _GUIDE_HEIGHT_SCALE, stream)
    offset = _near(guide.offset, _GUIDE_FORM_SCALE, stream)
    hip = _near(hip_of(guide), _GUIDE_FORM_SCALE, stream)
    new = shape_of(guide.model, site.length, site.width, gutter, ridge, offset, hip)
    back = log_guide_density(old, load(guides[old.model - 1]), site)
    reference = log_reference_density(new.model, site) - log_reference_density(old.model, site)
    return new, reference + back - log_guide_density(new, guide, site)
