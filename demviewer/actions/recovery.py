"""Autosave, and the offer to recover what a crash left behind."""

from datetime import datetime
from functools import partial

from demviewer.actions.opening import open_project_file
from demviewer.dialogs import ask
from demviewer.document.autosave import Autosave, abandoned_autosaves
from demviewer.workbench import Workbench


def install(bench: Workbench) -> None:
    window = bench.window
    autosave = Autosave(bench.document, bench.worker, window.preferences.folder / "autosave")
    autosave.failed.connect(lambda error: window.banner.tell(f"Autosave failed. {error}", True))
    window.closed.connect(autosave.close)


def offer_recovery(bench: Workbench) -> bool:
    """Whether autosaved work is now being opened. Cancel keeps it for the next start."""
    autosave = bench.document.findChild(Autosave)
    assert autosave is not None
    for file in abandoned_autosaves(autosave.folder):
        when = datetime.fromtimestamp(file.path.stat().st_mtime)
        name = file.origin.name if file.origin else "a project that was never saved"
        answer = ask(
            bench.window,
            f"Recover the unsaved work on {name}?",
            f"demviewer ended before it was saved. This copy is from {when:%d %B, %H:%M}.",
            ["Recover", "Discard"],
        )
        if answer == "Recover":
            open_project_file(bench, file.path, file.origin, opened=partial(autosave.adopt, file))
            return True
        if answer is None:
            break
        file.delete()
    return False
