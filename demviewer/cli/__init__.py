"""The command line. Each command is a module with `add_arguments(parser)` and `main(arguments)`.

Those modules import numpy and the rest inside `main`, so that `--help` answers at once.
"""

import argparse
import difflib
import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from demviewer import logs
from engine.errors import InputError, WorkerDied

COMMANDS = {
    "run": "find the buildings of a DEM and export them; needs no display",
    "export": "write a project's buildings in other formats",
    "evaluate": "compare a project with reference footprints",
    "check": "find the faults of anyone's CityJSON model against a DEM",
    "fit-images": "fit roofs directly to oriented images",
    "facets": "recover planar roof facets from a stereo pair",
}
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def console_script() -> NoReturn:
    sys.exit(main())


def main(argv: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # its code page may lack a letter of a path
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        # Our matrices are small, and idle BLAS threads spin on the cores that the samplers need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        print(f"demviewer: {error}", file=sys.stderr)
        return BAD_INPUT
    except WorkerDied as error:
        print(f"demviewer: {error}", file=sys.stderr)
        return FAILED
    except OSError as error:  # a file that went away, or a disk that failed, in mid-run
        if error.filename is None:
            raise
        remedy = "Check the path, its permissions and its disk."
        print(f"demviewer: {error.filename}: {error.strerror}. {remedy}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("demviewer: interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(words: list[str]) -> int:
    name = words.pop(0) if words and words[0] in COMMANDS else None
    if words and not name:
        _refuse_misspelt_command(words[0])
    command = importlib.import_module(f"{__name__}.{(name or 'view').replace('-', '_')}")
    parser = _parser_for(name)
    command.add_arguments(parser)
    parser.add_argument("--verbose", action="store_true", help="log each step to standard error")
    arguments = parser.parse_intermixed_args(words)
    logs.log_to_console(arguments.verbose)
    try:
        return command.main(arguments)
    finally:
        logs.remove_handler("console")


def _refuse_misspelt_command(word: str) -> None:
    """It would be taken for a file to open in the window."""
    near = difflib.get_close_matches(word.lower(), COMMANDS, n=1)
    if near and word[0] != "-" and not Path(word).suffix and not Path(word).exists():
        raise InputError(word, "There is no such command or file.", f"Did you mean {near[0]}?")


def _parser_for(name: str | None) -> argparse.ArgumentParser:
    # No abbreviations: a flag added later would break the scripts that use them.
    if name:
        return argparse.ArgumentParser(
            f"demviewer {name}", description=COMMANDS[name], allow_abbrev=False
        )
    listing = "\n".join(f"  {command:12}{summary}" for command, summary in COMMANDS.items())
    return argparse.ArgumentParser(
        "demviewer",
        description="Open the window. With no file, it anneals the demo town.",
        epilog=f"commands (see demviewer COMMAND --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
