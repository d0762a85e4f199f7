"""Lafarge's jump matrix (section 3.2.4). Row and column m - 1 belong to model m."""

import numpy as np

from engine.kernels import hot
from engine.roofs.forms import MODEL_COUNT, neighbouring_models

ADAPTATION_PERIOD = 10_000  # Na
MEMORY = 0.8  # rho
FLOOR = 0.01  # under every jump, so that each stays possible and can be reversed


def initial_jump_matrix() -> np.ndarray:
    """A jump to a neighbouring model is twice as likely as one to any other."""
    matrix = 1 - np.eye(MODEL_COUNT)
    first, second = np.transpose(list(neighbouring_models())) - 1
    matrix[first, second] = matrix[second, first] = 2
    return matrix / matrix.sum(axis=1, keepdims=True)


@hot
def adapt(matrix: np.ndarray, verdicts: np.ndarray) -> None:
    """Equation 19, from `verdicts[from, to]` = (refused, accepted), which then start again."""
    for row in range(MODEL_COUNT):
        total = 0.0
        for column in range(MODEL_COUNT):
            total += verdicts[row, column, 1] / (verdicts[row, column, 0] + 1)
        for column in range(MODEL_COUNT):
            if total > 0 and column != row:
                odds = verdicts[row, column, 1] / (verdicts[row, column, 0] + 1)
                aim = FLOOR + (1 - FLOOR * (MODEL_COUNT - 1)) * odds / total
                matrix[row, column] = MEMORY * matrix[row, column] + (1 - MEMORY) * aim
            verdicts[row, column, 0] = verdicts[row, column, 1] = 0
