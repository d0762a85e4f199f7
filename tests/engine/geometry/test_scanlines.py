"""The scanline fill against shapely."""

import numpy as np
import pytest
import shapely

from engine.geometry.scanlines import covered_cells

X, Y = np.arange(40) + 0.5, np.arange(30) + 0.5


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_points_in_polygons_with_holes_pieces_and_overhangs(seed):
    random = np.random.default_rng(seed)
    discs = shapely.buffer(
        shapely.points(random.uniform(-5, 45, (3, 12, 2))), random.uniform(1, 9, (3, 12))
    )
    areas = np.append((discs[0] | discs[1]) - discs[2], shapely.Polygon())
    expected = np.nonzero(shapely.contains_xy(areas[:, None, None], X, Y[:, None]))
    assert len(expected[0]) > 100
    np.testing.assert_array_equal(covered_cells(areas, X, Y), expected)


def test_a_tiling_whose_edges_run_through_the_points_has_each_once():
    halves = [[(0, 0), (30, 30), (0, 30)], [(0, 0), (20.5, 0), (20.5, 20.5)]]
    areas = [*map(shapely.Polygon, halves)]
    areas.append(shapely.box(0, 0, 40, 30) - shapely.union_all(areas))
    _, rows, columns = covered_cells(np.array(areas), X, Y)
    assert sorted(rows * len(X) + columns) == list(range(len(X) * len(Y)))
