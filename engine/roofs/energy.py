"""Lafarge's energy, in metres: the L1 likelihood, the three priors, and a cost of parameters."""

from typing import NamedTuple

import numpy as np

from engine.kernels import add_up, hot, inlined
from engine.model.roof import LEAST_RISE
from engine.roofs.forms import FREE
from engine.roofs.shape import Record, Shape, parameter_count, run_and_span
from engine.settings.roofs import RoofSettings

TERMS = ("misfit", "complexity", "symmetry", "gutters", "ridges")
MISFIT, COMPLEXITY, SYMMETRY, GUTTERS, RIDGES = range(len(TERMS))
SYMMETRY_TOLERANCE = 0.5  # eta
HALF_FLOOR = 1.5  # He
GUTTER_FADING = 10.0  # C
RIDGE_REACH = 3.0
_ONE = np.float32(1)


class Cells(NamedTuple):
    """The cells of all sites, end to end, as float32."""

    along: np.ndarray
    across: np.ndarray
    height: np.ndarray
    weight: np.ndarray  # of a cell that lies above the roof; one below always weighs 1


class Weights(NamedTuple):
    complexity: float
    symmetry: float
    gutters: float
    ridges: float

    @classmethod
    def of(cls, settings: RoofSettings) -> Weights:
        on = settings.roof_priors
        return cls(
            settings.w_complexity,
            settings.w_symmetry * ("symmetry" in on),
            settings.w_gutters * ("gutters" in on),
            settings.w_ridges * ("ridges" in on),
        )


class Slopes(NamedTuple):
    """A form made ready for the loops over cells: float32, and free of divisions."""

    run: np.float32
    span: np.float32
    first_eaves: np.float32  # the share of the rise gained by the metre
    second_eaves: np.float32
    start: np.float32
    end: np.float32


@inlined
def _steepness(offset: float) -> np.float32:
    return np.float32(1 / max(offset, 1e-6))


@inlined
def slopes_of(shape: Shape, site: Record) -> Slopes:
    run, span = run_and_span(shape.turned, site.length, site.width)
    return Slopes(
        np.float32(run),
        np.float32(span),
        _steepness(shape.offset),
        _steepness(span - shape.offset),
        _steepness(shape.hip_start),
        _steepness(shape.hip_end),
    )


@inlined
def share_of_rise(slopes: Slopes, along: np.float32, across: np.float32) -> np.float32:
    """0 at the gutter and 1 at the ridge, for a point in the frame of the ridge."""
    eaves = min(across * slopes.first_eaves, (slopes.span - across) * slopes.second_eaves)
    hips = min(along * slopes.start, (slopes.run - along) * slopes.end)
    return min(min(eaves, hips), _ONE)


@hot
def misfit(shape: Shape, site: Record, cells: Cells) -> float:
    """Equation 6: the mean absolute difference between the roof and its cells."""
    own = slice(site.first_cell, site.end_cell)
    along = (cells.across if shape.turned else cells.along)[own]
    across = (cells.along if shape.turned else cells.across)[own]
    height, weight = cells.height[own], cells.weight[own]
    slopes = slopes_of(shape, site)
    gutter, rise = np.float32(shape.gutter), np.float32(shape.ridge - shape.gutter)
    total = np.float32(0)
    for cell in range(len(height)):
        error = gutter - height[cell] + rise * share_of_rise(slopes, along[cell], across[cell])
        total = add_up(total, max(error, -error * weight[cell]))
    return float(total) / len(height)


@inlined
def complexity(shape: Shape, site: Record) -> float:
    """The models are nested, so without this the richest would always win."""
    return 0.0 if shape.model == FREE else site.parameter_cost * parameter_count(shape.model)


@inlined
def symmetry(shape: Shape, site: Record) -> float:
    """Equation 9: -1 for a weakly symmetric roof, and -2 for a strongly symmetric one."""
    _, span = run_and_span(shape.turned, site.length, site.width)
    centred = abs(2 * shape.offset - span) < SYMMETRY_TOLERANCE
    equal_hips = abs(shape.hip_start - shape.hip_end) < SYMMETRY_TOLERANCE
    return -float(int(centred) + int(equal_hips))


@inlined
def gutter_alignment(difference: float) -> float:
    """Equation 10 as the text means it: attract below half a floor, repel up to one, then fade."""
    beyond = abs(difference) - 2 * HALF_FLOOR
    return 1 / (1 + GUTTER_FADING * beyond**2) if beyond > 0 else abs(difference) / HALF_FLOOR - 1


@inlined
def _ridge_ends(shape: Shape, site: Record) -> tuple[complex, complex]:
    """On the map, as x + iy."""
    run, span = run_and_span(shape.turned, site.length, site.width)
    heading, centre = complex(site.cos, site.sin), complex(site.x, site.y)
    along, across = (heading * 1j, heading) if shape.turned else (heading, heading * 1j)
    middle = centre + (shape.offset - span / 2) * across
    return middle + (shape.hip_start - run / 2) * along, middle + (run / 2 - shape.hip_end) * along


@hot
def ridge_linking(shape: Shape, site: Record, other: Shape, other_site: Record) -> float:
    """Equation 12 on the nearest two ends: -1 where they meet, 0 out of reach or with no ridge."""
    nearest = RIDGE_REACH**2
    step = (shape.ridge - other.ridge) ** 2
    if step > nearest or min(shape.ridge - shape.gutter, other.ridge - other.gutter) < LEAST_RISE:
        return 0.0
    for end in _ridge_ends(shape, site):
        for other_end in _ridge_ends(other, other_site):
            gap = end - other_end
            nearest = min(nearest, gap.real**2 + gap.imag**2 + step)
    return nearest / RIDGE_REACH**2 - 1
