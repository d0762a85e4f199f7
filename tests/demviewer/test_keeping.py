"""Opening, saving and recovering: bad files and bad luck lose nothing."""

import errno
import json
import os
import shutil
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from demviewer.assembly import begin
from demviewer.panes.notes import NotesPane
from demviewer.panes.settings import SettingsPane
from engine.files.project import open_project
from tests.support.hamlet import GABLE, STORED, heights, write_outlines, write_raster
from tests.support.user import LEFT, PLAIN


def delete_the_gable(user):
    user.click_map(GABLE.rect.x, GABLE.rect.y)
    user.press("Del")
    assert user.window.isWindowModified()


def drop(user, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    for kind in QDragEnterEvent, QDropEvent:
        event = kind(QPointF(500, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
        QApplication.sendEvent(user.window, event)


def test_dropped_footprints_join_the_open_dem(user, tmp_path):
    outlines = write_outlines(tmp_path / "given.geojson", {"home": GABLE.rect.polygon()})
    user.will_answer("Compare with them")
    drop(user, outlines)
    user.until(lambda: user.document.checks.comparison)
    assert user.document.project.sources.footprints is None
    user.will_answer("Build on them")
    drop(user, outlines)
    user.until(lambda: user.document.site.inputs.outlines)
    assert user.document.project.sources.footprints == outlines


def test_a_dropped_file_opens(start, hamlet):
    user = start()
    drop(user, hamlet.dem)
    user.until(lambda: user.document.name == "hamlet.tif")
    assert np.array_equal(user.document.site.dem.heights, heights())


def test_bad_files_are_explained_and_the_open_work_stays(user, hamlet, tmp_path):
    whole = hamlet.dem.read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "letter.tif").write_text("Dear all")
    (tmp_path / "cut.demv").write_bytes(hamlet.project.read_bytes()[:200])
    delete_the_gable(user)
    for name in "missing.tif", "cut.tif", "letter.tif", "cut.demv":
        user.will_answer("Discard", "OK")
        user.open(tmp_path / name)
        assert user.seen[-1].startswith(f"{name}: ")
        assert user.document.parts == STORED[1:]
        assert user.document.history.unsaved


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_it_asks_for_a_missing_pixel_size_and_shows_what_it_assumed(start, tmp_path):
    def answer(dialog):
        field = dialog.answers["pixel_size"]
        dialog.answers["z_scale"].setCurrentText("0.1 (decimetres)")
        for text in "wide", "2":
            assert dialog.isVisible()
            field.lineEdit().selectAll()
            QTest.keyClicks(field, text)
            QTest.keyClick(field, Qt.Key.Key_Return)

    user = start()
    user.will_answer(answer)
    user.open(write_raster(tmp_path / "bare.tif", heights(), placed=False))
    assert user.document.site.dem.pixel == 2
    assert np.allclose(user.document.site.dem.heights, heights() / 10)
    assert user.bench.pane(NotesPane).notes == list(user.document.site.dem.notes) != []
    assert user.window.banner.isVisible()

    settings = user.bench.pane(SettingsPane)
    user.click(settings.folds["Reading"].toggleButton())
    user.fill(settings.forms["Reading"].fields["pixel_size"], "30")
    user.until(lambda: user.document.site.dem.pixel == 30)
    assert "too coarse" in user.bench.actions["run"].toolTip()
    assert not user.bench.actions["run"].isEnabled()


def test_closing_asks_and_saves_and_the_next_start_remembers(start, user, hamlet):
    delete_the_gable(user)
    user.menu("left panel")
    user.will_answer("Cancel")
    assert not user.window.close()
    user.will_answer("Save")
    user.press("Ctrl+Q")
    user.until(lambda: not user.window.isVisible())
    assert open_project(hamlet.project).result.parts == STORED[1:]

    again = start()
    recent = again.window.menu("File/Open recent")
    recent.popup(QPoint(50, 50))
    QTest.mouseClick(recent, LEFT, PLAIN, recent.actionGeometry(recent.actions()[0]).center())
    again.settle()
    assert again.document.parts == STORED[1:]
    assert again.window.docks["left"].isVisible()
    assert not again.document.history.unsaved


def test_a_full_disk_is_explained_and_loses_nothing(user, hamlet, monkeypatch, tmp_path):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    stored = hamlet.project.read_bytes()
    delete_the_gable(user)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        user.will_answer("Save", "OK")
        user.window.close()
        user.settle()
    assert "disk is full" in user.seen[-1]
    assert user.window.isVisible()
    assert user.document.history.unsaved
    assert hamlet.project.read_bytes() == stored
    user.will_answer(tmp_path / "elsewhere")
    user.press("Ctrl+Shift+S")
    user.settle()
    assert open_project(tmp_path / "elsewhere.demv").result.parts == STORED[1:]
    assert not user.document.history.unsaved


def test_a_project_of_a_newer_version_is_explained_and_left_alone(user, hamlet):
    with zipfile.ZipFile(hamlet.project) as archive:
        stored = json.loads(archive.read("project.json"))
    newer = hamlet.project.with_name("newer.demv")
    with zipfile.ZipFile(newer, "w") as archive:
        archive.writestr("project.json", json.dumps(stored | {"version": stored["version"] + 1}))
    written = newer.read_bytes()
    delete_the_gable(user)
    user.will_answer("Discard", "OK")
    user.open(newer)
    assert user.seen[-1].startswith("newer.demv: A newer demviewer wrote it")
    assert "Update demviewer" in user.seen[-1]
    assert user.document.parts == STORED[1:]
    assert user.document.history.unsaved
    assert user.document.history.path == hamlet.project
    assert newer.read_bytes() == written


@pytest.fixture
def read_only(hamlet, monkeypatch):
    """Modes bind neither root nor Windows, so there the system's refusal is played."""
    folder = hamlet.project.parent

    mkdir = os.mkdir

    def refusing(path, *rest, **named):
        if folder in Path(path).parents:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        mkdir(path, *rest, **named)

    folder.chmod(0o555)
    if os.access(folder, os.W_OK):
        monkeypatch.setattr(os, "mkdir", refusing)  # each write begins with a scratch folder
    yield folder
    folder.chmod(0o755)


def test_a_read_only_folder_is_explained_and_loses_nothing(start, hamlet, read_only, tmp_path):
    user = start(pools=())
    user.open(hamlet.project)
    before = {path: path.read_bytes() for path in read_only.iterdir()}
    delete_the_gable(user)
    for keys, answers in ("Ctrl+S", ["OK"]), ("Ctrl+E", ["Export", "OK"]):
        user.will_answer(*answers)
        user.press(keys)
        user.settle()
        assert "cannot be written (Permission denied)" in user.seen[-1]
        assert "a place where you may write" in user.seen.pop()
    assert user.document.history.unsaved
    assert {path: path.read_bytes() for path in read_only.iterdir()} == before
    user.will_answer(tmp_path / "elsewhere")
    user.press("Ctrl+Shift+S")
    user.settle()
    assert open_project(tmp_path / "elsewhere.demv").result.parts == STORED[1:]


def test_a_moved_dem_is_relocated(start, hamlet, tmp_path):
    moved = tmp_path / "moved.tif"
    shutil.move(hamlet.dem, moved)
    user = start()
    user.will_answer("Locate…", moved)
    user.open(hamlet.project)
    assert "hamlet.tif" in user.seen[0]
    assert user.document.parts == STORED
    user.press("Ctrl+S")
    user.settle()
    assert open_project(hamlet.project).sources.dems == (moved,)


_EDIT_THEN_WAIT = """
    import sys
    from demviewer import assembly
    from demviewer.cli import main
    from demviewer.document import autosave
    from demviewer.panes.scene.pane import ScenePane

    def begin(bench, files, run):
        def edit():
            if bench.document.surface and not bench.document.history.unsaved:
                print(bench.pane(ScenePane).placeholder.message.text(), flush=True)
                bench.document.editor.change_parts("Delete", removed=[1])

        bench.document.site_changed.connect(edit)
        real_begin(bench, files, run)

    autosave.SECONDS = 0.0
    real_begin, assembly.begin = assembly.begin, begin
    main(sys.argv[1:])
"""


def test_work_is_recovered_after_a_kill_on_a_machine_with_old_opengl(start, hamlet, tmp_path):
    home = tmp_path / "home"
    environment = os.environ | {"DEMVIEWER_HOME": str(home), "MESA_GL_VERSION_OVERRIDE": "2.1"}
    command = [sys.executable, "-c", textwrap.dedent(_EDIT_THEN_WAIT), str(hamlet.project)]
    user = start()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as other:
        try:
            user.until(lambda: list(home.glob("autosave/*.demv")) or other.poll() is not None)
            assert other.poll() is None
            begin(user.bench, [hamlet.dem], run=False)  # a running window's draft is left alone
            user.settle()
        finally:
            other.kill()
        if sys.platform == "linux":
            assert "needs OpenGL 3.2" in other.stdout.read()

    user.will_answer("Recover")
    begin(user.bench, [], run=False)
    user.settle()
    assert "hamlet.demv" in user.seen[-1]
    assert user.document.parts == STORED[1:]
    assert user.document.history.unsaved
    assert open_project(hamlet.project).result.parts == STORED
    user.press("Ctrl+S")
    user.settle()
    assert open_project(hamlet.project).result.parts == STORED[1:]
    assert not list(home.glob("autosave/*.demv"))


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a display be missing")
def test_with_no_display_it_says_so():
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in screens}
    ended = subprocess.run(
        [sys.executable, "-m", "demviewer"], env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 2
    assert "no display" in ended.stderr
