"""`demviewer facets`: planar roof facets from a stereo pair, by Chehata's region matching."""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from demviewer.cli.flags import default_in_words, flag_of, warn
from demviewer.cli.progress_bar import progress_bar
from engine.errors import InputError
from engine.settings import Settings, parameters_of
from engine.settings.facets import FacetSettings

_DEM_SETTINGS = ("pixel_size", "z_scale", "band")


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
    of_dem = {name: parameters_of(Settings)[name] for name in _DEM_SETTINGS}
    for title, declarations in ("matching", parameters_of(FacetSettings)), ("the DEM", of_dem):
        section = parser.add_argument_group(f"settings: {title}")
        for name, declared in declarations.items():
            parsing: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
            if declared.kind is not bool:
                unit = declared.unit.replace("²", "2").upper()
                parsing = {"type": declared.kind, "metavar": unit or "X"}
            default = (
                "" if declared.default is None else f" (default: {default_in_words(declared)})"
            )
            text = declared.help + default
            section.add_argument(flag_of(name), default=declared.default, help=text, **parsing)


def main(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    settings, reading = _settings_from(arguments)

    from engine.files.atomic import prepare_folder
    from engine.files.facet_inputs import read_stereo_inputs
    from engine.files.facets import write_facet_report, write_facets
    from engine.imagery.facets.stage import find_facets

    images = arguments.first, arguments.second
    with progress_bar() as progress:
        first, second, dem, bounds = read_stereo_inputs(
            images, arguments.dem, arguments.cameras, arguments.bounds, reading, progress
        )
        prepare_folder(arguments.out)
        result = find_facets(first, second, dem, settings, bounds, progress)
    result = replace(result, notes=dem.notes + result.notes)
    path = arguments.out / "facets.gpkg"
    write_facets(result, path)
    seconds = time.perf_counter() - started
    write_facet_report(result, settings, seconds, arguments.out / "report.json")
    warn(result.notes)
    if result.alignment and any(result.alignment.pointing):
        error = math.hypot(*result.alignment.pointing)
        print(f"Removed a pointing error of {error:.2f} pixels from {second.name}")
    area = sum(facet.area_m2 for facet in result.facets)
    print(f"Wrote {len(result.facets)} facets, {area:.0f} m2 in all, to {path}")
    return 0


def _settings_from(arguments: argparse.Namespace) -> tuple[FacetSettings, Settings]:
    if arguments.bounds:
        left, bottom, right, top = arguments.bounds
        if not (math.isfinite(sum(arguments.bounds)) and left < right and bottom < top):
            raise InputError("--bounds", "They hold no area.", "Give LEFT BOTTOM RIGHT TOP.")
    given = vars(arguments)
    try:
        matching = FacetSettings(**{name: given[name] for name in parameters_of(FacetSettings)})
        return matching, Settings(**{name: given[name] for name in _DEM_SETTINGS})
    except InputError as error:
        raise InputError(flag_of(error.subject), error.cause, error.remedy) from error
