"""Tasks in the worker: progress, cancelling and errors."""

import threading
import time

import psutil
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QLabel

from demviewer import logs
from demviewer.panes.status import StatusLine
from demviewer.redraw import Redraw
from engine.editing.houses import with_parts
from engine.identity import are_identical
from engine.processes import ProcessPool
from tests.support.hamlet import GABLE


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


def test_a_worker_process_that_dies_costs_one_message_and_no_edit(start, hamlet, tmp_path):
    def delete_after_dying_once(project, surface, progress):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            psutil.Process().kill()
        return with_parts(project, removed=[GABLE.id])

    with ProcessPool(1) as pool:
        user = start(pools=(pool, pool))
        user.open(hamlet.project)
        others = user.document.parts[1:]
        user.document.editor.change_on_surface("Delete", [GABLE], delete_after_dying_once)
        user.settle()
    assert are_identical(user.document.parts, others)
    assert any("process died" in each.text() for each in user.window.banner.findChildren(QLabel))


def test_an_error_of_our_own_is_in_the_log_that_the_dialog_names(user, tmp_path):
    logs.log_to_file(tmp_path)
    try:
        user.will_answer("OK")
        user.bench.worker.start("", lambda progress: 1 / 0)
        user.settle()
    finally:
        logs.remove_handler("file")
    assert str(tmp_path / "demviewer.log") in user.seen[0]
    assert "ZeroDivisionError" in (tmp_path / "demviewer.log").read_text()
