"""How quick the window is with 2,000 parts, and how soon it is up. It needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.window
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from demviewer.app import application_for_window, process_pools
from demviewer.assembly import assemble
from demviewer.document.house_layers import HOUSES, ROOF_LINES
from demviewer.document.site import Site
from demviewer.panes.map.canvas import MapCanvas
from demviewer.panes.scene.opengl import prepare_for_3d
from demviewer.panes.scene.pane import ScenePane
from demviewer.preferences import Preferences
from demviewer.window import MainWindow
from demviewer.workbench import Workbench
from demviewer.worker import Worker
from engine.editing.roof_parameters import with_parameter
from engine.faces.editing import as_free_faces
from engine.geometry.rectangle import Rect
from engine.model.inputs import Inputs, Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.model.roof import Roof
from engine.quality.residuals import model_heights
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem
from engine.surface.survey import survey

PLOTS, PLOT_SIDE, REPEATS = 32, 22, 9
SETTINGS = Settings(iterations=500_000, roof_iterations=200_000, workers=1)
_TIMED_START = """
import time
from PySide6.QtCore import QTimer
from demviewer import app

class Timed(app.MainWindow):
    def paintEvent(self, event):
        print("panes" if self.docks else "window", time.time(), time.process_time(), flush=True)
        if self.docks:
            QTimer.singleShot(0, self.close)

app.MainWindow = Timed
app.launch([], False)
"""


def town() -> tuple[Site, Project]:
    """1,024 L-shaped houses, each of free faces with a catalogue wing: about 8,000 faces."""
    rng, parts = np.random.default_rng(0), []
    for column, row in product(range(PLOTS), repeat=2):
        x, y, angle = (column + 0.5) * PLOT_SIDE, (row + 0.35) * PLOT_SIDE, rng.uniform(-0.2, 0.2)
        main = Rect.from_sides(x, y, 15, 8, angle)
        wing = Rect.from_sides(*map(float, main.to_map(4, 11)), 9, 6, angle + np.pi / 2)
        number, house = len(parts) + 1, f"building-{len(parts) + 1}"
        hipped = Part(number, main, Roof(6, 9.5, 4, 4, 3, 3, model=6), house=house)
        annex = Part(number + 1, wing, Roof(4, 6, 3, 3, 2, 2, model=6), house=house)
        parts += as_free_faces(hipped), annex.cut_to(annex.polygon - hipped.polygon)
    flat = Dem(np.zeros((2 * PLOTS * PLOT_SIDE,) * 2, np.float32), 0.5)
    heights = np.nan_to_num(model_heights(parts, flat)) + rng.normal(0, 0.03, flat.heights.shape)
    surface = survey(replace(flat, heights=heights.astype(np.float32)))
    result = Result(flat.frame, SETTINGS, tuple(parts), build_buildings(parts, surface))
    return Site(Sources(), SETTINGS, Inputs(surface.dem), None, surface), Project(Sources(), result)


def wait(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def settle(bench: Workbench) -> None:
    wait(0.6)
    while bench.worker.tasks or bench.document.run.active:
        wait(0.6)
    wait(0.6)


def clocks() -> np.ndarray:
    """Milliseconds on the wall, and of the process's CPU."""
    return 1000 * np.array([time.perf_counter(), time.process_time()])


class PaintCounter(QObject):
    def __init__(self, widget: QWidget) -> None:
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.count += event.type() == QEvent.Type.Paint
        return False


def map_redraw(bench: Workbench) -> np.ndarray:
    """Every outline and roof line is taken over and painted, with the whole town in view."""
    canvas, view, spans = bench.pane(MapCanvas), bench.pane(ScenePane).view, []
    view.hide()
    paints = PaintCounter(canvas.viewport())
    for _ in range(REPEATS):
        wait(0.05)
        start = clocks()
        for layer in HOUSES, ROOF_LINES:
            bench.document.layers.changed.emit(layer.key)
        canvas.viewport().update()
        painted = paints.count
        while paints.count == painted:
            QApplication.processEvents()
        QApplication.processEvents()  # the flush
        spans.append(clocks() - start)
    view.show()
    return np.median(spans, axis=0)


