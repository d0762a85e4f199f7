import numpy as np
import pytest

from engine.imagery.direct.transfer import Greys, dissimilarities
from engine.settings.direct_fit import MEASURES

RHO = {"sad": np.abs, "ssd": lambda r: r**2 / 2, "saturated": lambda r: np.minimum(np.abs(r), 1)}


@pytest.mark.parametrize("measure", MEASURES)
def test_the_kernel_is_equation_3(measure):
    rng = np.random.default_rng(1)
    lines = rng.uniform(-1, 1, (50, 4)) * (3, 3, 0.2, 0.2)
    levels = (rng.normal(size=(50, 21, 3)) * (1, 5, 0.2)).astype(np.float32)
    planes = np.array([(7, 0.4, 0.1), (7, -0.5, 0)])
    z = np.full(50, 7.0)
    for _ in range(40):  # slide each sample along its line until it is on the roof
        x, y = (lines[:, :2] + lines[:, 2:] * (z[:, None] - 2)).T
        z = np.min(planes @ [np.ones(50), x, y], axis=0)
    heights = 2 + 0.5 * np.arange(21)
    seen = np.array([[np.interp(z[i], heights, view) for view in levels[i].T] for i in range(50)])
    seen /= np.abs(seen).mean(axis=0)
    greys, index = Greys(lines, levels, 2.0, 0.5), MEASURES.index(measure)
    (score,) = dissimilarities(greys, np.arange(50), planes[None], index)
    assert score == pytest.approx(RHO[measure](seen[:, 1:] - seen[:, :1]).mean(), rel=1e-4)
