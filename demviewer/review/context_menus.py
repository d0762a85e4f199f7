"""What a right click offers on the map, in the 3D view and in the two tables."""

from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu

from demviewer.review.findings_pane import FindingsPane
from demviewer.review.outline_tools import add_building_at, reference_at, take_reference_at
from demviewer.workbench import Workbench

_FOR_A_FINDING = "mend", "dismiss", "note finding"
_FOR_PARTS = (
    ("refit", "free faces", "vertices", "split", "erase", "merge", "delete"),
    ("cut", "detach", "join", "lock"),
    ("accept", "reject", "reopen", "note"),
)
_FOR_THE_GROUND = "draw", "draw outline", "show all"


def install(bench: Workbench, pane: FindingsPane) -> None:
    bench.document.view.menu_requested.connect(partial(_show_menu, bench, pane))
    table = pane.table

    def at_row(at: QPoint) -> None:
        if (index := table.indexAt(at)).isValid():
            pane.queue.visit(pane.model.rows[index.row()])
            _show_menu(bench, pane, table.viewport().mapToGlobal(at), None)

    table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    table.customContextMenuRequested.connect(at_row)


def _show_menu(
    bench: Workbench, pane: FindingsPane, on_screen: QPoint, point: tuple[float, float] | None
) -> None:
    """Only what can be done now is listed."""
    document, queue, menu = bench.document, pane.queue, QMenu(bench.window)

    def add(keys: tuple[str, ...]) -> None:
        menu.addActions([bench.actions[key] for key in keys if bench.actions[key].isEnabled()])
        menu.addSeparator()

    finding = queue.finding_at(*point) if point else document.selection.area and queue.current
    if finding and finding is queue.current:
        add(_FOR_A_FINDING)
    elif finding:
        menu.addAction(f"Go to: {finding.sentence}", partial(queue.visit, finding))
    if point and not document.why_not.editable():
        if not document.selection.parts:
            menu.addAction("Add the building here", partial(add_building_at, document, *point))
        if reference_at(document, *point):
            take = partial(take_reference_at, document, *point)
            menu.addAction("Take the reference's outline", take)
    menu.addSeparator()
    for keys in _FOR_PARTS if document.selection.parts else [_FOR_THE_GROUND]:
        add(keys)
    add(("zoom to selection",))
    menu.aboutToHide.connect(menu.deleteLater)
    menu.popup(on_screen)
