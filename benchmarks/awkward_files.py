"""Are zeros, a terrain model's offset and the footprints' shift read right on real towns?

python -m benchmarks.awkward_files [DATA] [--only zeros|fit|footprints]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from engine.api import reconstruct
from engine.files.alignment import footprint_shift, terrain_fit
from engine.files.grids.land import zeros_are_voids
from engine.files.inputs import read_inputs
from engine.model.inputs import Inputs, Sources
from engine.settings import Settings

MOVE = np.array([1.6, -1.2])
OFFSETS = -45.0, -1.8, 0.0, 3.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--only", choices=("zeros", "fit", "footprints"))
    arguments = parser.parse_args()
    if arguments.only in (None, "footprints"):
        many_footprints(arguments.data / "sites" / "montpellier")
    if arguments.only == "footprints":
        return
    for given in sorted(arguments.data.glob("sites/*/footprints.geojson")):
        inputs = read_inputs(Sources((given.with_name("dsm.tif"),), footprints=given), Settings())
        ground = inputs.surveyed().ground
        topics = [
            f for name, f in (("zeros", zeros), ("fit", fit)) if arguments.only in (None, name)
        ]
        print(f"{given.parent.name:20}", *(topic(inputs, ground) for topic in topics), flush=True)


def zeros(inputs: Inputs, ground: np.ndarray) -> str:
    """The town 3 m above the sea in four collars, and in three forms of heights above ground."""
    step = max(round(1 / inputs.dem.pixel), 1)
    heights, ground = inputs.dem.heights[::step, ::step], ground[::step, ::step]
    y, x = np.indices(heights.shape) / np.reshape(heights.shape, (2, 1, 1)) - 0.5
    low = np.nan_to_num(heights - np.nanpercentile(heights, 1) + 3)
    above = np.nan_to_num(heights - ground)
    clips = x + y < 0.4, np.hypot(x, y) < 0.45, np.hypot(x, y) < 0.25, np.fmax(abs(x), abs(y)) < 0.4
    normalised = above * (above > 2), (above + 20) * (above > 2.5), np.fmax(above, 0)
    collars, grounds = (
        [
            zeros_are_voids([view], step * inputs.dem.pixel, 0, declared)
            for view in views
            for declared in (False, True)
        ]
        for views in ([low * clip for clip in clips], normalised)
    )
    return f"collars {sum(collars)} of 8, grounds {6 - sum(grounds)} of 6;"


def fit(inputs: Inputs, ground: np.ndarray) -> str:
    dem = inputs.dem
    fits = [terrain_fit([(dem, ground - offset)]) for offset in OFFSETS]
    error = max(abs(f.offset - o) if f else np.inf for f, o in zip(fits, OFFSETS, strict=True))
    moved = shapely.transform([outline.area for outline in inputs.outlines], lambda xy: xy + MOVE)
    shift = footprint_shift(moved, dem.crop, dem.pixel)
    miss = f"{np.hypot(*(shift + MOVE)):.2f} m from the move" if any(shift) else "not found"
    return f"offset within {error:.2f} m; shift as given {inputs.footprint_shift}, moved: {miss}"


def many_footprints(site: Path) -> None:
    """A small tile with its own footprints, and with 300,000 more in the same GeoPackage."""
    meta, _, own, _ = pyogrio.raw.read(site / "footprints.geojson")
    west, south = shapely.total_bounds(shapely.from_wkb(own))[:2] + 500
    x, y = (corner.ravel() for corner in np.mgrid[:600, :500] * 20.0)
    far = shapely.to_wkb(shapely.box(west + x, south + y, west + x + 12, south + y + 9))
    with tempfile.TemporaryDirectory() as scratch:
        for run, shapes in enumerate((own, own, np.concatenate([far, own]))):
            path = Path(scratch, f"{run}.gpkg")
            pyogrio.raw.write(path, shapes, [], [], crs=meta["crs"], geometry_type="Unknown")
            started = time.process_time()
            reconstruct(site / "dsm.tif", footprints=path, settings=Settings(workers=1))
            if run:  # the first loads the kernels
                print(f"{len(shapes):,} footprints: {time.process_time() - started:.2f} s of CPU")


if __name__ == "__main__":
    main()
