"""Lessons as teachers write and save them."""

import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.settings import Settings
from engine.teaching.lesson_file import lesson_files, read_lesson, write_lesson
from engine.teaching.lessons import Lesson, TownPlan
from tests.support.docs import examples

TYPED = '''title = "The “best” café"
text = """
One line.
Another."""

[town]
size = 60

[settings]
energy = "flux"

[[run]]
name = "Cheap"
w_data = 10

[[run]]
W-Data = "200"
'''
MEANT = Lesson(
    "The “best” café",
    "One line.\nAnother.",
    (("Cheap", {"w_data": 10.0}), ("Run 2", {"w_data": 200.0})),
    {"energy": "flux"},
    TownPlan(size=60.0),
)


@pytest.mark.parametrize(
    "saved",
    [
        TYPED.encode(),
        codecs.BOM_UTF8 + TYPED.replace("\n", "\r\n").encode(),
        TYPED.replace("\n", "\r").encode(),
        TYPED.encode("utf-16"),
        TYPED.encode("utf-16-be"),
        TYPED.replace("[town]", "[Town]").replace('"flux"', '"Flux"').encode(),
    ],
)
def test_a_lesson_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "mine.toml").write_bytes(saved)
    assert read_lesson(tmp_path / "mine.toml") == MEANT


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("title", "titel", "Did you mean 'title'"),
        ("[[run]]", "[[runs]]", "Did you mean 'run'"),
        ("size", "sise", "Did you mean 'size'"),
        ("w_data", "wdata", "Did you mean 'w_data'"),
        ("size = 60", "size = 5", "from 40 to 1000"),
        ("w_data = 10", "min_side = 90", "max_side"),
        ("w_data = 10", "w_data = 10\nW_data = 11", "twice"),
        ("[town]\nsize = 60", 'town = "Delft"', "where a section should"),
        ('name = "Cheap"', "name = Cheap", "not valid TOML"),
        (TYPED[TYPED.index("[[run]]") :], "", "1 to 12 runs"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text(TYPED.replace(old, new).replace("“best”", "best"), encoding="utf-8")
    with pytest.raises(InputError, match=words) as refusal:
        read_lesson(path)
    assert refusal.value.subject == str(path)


def test_a_legacy_code_page_is_refused_rather_than_garbled(tmp_path):
    (tmp_path / "mine.toml").write_bytes(TYPED.encode("cp1252"))
    with pytest.raises(InputError, match=r"Line 1 .* UTF-8"):
        read_lesson(tmp_path / "mine.toml")


TEXTS = st.text(
    st.characters(codec="utf-8", exclude_characters="\ufffd") | st.sampled_from('"\\\n')
)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(TEXTS.map(str.strip).filter(bool))
def test_a_saved_lesson_keeps_its_words_and_its_settings(tmp_path_factory, words):
    runs = [
        (words, Settings(energy="flux", w_data=1e-5, moves=("birth_death",))),
        ("b", Settings(energy="flux", overlap_prior=False, roof_priors=())),
    ]
    lesson = Lesson.of(words, words, runs, TownPlan(3, noise="stereo"))
    path = tmp_path_factory.mktemp("lessons") / "mine.toml"
    write_lesson(path, lesson)
    assert read_lesson(path) == lesson
    assert lesson.settings == {"energy": "flux"}
    assert lesson.named_settings() == runs


def test_a_folder_lists_its_lessons_alone(tmp_path):
    for name in "b.TOML", "a.toml", "._a.toml", "notes.txt":
        (tmp_path / name).touch()
    assert [path.name for path in lesson_files(tmp_path)] == ["a.toml", "b.TOML"]
    assert lesson_files(tmp_path / "absent") == []


def test_the_guides_example_is_a_lesson(tmp_path):
    (example,) = examples("teaching.md", "toml")
    (tmp_path / "mine.toml").write_text(example, encoding="utf-8")
    runs = read_lesson(tmp_path / "mine.toml").named_settings()
    assert [(each.seed, each.until) for _, each in runs] == [(1, "footprints"), (2, "footprints")]
