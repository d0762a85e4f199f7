"""What tiles cost in quality, time and memory, and how soon a huge raster is shown.

python -m benchmarks.large_areas [DATA] [--only seams,growth,view]
"""

import argparse
import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio.windows import Window

from benchmarks.commands import run
from engine.files.inputs import read_inputs
from engine.files.outlines import read_outlines
from engine.files.rasters import open_dem
from engine.model.inputs import Sources
from engine.model.result import Result
from engine.pipeline import reconstruct
from engine.quality.comparison import compare
from engine.settings import Settings
from engine.solids.validity import fault_of
from engine.tiles.area import reconstruct_area

SIDE = 500  # cells of 0.5 m in each file of a mosaic
STORAGES = {
    "plain strips": {},
    "deflate strips": {"compress": "deflate", "zlevel": 1},
    "deflate tiles": {"compress": "deflate", "zlevel": 1, "tiled": True},
    "LZW tiles": {"compress": "lzw", "tiled": True},
}


def seams(site: Path, scratch: Path) -> None:
    """The site in one piece, and in 150 m tiles on one worker and on two."""
    sources, settings = Sources((site / "dsm.tif",)), Settings()
    inputs = read_inputs(sources, settings)
    reference, _, _ = read_outlines(site / "footprints.geojson", inputs.dem.frame)
    aoi = read_outlines(site / "aoi.geojson", inputs.dem.frame)[0][0].area

    def show(label: str, result: Result) -> None:
        buildings = result.buildings
        figures = compare(buildings, inputs.dem, reference, aoi=aoi).figures
        invalid = sum(fault_of(b.vertices, b.faces) is not None for b in buildings)
        plans = [building.footprint for building in buildings]
        overlap = abs(shapely.area(plans).sum() - shapely.union_all(plans).area)
        print(
            f"{label}: quality {figures['quality']:.1f}, RMSE {figures['rmse_m']:.2f} m, "
            f"{len(buildings)} buildings, {invalid} invalid, {overlap:.2f} m² of overlap",
            flush=True,
        )

    show("one piece", reconstruct(inputs, settings))
    results = []
    for workers in 1, 2:
        tiled = replace(settings, tile_size=150, workers=workers)
        results.append(reconstruct_area(sources, tiled, scratch / str(workers)))
        show(f"tiles on {workers} worker(s)", results[-1])
    print(f"the same parts on one worker and on two: {results[0].parts == results[1].parts}")


def growth(site: Path, scratch: Path) -> None:
    """The whole command with default settings, on 2 tiles and on 20."""
    runs = []
    for down, across in (1, 2), (4, 5):
        folder = write_mosaic(site, scratch / f"{down}x{across}", down, across)
        runs.append(done := run(folder, scratch / f"out{down}", "--tile-size", SIDE / 2))
        parts = done.report["figures"]["parts"]
        area = down * across * (SIDE / 2000) ** 2
        print(f"{area:g} km², {parts} parts: {done.seconds:.0f} s, {done.megabytes} MB", flush=True)
    print(f"ten times the area takes {runs[1].seconds / runs[0].seconds:.1f} times as long")


def view(site: Path, scratch: Path) -> None:
    """Opening 20000 x 20000 cells with no overviews, and reading a view of them all."""
    for label, storage in STORAGES.items():
        path = write_repeated(site, scratch / "huge.tif", 20_000, 0, 0, storage)
        start, cpu = time.perf_counter(), time.process_time()
        source = open_dem([path], Settings())
        source.read(pixel=source.bounds[2] / 1500)
        seconds = f"{time.perf_counter() - start:.1f} s ({time.process_time() - cpu:.1f} s of CPU)"
        print(f"20000 x 20000 in {label}: {seconds}", flush=True)


def write_mosaic(site: Path, folder: Path, down: int, across: int) -> Path:
    folder.mkdir()
    for row, column in itertools.product(range(down), range(across)):
        write_repeated(site, folder / f"{row}_{column}.tif", SIDE, row, column, {})
    return folder


def write_repeated(site: Path, path: Path, side: int, row: int, column: int, storage: dict) -> Path:
    """A square of a mosaic: the site's DSM, mirrored again and again so that it has no steps."""
    with rasterio.open(site / "dsm.tif") as dsm:
        corner = dsm.read(1, window=Window(200, 200, 500, 500))
        transform = dsm.transform @ rasterio.Affine.translation(column * side, row * side)
        profile = {"crs": dsm.crs, "nodata": dsm.nodata, "dtype": "float32", **storage}
    pattern = np.pad(corner, ((0, 500), (0, column % 2 * side + side - 500)), "symmetric")[
        :, -side:
    ]
    pattern = np.roll(pattern, -row * side, axis=0)
    with rasterio.open(path, "w", "GTiff", side, side, 1, transform=transform, **profile) as raster:
        for top in range(0, side, 1024):
            rows = np.arange(top, min(top + 1024, side)) % len(pattern)
            raster.write(pattern[rows], 1, window=Window(0, top, side, len(rows)))
    return path


def main() -> None:
    topics = {topic.__name__: topic for topic in (seams, growth, view)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--only", default=",".join(topics))
    arguments = parser.parse_args()
    for name in arguments.only.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            topics[name](arguments.data / "sites" / "delft_campus", Path(scratch))


if __name__ == "__main__":
    main()
