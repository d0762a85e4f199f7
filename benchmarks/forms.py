"""Does a town score the same in every form that its DSM may come in?

python -m benchmarks.forms [DATA] [--heights-only]
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine, warp

from engine.files.inputs import read_inputs
from engine.files.outlines import read_outlines
from engine.files.rasters import open_layer
from engine.model.inputs import Inputs, Sources
from engine.pipeline import reconstruct
from engine.quality.comparison import compare
from engine.settings import Settings

# How many quality points a form may be from the clean file, and its greatest median error.
ALLOWED = {"same": (1.5, 0.3), "resampled": (4.0, 0.5), "points": (3.0, np.inf)}
FOOT = 0.3048


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--heights-only", action="store_true", help="read, but do not reconstruct")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    site = arguments.data / "sites" / "fusa"
    with tempfile.TemporaryDirectory() as scratch:
        paths = [*written_forms(site / "dsm.tif", Path(scratch)), site / "points.laz"]
        settings = Settings(workers=arguments.workers)
        return 0 if report(site, paths, settings, arguments.heights_only) else 1


def written_forms(dsm: Path, folder: Path) -> Iterator[Path]:
    """The DSM stored in other ways, and resampled onto other grids."""
    with rasterio.open(dsm) as source:
        heights, grid, crs = (
            source.read(1, masked=True).filled(np.nan),
            source.transform,
            source.crs,
        )
        bounds = source.bounds

    def write(name: str, values: np.ndarray, band: dict | None = None, **changes: object) -> Path:
        profile = {"transform": grid, "crs": crs, "nodata": np.nan, "dtype": values.dtype} | changes
        rows, columns = values.shape
        with rasterio.open(folder / name, "w", None, columns, rows, 1, **profile) as raster:
            raster.write(values, 1)
            for key, value in (band or {}).items():
                setattr(raster, key, [value])
        return folder / name

    centimetres = np.nan_to_num(np.rint(100 * heights), nan=-32768).astype(np.int16)
    yield write("same_scaled.tif", centimetres, {"scales": 0.01}, nodata=-32768)
    yield write("same_feet.tif", heights / np.float32(FOOT), {"units": "ft"})
    south_up = grid @ Affine.translation(0, len(heights)) @ Affine.scale(1, -1)
    yield write("same_south_up.tif", heights[::-1], transform=south_up)
    yield write("same_text.asc", np.nan_to_num(heights, nan=-9999), nodata=-9999)
    for name, target in ("degrees", "EPSG:4326"), ("mercator", "EPSG:3857"):
        fine = (2 * side for side in heights.shape[::-1])
        placed, columns, rows = warp.calculate_default_transform(crs, target, *fine, *bounds)
        warped = np.full((rows, columns), np.nan, np.float32)
        grids = {"src_transform": grid, "src_crs": crs, "dst_transform": placed, "dst_crs": target}
        warp.reproject(heights, warped, dst_nodata=np.nan, **grids)
        yield write(f"resampled_{name}.tif", warped, transform=placed, crs=target)


def report(site: Path, paths: list[Path], settings: Settings, heights_only: bool) -> bool:
    print(f"{'file':30} {'cells within 1 cm':>18} {'quality':>8} {'change':>7} {'median_m':>9}")
    clean_quality, all_pass = None, True
    for path in site / "dsm.tif", *paths:
        inputs = read_inputs(Sources((path,)), settings)
        clean = open_layer(site / "dsm.tif", inputs.dem).read(inputs.dem)
        agreeing = np.mean(np.abs(inputs.dem.heights - clean)[np.isfinite(clean)] <= 0.01)
        line = f"{path.name:30} {agreeing:18.1%}"
        if not heights_only:
            quality, median = scored(inputs, settings, site, clean)
            clean_quality = clean_quality or quality
            points, metres = ALLOWED.get(path.stem.partition("_")[0], (0, np.inf))
            passes = abs(quality - clean_quality) <= points and median < metres
            all_pass &= passes
            line += f" {quality:8.1f} {quality - clean_quality:+7.1f} {median:9.2f}"
            line += "" if passes else "  FAILS"
        print(line, flush=True)
    return all_pass


def scored(
    inputs: Inputs, settings: Settings, site: Path, clean: np.ndarray
) -> tuple[float, float]:
    """Against the reference footprints and the clean DSM's heights."""
    reference, _, _ = read_outlines(site / "footprints.geojson", inputs.dem.frame)
    buildings = reconstruct(inputs, settings).buildings
    figures = compare(buildings, inputs.dem, reference, clean).figures
    return figures["quality"] or 0.0, figures["median_m"] or 0.0


if __name__ == "__main__":
    sys.exit(main())
