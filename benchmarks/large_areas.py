"""What tiles cost in quality, time and memory, and how soon a huge raster is shown.

python -m benchmarks.large_areas [DATA] [--only seams,growth,memory,view]
"""

import argparse
import itertools
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import rasterio
import shapely
from rasterio.windows import Window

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

PROPOSALS_A_TILE = 100_000  # in the memory run, far fewer than a real one makes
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
    """CPU time with default settings on one worker, this process, for 4 tiles and for 40."""
    settings, seconds = Settings(workers=1), []
    reconstruct(read_inputs(Sources(), settings), settings)  # loads the kernels
    for down, across in (2, 2), (5, 8):
        folder = write_mosaic(site, scratch / f"{down}x{across}", down, across)
        start = time.process_time()
        result = reconstruct_area(Sources((folder,)), settings, scratch / f"out{down}")
        seconds.append(time.process_time() - start)
        area = down * across / 4
        print(f"{area:g} km²: {seconds[-1]:.0f} s, {len(result.buildings)} buildings", flush=True)
    print(f"ten times the area takes {seconds[1] / seconds[0]:.1f} times as long")


def memory(site: Path, scratch: Path) -> None:
    """The whole command on 8000 x 8000 cells and two workers."""
    folder = write_mosaic(site, scratch / "mosaic", 8, 8)
    command = [sys.executable, "-m", "demviewer", "run", folder, "--out", scratch / "out"]
    run = psutil.Popen([*command, "--workers", "2", "--iterations", str(64 * PROPOSALS_A_TILE)])
    peaks: dict[int, int] = {}
    while run.poll() is None:
        try:
            for process in run, *run.children(recursive=True):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
        except psutil.Error:
            continue  # one has just ended
        time.sleep(0.05)
    own = peaks.pop(run.pid)
    print(
        f"8000 x 8000 cells, exit status {run.returncode}: at most {own / 1e9:.2f} GB in the "
        f"command, and {max(peaks.values(), default=0) / 1e9:.2f} GB in a worker"
    )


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
        write_repeated(site, folder / f"{row}_{column}.tif", 1000, row, column, {})
    return folder


def write_repeated(site: Path, path: Path, side: int, row: int, column: int, storage: dict) -> Path:
    """A square of a mosaic: the site's DSM, mirrored again and again so that it has no steps."""
    with rasterio.open(site / "dsm.tif") as dsm:
        corner = dsm.read(1, window=Window(200, 200, 500, 500))
        transform = dsm.transform @ rasterio.Affine.translation(column * side, row * side)
        profile = {"crs": dsm.crs, "nodata": dsm.nodata, "dtype": "float32", **storage}
    pattern = np.pad(corner, ((0, 500), (0, side - 500)), "symmetric")
    with rasterio.open(path, "w", "GTiff", side, side, 1, transform=transform, **profile) as raster:
        for top in range(0, side, 1024):
            rows = np.arange(top, min(top + 1024, side)) % len(pattern)
            raster.write(pattern[rows], 1, window=Window(0, top, side, len(rows)))
    return path


def main() -> None:
    topics = {topic.__name__: topic for topic in (seams, growth, memory, view)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--only", default=",".join(topics))
    arguments = parser.parse_args()
    for name in arguments.only.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            topics[name](arguments.data / "sites" / "delft_campus", Path(scratch))


if __name__ == "__main__":
    main()
