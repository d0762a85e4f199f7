"""The flags that derive from the declared settings, and what the commands print."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.settings import GROUPS, Settings, parameters_of
from engine.settings.parameter import Parameter


def flag_of(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """One flag for each setting. A flag that is not given leaves no attribute."""
    parser.add_argument(
        "--settings", type=Path, metavar="F.toml", help="a settings file; flags override it"
    )
    for title, group in GROUPS.items():
        section = parser.add_argument_group(f"settings: {title.lower()}")
        for name, declared in parameters_of(group).items():
            text = _help(declared).replace("%", "%%")
            section.add_argument(
                flag_of(name), default=argparse.SUPPRESS, help=text, **_parsing(declared)
            )


def settings_from(arguments: argparse.Namespace) -> Settings:
    """The defaults, under the settings file, under the flags."""
    from engine.files.settings_file import read_settings

    values = read_settings(arguments.settings) if arguments.settings else {}
    flagged = {
        name: value for name, value in vars(arguments).items() if name in parameters_of(Settings)
    }
    try:
        return Settings(**(values | flagged))
    except InputError as error:
        in_file = error.subject in values.keys() - flagged.keys()
        subject = f"{arguments.settings}: {error.subject}" if in_file else flag_of(error.subject)
        raise InputError(subject, error.cause, error.remedy) from error


def default_in_words(declared: Parameter) -> str:
    """Empty when the default follows from the data."""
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


def _parsing(declared: Parameter) -> dict[str, Any]:
    if declared.kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    if declared.kind is tuple:
        return {"type": comma_list, "metavar": "A,B"}
    if declared.choices:
        return {"metavar": "|".join(declared.choices)}
    unit = declared.unit.replace("²", "2").replace("³", "3").upper()
    names = {int: "N", float: "X", str: "TEXT"}
    return {"type": declared.kind, "metavar": unit if unit.isalnum() else names[declared.kind]}


def _help(declared: Parameter) -> str:
    text = declared.help + (f" Give {declared.allowed}." if declared.kind is tuple else "")
    default = default_in_words(declared)
    return f"{text} (default: {default})" if default else text
