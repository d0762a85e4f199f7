"""`demviewer run`: from a DEM to a folder of results, with no display."""

import argparse
import json
from pathlib import Path

import engine
from demviewer.cli.flags import add_settings, settings_from, warn
from demviewer.cli.progress_bar import progress_bar
from engine.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [DEM ...] --out DIR [options]"
    add = parser.add_argument
    add(
        "dems",
        nargs="*",
        type=Path,
        metavar="DEM",
        help="files or a folder; by default the demo town",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--footprints", type=Path, metavar="F", help="build on these outlines")
    add("--dtm", type=Path, metavar="F", help="the ground, instead of an estimate")
    add(
        "--vegetation-mask",
        type=Path,
        metavar="F",
        help="polygons or a raster of where no building is",
    )
    add("--orthophoto", type=Path, metavar="F", help="a photo that helps to tell trees from roofs")
    add(
        "--marks",
        type=Path,
        metavar="F",
        help="polygons whose class is building, not_building or ground",
    )
    add("--aoi", type=Path, metavar="F", help="work only inside these polygons")
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this dask cluster")
    add("--record", type=Path, metavar="F.gif", help="also save the run as an animation")
    add_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    if "energy" in arguments and settings.energy != settings.energy_in_use:
        warn([f"The preset {settings.preset} brings its own energy, so --energy is not used."])
    with progress_bar() as progress:
        engine.reconstruct(
            arguments.dems or None,
            settings=settings,
            footprints=arguments.footprints,
            dtm=arguments.dtm,
            vegetation_mask=arguments.vegetation_mask,
            orthophoto=arguments.orthophoto,
            marks=arguments.marks,
            aoi=arguments.aoi,
            out=arguments.out,
            scheduler=arguments.scheduler,
            record=arguments.record,
            load=False,
            progress=progress,
        )
    report = json.loads((arguments.out / "report.json").read_bytes())
    warn(report["warnings"])
    print(f"{_found(report['figures'])} in {report['seconds']['total']:.1f} s.")
    print(f"The results are in {arguments.out}")
    return 0


def _found(figures: dict) -> str:
    if figures["parts"] and not figures["buildings"]:
        return counted(figures["parts"], "rectangle")
    fit = "" if figures["rmse_m"] is None else f" (RMSE {figures['rmse_m']:.2f} m)"
    return (
        f"{counted(figures['buildings'], 'building')} of {counted(figures['parts'], 'part')}{fit}"
    )
