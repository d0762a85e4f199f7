"""`demviewer check`: anyone's CityJSON model against a DEM."""

import argparse
import json
from pathlib import Path

import engine
from demviewer.cli.flags import add_dem_settings, flagged, warn
from demviewer.cli.progress_bar import progress_bar
from engine.settings import Settings
from engine.wording import counted

_MOST_PRINTED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="CityJSON 1.0 to 2.0, in any CRS")
    add("dems", nargs="+", type=Path, metavar="DEM", help="files or a folder")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--reference", type=Path, metavar="F", help="true footprints, to compare with too")
    add("--aoi", type=Path, metavar="F", help="check only inside these polygons")
    add("--dtm", type=Path, metavar="F", help="the ground, instead of an estimate")
    add_dem_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    with progress_bar() as progress:
        engine.check(
            arguments.model,
            arguments.dems,
            settings=flagged(arguments, Settings),
            reference=arguments.reference,
            aoi=arguments.aoi,
            dtm=arguments.dtm,
            out=arguments.out,
            progress=progress,
        )
    report = json.loads((arguments.out / "report.json").read_bytes())
    warn(report["warnings"])
    figures = report["figures"]
    print(
        f"{counted(figures['buildings'], 'building')}, {counted(figures['findings'], 'finding')}."
    )
    for finding in report["findings"][:_MOST_PRINTED]:
        owner = "" if finding["building"] is None else f" ({finding['building']})"
        print(f"{finding['rank']}. {finding['description'].replace('²', '2')}{owner}")
    print(f"The results are in {arguments.out}; review.html shows them.")
    return 0