def edit_in_3d(bench: Workbench, as_solid: bool = False) -> np.ndarray:
    """From an edit to the first frame on screen that has its new shape, or its new solid."""
    document, view, spans, frames = bench.document, bench.pane(ScenePane).view, [], []
    document.selection.select([PLOTS * PLOTS + PLOTS + 1])
    loop, ridge = QEventLoop(), max(document.selection.current.roof.ridge, 10.0)

    def note_frame() -> None:
        top = max(shape.vertices[:, 2].max(initial=0) for shape in view.content.pickable)
        is_built = document.solids_ready and not view.is_stale
        if top > ridge - 0.05 and (is_built or not as_solid):  # no other roof is as high
            frames.append(clocks())
            loop.quit()

    view.drawn.connect(note_frame)
    for _ in range(REPEATS):
        settle(bench)
        frames.clear()
        start, ridge = clocks(), ridge + 0.2
        raised = with_parameter(document.selection.current, "ridge", ridge)
        document.editor.change_parts("Raise", [raised])
        loop.exec()
        spans.append(frames[0] - start)
    view.drawn.disconnect(note_frame)
    return np.median(spans, axis=0)


def stall_of(bench: Workbench, begin: Callable[[], object]) -> tuple[float, float, float]:
    """In ms, until all is calm again: the longest gap in the event loop, less the 3D frames in it,
    the same of its thread's CPU, and the time until the solids were built.
    """
    view, document = bench.pane(ScenePane).view, bench.document
    beats: list[np.ndarray] = []
    in_frames, building = np.zeros(2), []

    def now() -> np.ndarray:
        return 1000 * np.array([time.perf_counter(), time.thread_time()])

    def leave_out(sign: int, *event: object) -> None:
        in_frames[:] += sign * now()

    def beat() -> None:
        beats.append(now() - in_frames)
        if building and (document.editor.busy or not document.solids_ready):
            building.append(None)
        elif building and building[-1] is None:
            building.append(now()[0])

    def start() -> None:
        begin()
        building.extend([now()[0], None])

    observers = [
        view.render_window.AddObserver(event, partial(leave_out, sign))
        for event, sign in (("StartEvent", -1), ("EndEvent", 1))
    ]
    heart = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer, timeout=beat)
    heart.start()
    QTimer.singleShot(50, start)
    settle(bench)
    heart.stop()
    for observer in observers:
        view.render_window.RemoveObserver(observer)
    return *np.diff(beats, axis=0).max(axis=0), building[-1] - building[0]


def longest_stall(bench: Workbench) -> tuple[float, float]:
    """Over a whole run at full pace."""
    bench.document.history.stack.setIndex(0)
    settle(bench)
    bench.runner.set_pace(1.0)
    return stall_of(bench, bench.actions["run"].trigger)[:2]


@contextmanager
def open_window(size: Sequence[int]) -> Iterator[Workbench]:
    application_for_window()
    with tempfile.TemporaryDirectory() as home, process_pools() as pools:
        window = MainWindow(Preferences(Path(home)), Worker(*pools))
        window.resize(*size)
        prepare_for_3d(window)
        window.show()
        bench = assemble(window)
        settle(bench)
        yield bench
        window.close_guards.clear()
        window.close()


def idle_share() -> float:
    start = time.process_time()
    wait(5)
    return 100 * (time.process_time() - start) / 5


def start_up(home: Path) -> dict[str, tuple[float, float]]:
    start, environment = time.time(), os.environ | {"DEMVIEWER_HOME": str(home)}
    lines = subprocess.check_output(
        [sys.executable, "-c", _TIMED_START], env=environment, text=True
    )
    firsts = map(str.split, reversed(lines.splitlines()))
    return {name: (1000 * (float(at) - start), 1000 * float(cpu)) for name, at, cpu in firsts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=2, type=int, default=(1920, 1080), metavar=("W", "H"))
    size = parser.parse_args().size
    with tempfile.TemporaryDirectory() as home:
        started = start_up(Path(home))
    with open_window(size) as bench:
        bench.document.open(*town())
        settle(bench)
        print(f"{len(bench.document.parts)} parts, {size[0]}x{size[1]}\n")
        print("| figure | required | ms | CPU ms |\n|---|---|---|---|")
        for name, required, measure in (
            ("window on screen", "3000", lambda bench: started["window"]),
            ("all panes in place", "", lambda bench: started["panes"]),
            ("map redraw", "33", map_redraw),
            ("an edit shows in 3D", "", edit_in_3d),
            ("its solid shows", "", partial(edit_in_3d, as_solid=True)),
            ("longest stall in a run", "", longest_stall),
        ):
            wall, cpu = measure(bench)
            print(f"| {name} | {required} | {wall:.0f} | {cpu:.0f} |", flush=True)
        print(f"\nThe run found {len(bench.document.parts)} parts.")
        print(f"Idle, the window uses {idle_share():.2f} % of a core (required: under 2).")


if __name__ == "__main__":
    main()
