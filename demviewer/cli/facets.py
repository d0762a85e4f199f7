"""`demviewer facets`: facets and buildings from a stereo pair, by Chehata's region matching."""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

from demviewer.cli.flags import add_declared, add_dem_settings, flagged, warn
from demviewer.cli.progress_bar import progress_bar
from engine.errors import InputError
from engine.settings import Settings, parameters_of
from engine.settings.facets import FacetSettings
from engine.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=Path, metavar="IMG1", help="the first image; its camera is trusted")
    add("second", type=Path, metavar="IMG2", help="the second image")
    add("--dem", type=Path, metavar="F", help="rough heights; by default from the images")
    add("--cameras", type=Path, metavar="F", help="frame cameras; by default the images' RPCs")
    add(
        "--bounds",
        type=float,
        nargs=4,
        metavar=("LEFT", "BOTTOM", "RIGHT", "TOP"),
        help="work only in this box, given in the CRS of the outputs",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add_declared(parser, "matching", parameters_of(FacetSettings))
    add_dem_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    settings, reading = _settings_from(arguments)

    from engine.files.atomic import prepare_outputs
    from engine.files.stereo.facet_inputs import read_stereo_inputs
    from engine.files.stereo.facet_outputs import FACET_FILES, write_facet_run
    from engine.files.stereo.facet_project import facet_project
    from engine.imagery.facets.stage import find_facets
    from engine.model.images import ImageSource

    images = arguments.first, arguments.second
    with progress_bar() as progress:
        first, second, dem, bounds = read_stereo_inputs(
            images, arguments.dem, arguments.cameras, arguments.bounds, reading, progress
        )
        given = filter(None, (*images, arguments.dem, arguments.cameras))
        prepare_outputs(arguments.out, FACET_FILES, given)
        result = find_facets(first, second, dem, settings, bounds, progress)
        result = replace(result, notes=dem.notes + result.notes)
        source = ImageSource(arguments.cameras, images)
        project = facet_project(result, source, dem, arguments.dem, reading, progress)
    report = write_facet_run(arguments.out, result, project, settings, started)
    warn(report["warnings"])
    if result.alignment and any(result.alignment.pointing):
        error = math.hypot(*result.alignment.pointing)
        print(f"Removed a pointing error of {error:.2f} pixels from {second.name}")
    figures = report["figures"]
    print(
        f"{counted(figures['facets'], 'facet')}, {figures['area_m2']:.0f} m2 in all, and "
        f"{counted(figures['buildings'], 'building')}. The results are in {arguments.out}"
    )
    return 0


def _settings_from(arguments: argparse.Namespace) -> tuple[FacetSettings, Settings]:
    if arguments.bounds:
        left, bottom, right, top = arguments.bounds
        if not (math.isfinite(sum(arguments.bounds)) and left < right and bottom < top):
            raise InputError("--bounds", "They hold no area.", "Give LEFT BOTTOM RIGHT TOP.")
    return flagged(arguments, FacetSettings), flagged(arguments, Settings)
