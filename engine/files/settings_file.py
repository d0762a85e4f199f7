"""The settings file: TOML, with one `name = value` line for each setting."""

import contextlib
import difflib
import json
import re
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.text import open_text, plain
from engine.settings import GROUPS, Settings, parameters_of
from engine.settings.parameter import Parameter

_LARGEST_FILE = 1_000_000
_STRAIGHT_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')


def read_settings(path: Path) -> dict[str, Any]:
    """The values that a file gives, each checked. Sections only group them."""
    path = Path(path)
    declared = parameters_of(Settings)
    values: dict[str, Any] = {}
    for key, value in _entries(parsed_toml(path)):
        name = key.strip().lower().lstrip("-").replace("-", "_")
        if name not in declared:
            nearest = difflib.get_close_matches(name, declared, n=1, cutoff=0)[0]
            raise InputError(path, f"There is no setting {key!r}.", f"Did you mean {nearest!r}?")
        if name in values:
            raise InputError(path, f"It gives {name} twice.", "Remove one.")
        try:
            values[name] = declared[name].checked(name, as_meant(value, declared[name]))
        except InputError as error:
            raise InputError(path, f"For {name}, {error.cause}", error.remedy) from None
    return values


def write_settings(path: Path, settings: Settings) -> None:
    """Every setting with its explanation. Those that follow the data are left as comments."""
    lines = []
    for title, group in GROUPS.items():
        lines += [f"[{title.lower().replace(' ', '_')}]", ""]
        for name, declaration in parameters_of(group).items():
            value = getattr(settings, name)
            unit = f", in {declaration.unit}" if declaration.unit else ""
            comment = f"{declaration.help} Give {declaration.allowed}{unit}."
            lines += textwrap.wrap(comment, 100, initial_indent="# ", subsequent_indent="# ")
            # JSON spells numbers, truth values, strings and lists as TOML does.
            lines += [f"# {name} =" if value is None else f"{name} = {json.dumps(value)}", ""]
    write_whole(Path(path), "\n".join(lines))


def parsed_toml(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size == 0:
        return {}
    with open_text(path) as file:
        text = plain(file.read(_LARGEST_FILE)).translate(_STRAIGHT_QUOTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        cause = f"It is not valid TOML: {error}, in {line.strip()[:60]!r}."
        remedy = 'Write one setting a line, such as energy = "flux" or max_side = 62.5.'
        raise InputError(path, cause, remedy) from None


def _entries(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value)
        else:
            yield key, value


def as_meant(value: Any, declaration: Parameter) -> Any:
    """A choice in any case, a number in quotes, or 1e6, which TOML reads as a fraction."""
    if isinstance(value, str) and value.lower() in declaration.choices:
        return value.lower()
    if isinstance(value, str) and declaration.kind in (int, float):
        with contextlib.suppress(ValueError):
            value = float(value)
    whole = isinstance(value, float) and value.is_integer()
    return int(value) if whole and declaration.kind is int else value
