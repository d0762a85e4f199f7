import argparse
import os
import subprocess
import sys

import pytest

from demviewer.cli import COMMANDS, main
from demviewer.cli.flags import add_settings, flag_of, settings_from
from engine.errors import InputError
from engine.settings import Settings, parameters_of
from tests.support.docs import DOCS, examples


def parsed(*words):
    parser = argparse.ArgumentParser()
    add_settings(parser)
    return settings_from(parser.parse_args(map(str, words)))


def test_no_flag_gives_the_defaults():
    assert parsed() == Settings()


def test_flags_of_every_kind_override_the_manuals_settings_file(tmp_path):
    (tmp_path / "mine.toml").write_text(*examples("settings.md", "toml"))
    flags = "--seed", 0, "--no-mend", "--moves", "edge, rotate", "--beta", "2.5"
    assert parsed("--settings", tmp_path / "mine.toml", *flags) == Settings(
        energy="flux", w_data=100, mend=False, moves=("edge", "rotate"), beta=2.5
    )


@pytest.mark.parametrize(
    "words",
    [
        ("--energy", "magic"),
        ("--w-data", "nan"),
        ("--workers", 0),
        ("--min-side", 99),
        ("--seed", "one"),
        ("--seed", 1.5),
        ("--iterations", "9" * 400),
    ],
)
def test_a_bad_value_names_its_flag(words):
    with pytest.raises(InputError, match=f"^{words[0]}: "):
        parsed(*words)


def test_a_flag_takes_what_the_settings_file_takes():
    assert parsed("--iterations", "2e6", "--energy", "Flux") == Settings(
        iterations=2_000_000, energy="flux"
    )


def test_a_misspelt_command_is_not_opened_as_a_file(capsys):
    assert main(["rnu", "dsm.tif", "--out", "result"]) == 2
    assert "Did you mean run?" in capsys.readouterr().err


def test_the_version_needs_no_display(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("demviewer ")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_needs_no_numpy_and_fits_any_console(command):
    call = [sys.executable, "-X", "importtime", "-m", "demviewer", command, "--help"]
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    answer = subprocess.run(call, cwd=DOCS.parent, env=narrow, capture_output=True, check=True)
    assert b"numpy" not in answer.stderr
    if command == "run":
        assert all(flag_of(name).encode() in answer.stdout for name in parameters_of(Settings))


@pytest.mark.parametrize(("ending", "status"), [("return 0", 0), ("return 2", 2), ("1 / 0", 1)])
def test_the_quick_end_of_a_command_keeps_its_output_its_handlers_and_its_status(ending, status):
    program = f"""
import atexit
from demviewer import cli
def main():
    atexit.register(print, "tidied", end="")
    print("done")
    {ending}
cli.main = main
cli.console_script()
"""
    call = [sys.executable, "-c", program, "run"]
    answer = subprocess.run(call, cwd=DOCS.parent, capture_output=True, text=True)
    assert (answer.returncode, answer.stdout) == (status, "done\ntidied")
