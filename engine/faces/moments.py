"""Least-squares planes from running sums, so that regions can grow and merge cheaply."""

import numpy as np

from engine.kernels import inlined

MOMENTS = 10  # the sums of 1, x, y, z, xx, xy, yy, xz, yz and zz
_DAMPING = 1e-4  # m²; it keeps a row of cells from tilting freely about itself


@inlined
def add_point(sums: np.ndarray, x: float, y: float, z: float) -> None:
    for index, term in enumerate((1.0, x, y, z, x * x, x * y, y * y, x * z, y * z, z * z)):
        sums[index] += term


@inlined
def fitted_plane(sums: np.ndarray) -> tuple[float, float, float, float]:
    """(k, a, b) of the best z = k + a x + b y, and the sum of its squared errors."""
    n = max(sums[0], 1e-9)
    x, y, z = sums[1] / n, sums[2] / n, sums[3] / n
    xx, xy, yy = sums[4] / n - x * x + _DAMPING, sums[5] / n - x * y, sums[6] / n - y * y + _DAMPING
    xz, yz, zz = sums[7] / n - x * z, sums[8] / n - y * z, sums[9] / n - z * z
    determinant = xx * yy - xy * xy
    a, b = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    return z - a * x - b * y, a, b, n * max(zz - a * xz - b * yz, 0.0)


def centres_and_spreads(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (n, MOMENTS) sums: the (n, 3) mean points, and the (n, 2, 2) covariances of x and y."""
    means = sums[:, 1:7] / np.maximum(sums[:, :1], 1e-9)
    squares = means[:, [[3, 4], [4, 5]]]
    return means[:, :3], squares - means[:, :2, None] * means[:, None, :2]


def fitted_slopes(sums: np.ndarray) -> np.ndarray:
    """For (n, MOMENTS) sums: (a, b) of each best plane."""
    return np.linalg.solve(*normal_equations(sums))[..., 0]


def normal_equations(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the slopes: (n, 2, 2) covariances of x and y, and (n, 2, 1) of each with z."""
    centres, spreads = centres_and_spreads(sums)
    rises = sums[:, 7:9] / np.maximum(sums[:, :1], 1e-9) - centres[:, :2] * centres[:, 2:]
    return spreads + _DAMPING * np.eye(2), rises[..., None]
