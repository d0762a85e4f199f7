"""Take the screenshots in this folder from the real window, on the demo town.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m screenshots.make
"""

import argparse
import tempfile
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
from demviewer.panes.energy_plot import EnergyPane
from demviewer.panes.layers import LayersPane
from demviewer.panes.settings import SettingsPane
from demviewer.preferences import Preferences
from demviewer.runner import FULL_PACE, WATCHING_PACE
from demviewer.teaching.lessons_page import LessonsPage
from demviewer.teaching.live import LivePane
from demviewer.teaching.step import StepPane
from demviewer.window import MainWindow
from demviewer.workbench import Workbench
from engine.model.part import Part

LARGE, SMALL = (1920, 1080), (1366, 768)


class Studio:
    def __init__(self, bench: Workbench, folder: Path) -> None:
        self.bench = bench
        self.document = bench.document
        self._folder = folder

    def settle(self, until: Callable[[], object] = lambda: True) -> None:
        calm = 0
        while calm < 3:
            loop = QEventLoop()
            QTimer.singleShot(400, loop.quit)
            loop.exec()
            calm = calm + 1 if until() and not self.bench.worker.tasks else 0

    def do(self, *keys: str) -> None:
        for key in keys:
            self.bench.actions[key].trigger()

    def arrange(self, size: tuple[int, int], theme: str, *panes: type) -> None:
        window = self.bench.window
        self.do(f"{theme} theme")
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
        path = self._folder / f"{name}.png"
        (window or self.bench.window).grab().save(str(path))
        with Image.open(path) as picture:
            picture.convert("RGB").save(path, optimize=True)
        print(path)


def annealing(studio: Studio) -> None:
    runner, document = studio.bench.runner, studio.document
    studio.arrange(SMALL, "dark", SettingsPane, EnergyPane)
    studio.do("step")
    runner.call(lambda job: job.advance(job.annealing.planned // 5))
    studio.settle(lambda: document.live and document.live.iteration > 1)
    studio.shoot("annealing-1366x768-dark")
    runner.set_pace(FULL_PACE)
    studio.do("run")
    studio.settle(lambda: not document.run.active)
    runner.set_pace(WATCHING_PACE)


def overview(studio: Studio) -> None:
    studio.arrange(LARGE, "light", SettingsPane, EnergyPane)
    studio.document.select([_fine_roof(studio).id])
    studio.shoot("main")


def correcting(studio: Studio) -> None:
    document, part = studio.document, _fine_roof(studio)
    studio.arrange(SMALL, "light", LayersPane)
    document.select([part.id])
    rect = part.rect
    ends = rect.to_map([-8, rect.length + 8], [rect.width / 2] * 2)
    document.set_profile(shapely.LineString(np.column_stack(ends)))
    studio.do("zoom to selection")
    studio.shoot("correcting-1366x768-light")
    document.set_profile(None)


def reviewing(studio: Studio) -> None:
    studio.arrange(LARGE, "dark", LayersPane, EnergyPane)
    studio.document.select([])
    studio.document.layers.restyle("residual", visible=True)
    studio.document.set_look(colouring="Error")
    studio.do("next", "accept", "accept", "show all")
    studio.shoot("reviewing-1920x1080-dark")


def stepping(studio: Studio) -> None:
    runner, document = studio.bench.runner, studio.document
    studio.arrange(SMALL, "light", LivePane)
    runner.rewind("footprints", 20_000)
    studio.settle(lambda: document.live)
    studio.do("step")
    studio.settle()
    studio.bench.pane(StepPane).skips["accepted step uphill"].trigger()
    studio.shoot("stepping")
    runner.discard()


def lesson(studio: Studio) -> None:
    studio.do("lessons")
    page = studio.bench.pane(LessonsPage)
    page.start.click()
    studio.shoot("lesson", page.window())
    page.window().close()


def direct_fit(studio: Studio) -> None:
    studio.bench.runner.set_pace(FULL_PACE)
    studio.document.layers.restyle("residual", visible=False)
    studio.document.set_look(colouring="Roof type")
    studio.arrange(SMALL, "light", SettingsPane)
    studio.document.select([_fine_roof(studio).id])
    studio.do("fit images")
    studio.shoot("images")


def facets(studio: Studio) -> None:
    studio.document.select(())
    for keys in ("dark theme", "demo satellite"), ("find facets",):
        studio.do(*keys)
        studio.settle()
    studio.bench.window.show_pane(studio.bench.window.views)
    studio.shoot("facets")


def _fine_roof(studio: Studio) -> Part:
    """A hipped one near the middle, so that all kinds of handle show."""
    x, y = np.reshape(studio.document.site.dem.bounds, (2, 2)).mean(axis=0)

    def rank(part: Part) -> tuple:
        plain = part.family != "hipped" or part.rect.area < 90
        return plain, np.hypot(part.rect.x - x, part.rect.y - y)

    return min(studio.document.parts, key=rank)


# Each goes on from the one before.
SCENES = (annealing, stepping, lesson, overview, correcting, reviewing, direct_fit, facets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    arguments = parser.parse_args()
    application_for_window()
    with tempfile.TemporaryDirectory() as home:
        window = MainWindow(Preferences(Path(home)))
        window.show()
        studio = Studio(assemble(window), arguments.out)
        open_paths(studio.bench, [])
        studio.settle()
        for scene in SCENES:
            scene(studio)
        window.may_close = lambda: True
        window.close()
        cli.main(["run", "--out", home, "--record", str(arguments.out / "annealing.gif")])


if __name__ == "__main__":
    main()
