"""Start the application: the window first, then the slow imports behind a progress bar."""

import gc
import importlib
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QLocale, QTimer
from PySide6.QtWidgets import QApplication

from demviewer import theme
from demviewer.dialogs import show_error
from demviewer.logs import log_to_file
from demviewer.panes.scene.opengl import prepare_for_3d
from demviewer.preferences import Preferences
from demviewer.window import MainWindow
from demviewer.worker import Worker
from engine.processes import ProcessPool
from engine.progress import Progress

_SLOW_IMPORTS = ("numpy", "scipy.ndimage", "numba", "rasterio", "demviewer.assembly")
_SECONDS_TO_WIND_DOWN = 2.0  # for cancelled work, before its processes are ended
_MOST_WORKERS = 4
_LEAST_NEW_OBJECTS, _COLLECTIONS_BETWEEN_FULL = 700, 300
_IDLE_CPU_SECONDS = 0.01  # from one collection to the next


def launch(files: Sequence[Path], run: bool) -> int:
    application = application_for_window()
    preferences = Preferences()
    log_to_file(preferences.folder)
    with process_pools() as pools:
        window = MainWindow(preferences, Worker(*pools))
        prepare_for_3d(window)
        window.show()

        def report(kind: type, error: BaseException, trace: TracebackType | None) -> None:
            show_error(window, error)

        sys.excepthook = report
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        window.worker.start(
            "Starting", _import_the_rest, lambda _: _fill(window, files, run), cancellable=False
        )
        status = application.exec()
        window.worker.wait(_SECONDS_TO_WIND_DOWN)
    return status


@contextmanager
def process_pools() -> Iterator[tuple[ProcessPool, ProcessPool]]:
    """The window's pool, and that of its edits."""
    count = min(max(os.process_cpu_count() or 1, 2), _MOST_WORKERS)
    with ProcessPool(count, _import_the_engine) as pool, ProcessPool(1, _prepare_edits) as edits:
        yield pool, edits


def application_for_window() -> QApplication:
    os.environ["QT_API"] = "pyside6"
    QLocale.setDefault(QLocale.c())  # numbers read as they do in the exports and on the flags
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["demviewer"])
    application.setApplicationName("demviewer")
    application.setWindowIcon(theme.application_icon())
    _collect_garbage_on_this_thread(application)
    return application


def _collect_garbage_on_this_thread(application: QApplication) -> None:
    """Left alone, Python collects on any thread, and Qt and VTK objects crash when freed there."""

    cpu_seconds = time.process_time()

    def collect() -> None:
        nonlocal cpu_seconds
        before, cpu_seconds = cpu_seconds, time.process_time()
        is_idle = cpu_seconds - before < _IDLE_CPU_SECONDS
        new_objects, _, since_full = gc.get_count()
        if new_objects > _LEAST_NEW_OBJECTS:
            # Both young generations at once: what piles up in the second would stall the window.
            gc.collect(1)
        elif is_idle and since_full > _COLLECTIONS_BETWEEN_FULL:
            gc.collect()  # it walks the whole project, so it waits for a quiet moment

    if gc.isenabled():
        gc.disable()
        timer = QTimer(application, interval=250)
        timer.timeout.connect(collect)
        timer.start()


def _import_the_rest(progress: Progress) -> None:
    for index, name in enumerate(_SLOW_IMPORTS):
        progress("", (index + 1) / (len(_SLOW_IMPORTS) + 1))
        importlib.import_module(name)


def _import_the_engine() -> None:
    importlib.import_module("engine.api")


def _prepare_edits() -> None:
    for name in "engine.editing.mends", "engine.editing.solids":
        importlib.import_module(name)
    importlib.import_module("demviewer.document.warm_up").warm_up_roofs()


def _fill(window: MainWindow, files: Sequence[Path], run: bool) -> None:
    from demviewer.assembly import assemble, begin

    begin(assemble(window), files, run)
