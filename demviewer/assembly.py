"""Put the features into the window. A new one is a module with `install(bench)`, listed here."""

from collections.abc import Sequence
from pathlib import Path

from demviewer.actions import (
    attaching,
    editing,
    exporting,
    opening,
    recovery,
    running,
    saving,
    viewing,
    workspaces,
)
from demviewer.explore import measuring, navigation, terrain_layers, tiles, view_pictures
from demviewer.imagery import feature as imagery
from demviewer.panes import (
    buildings,
    energy_plot,
    figures,
    layers,
    notes,
    profile,
    run_controls,
    settings,
    status,
)
from demviewer.panes.inspector import pane as inspector
from demviewer.panes.map import pane as map_pane
from demviewer.panes.scene import pane as scene
from demviewer.review import feature as review
from demviewer.teaching import feature as teaching
from demviewer.window import MainWindow
from demviewer.workbench import Workbench

FEATURES = (  # their order is that of the toolbar, the menus and the tabs
    opening,
    saving,
    recovery,
    attaching,
    running,
    run_controls,
    editing,
    exporting,
    viewing,
    map_pane,
    scene,
    measuring,
    navigation,
    terrain_layers,
    view_pictures,
    layers,
    tiles,
    settings,
    inspector,
    review,
    buildings,
    energy_plot,
    teaching,
    profile,
    figures,
    notes,
    imagery,
    workspaces,
    status,
)


def assemble(window: MainWindow) -> Workbench:
    window.open_places()
    bench = Workbench(window)
    for feature in FEATURES:
        feature.install(bench)
    window.restore_layout()
    return bench


def begin(bench: Workbench, files: Sequence[Path], run: bool) -> None:
    """Open what a crash left behind, or else the files, or else the demo town."""
    if recovery.offer_recovery(bench):
        return
    if files:
        opening.open_paths(bench, files, bench.actions["run"].trigger if run else None)
    else:
        opening.open_demo(bench)
