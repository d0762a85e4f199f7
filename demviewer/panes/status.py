"""The status bar: what is under the cursor, and what is being worked on."""

import math
import time

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from demviewer.compact import ElidedLabel
from demviewer.document.site import holds
from demviewer.panes.energy_plot import short_number
from demviewer.widgets import icon_button, label
from demviewer.workbench import Workbench
from demviewer.worker import Task
from engine.wording import counted

_STAGES = {
    "compiling": "compiling, for up to a minute on the first start",
    "ground": "finding the ground",
    "planes": "finding the planes",
    "faces": "finding the faces",
    "simplifying": "simplifying the roofs",
    "houses": "telling the houses apart",
    "solids": "closing the solids",
    "tiles": "searching the tiles",
    "joining": "joining the tiles",
    "preparing": "",
}
_STEPS = 1000


def install(bench: Workbench) -> None:
    bench.window.statusBar().setSizeGripEnabled(False)
    bench.window.statusBar().addPermanentWidget(StatusLine(bench), 1)


class StatusLine(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self._cursor: tuple[float, ...] | None = None
        self.position = label()
        self.hint = ElidedLabel("muted")
        self.activity = label()
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedWidth(150)
        self.cancel = icon_button("close", "Cancel")
        self.activity.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setFixedHeight(self.cancel.sizeHint().height())
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 6, 0)
        row.setSpacing(12)
        for widget in self.position, self.hint, self.activity, self.bar, self.cancel:
            row.addWidget(widget, stretch=int(widget is self.hint))
        self._clock = QTimer(self, interval=150)  # it runs only while there is work
        self._clock.timeout.connect(self._show_activity)
        self.cancel.clicked.connect(self._cancel)
        document.view.cursor_moved.connect(self._show_position)
        document.run.changed.connect(self._wake)
        document.project_changed.connect(self._wake)
        document.detail_changed.connect(lambda: self._show_position(self._cursor))
        bench.worker.changed.connect(self._wake)
        bench.window.hinted.connect(self.hint.setText)
        self._show_activity()

    def _wake(self) -> None:
        if not self._clock.isActive():
            self._clock.start()

    def _tasks(self) -> list[Task]:
        tasks = [task for task in self._bench.worker.tasks if task.title and not task.cancelled]
        tasks.sort(key=lambda task: (task.cancellable, bool(task.key)))
        running = self._bench.runner.task
        return [*tasks, running] if running else tasks

    def _cancel(self) -> None:
        for task in self._tasks()[-1:]:
            task.cancel()

    def _show_activity(self) -> None:
        tasks, run, live = self._tasks(), self._document.run.status, self._document.run.live
        share: float | None = None
        if live and not (tasks and (tasks[-1].cancellable or self._bench.runner.task)):
            tasks, share = [], live.iteration / max(live.planned, 1)
            rate = f"{short_number(float(f'{run.rate:.2g}'))} proposals/s"
            speed = "paused" if run.state == "paused" else rate
            count = counted(len(live.parts), "part" if live.stage == "faces" else "rectangle")
            text = f"{live.stage.capitalize()} {share:.0%} · {speed} · {count}"
        elif tasks:
            task = tasks[-1]
            stage, seconds = _STAGES.get(task.stage, task.stage), time.monotonic() - task.started
            text = task.title + (f": {stage}" if stage and seconds >= 1 else "…")
            text += f" {task.share:.0%}" if self._document.run.tiling and task.share else ""
            text += f" ({seconds:.0f} s)" if seconds >= 3 else ""
            share = task.share
        else:
            text = self._summary()
        self.activity.setText(text)
        self.bar.setVisible(share is not None)
        self.bar.setMaximum(0 if tasks and not share else _STEPS)
        self.bar.setValue(round((share or 0) * _STEPS))
        self.cancel.setVisible(bool(tasks) and tasks[-1].cancellable)
        if not tasks and run.state != "running" and not self._bench.runner.task:
            self._clock.stop()

    def _summary(self) -> str:
        site, result = self._document.site, self._document.project.result
        if site is None or (site.refusal and not (site.rough_dem and result.parts)):
            return ""
        if (region := self._document.project.region) and not site.refusal:
            return f"The next run searches the marked region, {region.area:,.0f} m²"
        if result.parts:
            buildings = counted(len(self._document.houses), "house")
            return f"{buildings} · {counted(len(result.parts), 'part')}"
        if site.source:
            return "A large area. Press G and mark a region to watch, or Run for all of it."
        return "Ready. Press Run to find the buildings."

    def _show_position(self, at: tuple[float, ...] | None) -> None:
        site, self._cursor = self._document.site, at
        if at is None or site is None:
            self.position.clear()
            return
        at, pointed = at[:2], at[2:]
        east, north = site.dem.frame.to_world(at)
        text = f"x {east:,.1f}   y {north:,.1f}".replace(",", "\u2009")
        (height,), (ground,) = site.heights_at(*np.reshape(at, (2, 1)))
        height = pointed[0] if pointed else height
        if not math.isnan(height):
            text += f"   height {height:.2f} m"
            text += "" if math.isnan(ground) else f" ({height - ground:z.1f} m above ground)"
        elif holds(site.bounds, (at[0], at[1], at[0], at[1])):
            text += "   no data"
        self.position.setText(text)
