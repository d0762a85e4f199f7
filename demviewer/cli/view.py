"""`demviewer [FILE...]`: the window."""

import argparse
import os
import sys
from pathlib import Path

from engine.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a DEM, the tiles of one, or a project (.demv)",
    )
    parser.add_argument("--run", action="store_true", help="start the run as soon as it is open")
    parser.add_argument("--version", action="store_true", help="print the version")


def main(arguments: argparse.Namespace) -> int:
    if arguments.version:
        from importlib import metadata

        print("demviewer", metadata.version("demviewer"))
        return 0

    # Qt aborts the process when it finds no display, and that cannot be caught.
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, screens)):
        remedy = "Use `demviewer run DEM --out DIR`, which needs none."
        raise InputError("the window", "There is no display.", remedy)

    from demviewer.app import launch

    return launch(arguments.files, arguments.run)
