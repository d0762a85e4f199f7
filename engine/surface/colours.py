"""What an orthophoto says about trees and roofs.

Haze, season and camera change every colour, so no fixed threshold of greenness holds. The colours
of roofs and crowns are learnt on the photo itself, from what the DEM's shape suggests.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import ndimage, special

from engine.surface.regression import evenly, fit_logistic

GREATEST_LEAN = 1.5  # metres, as the next
RAISED = 2.0
_MOST_SAMPLES = 6000
_FEWEST_SAMPLES = 200
_STRONGEST = 3.0  # log odds
_TRUST = 0.7  # in the shape, while the colours are learnt
_DOUBTS, _GAINS = (0.04, 0.2), (0.6, 1.8)
_RIDGE = 0.003


@dataclass(frozen=True, eq=False)
class Orthophoto:
    """A photo on a DEM's grid: float32 in the file's own unit, NaN where there is none."""

    visible: np.ndarray  # (3, rows, columns) for red, green and blue, or (1, rows, columns)
    near_infrared: np.ndarray | None = None  # (rows, columns)


def colour_features(photo: Orthophoto, step: int, pixel: float) -> np.ndarray:
    """(rows, columns, n) on every `step`th cell, each of about unit spread; NaN with no photo.

    They are logarithms and their differences, which the file's unit shifts at most.
    """
    bands = [*photo.visible, *([] if photo.near_infrared is None else [photo.near_infrared])]
    shown = np.isfinite(bands[0])
    floor = 0.1 * float(np.abs(bands[0][shown]).mean()) + 1e-9 if shown.any() else 1.0
    thinned = np.s_[step // 2 :: step, step // 2 :: step]
    share = np.maximum(ndimage.uniform_filter(shown.astype(np.float32), step + 1)[thinned], 1e-3)
    logs = [
        np.log(ndimage.uniform_filter(np.fmax(band, 0), step + 1)[thinned].clip(0) / share + floor)
        for band in bands
    ]

    def around(layer: np.ndarray, metres: float) -> np.ndarray:
        return ndimage.gaussian_filter(layer, metres / (pixel * step), truncate=2.5)

    brightness = np.mean(logs[: len(photo.visible)], axis=0)
    # Foliage is mottled all over, whereas a roof is even between its edges.
    mottle = ndimage.minimum_filter(ndimage.morphological_gradient(brightness, 3), 3)
    features = [2.5 * around(brightness, 0.4), 1.5 * around(np.log(mottle + 0.02), 1.0)]
    if len(photo.visible) == 3:
        red, green, blue = logs[:3]
        features += [10 * around(green - red, 0.5), 10 * around(green - blue, 0.5)]
    if photo.near_infrared is not None:
        features.append(4 * around(logs[-1] - logs[0], 0.4))
    return np.where(shown[thinned][..., None], np.stack(features, axis=-1), np.float32(np.nan))


def colour_log_odds(
    features: np.ndarray, by_shape: np.ndarray, height: np.ndarray, pixel: float
) -> np.ndarray:
    """What each cell's colour adds to the log odds `by_shape`; zero where there is no photo."""
    shown = np.isfinite(features[..., 0])
    samples = evenly(np.flatnonzero(shown & (height > RAISED)), _MOST_SAMPLES)
    added = np.zeros(by_shape.shape, np.float32)
    if len(samples) < _FEWEST_SAMPLES:
        return added
    rows, columns = np.unravel_index(samples, shown.shape)
    by_shape = by_shape[rows, columns]
    chances, features = special.expit(by_shape), np.nan_to_num(features)
    lean = _lean(features, rows, columns, chances, pixel)
    features = ndimage.shift(features, (-lean[0], -lean[1], 0), order=0, mode="nearest")
    targets = special.expit(_TRUST * by_shape - _foliage(features[rows, columns], chances))

    features -= np.median(features[rows, columns], axis=0)
    design = _with_products(features[rows, columns])
    penalty = _RIDGE * len(samples) * np.diag([1e-3] + [1.0] * (design.shape[1] - 1))
    coefficients = fit_logistic(design, targets, np.ones(len(samples)), penalty)
    coefficients[0] -= special.logit(targets.mean().clip(1e-3, 1 - 1e-3))
    for row in range(0, len(added), 64):
        added[row : row + 64] = _bounded(_with_products(features[row : row + 64]), coefficients)
    # A photo leans and has shadows, so it counts for less where the shape is clear by itself.
    gain = np.interp(np.minimum(chances, 1 - chances).mean(), _DOUBTS, _GAINS)
    # Paving is no greener than a roof: colour speaks for a building only where a cell is raised.
    added = np.where(added > 0, added * np.clip(height / RAISED, 0, 1), added)
    return added * shown * np.float32(gain)


def _foliage(features: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """A first guess at the log odds of foliage for some cells, from their infrared or their green.

    Of the guesses, that one is taken which agrees best with the shape's chances, if any does.
    """
    if features.shape[1] % 2:
        guesses = [3 * (features[:, -1] - 0.5)]
    elif features.shape[1] == 4:  # true colour, or false colour with infrared in place of red
        guesses = [np.clip(3 * (features[:, 2] - 0.6), -2, 2), -1.2 * features[:, 2] - 1.5]
    else:
        guesses = []
    guesses = [np.zeros(len(features)), *(g.clip(-_STRONGEST, _STRONGEST) for g in guesses)]
    return min(guesses, key=lambda guess: np.mean((guess - guess.mean()) * chances))


def _bounded(design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return np.einsum("...i,i", design, coefficients).clip(-_STRONGEST, _STRONGEST)


def _with_products(features: np.ndarray) -> np.ndarray:
    """A constant, the features and their products, with outliers reined in."""
    layers = list(np.moveaxis(np.arcsinh(features), -1, 0))
    products = [a * b / 2 for a, b in combinations_with_replacement(layers, 2)]
    return np.stack([np.ones_like(layers[0]), *layers, *products], axis=-1)


def _lean(
    features: np.ndarray, rows: np.ndarray, columns: np.ndarray, chances: np.ndarray, pixel: float
) -> tuple[int, int]:
    """The shift in cells at which the colours best foretell the chances of building."""
    reach = round(GREATEST_LEAN / pixel)

    def misfit(shift: tuple[int, int]) -> float:
        at_rows = (rows + shift[0]).clip(0, features.shape[0] - 1)
        at_columns = (columns + shift[1]).clip(0, features.shape[1] - 1)
        design = np.column_stack([np.ones(len(rows)), np.arcsinh(features[at_rows, at_columns])])
        fit = np.linalg.lstsq(design.T @ design, design.T @ chances)[0]
        return float(np.mean((chances - design @ fit) ** 2) * (1 + 0.02 * np.hypot(*shift) * pixel))

    steps = range(-reach, reach + 1)
    return min(product(steps, steps), key=misfit)
