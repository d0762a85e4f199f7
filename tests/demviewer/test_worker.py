"""Tasks in the worker: progress, cancelling and errors."""

import threading
import time

from PySide6.QtCore import QObject, QTimer

from demviewer.panes.status import StatusLine
from demviewer.redraw import Redraw


def endless(progress):
    while True:
        progress("counting", 0.5)
        time.sleep(0.005)


def test_a_task_shows_its_progress_and_can_be_cancelled(start):
    user, results = start(), []
    status = user.bench.pane(StatusLine)
    user.bench.worker.start("Counting sheep", endless, results.append)
    user.until(lambda: "Counting sheep" in status.activity.text() and status.bar.value() == 500)
    user.click(status.cancel)
    user.settle()
    assert results == []


def test_a_later_task_replaces_one_of_its_key_and_reports_on_the_windows_thread(start):
    user, results = start(), []

    def done(result):
        results.append((result, threading.current_thread() is threading.main_thread()))

    user.bench.worker.start("", lambda progress: "old", done, key="same")
    user.bench.worker.start("", lambda progress: "new", done, key="same")
    user.settle()
    assert results == [("new", True)]


def test_a_failure_in_a_job_is_shown_and_leaves_the_project(user):
    parts = user.document.parts
    user.will_answer("OK")
    user.bench.runner.start(lambda progress: 1 / 0, None)
    user.settle()
    assert "still open" in user.seen[0]
    assert not user.document.run.active
    assert user.document.parts == parts


def test_a_redraw_lets_input_go_first_after_a_slow_one(qtbot):
    owner, order = QObject(), []

    def slow():
        order.append("slow")
        QTimer.singleShot(0, lambda: order.append("input"))
        time.sleep(0.02)

    for redraw in Redraw(owner, slow), Redraw(owner, slow):
        redraw.request()
    qtbot.waitUntil(lambda: len(order) == 4)
    assert order == ["slow", "input", "slow", "input"]
