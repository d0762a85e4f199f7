"""`demviewer evaluate`: a project against reference footprints."""

import argparse
from dataclasses import replace
from pathlib import Path

import engine
from demviewer.cli.flags import warn
from demviewer.cli.progress_bar import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", type=Path, metavar="PROJECT", help="a project.demv")
    add("--reference", type=Path, required=True, metavar="FOOTPRINTS", help="the true outlines")
    add("--heights", type=Path, metavar="RASTER", help="the true heights; by default the DEM")
    add("--aoi", type=Path, metavar="F", help="count only inside these polygons")
    add("--dem", type=Path, action="append", metavar="F", help="the project's DEM, if it has moved")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for figures and maps")


def main(arguments: argparse.Namespace) -> int:
    from engine.quality.comparison import FIGURE_LABELS

    project = engine.open_project(arguments.project)
    if arguments.dem:
        project = replace(project, sources=replace(project.sources, dems=tuple(arguments.dem)))
    with progress_bar() as progress:
        comparison = engine.evaluate(
            project,
            arguments.reference,
            heights=arguments.heights,
            aoi=arguments.aoi,
            out=arguments.out,
            progress=progress,
        )
    warn(comparison.notes)
    for name, label in FIGURE_LABELS.items():
        value = comparison.figures[name]
        print(f"{label.replace('²', '2'):36}{'n/a' if value is None else value:>10}")
    print(f"The maps and the report are in {arguments.out}")
    return 0
