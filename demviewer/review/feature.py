"""Put the queue of findings, the outline tools and the context menus into the window."""

from functools import partial

from demviewer.actions import city_model
from demviewer.document.house_layers import FINDING
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.review import context_menus, outline_tools
from demviewer.review.findings_pane import FindingsPane
from demviewer.review.queue import FindingQueue
from demviewer.review.reference_area import ReferenceArea
from demviewer.workbench import Workbench
from demviewer.workspaces import REVIEW

FINDINGS = MapLayer("findings", "Findings", 58, tip="The worst of the open findings.")
_MOST_DRAWN = 100


def install(bench: Workbench) -> None:
    queue = FindingQueue(bench.document)
    pane = FindingsPane(bench, queue)
    bench.window.add_pane("Findings", pane, "right")
    pane.follow_queue()
    ReferenceArea(bench)
    city_model.install(bench)
    outline_tools.install(bench)
    context_menus.install(bench, pane)
    for signal in queue.listed, bench.window.workspaces.changed:
        signal.connect(partial(_draw, bench, queue))


def _draw(bench: Workbench, queue: FindingQueue) -> None:
    """They would only clutter a lesson, or a look at the DEM."""
    if queue.open and bench.window.workspaces.current == REVIEW:
        areas = [finding.polygon for finding in queue.open[:_MOST_DRAWN]]
        bench.document.layers.put(
            FINDINGS, lambda: Content((Lines.around(areas, FINDING, width=1, fill=0.18),))
        )
    else:
        bench.document.layers.remove(FINDINGS.key)
