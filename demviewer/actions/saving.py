"""Save the project, and ask before unsaved work is lost."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QKeySequence

from demviewer.dialogs import ask, file_to_write
from demviewer.document.run import TILES
from demviewer.workbench import Workbench
from engine.files.atomic import write_whole
from engine.files.project import SUFFIX, project_file
from engine.progress import Progress

SAVE = "save"  # the key of the worker's task
_one_at_a_time = threading.Lock()


def install(bench: Workbench) -> None:
    window, document = bench.window, bench.document
    window.menu("File").addSeparator()
    add = partial(bench.add_action, menu="File", why_not=document.why_not.viewable)
    add(
        "save",
        "&Save",
        partial(save, bench),
        icon="content-save-outline",
        shortcut=QKeySequence.StandardKey.Save,
        tip="The settings, the result, and your edits and reviews.",
        toolbar=True,
    )
    add("save as", "Save &as…", partial(save, bench, choose=True), shortcut="Ctrl+Shift+S")
    window.close_guards.append(partial(may_discard, bench, window.close, closing=True))
    document.history.saved_state_changed.connect(partial(_show_title, bench))


def save(bench: Workbench, choose: bool = False, then: Callable[[], object] | None = None) -> None:
    """Save the project. `then` is called only if the project was written."""
    document = bench.document
    path = None if choose else document.history.path
    path = path or file_to_write(bench.window, "Save", suggested_path(bench, SUFFIX), "Project")
    if path is None:
        return
    document.editor.when_idle(partial(_write, bench, path, then))


def _write(bench: Workbench, path: Path, then: Callable[[], object] | None) -> None:
    document = bench.document
    revision, complete = document.history.current, document.project_to_write()

    def write(progress: Progress) -> None:
        content = project_file(complete(progress), path, bench.worker.pool)
        with _one_at_a_time:
            progress("", 0.0)  # a later save has cancelled this one
            write_whole(path, content)

    def saved(_: None) -> None:
        bench.window.preferences.remember_file(path)
        document.history.note_saved(revision, path)
        if then:
            then()

    bench.worker.start(f"Saving {path.name}", write, saved, key=SAVE, cancellable=False)


def may_discard(bench: Workbench, retry: Callable[[], object], closing: bool = False) -> bool:
    """Whether the open work may go now. If it is being saved or edited, `retry` follows that."""
    document = bench.document
    if document.editor.busy:
        document.editor.when_idle(retry)
        return False
    if bench.worker.is_busy_with(SAVE):
        bench.worker.after([SAVE], retry)
        return False
    if bench.worker.is_busy_with(TILES):
        explanation = "Its finished tiles are kept, so Run takes it up again later."
        if not ask(bench.window, "Stop the run?", explanation, ["Stop"]):
            return False
        bench.worker.cancel(TILES)
    if not document.history.unsaved:
        return _may_abandon_run(bench, closing)
    lost = "The buildings, edits and reviews since the last save are lost otherwise."
    answer = ask(
        bench.window,
        f"Save the changes to {document.name}?",
        lost + " The run in progress is abandoned." * document.run.active,
        ["Save", "Discard"],
    )
    if answer == "Save":
        save(bench, then=retry)
    return answer == "Discard"


def _may_abandon_run(bench: Workbench, closing: bool) -> bool:
    """The demo town, which runs at every start, does not keep anyone from quitting."""
    document = bench.document
    if not document.run.active or (closing and not document.project.sources.dems):
        return True
    explanation = "What it has found so far is lost. To keep that, cancel, press Stop and save."
    return bool(ask(bench.window, f"Abandon the run on {document.name}?", explanation, ["Abandon"]))


def suggested_path(bench: Workbench, ending: str) -> Path:
    """Beside the project, or else beside its DEM or its images, and named after it."""
    document = bench.document
    project = document.project
    files = project.sources.dems
    if project.rough_dem:
        files = project.images.files if project.images else (Path.home() / "images",)
    source = document.history.path or next(iter(files), Path.home() / "demo-town")
    return source.with_name(source.stem + ending)


def _show_title(bench: Workbench) -> None:
    bench.window.setWindowTitle(f"{bench.document.name}[*] — demviewer")
    bench.window.setWindowModified(bench.document.history.unsaved)
