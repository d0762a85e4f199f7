"""A lesson as a TOML file, which a teacher may write by hand."""

import difflib
import json
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.settings_file import as_meant, parsed_toml
from engine.files.text import whole_text
from engine.settings import Settings, parameters_of
from engine.settings.parameter import Parameter
from engine.teaching.figures import FIGURES, USUAL_FIGURES
from engine.teaching.lessons import Lesson, TownPlan
from engine.teaching.run_charts import STAGES
from engine.teaching.small_chains import SMALL_CHAINS
from engine.teaching.trials import MOST_RUNS, OVERLAYS

SUFFIX = ".toml"
_TABLES = ("town", "settings", "run")
_HEAD = {
    "title": Parameter("", str, "Title", "In the list of lessons."),
    "text": Parameter("", str, "Text", "Shown as it is."),
    "question": Parameter("", str, "Question", "Asked before the experiment."),
    "answer": Parameter("", str, "Answer", "Hidden until it is asked for."),
    "figures": Parameter(USUAL_FIGURES, tuple, "Figures", "Under a map.", choices=tuple(FIGURES)),
    "plot": Parameter("energy", str, "Plot", "The curves shown first.", choices=tuple(OVERLAYS)),
    "stage": Parameter("footprints", str, "Stage", "Of the plot.", choices=STAGES),
    "finish": Parameter(True, bool, "Finish", "Go on past the stage of the plot."),
    "chain": Parameter(None, str, "Chain", "In place of runs.", choices=tuple(SMALL_CHAINS)),
}
_RUN = {"name": Parameter("", str, "Name", "Under its map.")} | parameters_of(Settings)


def lesson_files(folder: Path) -> list[Path]:
    """A folder's lesson files, in the order of their names, without the hidden files that editors
    and systems leave.
    """
    files = folder.iterdir() if folder.is_dir() else ()
    return sorted(p for p in files if p.suffix.lower() == SUFFIX and not p.name.startswith("."))


def read_lesson(path: Path) -> Lesson:
    head = _under_known_keys(_document(path), (*_HEAD, *_TABLES), path)
    town, common, runs = (head.pop(table, None) for table in _TABLES)
    values = _checked(head, _HEAD, path)
    if values.get("chain"):
        if (town, common, runs) != (None, None, None):
            cause = "A lesson with a chain has no town, settings or runs."
            raise InputError(path, cause, "Remove them, or the line with the chain.")
    elif not isinstance(runs, list) or not 1 <= len(runs) <= MOST_RUNS:
        remedy = "Begin each with a line [[run]], and then give its name and its settings."
        raise InputError(path, f"A lesson has 1 to {MOST_RUNS} runs.", remedy)
    runs = [_checked(run, _RUN, path) for run in runs or ()]
    lesson = Lesson(
        title=values.pop("title", "").strip() or path.stem,
        text=values.pop("text", "").strip(),
        question=values.pop("question", "").strip(),
        answer=values.pop("answer", "").strip(),
        runs=tuple((run.pop("name", "") or f"Run {n}", run) for n, run in enumerate(runs, 1)),
        settings=_checked(common or {}, parameters_of(Settings), path),
        town=None if town is None else TownPlan(**_checked(town, parameters_of(TownPlan), path)),
        **values,
    )
    try:
        lesson.named_settings()
    except InputError as error:  # settings that are each allowed, but not together
        raise InputError(path, f"For {error.subject}: {error.cause}", error.remedy) from None
    return lesson


def write_lesson(path: Path, lesson: Lesson) -> None:
    head = {key: value for key in _HEAD if (value := getattr(lesson, key)) is not None}
    tables: list[tuple[str, Mapping[str, Any]]] = [("", head)]
    tables += [("[town]\n", asdict(lesson.town))] if lesson.town else []
    tables += [("[settings]\n", lesson.settings)] if lesson.runs else []
    tables += [("[[run]]\n", {"name": name, **own}) for name, own in lesson.runs]
    blocks = (
        heading + "".join(f"{key} = {_spelt(value)}\n" for key, value in table.items())
        for heading, table in tables
    )
    write_whole(path, "\n".join(blocks))


def _spelt(value: Any) -> str:
    """JSON spells values as TOML does, but for one control character and for long texts."""
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_spelt(line)[1:-1] for line in value.split("\n")) + '"""'
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _document(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(whole_text(path))  # first as it is: curly quotes may be its text
    except tomllib.TOMLDecodeError:
        return parsed_toml(path)


def _under_known_keys(table: Any, known: Collection[str], path: Path) -> dict[str, Any]:
    if not isinstance(table, dict):
        remedy = "Put [town], [settings] and [[run]] each on a line of its own."
        raise InputError(path, f"{table!r} stands where a section should.", remedy)
    entries = {}
    for key, value in table.items():
        name = key.strip().lower().lstrip("-").replace("-", "_")
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise InputError(path, f"There is no key {key!r} here.", f"Did you mean {nearest!r}?")
        if name in entries:
            raise InputError(path, f"It gives {name} twice.", "Remove one.")
        entries[name] = value
    return entries


def _checked(table: Any, declared: Mapping[str, Parameter], path: Path) -> dict[str, Any]:
    values = {}
    for name, value in _under_known_keys(table, declared, path).items():
        try:
            values[name] = declared[name].checked(name, as_meant(value, declared[name]))
        except InputError as error:
            raise InputError(path, f"For {name}, {error.cause}", error.remedy) from None
    return values
