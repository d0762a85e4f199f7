"""The command line. Each command is a module with `add_arguments(parser)` and `main(arguments)`.

Those modules import numpy and the rest inside `main`, so that `--help` answers at once.
"""

import argparse
import importlib
import sys
from collections.abc import Sequence

from engine.errors import InputError

COMMANDS = {
    "run": "find the buildings of a DEM and export them; needs no display",
    "export": "write a project's buildings in other formats",
    "evaluate": "compare a project with reference footprints",
    "fit-images": "fit roofs directly to oriented images",
    "facets": "recover planar roof facets from a stereo pair",
}
BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    name = words.pop(0) if words and words[0] in COMMANDS else None
    command = importlib.import_module(f"{__name__}.{(name or 'view').replace('-', '_')}")
    parser = _parser_for(name)
    command.add_arguments(parser)
    arguments = parser.parse_args(words)
    try:
        return command.main(arguments)
    except InputError as error:
        print(f"demviewer: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("demviewer: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser_for(name: str | None) -> argparse.ArgumentParser:
    if name:
        return argparse.ArgumentParser(prog=f"demviewer {name}", description=COMMANDS[name])
    listing = "\n".join(f"  {command:12}{summary}" for command, summary in COMMANDS.items())
    return argparse.ArgumentParser(
        prog="demviewer",
        description="Open the window. With no file, it anneals the demo town.",
        epilog=f"commands (see demviewer COMMAND --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
