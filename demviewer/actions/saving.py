"""Save the project, and ask before unsaved work is lost."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QKeySequence

from demviewer.dialogs import ask, file_to_write
from demviewer.document.run import TILES
from demviewer.workbench import Workbench
from engine.files.project import SUFFIX, save_project
from engine.progress import Progress

_one_at_a_time = threading.Lock()


def install(bench: Workbench) -> None:
    window, document = bench.window, bench.document
    window.menu("File").addSeparator()
    add = partial(bench.add_action, menu="File", why_not=document.why_not_viewable)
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
    window.may_close = partial(may_discard, bench, window.close)
    document.saved_state_changed.connect(partial(_show_title, bench))


def save(bench: Workbench, choose: bool = False, then: Callable[[], object] | None = None) -> None:
    """`then` is called only if the project was written."""
    document = bench.document
    path = None if choose else document.path
    path = path or file_to_write(bench.window, "Save", suggested_path(bench, SUFFIX), "Project")
    if path is None:
        return
    state, complete, old_path = document.project, document.project_to_write(), document.path

    def write(progress: Progress) -> None:
        with _one_at_a_time:
            progress("", 0.0)  # a later save has cancelled this one
            save_project(complete, path)

    def saved(_: None) -> None:
        bench.window.preferences.remember_file(path)
        if (document.path, document.project.sources.dems) == (old_path, state.sources.dems):
            document.mark_saved(state, path)
        if then:
            then()

    bench.worker.start(f"Saving {path.name}", write, saved, key="save", cancellable=False)


def may_discard(bench: Workbench, retry: Callable[[], object]) -> bool:
    """Whether the open work may go now. If the user saves first, `retry` is called after that."""
    if bench.worker.is_busy_with("save"):
        bench.window.banner.tell("The project is still being saved. Try again in a moment.")
        return False
    if bench.worker.is_busy_with(TILES):
        explanation = "Its finished tiles are kept, so Run takes it up again later."
        if not ask(bench.window, "Stop the run?", explanation, ["Stop"]):
            return False
        bench.worker.cancel(TILES)
    if not bench.document.unsaved:
        return True
    answer = ask(
        bench.window,
        f"Save the changes to {bench.document.name}?",
        "The buildings, edits and reviews since the last save are lost otherwise.",
        ["Save", "Discard"],
    )
    if answer == "Save":
        save(bench, then=retry)
    return answer == "Discard"


def suggested_path(bench: Workbench, ending: str) -> Path:
    """Beside the project, or else beside its DEM, and named after it."""
    document = bench.document
    source = document.path or next(iter(document.project.sources.dems), Path.home() / "demo-town")
    return source.with_name(source.stem + ending)


def _show_title(bench: Workbench) -> None:
    bench.window.setWindowTitle(f"{bench.document.name}[*] — demviewer")
    bench.window.setWindowModified(bench.document.unsaved)
