"""Accuracy, time and memory of `demviewer facets` on the Pleiades pairs and the demo town."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pyogrio
import rasterio
import shapely
from rasterio import features, warp

from engine.demo.photographs import satellite_pair
from engine.demo.town import demo_town
from engine.files.project import open_project
from engine.imagery.facets.stage import find_facets
from engine.quality.residuals import model_heights
from engine.surface.dem import Dem

SITES = ("demo", "giza", "kahramanmaras_pre", "kahramanmaras_post")
GUIDE_PIXEL, GUIDE_ERROR = 4.0, 3.0
PYRAMID_FACES = {"east": 90, "south": 180, "west": 270}


def run_facets(site: Path, dem: Path | None, out: Path, *flags: str) -> tuple[np.ndarray, dict]:
    """Run the command, print what it cost, and return its polygons and their fields."""
    images = [site / "img1.tif", site / "img2.tif"]
    words = [sys.executable, "-m", "demviewer", "facets", *images, "--out", out]
    words += ["--dem", dem] if dem else []
    started, memory, cpu = time.perf_counter(), 0, 0.0
    process = psutil.Popen([*words, *flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            memory, cpu = max(memory, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{site.name}: the command ended with status {process.returncode}")
    meta, _, geometry, values = pyogrio.raw.read(out / "facets.gpkg", layer="facets")
    seconds = time.perf_counter() - started
    print(
        f"  {len(geometry)} facets in {seconds:.0f} s ({cpu:.0f} s of CPU), {memory / 1e9:.2f} GB"
    )
    found = json.loads((out / "report.json").read_text())["alignment"]["pointing"]
    given = json.loads((site / "pointing.json").read_text())["add_to_img2_predicted_col_row"]
    print(f"  pointing {np.round(found, 2)} px; reference {np.round(given, 2)}")
    return shapely.from_wkb(geometry), dict(zip(meta["fields"], values, strict=True))


def giza(site: Path, out: Path) -> None:
    flags = ("--tolerance", "120", "--max-area", "30000")
    _, fields = run_facets(site, site / "srtm.tif", out, *flags)
    for name, aspect in PYRAMID_FACES.items():
        facing = np.abs(fields["aspect_deg"] - aspect) < 20
        largest = np.argmax(fields["area_m2"] * facing)
        area, slope, score = (fields[key][largest] for key in ("area_m2", "slope_deg", "score"))
        print(f"  {name:6}{area:6.0f} m2 at {slope:.2f} degrees (true: 51.8), score {score:.2f}")


def hillside_town(site: Path, out: Path) -> None:
    with rasterio.open(site / "dsm_derived.tif") as raster:
        dsm, grid, crs = raster.read(1), raster.transform, raster.crs
    step = round(GUIDE_PIXEL / grid.a)
    coarse = grid @ rasterio.Affine.scale(step)
    guide = np.full([-(-side // step) for side in dsm.shape], np.nan, np.float32)
    source = {"src_transform": grid, "src_crs": crs, "src_nodata": np.nan}
    target = {"dst_transform": coarse, "dst_crs": crs, "dst_nodata": np.nan}
    warp.reproject(dsm, guide, **source, **target, resampling=warp.Resampling.average)
    shape = guide.shape[::-1]
    with rasterio.open(out / "guide.tif", "w", "GTiff", *shape, 1, crs, coarse, "float32") as file:
        file.write(guide + GUIDE_ERROR, 1)

    outlines = shapely.from_wkb(pyogrio.raw.read(site / "footprints.geojson")[2])
    roofs = [features.geometry_mask([roof], dsm.shape, grid, invert=True) for roof in outlines]
    for dem in out / "guide.tif", None:
        print(f" with {'the guide' if dem else 'no DEM'}")
        polygons, _ = run_facets(site, dem, out)
        report("facets", facet_heights(polygons, dsm.shape, grid), dsm, roofs)
        result = open_project(out / "project.demv").result
        left, bottom = result.frame.to_local(grid @ (0, len(dsm)))
        model = model_heights(result.buildings, Dem(dsm[::-1], grid.a, left=left, bottom=bottom))
        report(f"{len(result.buildings)} buildings", model[::-1], dsm, roofs)


def report(label: str, heights: np.ndarray, dsm: np.ndarray, roofs: list[np.ndarray]) -> None:
    errors = np.abs(heights - dsm)
    covers = np.array([np.isfinite(heights[roof]).mean() for roof in roofs])
    print(
        f"  {label}: {np.sum(covers >= 0.5)} of {len(roofs)} roofs at least half covered, median "
        f"error {np.nanmedian(errors[np.any(roofs, axis=0)]):.2f} m on them, "
        f"{np.nanmedian(errors):.2f} m everywhere"
    )


def facet_heights(
    polygons: np.ndarray, shape: tuple[int, int], grid: rasterio.Affine
) -> np.ndarray:
    """From the written vertices alone; NaN where there is no facet."""
    burnt = ((polygon, index) for index, polygon in enumerate(polygons))
    owner = features.rasterize(burnt, shape, fill=-1, transform=grid, dtype="int32")
    rows, columns = np.indices(shape) + 0.5
    cells, heights = np.stack(grid @ (columns, rows), axis=-1), np.full(shape, np.nan)
    for index, polygon in enumerate(polygons):
        points = shapely.get_coordinates(polygon, include_z=True)
        centre, inside = points.mean(axis=0), owner == index
        slope = np.linalg.lstsq((points - centre)[:, :2], (points - centre)[:, 2])[0]
        heights[inside] = centre[2] + (cells[inside] - centre[:2]) @ slope
    return heights


def demo() -> None:
    town = demo_town(noise="none")
    dem = town.dem
    step = round(GUIDE_PIXEL / dem.pixel)
    coarse = dem.heights.reshape(-1, step, len(dem.heights) // step, step).mean((1, 3))
    guide = replace(dem, heights=coarse + np.float32(GUIDE_ERROR), pixel=GUIDE_PIXEL)
    facets = find_facets(*satellite_pair(town), guide).facets
    heights, slopes, true_slopes = np.full((3, *dem.heights.shape), np.nan)
    for facet in facets:
        cells = dem.cells_in(facet.polygon)
        heights[cells], slopes[cells] = (
            facet.heights(*dem.centres(*cells)),
            facet.slope_deg,
        )
    for face in (face for part in town.parts for face in part.faces):
        true_slopes[dem.cells_in(face.polygon)] = face.slope
    roofs, found = np.isfinite(true_slopes), np.isfinite(heights)
    height_error = np.nanmedian(np.abs(heights - dem.heights)[roofs])
    slope_error = np.nanmedian(np.abs(slopes - true_slopes))
    print(f"  {len(facets)} facets cover {found[roofs].mean():.0%} of the roofs")
    print(f"  {roofs[found].mean():.0%} of their area is roof")
    print(f"  median errors {height_error:.2f} m and {slope_error:.1f} degrees of slope")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared/data"))
    parser.add_argument("--sites", nargs="+", choices=SITES, default=SITES)
    arguments = parser.parse_args()
    for name in arguments.sites:  # the demo comes first, and so compiles the kernels
        print(name, flush=True)
        if name == "demo":
            demo()
            continue
        with tempfile.TemporaryDirectory() as out:
            (giza if name == "giza" else hillside_town)(arguments.data / "stereo" / name, Path(out))


if __name__ == "__main__":
    main()
