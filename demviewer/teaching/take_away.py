"""Save what a run showed: its plots, its trace, and an animation."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QToolButton

from demviewer.actions.saving import suggested_path
from demviewer.dialogs import file_to_write
from demviewer.document.document import Document
from demviewer.theme import icon
from demviewer.workbench import Workbench
from engine.files.writers.spreadsheet import write_trace
from engine.progress import Progress
from engine.teaching import recording
from engine.teaching.chart_files import SUFFIXES, save_charts
from engine.teaching.charts import Chart

Writer = Callable[[Path], object]


def install(bench: Workbench) -> None:
    document = bench.document
    bench.window.menu("Learn").addSeparator()
    bench.add_action(
        "save trace",
        "Save the &trace…",
        partial(_save_trace, bench),
        menu="Learn",
        tip="The temperature, the energy's terms and the count, level by level, as CSV.",
        why_not=lambda: "" if document.trace or document.run.live else "Run first.",
    )
    for key, height in zip(
        ("save recording", "save large recording"), recording.SLIDE_HEIGHTS, strict=True
    ):
        bench.add_action(
            key,
            f"Save the run as a GIF of {height * 16 // 9} × {height}…",
            partial(_save_recording, bench, height),
            menu="Learn",
            icon="file-gif-box",
            why_not=partial(_why_no_recording, bench),
        )


def why_no_finished_run(document: Document) -> str:
    return document.why_not.idle() or ("" if document.project.result.trace else "Run first.")


class SaveButton(QToolButton):
    """Saves as PNG or SVG. `writer()` takes what is on show; what it returns runs on the worker."""

    def __init__(self, bench: Workbench, what: str, writer: Callable[[], Writer]) -> None:
        super().__init__()
        self.setIcon(icon("content-save-outline"))
        self.setToolTip(f"Save the {what} as PNG or SVG")
        self.setAccessibleName(self.toolTip())
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setMenu(QMenu(self))

        def save(suffix: str) -> None:
            write, suggestion = writer(), suggested_path(bench, f"-{what}{suffix}")
            kind = suffix[1:].upper()
            if path := file_to_write(self.window(), f"Save the {what}", suggestion, kind):
                _write(bench, path, lambda _: write(path))

        for suffix in SUFFIXES:
            self.menu().addAction(
                f"Save the {what} as {suffix[1:].upper()}…", partial(save, suffix)
            )

    @classmethod
    def for_charts(cls, bench: Workbench, charts: Callable[[], Sequence[Chart]]) -> SaveButton:
        return cls(bench, "plot", lambda: partial(save_charts, charts()))


def _write(bench: Workbench, path: Path, work: Callable[[Progress], object]) -> None:
    news = f"{path.name} is saved."
    bench.worker.start(f"Saving {path.name}", work, lambda _: bench.window.banner.tell(news))


def _save_trace(bench: Workbench) -> None:
    if path := file_to_write(bench.window, "Trace", suggested_path(bench, "-trace.csv"), "CSV"):
        trace = bench.document.trace
        _write(bench, path, lambda _: write_trace(trace, path))


def _why_no_recording(bench: Workbench) -> str:
    forgotten = "Run again: a run's history is kept only until the result is changed."
    return why_no_finished_run(bench.document) or ("" if bench.runner.has_job else forgotten)


def _save_recording(bench: Workbench, height: int) -> None:
    site, result = bench.document.site, bench.document.project.result
    path = file_to_write(bench.window, "Recording", suggested_path(bench, "-run.gif"), "GIF")
    if path is None or site is None:
        return

    region = bench.document.project.region
    dem = site.finest_over(region.bounds if region else site.bounds)

    def write(frames: list[recording.RecordedFrame], progress: Progress) -> None:
        recording.check_recording_path(path, site.sources)
        recording.write_gif(path, dem, frames, result, progress, height)

    bench.runner.call(
        recording.frames_from_history, lambda frames: _write(bench, path, partial(write, frames))
    )
