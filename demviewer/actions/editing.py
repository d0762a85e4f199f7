"""Undo, and the corrections that act on the selection."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QKeySequence

from demviewer.document.document import Document
from demviewer.workbench import Workbench
from engine.editing import houses
from engine.editing.parts import merged, refitted
from engine.faces.editing import as_free_faces
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface


def install(bench: Workbench) -> None:
    document, stack, toolbar = bench.document, bench.document.history.stack, bench.window.toolbar
    editor, add = document.editor, partial(bench.add_action, menu="Edit")
    toolbar.addSeparator()
    for key, effect, possible in (
        ("undo", editor.undo, lambda: editor.busy or stack.canUndo()),
        ("redo", stack.redo, lambda: not editor.busy and stack.canRedo()),
    ):
        action = add(
            key,
            f"&{key.capitalize()}",
            effect,
            icon=key,
            shortcut=getattr(QKeySequence.StandardKey, key.capitalize()),
            why_not=partial(_why_not_undo, document, key, possible),
            toolbar=True,
        )
        action.setPriority(action.Priority.LowPriority)  # no text beside its icon
    bench.actions["redo"].setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
    bench.window.menu("Edit").addSeparator()
    selected = partial(why_not_on_selection, document)
    add(
        "refit",
        "Re&fit the roof",
        partial(_refit, document),
        icon="auto-fix",
        shortcut="R",
        tip="Give each selected part the roof that fits the DEM best.",
        why_not=selected,
    )
    add(
        "free faces",
        "Turn the roof into free f&aces",
        partial(_free_faces, document),
        icon="vector-polygon",
        shortcut="F",
        tip="The shape stays. Then click a face to set its height, slope and direction.",
        why_not=partial(_why_not_free_faces, document),
    )
    add(
        "merge",
        "&Merge",
        partial(_merge, document),
        icon="vector-union",
        shortcut="M",
        tip="Replace the selected parts by one.",
        why_not=partial(why_not_on_selection, document, least=2),
    )
    add(
        "delete",
        "&Delete",
        lambda: editor.change_parts("Delete", removed=document.selection.ids),
        icon="trash-can-outline",
        shortcut="Del",
        tip="Remove the selected parts.",
        why_not=selected,
    )
    add(
        "lock",
        "&Lock",
        partial(_toggle_lock, document),
        icon="lock-outline",
        shortcut="L",
        tip="A new run keeps a locked house as it is.",
        why_not=partial(why_not_marked, document),
    ).setCheckable(True)
    add(
        "detach",
        "De&tach from the house",
        partial(_regroup, document, "Detach", houses.detached),
        icon="home-export-outline",
        shortcut="Shift+J",
        tip="Make a house of the selected parts. It inherits the review.",
        why_not=selected,
    )
    add(
        "join",
        "&Join houses",
        partial(_regroup, document, "Join houses", houses.joined_houses),
        icon="home-group-plus",
        shortcut="J",
        tip="Make one house of the selected ones. The largest keeps its id and its verdict.",
        why_not=partial(_why_not_join, document),
    )
    editor.refused.connect(lambda reason: bench.window.banner.tell(reason, warning=True))
    document.selection.changed.connect(lambda: bench.actions["lock"].setChecked(_locked(document)))
    document.history.saved_state_changed.connect(
        lambda: bench.worker.post(partial(_name_steps, bench))
    )


def why_not_on_selection(document: Document, least: int = 1) -> str:
    wanted = "Select a house first." if least == 1 else "Shift-click two or more parts."
    return document.why_not.editable() or (wanted if len(document.selection.parts) < least else "")


def why_not_marked(document: Document) -> str:
    """Why the selection cannot be marked now: for a lock or a review, which changes no shape."""
    return document.why_not.reviewable() or (
        "" if document.selection.parts else "Select a house first."
    )


def _why_not_free_faces(document: Document) -> str:
    has_one = any(part.catalogue_roof for part in document.selection.parts)
    return why_not_on_selection(document) or ("" if has_one else "It has no catalogue roof.")


def _why_not_join(document: Document) -> str:
    few = len(document.selection.houses) < 2
    return document.why_not.editable() or ("Shift-click two or more houses." if few else "")


def _why_not_undo(document: Document, verb: str, possible: Callable[[], bool]) -> str:
    return document.why_not.idle() or ("" if possible() else f"There is nothing to {verb}.")


def _name_steps(bench: Workbench) -> None:
    stack = bench.document.history.stack
    for key, step in ("undo", stack.undoText()), ("redo", stack.redoText()):
        bench.actions[key].setText(f"&{key.capitalize()}{step and ': '}{step}")
    bench.refresh_actions()


def _refit(document: Document) -> None:
    ids = document.selection.ids

    def refit(project: Project, surface: Surface, progress: Progress) -> Project:
        old, new = houses.parts_with_ids(project, ids), []
        for done, part in enumerate(old):
            progress("", done / len(old))
            new.append(refitted(part, surface, project.result.settings))
        return houses.with_parts(project, new)

    document.editor.change_on_surface("Refit", document.selection.parts, refit)


def _free_faces(document: Document) -> None:
    parts = [as_free_faces(part) for part in document.selection.parts if part.catalogue_roof]
    document.editor.change_parts("Turn into free faces", parts)


def _merge(document: Document) -> None:
    ids = document.selection.ids

    def merge(project: Project, surface: Surface, progress: Progress) -> Project:
        if len(parts := houses.parts_with_ids(project, ids)) < 2:
            return project
        return houses.with_merged(project, merged(parts, surface, project.result.settings), ids)

    document.editor.change_on_surface("Merge", document.selection.parts, merge)


def _regroup(document: Document, text: str, edit: Callable[..., Project]) -> None:
    """By the worker, since a block may have hundreds of parts."""
    ids, parts = document.selection.ids, document.selection.parts
    document.editor.change_on_surface(text, parts, lambda project, *_: edit(project, ids))


def _locked(document: Document) -> bool:
    return bool(document.selection.parts) and all(part.locked for part in document.selection.parts)


def _toggle_lock(document: Document) -> None:
    lock = not _locked(document)
    change = partial(houses.locked, part_ids=document.selection.ids, lock=lock)
    document.editor.change("Lock" if lock else "Unlock", change)
