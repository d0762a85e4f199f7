"""The roof of one model that fits a site's cells best, found without randomness."""

import numpy as np

from engine.kernels import hot
from engine.roofs.energy import Cells, misfit, share_of_rise, slopes_of
from engine.roofs.forms import FLAT, MODEL_COUNT
from engine.roofs.shape import Record, Shape, form_ranges, hip_of, load, shape_of, store

_OFFSET_STEPS, _HIP_STEPS = 8, 6  # of the first, coarse search
_FINEST_STEP = 0.002  # as a share of a parameter's range
_TRIAL_ROUNDS, _LAST_ROUNDS = 5, 20
_LEAST_ERROR = np.float32(0.02)


@hot
def _reweighted(shape: Shape, site: Record, cells: Cells) -> Shape:
    """One round of reweighted least squares on the two heights, in which the roof is linear."""
    own = slice(site.first_cell, site.end_cell)
    along = (cells.across if shape.turned else cells.along)[own]
    across = (cells.along if shape.turned else cells.across)[own]
    height, weight = cells.height[own], cells.weight[own]
    slopes = slopes_of(shape, site)
    base, rise = np.float32(shape.gutter), np.float32(shape.ridge - shape.gutter)
    sum_1 = sum_s = sum_ss = sum_z = sum_sz = np.float32(0)
    for cell in range(len(height)):
        s, z = share_of_rise(slopes, along[cell], across[cell]), height[cell] - base
        error, above = rise * s - z, weight[cell]
        pull = (above if error < 0 else np.float32(1)) / max(abs(error), _LEAST_ERROR)
        sum_1 += pull
        sum_s += pull * s
        sum_ss += pull * s * s
        sum_z += pull * z
        sum_sz += pull * s * z

    mean_s, mean_z = float(sum_s / sum_1), shape.gutter + sum_z / sum_1
    covariance = (sum_sz - mean_s * sum_z) / sum_1
    variance = max(float(sum_ss / sum_1) - mean_s**2, 1e-4)
    best_rise = 0.0 if shape.model == FLAT else float(covariance) / variance
    # The roof keeps its mean height, and is no steeper than the limits of the site allow.
    mean_z = min(max(mean_z, site.lowest), site.highest)
    best_rise = min(best_rise, (mean_z - site.lowest) / max(mean_s, 1e-6))
    best_rise = max(min(best_rise, (site.highest - mean_z) / max(1 - mean_s, 1e-6)), 0.0)
    gutter = float(max(mean_z - best_rise * mean_s, site.lowest))
    return Shape(shape.model, shape.turned, gutter, float(gutter + best_rise), *shape[4:])


@hot
def fit_heights(shapes: np.ndarray, sites: np.ndarray, cells: Cells, index: int) -> None:
    """Give one of the shapes the best gutter and ridge for its form."""
    shape = load(shapes[index])
    for _ in range(_LAST_ROUNDS):
        shape = _reweighted(shape, sites[index], cells)
    store(shapes[index], shape)


@hot
def _better_form(
    best: Shape, least: float, offset: float, hip: float, site: Record, cells: Cells
) -> tuple[Shape, float]:
    """Try a form with heights of its own; return the better shape and its misfit."""
    trial = shape_of(best.model, site.length, site.width, best.gutter, best.ridge, offset, hip)
    for _ in range(_TRIAL_ROUNDS):
        trial = _reweighted(trial, site, cells)
    error = misfit(trial, site, cells)
    return (trial, error) if error < least - 1e-5 else (best, least)


@hot
def _best_of_model(model: int, site: Record, cells: Cells) -> Shape:
    offsets, hips = form_ranges(model, site.length, site.width)
    best = shape_of(model, site.length, site.width, site.gutter, site.ridge, 0.0, 0.0)
    least = np.inf
    for i in range(_OFFSET_STEPS + 1 if offsets else 1):
        for j in range(_HIP_STEPS if hips else 1):
            offset, hip = offsets * i / _OFFSET_STEPS, hips * ((j + 1) / _HIP_STEPS) ** 2
            best, least = _better_form(best, least, offset, hip, site, cells)
    step = 0.5 / _OFFSET_STEPS
    while step > _FINEST_STEP:
        before = least
        for by_offset, by_hip in ((offsets, 0.0), (-offsets, 0.0), (0.0, hips), (0.0, -hips)):
            if by_offset or by_hip:
                offset = min(max(best.offset + step * by_offset, 0.0), offsets)
                hip = min(max(hip_of(best) + step * by_hip, 0.0), hips)
                best, least = _better_form(best, least, offset, hip, site, cells)
        if least == before:
            step /= 2
    for _ in range(_LAST_ROUNDS):
        best = _reweighted(best, site, cells)
    return best


@hot
def fit_every_model(fits: np.ndarray, sites: np.ndarray, cells: Cells, index: int) -> None:
    """Fill one row of `fits`, which holds a shape for each site and model."""
    for column in range(MODEL_COUNT):
        store(fits[index, column], _best_of_model(column + 1, sites[index], cells))
