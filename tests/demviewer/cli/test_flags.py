import argparse
import subprocess
import sys

import pytest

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
    "words", [("--energy", "magic"), ("--w-data", "nan"), ("--workers", 0), ("--min-side", 99)]
)
def test_a_bad_value_names_its_flag(words):
    with pytest.raises(InputError, match=f"^{words[0]}: "):
        parsed(*words)


@pytest.mark.parametrize("command", ["run", "export", "evaluate"])
def test_help_needs_no_numpy(command):
    call = [sys.executable, "-X", "importtime", "-m", "demviewer", command, "--help"]
    answer = subprocess.run(call, cwd=DOCS.parent, capture_output=True, check=True)
    assert b"numpy" not in answer.stderr
    if command == "run":
        assert all(flag_of(name).encode() in answer.stdout for name in parameters_of(Settings))
