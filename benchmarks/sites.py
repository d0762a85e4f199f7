"""The default run on the real sites: outlines, roofs, houses, findings and solids.

python -m benchmarks.sites DATA [--sites NAME...] [--given] [--photo] [--held-out DIR] [RUN'S FLAGS]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import mean

import numpy as np
import shapely
from scipy import ndimage

import engine
from benchmarks.commands import evaluated, print_heading, print_row, run
from benchmarks.training.sites import LIDAR, MATCHED, network_for
from engine.quality.comparison import Comparison
from engine.quality.review_queue import review_queue
from engine.solids.validity import fault_of

COLUMNS = (
    *("quality", "rmse_m", "within_1m", "within_25cm", "facing", "faces_per_100m2"),
    *("corners_per_face", "slivers", "house_f1", "findings_hit", "findings_share"),
    *("solids", "faults", "fallbacks", "seconds"),
)
FIRST_FINDINGS = 20


def figures_of(
    site: Path, out: Path, flags: list[object], network: Path | None
) -> dict[str, float]:
    """Run one site and judge it. Given footprints are judged under 3DBAG's roofs, if it has any."""
    done = run(site / "dsm.tif", out, *flags, network=network)
    project = engine.open_project(out / "project.demv")
    buildings, rival = project.result.buildings, site / "lod2.city.json"
    if "--footprints" in flags and rival.exists():
        theirs = engine.check(rival, site / "dsm.tif")
        roofed = shapely.union_all([building.footprint for building in theirs.result.buildings])
        region = roofed & evaluated(theirs, site).reference.area
        project, theirs = (replace(each, region=region) for each in (project, theirs))
        print_row("3DBAG", [evaluated(theirs, site).figures.get(name, "") for name in COLUMNS])
    comparison = evaluated(project, site)
    return {name: value for name, value in comparison.figures.items() if value is not None} | {
        **findings_figures(project, comparison),
        "solids": len(buildings),
        "faults": sum(fault_of(each.vertices, each.faces) is not None for each in buildings),
        "fallbacks": done.report["figures"]["fallbacks"],
        "seconds": round(done.seconds, 1),
    }


def findings_figures(project: engine.Project, comparison: Comparison) -> dict[str, float]:
    """How many of the first findings are true, and how much of the worst errors they show."""
    area, dem = comparison.reference.area, comparison.dem
    wrong = comparison.missed | comparison.false | (np.abs(comparison.height_error) > 1)
    broad = ndimage.binary_opening(wrong, np.ones((3, 3)))
    patches = np.sort(np.bincount(ndimage.label(broad)[0][broad]))
    places = [finding.polygon for finding in review_queue(project)]
    places = [each for each in places if area is None or area.contains(each.point_on_surface())]
    true = [each for each in places[:FIRST_FINDINGS] if wrong[dem.cells_in(each)].mean() >= 0.5]
    share = 100 * broad[dem.mask_of(true)].sum() / max(patches[-FIRST_FINDINGS:].sum(), 1)
    return {"findings_hit": len(true), "findings_share": round(float(share), 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds sites/")
    add("--sites", nargs="+", help="by default the lidar sites, and then the matched ones")
    add("--given", action="store_true", help="give the reference footprints")
    add("--photo", action="store_true", help="give the orthophoto")
    add("--held-out", type=Path, metavar="DIR", help="use the networks that train_evidence wrote")
    add("--out", type=Path, help="keep each run's results under this folder")
    arguments, others = parser.parse_known_args()
    print_heading("site", COLUMNS)
    with tempfile.TemporaryDirectory() as scratch:
        for names in [arguments.sites] if arguments.sites else (LIDAR, MATCHED):
            rows = []
            for name in names:
                site, out = arguments.data / "sites" / name, (arguments.out or Path(scratch)) / name
                flags: list[object] = [*others]
                flags += ["--footprints", site / "footprints.geojson"] * arguments.given
                flags += ["--orthophoto", site / "ortho.tif"] * arguments.photo
                rows.append(figures_of(site, out, flags, network_for(name, arguments.held_out)))
                print_row(name, [rows[-1].get(column, "") for column in COLUMNS])
            known = ([row[column] for row in rows if column in row] for column in COLUMNS)
            print_row("mean", [float(mean(values)) if values else "" for values in known])


if __name__ == "__main__":
    main()
