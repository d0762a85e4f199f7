"""The View and Help menus: zooming, the theme, the text size, the manual and the keys."""

import html
from functools import partial
from importlib import metadata

from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QDialog, QMessageBox, QTextBrowser

from demviewer import theme
from demviewer.manual import Manual
from demviewer.widgets import column
from demviewer.workbench import Workbench

_MOUSE = {
    "Map: pan, zoom": "Drag, scroll",
    "Select; add to the selection": "Click; Shift-click",
    "Map: select with a box": "Shift-drag",
    "Menu of what can be done there": "Right-click",
    "3D: turn, pan, zoom": "Drag, right-drag or Shift-drag, scroll",
    "3D: fly to a building": "Double-click",
}


def install(bench: Workbench) -> None:
    window, document = bench.window, bench.document
    add = partial(bench.add_action, menu="View")
    add(
        "show all",
        "Show &all",
        document.view.overview_requested.emit,
        icon="fit-to-screen-outline",
        shortcut="H",
        why_not=document.why_not.viewable,
    )
    add(
        "zoom to selection",
        "&Zoom to the selection",
        document.selection.zoom_to,
        icon="image-filter-center-focus",
        shortcut="Z",
        why_not=lambda: (
            "" if document.selection.parts or document.selection.area else "Nothing is selected."
        ),
    )
    window.menu("View").addSeparator()
    themes = QActionGroup(window)
    for name in theme.NAMES:
        action = add(f"{name.lower()} theme", name, partial(_use, bench, name), menu="View/Theme")
        action.setCheckable(True)
        action.setChecked(name == window.preferences.value("theme", "System"))
        themes.addAction(action)
    for key, text, keys, step in (
        ("larger text", "&Larger", "Ctrl+=", 1),
        ("smaller text", "&Smaller", "Ctrl+-", -1),
        ("usual text", "&Usual", "Ctrl+0", 0),
    ):
        resize = partial(_resize_text, bench, step)
        add(key, f"{text} text", resize, menu="View/Text size", shortcut=keys)
    bench.actions["larger text"].setShortcuts([QKeySequence("Ctrl+="), QKeySequence("Ctrl++")])
    window.menu("View").addSeparator()
    add("manual", "&Manual", partial(_show_manual, bench), menu="Help", shortcut="F1")
    add("keys", "&Keys and mouse", partial(_show_keys, bench), menu="Help", shortcut="Shift+F1")
    add("about", "&About demviewer", partial(_show_about, bench), menu="Help")


def _use(bench: Workbench, name: str) -> None:
    bench.window.preferences.setValue("theme", name)
    bench.window.apply_theme()


def _resize_text(bench: Workbench, step: int) -> None:
    sizes = theme.TEXT_SIZES
    index = min(max(sizes.index(bench.window.text_size) + step, 0), len(sizes) - 1)
    bench.window.set_text_size(sizes[index] if step else 100)


def _show_manual(bench: Workbench) -> None:
    manual = bench.window.findChild(Manual) or Manual(bench.window)
    manual.show()
    manual.raise_()


def _show_keys(bench: Workbench) -> None:
    native = QKeySequence.SequenceFormat.NativeText
    keys = {
        action.text().replace("&", "").rstrip("…").partition(":")[0]: shortcut
        for action in bench.actions.values()
        if (shortcut := action.shortcut().toString(native))
    }
    rows = (
        f"<tr><td>{html.escape(name)}</td><td><b>{html.escape(how)}</b></td></tr>"
        for name, how in (_MOUSE | keys).items()
    )
    page = QTextBrowser()
    page.setHtml(f'<table cellpadding="3">{"".join(rows)}</table>')
    dialog = QDialog(bench.window)
    dialog.setWindowTitle("Keys and mouse")
    column(dialog, page)
    dialog.resize(560, 620)
    dialog.finished.connect(dialog.deleteLater)
    dialog.show()


def _show_about(bench: Workbench) -> None:
    text = (
        f"<h3>demviewer {metadata.version('demviewer')}</h3>"
        "<p>3D buildings from an elevation model, found by simulated annealing while you watch.</p>"
        "<p>MIT licence.</p>"
    )
    QMessageBox.about(bench.window, "About demviewer", text)
