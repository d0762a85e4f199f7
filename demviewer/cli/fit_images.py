"""`demviewer fit-images`: roofs on given outlines, by Dornaika's direct fit to oriented images."""

import argparse
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING

from demviewer.cli.flags import add_declared, add_dem_settings, flagged, warn
from demviewer.cli.progress_bar import progress_bar
from engine.errors import InputError
from engine.progress import Progress
from engine.settings import Settings, parameters_of
from engine.settings.direct_fit import DirectFitSettings
from engine.wording import counted

if TYPE_CHECKING:
    from engine.files.stereo.direct_fit_inputs import DirectFitSources

_DEMO_SIZE = 120.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s [--cameras F --footprints F [--dem F | --heights LOW HIGH]] --out DIR [options]"
    )
    parser.epilog = (
        "With --out alone, it renders the demo town's aerial and satellite pairs into DIR/demo "
        "and fits the aerial one."
    )
    add = parser.add_argument
    add("--cameras", type=Path, metavar="F", help="cameras.json, or ODM's reconstruction.json")
    add("--footprints", type=Path, metavar="F", help="the outlines of the roofs, on the map")
    terrain = parser.add_mutually_exclusive_group().add_argument
    terrain("--dem", type=Path, metavar="F", help="gives the ground and bounds the search")
    terrain(
        "--heights",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the heights to search, in metres; by default the images suggest them",
    )
    add(
        "--images",
        type=Path,
        nargs="+",
        metavar="IMG",
        help="use only these; without --cameras, their RPCs are read",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add_declared(parser, "the fit", parameters_of(DirectFitSettings))
    add_dem_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    settings, reading = _checked_settings(arguments)

    from engine.files.atomic import prepare_outputs
    from engine.files.stereo.direct_fit_inputs import read_fit_inputs
    from engine.files.stereo.direct_fit_outputs import FIT_FILES, write_direct_fit
    from engine.imagery.direct.buildings import fit_outlines
    from engine.imagery.direct.view_choice import NotShownError

    with progress_bar() as progress:
        sources = _sources(arguments, progress)
        inputs = read_fit_inputs(sources, reading, progress)
        prepare_outputs(arguments.out, FIT_FILES, sources.files)
        fits = fit_outlines(inputs.outlines, inputs.views, inputs.terrain, settings, progress)
    unseen = [fit.failure for fit in fits if isinstance(fit.failure, NotShownError)]
    if unseen and len(unseen) == len(fits):
        cause = f"No outline is in two images. Outline {fits[0].outline.id}: {unseen[0].cause}"
        raise InputError(sources.footprints, cause, unseen[0].remedy)
    seconds = time.perf_counter() - started
    report = write_direct_fit(arguments.out, sources, inputs, settings, fits, seconds)
    warn(report["warnings"])
    figures = report["figures"]
    print(
        f"{counted(figures['buildings'], 'building')}, {figures['flagged']} of them flagged, "
        f"{counted(figures['skipped'], 'outline')} skipped, "
        f"in {seconds:.1f} s. The results are in {arguments.out}"
    )
    return 0


def _checked_settings(arguments: argparse.Namespace) -> tuple[DirectFitSettings, Settings]:
    if arguments.heights and not -math.inf < arguments.heights[0] < arguments.heights[1] < math.inf:
        raise InputError("--heights", "They hold no range.", "Give LOW, then a greater HIGH.")
    return flagged(arguments, DirectFitSettings), flagged(arguments, Settings)


def _sources(arguments: argparse.Namespace, progress: Progress) -> DirectFitSources:
    from engine.files.stereo.direct_fit_inputs import DirectFitSources

    cameras, images, dem = arguments.cameras, tuple(arguments.images or ()), arguments.dem
    heights = arguments.heights and tuple(arguments.heights)
    if arguments.footprints:
        return DirectFitSources(arguments.footprints, cameras, images, dem, heights)
    if cameras or images or dem or heights:
        raise InputError("--footprints", "It is missing.", "Give the outlines of the roofs.")

    from engine.demo.photographs import aerial_pair, satellite_pair
    from engine.demo.town import demo_town
    from engine.files.stereo.demo_pair import write_demo_pair

    town, folder = demo_town(size=_DEMO_SIZE), arguments.out / "demo"
    write_demo_pair(folder / "satellite", town, satellite_pair(town), progress)
    aerial = write_demo_pair(folder / "aerial", town, aerial_pair(town), progress)
    return DirectFitSources(aerial.footprints, aerial.cameras, dem=aerial.dem)
