"""A real window for each test, with its preferences in a temporary folder."""

import copy
import gc
import hashlib
import os
import pickle
import shutil
import subprocess
from unittest import mock

import pytest
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QApplication

from demviewer.app import application_for_window, process_pools
from demviewer.assembly import assemble
from demviewer.document.warm_up import warm_up
from demviewer.panes.scene import pane as scene_pane
from demviewer.panes.scene.opengl import prepare_for_3d
from demviewer.preferences import Preferences
from demviewer.window import MainWindow
from demviewer.worker import Worker
from engine.progress import no_progress
from engine.surface import evidence, surveying
from tests.support.hamlet import write_hamlet
from tests.support.user import User

_REMEMBERED = {}


@pytest.fixture(scope="session")
def qapp():
    """On a display of its own where possible: parallel runs would steal each other's focus."""
    if shutil.which("Xvfb") and QApplication.instance() is None:
        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2800x1600x24", "-terminate"]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        os.environ |= {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    return application_for_window()


@pytest.fixture(scope="session")
def compiled():
    warm_up(no_progress)


@pytest.fixture(scope="session")
def started_pools(compiled):
    with process_pools() as started:
        yield started


def remembering(function):
    def remembered(*arguments):
        key = function.__name__, hashlib.sha1(pickle.dumps(arguments)).digest()
        if key not in _REMEMBERED:
            _REMEMBERED[key] = function(*arguments)
        return copy.deepcopy(_REMEMBERED[key])

    return remembered


@pytest.fixture(scope="module", autouse=True)
def one_survey_for_each_dem():
    """Most of these tests open the same DEM, whose ground and verdicts need be found only once."""
    with (
        mock.patch.object(evidence, "_verdict", remembering(evidence._verdict)),
        mock.patch.object(surveying, "estimate_ground", remembering(surveying.estimate_ground)),
    ):
        yield


@pytest.fixture
def hamlet(tmp_path):
    (tmp_path / "hamlet").mkdir()
    return write_hamlet(tmp_path / "hamlet")


@pytest.fixture
def start(qtbot, compiled, started_pools, tmp_path, monkeypatch):
    """Starts the window, as often as a test likes.

    A test that patches the engine gives no `pools`, whose processes would not see that.
    """
    users, widgets, timers = [], set(QApplication.topLevelWidgets()), _running_timers()
    probe = scene_pane.why_no_3d
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))  # Qt's file dialog writes there

    def start_window(with_3d=True, size=(1366, 768), pools=started_pools):
        monkeypatch.setattr(scene_pane, "why_no_3d", probe if with_3d else lambda: "Left out.")
        window = MainWindow(Preferences(tmp_path / "home"), Worker(*pools))
        if with_3d:
            prepare_for_3d(window)
        window.resize(*size)
        window.show()
        qtbot.waitExposed(window)
        users.append(User(assemble(window), qtbot))
        users[-1].settle()
        return users[-1]

    yield start_window
    for user in users:
        user.window.close_guards.clear()
        user.window.close()
        assert user.bench.worker.wait(60), "a thread outlived the window"
        user.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    for user in users:
        user.leave()
    if set(QApplication.topLevelWidgets()) - widgets:
        gc.collect()  # those without a parent go only with their last reference
    assert not set(QApplication.topLevelWidgets()) - widgets, "a widget outlived the window"
    documents = [user.document for user in users]
    assert not _running_timers(*documents) - timers, "a timer outlived the window"


def _running_timers(*owners):
    found = (t for owner in (QApplication.instance(), *owners) for t in owner.findChildren(QTimer))
    return {timer for timer in found if timer.isActive()}


@pytest.fixture
def user(start, hamlet):
    """With the hamlet's project open."""
    user = start()
    user.open(hamlet.project)
    return user
