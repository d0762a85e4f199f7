"""The command line. Each command is a module with `add_arguments(parser)` and `main(arguments)`.

Those modules import numpy and the rest inside `main`, so that `--help` answers at once.
"""

import argparse
import atexit
import difflib
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import NoReturn

from engine.errors import InputError

COMMANDS = {
    "run": "find the buildings of a DEM and export them; needs no display",
    "export": "write a project's buildings in other formats",
    "evaluate": "compare a project with reference footprints",
    "check": "find the faults of anyone's CityJSON model against a DEM",
    "fit-images": "fit roofs directly to oriented images",
    "facets": "recover planar roof facets from a stereo pair",
}
BAD_INPUT = 2
INTERRUPTED = 130


def console_script() -> NoReturn:
    """`main`, and then the end of the process."""
    status: int | None = None

    @atexit.register  # first, so that all other handlers run before it
    def skip_teardown() -> None:
        """Taking the libraries' modules apart is a twentieth of a small run."""
        if status is not None and sys.argv[1:] and sys.argv[1] in COMMANDS:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status)

    status = main()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # its code page may lack a letter of a path
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        _tune_process()
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        print(f"demviewer: {error}", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:  # a file that went away, or a disk that failed, in mid-run
        if error.filename is None:
            raise
        remedy = "Check the path, its permissions and its disk."
        print(f"demviewer: {error.filename}: {error.strerror}. {remedy}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("demviewer: interrupted", file=sys.stderr)
        return INTERRUPTED


def _tune_process() -> None:
    # Our matrices are small, and idle BLAS threads spin on the cores that the samplers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default, collecting would walk the libraries' objects many times while they load.
    gc.set_threshold(1_000_000, 10, 10)
    atexit.register(gc.freeze)  # and several times more on the way out


def _run(words: list[str]) -> int:
    name = words.pop(0) if words and words[0] in COMMANDS else None
    if words and not name:
        _refuse_misspelt_command(words[0])
    command = importlib.import_module(f"{__name__}.{(name or 'view').replace('-', '_')}")
    parser = _parser_for(name)
    command.add_arguments(parser)
    arguments = parser.parse_intermixed_args(words)
    if name:  # the window shows before numpy loads
        _defer_unused_numpy()
    return command.main(arguments)


def _defer_unused_numpy() -> None:
    """scipy imports all of numpy's subpackages, though no command uses these slow ones."""
    if "numpy" in sys.modules:
        return
    numpy = importlib.import_module("numpy")
    for name in "f2py", "testing", "polynomial":
        stand_in = ModuleType(f"numpy.{name}")
        vars(stand_in)["__getattr__"] = partial(_attribute_of, stand_in.__name__)
        vars(numpy).setdefault(name, stand_in)  # a real import replaces it


def _attribute_of(module: str, name: str) -> object:
    return getattr(importlib.import_module(module), name)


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
