"""Start the application: the window first, then the slow imports behind a progress bar."""

import gc
import importlib
import os
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QLocale, QTimer
from PySide6.QtWidgets import QApplication

from demviewer import theme
from demviewer.dialogs import show_error
from demviewer.preferences import Preferences
from demviewer.window import MainWindow
from engine.progress import Progress

_SLOW_IMPORTS = ("numpy", "scipy.ndimage", "numba", "rasterio", "demviewer.assembly")
_SECONDS_TO_WIND_DOWN = 2.0
_LEAST_NEW_OBJECTS, _COLLECTIONS_BETWEEN_FULL = 700, 300
_IDLE_CPU_SECONDS = 0.01  # from one collection to the next


def launch(files: Sequence[Path], run: bool) -> int:
    application = application_for_window()
    window = MainWindow(Preferences())
    window.show()

    def report(kind: type, error: BaseException, trace: TracebackType | None) -> None:
        show_error(window, error)

    sys.excepthook = report
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window.worker.start(
        "Starting", _import_the_rest, lambda _: _fill(window, files, run), cancellable=False
    )
    status = application.exec()
    if not window.worker.wait(_SECONDS_TO_WIND_DOWN):
        # A compilation cannot be interrupted, and Python cannot shut down safely beneath one.
        os._exit(status)
    return status


def application_for_window() -> QApplication:
    os.environ["QT_API"] = "pyside6"
    # The window waits this long for the interpreter each time that a worker holds it.
    sys.setswitchinterval(0.0005)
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


def _fill(window: MainWindow, files: Sequence[Path], run: bool) -> None:
    from demviewer.assembly import assemble, begin

    def freeze_once_loaded() -> None:
        if not window.worker.tasks:
            window.worker.changed.disconnect(freeze_once_loaded)
            gc.freeze()  # walking all the libraries' objects again would stall the window

    begin(assemble(window), files, run)
    window.worker.changed.connect(freeze_once_loaded)
