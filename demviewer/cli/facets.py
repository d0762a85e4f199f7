"""`demviewer facets`: planar roof facets from a stereo pair, by Chehata's region matching."""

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

_FACETS, _REPORT = "facets.gpkg", "report.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=Path, metavar="IMG1", help="the first image; its camera is trusted")
    add("second", type=Path, metavar="IMG2", help="the second image")
    add("--dem", type=Path, required=True, metavar="F", help="rough heights, to bound the search")
    add("--cameras", type=Path, metavar="F", help="frame cameras; by default the images' RPCs")
    add(
        "--bounds",
        type=float,
        nargs=4,
        metavar=("LEFT", "BOTTOM", "RIGHT", "TOP"),
        help="work only in this box, given in the CRS of the outputs",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for facets.gpkg")
    add_declared(parser, "matching", parameters_of(FacetSettings))
    add_dem_settings(parser)


def main(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    settings, reading = _settings_from(arguments)

    from engine.files.atomic import prepare_outputs
    from engine.files.stereo.facet_inputs import read_stereo_inputs
    from engine.files.stereo.facet_outputs import write_facet_report, write_facets
    from engine.imagery.facets.stage import find_facets

    images = arguments.first, arguments.second
    with progress_bar() as progress:
        first, second, dem, bounds = read_stereo_inputs(
            images, arguments.dem, arguments.cameras, arguments.bounds, reading, progress
        )
        given = filter(None, (*images, arguments.dem, arguments.cameras))
        prepare_outputs(arguments.out, (_FACETS, _REPORT), given)
        result = find_facets(first, second, dem, settings, bounds, progress)
    result = replace(result, notes=dem.notes + result.notes)
    path = arguments.out / _FACETS
    write_facets(result, path)
    seconds = time.perf_counter() - started
    write_facet_report(result, settings, seconds, arguments.out / _REPORT)
    warn(result.notes)
    if result.alignment and any(result.alignment.pointing):
        error = math.hypot(*result.alignment.pointing)
        print(f"Removed a pointing error of {error:.2f} pixels from {second.name}")
    area = sum(facet.area_m2 for facet in result.facets)
    print(f"Wrote {counted(len(result.facets), 'facet')}, {area:.0f} m2 in all, to {path}")
    return 0


def _settings_from(arguments: argparse.Namespace) -> tuple[FacetSettings, Settings]:
    if arguments.bounds:
        left, bottom, right, top = arguments.bounds
        if not (math.isfinite(sum(arguments.bounds)) and left < right and bottom < top):
            raise InputError("--bounds", "They hold no area.", "Give LEFT BOTTOM RIGHT TOP.")
    return flagged(arguments, FacetSettings), flagged(arguments, Settings)
