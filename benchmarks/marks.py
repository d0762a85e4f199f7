"""What marks gain: a simulated user dabs at the widest mistakes, and runs again.

python -m benchmarks.marks DATA [--sites NAME...] [--held-out DIR]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

import engine
from benchmarks.commands import evaluated, print_heading, print_row, run
from benchmarks.training.sites import MATCHED, network_for
from engine.files.marks import write_marks
from engine.quality.comparison import Comparison
from engine.surface.marks import Mark

ROUNDS, DABS_OF_A_KIND = 4, 3
BRUSH_RADIUS, DABS_APART = 4.0, 15.0  # metres


def dabs_on(comparison: Comparison) -> Iterator[Mark]:
    """On the middles of the widest missed and false areas, and never across a true outline."""
    dem = comparison.dem
    true = shapely.union_all([outline.area for outline in comparison.reference.outlines])
    x, y = dem.centres(*np.indices(dem.heights.shape))
    for wrong in comparison.missed, comparison.false:
        left = wrong.copy()
        for _ in range(DABS_OF_A_KIND):
            if left.any():
                cell = np.unravel_index(ndimage.distance_transform_edt(left).argmax(), left.shape)
                disc = shapely.Point(x[cell], y[cell]).buffer(BRUSH_RADIUS)
                missed = wrong is comparison.missed
                yield Mark(disc & true, "building") if missed else Mark(disc - true, "not_building")
                left[np.hypot(x - x[cell], y - y[cell]) <= DABS_APART] = False


def qualities(site: Path, scratch: Path, network: Path | None) -> Iterator[float | None]:
    """Before any mark, and after each round."""
    marks, path = list[Mark](), scratch / "marks.gpkg"
    for _ in range(ROUNDS + 1):
        run(site / "dsm.tif", scratch, *["--marks", path] * bool(marks), network=network)
        comparison = evaluated(engine.open_project(scratch / "project.demv"), site)
        yield comparison.figures["quality"]
        marks += dabs_on(comparison)
        write_marks(marks, comparison.dem.frame, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds sites/")
    parser.add_argument("--sites", nargs="+", default=MATCHED)
    parser.add_argument("--held-out", type=Path, metavar="DIR", help="as train_evidence wrote it")
    arguments = parser.parse_args()
    print_heading("dabs", (str(2 * DABS_OF_A_KIND * turn) for turn in range(ROUNDS + 1)))
    for name in arguments.sites:
        with tempfile.TemporaryDirectory() as scratch:
            network = network_for(name, arguments.held_out)
            print_row(name, qualities(arguments.data / "sites" / name, Path(scratch), network))


if __name__ == "__main__":
    main()
