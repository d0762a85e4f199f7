import numpy as np
import pytest
import shapely

from engine.geometry.line_integrals import density_sums, enclosed, flux, vector_sums
from engine.geometry.rectangle import Rect

RANDOM = np.random.default_rng(2)
X, Y, DENSITY = RANDOM.normal(size=(3, 14, 19))
ROWS, COLUMNS = np.indices(X.shape)
CELLS = shapely.box(COLUMNS, ROWS, COLUMNS + 1, ROWS + 1)


def rects_inside_and_across_the_border():
    random = np.random.default_rng(3)
    for angle in [0, np.pi / 2, np.pi / 4, 1e-7, *random.uniform(0, 7, 60)]:
        yield Rect.from_sides(*random.uniform(-2, 20, 2), *random.uniform(0.3, 25, 2), angle)


def test_flux_equals_the_sum_over_the_cells_crossed():
    field = vector_sums(X, Y)
    for rect in rects_inside_and_across_the_border():
        corners = rect.corners()
        for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            lengths = shapely.length(shapely.intersection(CELLS, shapely.LineString([a, b])))
            dx, dy = (b - a) / np.linalg.norm(b - a)
            expected = (lengths * (dx * Y - dy * X)).sum()
            assert flux(field, *a, *b) == pytest.approx(expected, abs=1e-3)


def test_a_ring_encloses_the_density_under_it():
    sums = density_sums(DENSITY)
    for rect in rects_inside_and_across_the_border():
        corners = rect.corners()
        found = sum(enclosed(sums, *corners[i - 1], *corners[i]) for i in range(4))
        expected = (shapely.area(shapely.intersection(CELLS, rect.polygon())) * DENSITY).sum()
        assert found == pytest.approx(expected, abs=1e-3)
