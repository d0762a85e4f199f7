"""The flags that derive from the declared settings, and what the commands print."""

import argparse
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from engine.errors import InputError
from engine.files.settings_file import as_meant, read_settings
from engine.settings import GROUPS, Settings, parameters_of
from engine.settings.parameter import Parameter

Group = TypeVar("Group")
_OF_THE_DEM = ("pixel_size", "z_scale", "band", "zeros")


def flag_of(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """One flag for each setting. A flag that is not given leaves no attribute."""
    parser.add_argument(
        "--settings", type=Path, metavar="F.toml", help="a settings file; flags override it"
    )
    for title, group in GROUPS.items():
        add_declared(parser, title.lower(), parameters_of(group))


def add_declared(
    parser: argparse.ArgumentParser, title: str, declarations: Mapping[str, Parameter]
) -> None:
    """A section of the help, with a flag for each. One that is not given leaves no attribute."""
    section = parser.add_argument_group(f"settings: {title}")
    for name, declared in declarations.items():
        text = _help(declared).replace("%", "%%")
        section.add_argument(
            flag_of(name), default=argparse.SUPPRESS, help=text, **_parsing(declared)
        )


def add_dem_settings(parser: argparse.ArgumentParser) -> None:
    """Add the flags of reading, for a command that only reads a DEM.

    `flagged(arguments, Settings)` collects them.
    """
    declared = parameters_of(Settings)
    add_declared(parser, "the DEM", {name: declared[name] for name in _OF_THE_DEM})


def flagged[Group](arguments: argparse.Namespace, group: type[Group]) -> Group:
    """A group of settings: its defaults, under the flags that were given."""
    try:
        return group(**_given(arguments, group))
    except InputError as error:
        raise InputError(flag_of(error.subject), error.cause, error.remedy) from error


def settings_from(arguments: argparse.Namespace) -> Settings:
    """The defaults, under the settings file, under the flags."""
    values = read_settings(arguments.settings) if arguments.settings else {}
    given = _given(arguments, Settings)
    try:
        return Settings(**(values | given))
    except InputError as error:
        in_file = error.subject in values.keys() - given.keys()
        subject = f"{arguments.settings}: {error.subject}" if in_file else flag_of(error.subject)
        raise InputError(subject, error.cause, error.remedy) from error


def default_in_words(declared: Parameter) -> str:
    """A setting's default, for the help. Empty when the default follows from the data."""
    default = declared.default
    if declared.kind is tuple:
        return "all" if default == declared.choices else ",".join(default) or "none"
    if isinstance(default, bool):
        return "on" if default else "off"
    return "" if default is None else str(default).removesuffix(".0")


def comma_list(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(",") if word.strip())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _given(arguments: argparse.Namespace, group: type) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in parameters_of(group)}


def _parsing(declared: Parameter) -> dict[str, Any]:
    if declared.kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    if declared.kind is tuple:
        return {"type": comma_list, "metavar": "A,B"}
    meant = partial(as_meant, declaration=declared)  # the settings then refuse what is wrong
    if declared.choices:
        return {"type": meant, "metavar": "|".join(declared.choices)}
    unit = declared.unit.replace("²", "2").replace("³", "3").upper()
    names = {int: "N", float: "X", str: "TEXT"}
    return {"type": meant, "metavar": unit if unit.isalnum() else names[declared.kind]}


def _help(declared: Parameter) -> str:
    text = declared.help + (f" Give {declared.allowed}." if declared.kind is tuple else "")
    default = default_in_words(declared)
    return f"{text} (default: {default})" if default else text
