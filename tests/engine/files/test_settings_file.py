import pytest

from engine.errors import InputError
from engine.files.settings_file import read_settings, write_settings
from engine.settings import Settings
from tests.support.docs import examples


def test_what_is_written_is_read_back(tmp_path):
    for settings in Settings(), Settings(seed=3, w_data=1e-7, moves=("edge",), mend=False):
        write_settings(tmp_path / "a.toml", settings)
        assert Settings(**read_settings(tmp_path / "a.toml")) == settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(tmp_path, encoding, newline):
    text = '# für Delft\niterations = 1e6\n[footprints]\nMax-Side = 40\nenergy = "flux"\n'
    (tmp_path / "a.toml").write_text(text, encoding, newline=newline)
    expected = {"iterations": 1_000_000, "max_side": 40.0, "energy": "flux"}
    assert read_settings(tmp_path / "a.toml") == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("max_sied = 40", "Did you mean 'max_side'"),
        ("energy = 'fast'", "For energy, 'fast' is not allowed. Give one of roof"),
        ("seed = 1\nmax_side = 40,5\n", "line 2.*max_side = 40,5"),
        ("seed = 1\n[run]\nseed = 2", "seed twice"),
        (None, "no such file"),
    ],
)
def test_faults_are_named(tmp_path, text, words):
    if text:
        (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=f"a.toml: .*{words}"):
        read_settings(tmp_path / "a.toml")


def test_an_empty_file_gives_nothing(tmp_path):
    (tmp_path / "a.toml").touch()
    assert read_settings(tmp_path / "a.toml") == {}


def test_the_manuals_example_is_read(tmp_path):
    (tmp_path / "a.toml").write_text(*examples("inputs.md", "toml"))
    assert Settings(**read_settings(tmp_path / "a.toml")).iterations == 2_000_000
