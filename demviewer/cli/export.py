"""`demviewer export`: a project's buildings in other formats."""

import argparse
from pathlib import Path

from demviewer.cli.flags import comma_list, warn
from demviewer.cli.progress_bar import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", type=Path, metavar="PROJECT", help="a project.demv; its DEM is not needed")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the files")
    add(
        "--format",
        type=comma_list,
        action="extend",
        metavar="A,B",
        help="any of cityjson, gpkg, geojson, obj, glb, csv (default: all)",
    )
    add(
        "--lod",
        type=int,
        choices=(1, 2),
        default=2,
        metavar="1|2",
        help="1 for prisms with flat tops and the same volume, 2 for the roofs (default: 2)",
    )


def main(arguments: argparse.Namespace) -> int:
    from engine.files.exports import FORMATS, export_notes, write_exports
    from engine.files.project import open_project

    project = open_project(arguments.project)
    formats = [name.lower() for name in arguments.format or FORMATS]
    with progress_bar() as progress:
        paths = write_exports(project, arguments.out, formats, progress, lod=arguments.lod)
    warn(export_notes(project, formats))
    print(*paths, sep="\n")
    return 0
