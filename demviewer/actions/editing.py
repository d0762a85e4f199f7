"""Undo, and the corrections that act on the selection."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QKeySequence

from demviewer.document import edits
from demviewer.document.document import Document
from demviewer.workbench import Workbench


def install(bench: Workbench) -> None:
    document, stack, toolbar = bench.document, bench.document.undo_stack, bench.window.toolbar
    add = partial(bench.add_action, menu="Edit")
    toolbar.addSeparator()
    for key, effect, possible in (
        ("undo", stack.undo, stack.canUndo),
        ("redo", stack.redo, stack.canRedo),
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
        "merge",
        "&Merge",
        partial(_merge, document),
        icon="vector-union",
        shortcut="M",
        tip="Replace the selected rectangles by one.",
        why_not=partial(why_not_on_selection, document, least=2),
    )
    add(
        "delete",
        "&Delete",
        lambda: document.edit("Delete", removed=[part.id for part in document.selected_parts]),
        icon="trash-can-outline",
        shortcut="Del",
        tip="Remove the selected rectangles.",
        why_not=selected,
    )
    add(
        "lock",
        "&Lock",
        partial(_toggle_lock, document),
        icon="lock-outline",
        shortcut="L",
        tip="A new run keeps a locked building as it is.",
        why_not=partial(why_not_marked, document),
    ).setCheckable(True)
    document.selection_changed.connect(lambda: bench.actions["lock"].setChecked(_locked(document)))
    document.saved_state_changed.connect(lambda: bench.worker.post(partial(_name_steps, bench)))


def why_not_on_selection(document: Document, least: int = 1) -> str:
    wanted = "Select a building first." if least == 1 else "Shift-click two or more rectangles."
    return document.why_not_editable() or (wanted if len(document.selected_parts) < least else "")


def why_not_marked(document: Document) -> str:
    """For a lock or a review, which changes no shape."""
    return document.why_not_runnable() or (
        "" if document.selected_parts else "Select a building first."
    )


def _why_not_undo(document: Document, verb: str, possible: Callable[[], bool]) -> str:
    return document.why_busy() or ("" if possible() else f"There is nothing to {verb}.")


def _name_steps(bench: Workbench) -> None:
    stack = bench.document.undo_stack
    for key, step in ("undo", stack.undoText()), ("redo", stack.redoText()):
        bench.actions[key].setText(f"&{key.capitalize()}{step and ': '}{step}")
    bench.refresh_actions()


def _refit(document: Document) -> None:
    surface = document.surface_under(document.selected_parts)
    document.edit("Refit", [edits.refitted(part, surface) for part in document.selected_parts])


def _merge(document: Document) -> None:
    parts = document.selected_parts
    whole = edits.merged(parts, document.surface_under(parts))
    document.edit("Merge", [whole], [part.id for part in parts if part.id != whole.id])


def _locked(document: Document) -> bool:
    return bool(document.selected_parts) and all(part.locked for part in document.selected_parts)


def _toggle_lock(document: Document) -> None:
    locked, result, ids = not _locked(document), document.project.result, document.whole_selection
    parts = tuple(replace(part, locked=locked) if part.id in ids else part for part in result.parts)
    document.change("Lock" if locked else "Unlock", replace(result, parts=parts))
