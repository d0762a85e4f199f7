"""Take the screenshots in this folder from the real window, on the demo town.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m screenshots.make

With `--site DSM` it takes those of the tutorial and the workspaces instead, on delft_centre.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QScrollArea, QWidget

from demviewer import cli
from demviewer.actions.opening import open_paths
from demviewer.app import application_for_window
from demviewer.assembly import assemble
from demviewer.document.house_layers import HOUSES, ROOF_LINES
from demviewer.panes.energy_plot import EnergyPane
from demviewer.panes.layers import LayersPane
from demviewer.panes.map.canvas import MapCanvas
from demviewer.panes.map.tools import Pointer
from demviewer.panes.settings import SettingsPane
from demviewer.preferences import Preferences
from demviewer.runner import FULL_PACE, WATCHING_PACE
from demviewer.teaching.lessons_page import LessonsPage
from demviewer.teaching.live import LivePane
from demviewer.teaching.step import StepPane
from demviewer.window import MainWindow
from demviewer.workbench import Workbench
from engine.model.part import Part
from screenshots.presenting import presenting
from screenshots.tutorial import before_and_after, marks

LARGE, SMALL = (1920, 1080), (1366, 768)
_PATIENCE = 120  # seconds


class Photographer:
    def __init__(self, bench: Workbench, folder: Path) -> None:
        self.bench = bench
        self.document = bench.document
        self.folder = folder

    def settle(self, until: Callable[[], object] = lambda: True) -> None:
        calm, deadline = 0, time.monotonic() + _PATIENCE
        while calm < 3:
            if time.monotonic() > deadline:
                raise TimeoutError("The window did not reach the state that the scene waits for.")
            loop = QEventLoop()
            QTimer.singleShot(400, loop.quit)
            loop.exec()
            calm = calm + 1 if until() and not self.bench.worker.tasks else 0

    def do(self, *keys: str) -> None:
        for key in keys:
            self.bench.actions[key].trigger()

    def arrange(self, size: tuple[int, int], theme: str, workspace: str, *panes: type) -> None:
        window = self.bench.window
        self.do(f"{theme} theme", f"{workspace} workspace")
        window.setGeometry(0, 0, *size)
        self.settle()
        window.reset_layout()
        for kind in panes:
            pane = self.bench.pane(kind)
            areas = [area for area in window.findChildren(QScrollArea) if area.widget() is pane]
            window.show_pane(areas[0] if areas else pane)
        self.settle()

    def shoot(self, name: str, window: QWidget | None = None) -> None:
        self.settle()
        path = self.folder / f"{name}.png"
        (window or self.bench.window).grab().save(str(path))
        with Image.open(path) as picture:
            picture.convert("RGB").save(path, optimize=True)
        print(path)


def annealing(photographer: Photographer) -> None:
    runner, document = photographer.bench.runner, photographer.document
    photographer.arrange(SMALL, "dark", "teach", SettingsPane, EnergyPane)
    photographer.do("step")
    runner.call(lambda job: job.advance(job.annealing.planned // 5))
    photographer.settle(lambda: document.run.live and document.run.live.iteration > 1000)
    photographer.shoot("annealing-1366x768-dark")
    runner.set_pace(FULL_PACE)
    photographer.do("run")
    photographer.settle(lambda: not document.run.active)
    runner.set_pace(WATCHING_PACE)


def overview(photographer: Photographer) -> None:
    photographer.arrange(LARGE, "light", "review", EnergyPane)
    photographer.document.selection.select([_fine_roof(photographer).id])
    photographer.shoot("main")


def correcting(photographer: Photographer) -> None:
    document, part = photographer.document, _fine_roof(photographer)
    photographer.arrange(SMALL, "light", "review")
    document.selection.select([part.id])
    rect = part.rect
    ends = rect.to_map([-8, rect.length + 8], [rect.width / 2] * 2)
    document.view.set_profile(shapely.LineString(np.column_stack(ends)))
    photographer.do("zoom to selection")
    photographer.shoot("correcting-1366x768-light")
    document.view.set_profile(None)


def reviewing(photographer: Photographer) -> None:
    photographer.arrange(LARGE, "dark", "review", LayersPane)
    photographer.document.selection.select([])
    photographer.document.layers.restyle("residual", visible=True)
    photographer.document.view.set_display(colouring="Error")
    photographer.do("next")
    photographer.shoot("reviewing-1920x1080-dark")


def stepping(photographer: Photographer) -> None:
    runner, document = photographer.bench.runner, photographer.document
    photographer.arrange(SMALL, "light", "teach", LivePane)
    levels = [row.iteration for row in document.trace if row.stage == "footprints"]
    runner.rewind("footprints", levels[len(levels) // 5])
    photographer.settle(lambda: document.run.live)
    photographer.do("step")
    photographer.settle()
    photographer.bench.pane(StepPane).skips["accepted step uphill"].trigger()
    photographer.shoot("stepping")


def lesson(photographer: Photographer) -> None:
    photographer.do("lessons")
    page = photographer.bench.pane(LessonsPage)
    page.list.setCurrentRow(1)
    page.start.click()
    photographer.shoot("lesson", page.window())
    page.list.setCurrentRow(0)
    page.window().close()


def direct_fit(photographer: Photographer) -> None:
    photographer.bench.runner.set_pace(FULL_PACE)
    photographer.document.layers.restyle("residual", visible=False)
    photographer.document.view.set_display(colouring="Roof type")
    photographer.arrange(SMALL, "light", "review")
    photographer.document.selection.select([_fine_roof(photographer).id])
    photographer.do("fit images")
    photographer.shoot("images")


def facets(photographer: Photographer) -> None:
    photographer.document.selection.clear()
    for keys in ("dark theme", "demo satellite"), ("find facets",):
        photographer.do(*keys)
        photographer.settle()
    photographer.bench.window.show_pane(photographer.bench.window.views)
    photographer.do("show all")
    photographer.shoot("facets")


def explore_workspace(photographer: Photographer) -> None:
    bench, document = photographer.bench, photographer.document
    photographer.arrange(SMALL, "light", "explore")
    for key in HOUSES.key, ROOF_LINES.key:
        document.layers.restyle(key, visible=False)
    document.view.set_profile(shapely.LineString([(134, 33), (177, 110)]))
    photographer.do("link views", "measure area")
    photographer.settle()
    canvas = bench.pane(MapCanvas)
    canvas.show_bounds((95, 28, 260, 115))
    for corner in (186, 63), (197, 52), (240, 81), (230, 93), (186, 63):
        canvas.tool.click(Pointer(np.array(corner, float), canvas.metres_per_pixel, False))
    document.view.cursor_moved.emit((155, 71))
    photographer.shoot("explore")
    document.view.cursor_moved.emit(None)
    photographer.do("link views", "escape")
    document.view.set_profile(None)
    for key in HOUSES.key, ROOF_LINES.key:
        document.layers.restyle(key, visible=True)


def review_workspace(photographer: Photographer) -> None:
    photographer.arrange(SMALL, "light", "review")
    for _ in range(2):  # the second is a roof
        photographer.do("next")
        photographer.settle()
    photographer.shoot("review")


def teach_workspace(photographer: Photographer) -> None:
    bench, document = photographer.bench, photographer.document
    photographer.arrange(SMALL, "dark", "teach", LivePane, EnergyPane)
    photographer.do("reset", "show all")
    photographer.settle()
    photographer.do("step")
    bench.runner.call(lambda job: job.advance(job.annealing.planned // 3))
    photographer.settle(lambda: document.run.live and document.run.live.iteration > 1000)
    photographer.shoot("teach")


def _fine_roof(photographer: Photographer) -> Part:
    """A hipped one near the middle, so that all kinds of handle show."""
    x, y = np.reshape(photographer.document.site.dem.bounds, (2, 2)).mean(axis=0)

    def rank(part: Part) -> tuple:
        plain = part.family != "hipped" or part.rect.area < 90
        return plain, np.hypot(part.rect.x - x, part.rect.y - y)

    return min(photographer.document.parts, key=rank)


# Each goes on from the one before.
SCENES = (
    annealing,
    stepping,
    lesson,
    presenting,
    overview,
    correcting,
    reviewing,
    direct_fit,
    facets,
)
SITE_SCENES = (before_and_after, explore_workspace, review_workspace, teach_workspace, marks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    parser.add_argument("--site", type=Path)
    arguments = parser.parse_args()
    application_for_window()
    with tempfile.TemporaryDirectory() as home:
        window = MainWindow(Preferences(Path(home)))
        window.show()
        photographer = Photographer(assemble(window), arguments.out)
        open_paths(photographer.bench, [arguments.site] if arguments.site else [])
        photographer.settle()
        for scene in SITE_SCENES if arguments.site else SCENES:
            scene(photographer)
        window.close_guards.clear()
        window.close()
        if not arguments.site:
            cli.main(["run", "--out", home, "--record", str(arguments.out / "annealing.gif")])


if __name__ == "__main__":
    main()
