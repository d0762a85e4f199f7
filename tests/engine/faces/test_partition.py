import numpy as np
import shapely

from engine.faces.partition import Cutter

PLOTS = np.array([shapely.box(0, 0, 10, 10), shapely.box(20, 0, 30, 10)])


def lines_at(*eastings):
    return np.array([[(x, -1), (x, 11)] for x in eastings], float)


def test_cutting_again_follows_the_new_lines_and_keeps_the_other_plots():
    cutter = Cutter(PLOTS, cores=2)
    first, _ = cutter.pieces(lines_at(4, 23))
    again, plot = cutter.pieces(lines_at(4, 21, 25))
    assert sorted(zip(plot, shapely.area(again), strict=True)) == [
        *((0, 40), (0, 60)),
        *((1, 10), (1, 40), (1, 50)),
    ]
    assert again[0] is first[0]
