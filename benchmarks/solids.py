"""What mending and given footprints gain on the real sites, and how long solids take.

python -m benchmarks.solids [DATA] [--sites NAME...] [--out DIR] [--workers N]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from engine.files.exports import write_exports
from engine.files.inputs import read_inputs
from engine.files.outlines import read_outlines
from engine.model.inputs import Sources
from engine.model.project import Project
from engine.model.result import Result
from engine.pipeline import reconstruct
from engine.quality.comparison import compare
from engine.settings import Settings
from engine.solids.buildings import build_buildings, rebuild
from engine.solids.stage import finish_buildings
from engine.solids.validity import fault_of
from engine.surface.survey import Surface

FIGURES = ("quality", "rmse_m", "median_m", "within_1m")
COLUMNS = ("site", "run", "parts", "solids", "faults", "fallbacks", *FIGURES)
TIMES = ("mend and build s", "build s", "median edit ms", "slowest edit ms")
NOT_GEOREFERENCED = ("ign_town", "marseille")
EDITS = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared/data"))
    parser.add_argument("--sites", nargs="+", help="default: all")
    parser.add_argument("--out", type=Path, help="write each run's CityJSON under this folder")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print(_row([*COLUMNS, *TIMES]), _row(["---"] * (len(COLUMNS) + len(TIMES))), sep="\n")
    for site in sorted((arguments.data / "sites").iterdir()):
        if site.name in (arguments.sites or [site.name]):
            _run_site(site, Settings(workers=arguments.workers), arguments.out)


def _run_site(site: Path, settings: Settings, out: Path | None) -> None:
    if site.name in NOT_GEOREFERENCED:
        settings = replace(settings, pixel_size=0.5, z_scale=0.2)
    sources = Sources((site / "dsm.tif",))
    unmended = reconstruct(read_inputs(sources, settings), replace(settings, mend=False))
    surface = unmended.surface
    assert surface
    start = time.process_time()
    parts, buildings, _ = finish_buildings(unmended.parts, surface, settings, None)
    mended = replace(unmended, parts=parts, buildings=buildings, settings=settings)
    times = [f"{time.process_time() - start:.1f}", *_times(mended, surface)]
    runs = {"unmended": unmended, "mended": mended}
    if (site / "footprints.geojson").exists():
        given = replace(sources, footprints=site / "footprints.geojson")
        runs["given"] = reconstruct(read_inputs(given, settings), settings)
    for name, result in runs.items():
        faults = sum(bool(fault_of(b.vertices, b.faces)) for b in result.buildings)
        fallbacks = sum(bool(building.fallback) for building in result.buildings)
        counts = len(result.parts), len(result.buildings), faults, fallbacks
        timed = times if result is mended else [""] * len(TIMES)
        print(
            _row([site.name, name, *counts, *_figures(site, result, surface), *timed]), flush=True
        )
        if out:
            write_exports(Project(sources, result), out / f"{site.name}-{name}", ["cityjson"])


def _figures(site: Path, result: Result, surface: Surface) -> list[str]:
    if not (site / "footprints.geojson").exists():
        return [""] * len(FIGURES)
    reference = read_outlines(site / "footprints.geojson", result.frame)[0]
    aoi = None
    if (site / "aoi.geojson").exists():
        areas = read_outlines(site / "aoi.geojson", result.frame)[0]
        aoi = shapely.union_all([outline.area for outline in areas])
    figures = compare(result.buildings, surface.dem, reference, aoi=aoi).figures
    return [f"{figures[name]:.2f}" for name in FIGURES]


def _times(result: Result, surface: Surface) -> list[str]:
    """CPU time to build everything, and to rebuild after moving one part."""
    start = time.process_time()
    build_buildings(result.parts, surface)
    whole = time.process_time() - start
    edits = []
    for index in np.linspace(0, len(result.parts) - 1, EDITS).astype(int):
        parts = list(result.parts)
        rect = parts[index].rect
        parts[index] = replace(parts[index], rect=rect._replace(x=rect.x + 0.3))
        start = time.process_time()
        rebuild(result.buildings, result.parts, parts, surface)
        edits.append(1000 * (time.process_time() - start))
    return [f"{whole:.1f}", f"{np.median(edits):.0f}", f"{max(edits):.0f}"]


def _row(cells: list) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


if __name__ == "__main__":
    main()
