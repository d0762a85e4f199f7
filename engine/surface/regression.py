"""Logistic regression whose result does not depend on the number of threads."""

import numpy as np
from scipy import special

_NEWTON_STEPS = 10


def fit_logistic(
    design: np.ndarray,
    targets: np.ndarray,
    importance: np.ndarray,
    penalty: np.ndarray,
    offsets: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The coefficients c with which `offsets + design @ c` gives the log odds of the targets.

    Targets are probabilities, each counted `importance` times. `c @ penalty @ c / 2` is added to
    their cross entropy. The result is float32, which drops the digits that threads disagree on.
    """
    design, coefficients = design.astype(float), np.zeros(design.shape[1])

    def loss(trial: np.ndarray) -> float:
        log_odds = offsets + design @ trial
        entropy = np.logaddexp(0, log_odds) - targets * log_odds
        return importance @ entropy + trial @ penalty @ trial / 2

    for _ in range(_NEWTON_STEPS):
        chances = special.expit(offsets + design @ coefficients)
        slope = design.T @ (importance * (chances - targets)) + penalty @ coefficients
        scaled = design * np.sqrt(importance * chances * (1 - chances))[:, None]
        step = np.linalg.solve(scaled.T @ scaled + penalty, slope)
        before = loss(coefficients)
        while loss(coefficients - step) > before + 1e-6:
            step /= 2
        coefficients -= step
        if np.abs(design @ step).max(initial=0) < 0.05:
            break
    return coefficients.astype(np.float32)


def evenly(indices: np.ndarray, most: int) -> np.ndarray:
    """At most so many of the indices, drawn at random but the same each time."""
    if len(indices) <= most:
        return indices
    return np.sort(np.random.default_rng(0).choice(indices, most, replace=False))
