"""Does a town score the same in every form that its DSM may come in?

python -m benchmarks.forms [DATA] [--forms FOLDER] [--heights-only]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from engine.files.inputs import read_inputs
from engine.files.outlines import read_outlines
from engine.files.rasters import open_layer
from engine.model.inputs import Inputs, Sources
from engine.pipeline import reconstruct
from engine.quality.comparison import compare
from engine.settings import Settings

# How many quality points a form may be from the clean file, and its greatest median error.
ALLOWED = {"same": (1.5, 0.3), "resampled": (4.0, 0.5), "points": (3.0, np.inf)}
SIDECARS = ".prj", ".xml"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--forms", type=Path, help="same_* and resampled_* files of fusa's DSM")
    parser.add_argument("--heights-only", action="store_true", help="read, but do not reconstruct")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    site = arguments.data / "sites" / "fusa"
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.forms or Path(scratch)
        if not arguments.forms:
            writer = arguments.data.parent / "tools" / "dsm_variants.py"
            subprocess.run([sys.executable, writer, site / "dsm.tif", folder], check=True)
        paths = [*sorted(folder.glob("same_*")), *sorted(folder.glob("resampled_*"))]
        paths = [path for path in paths if path.suffix not in SIDECARS] + [site / "points.laz"]
        settings = Settings(workers=arguments.workers)
        return 0 if report(site, paths, settings, arguments.heights_only) else 1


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
