"""`demviewer run`: from a DEM to a folder of results, with no display."""

import argparse
import time
from pathlib import Path

from demviewer.cli.flags import add_settings, flag_of, settings_from, warn
from demviewer.cli.progress_bar import progress_bar
from engine.errors import InputError, MissingSettingError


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
    add("--vegetation-mask", type=Path, metavar="F", help="a raster, above 0 where no building is")
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this dask cluster")
    add_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    settings = settings_from(arguments)

    from engine.files.inputs import read_inputs
    from engine.files.run_outputs import check_run_folder, write_run
    from engine.model.project import Project
    from engine.model.result import Sources
    from engine.pipeline import reconstruct

    sources = Sources(
        tuple(arguments.dems), arguments.dtm, arguments.vegetation_mask, arguments.footprints
    )
    check_run_folder(arguments.out, sources)
    try:
        with progress_bar() as progress:
            result = reconstruct(
                read_inputs(sources, settings, progress=progress), settings, progress
            )
            report = write_run(Project(sources, result), arguments.out, started, progress)
    except MissingSettingError as error:
        flag = flag_of(error.setting)
        remedy = error.remedy if flag in error.remedy else f"{error.remedy} The flag is {flag}."
        raise InputError(error.subject, error.cause, remedy) from error
    warn(report["warnings"])
    figures = report["figures"]
    fit = "" if figures["rmse_m"] is None else f", RMSE {figures['rmse_m']:.2f} m"
    print(
        f"{figures['buildings']} buildings, {figures['parts']} parts{fit}, "
        f"in {report['seconds']['total']:.1f} s. The results are in {arguments.out}"
    )
    return 0
