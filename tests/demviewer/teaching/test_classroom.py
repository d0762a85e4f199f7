"""Lessons, kept runs and sweeps in the window."""

from dataclasses import replace

import pytest
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtWidgets import QLabel, QLineEdit, QPushButton

from demviewer.teaching.classroom import Classroom
from engine.teaching.lesson_file import read_lesson
from tests.support.hamlet import QUICK

AWKWARD = '<b>Cheap</b> & "dear" $x$'


def classroom(user, key):
    user.menu(key)
    room = user.bench.pane(Classroom)
    user.qtbot.waitExposed(room)
    return room


def choose_lesson(user, page, title):
    item = next(
        item for n in range(page.list.count()) if (item := page.list.item(n)).text() == title
    )
    user.click(page.list.viewport(), page.list.visualItemRect(item).center())


def test_a_lesson_runs_with_one_click_and_its_run_can_be_watched(start, hamlet):
    user = start()
    document, own = user.document, user.document.settings
    page = classroom(user, "lessons").lessons
    assert page.list.count() == 12
    choose_lesson(user, page, "No overlap prior")
    assert page.view.question.text().endswith("?")
    user.click(page.start)
    user.settle()
    with_prior, without, overlaid = page.view.gallery.maps.tiles
    assert "Stacked" in without.figures.text()
    assert with_prior.picture.image != without.picture.image != overlaid.picture.image
    assert [curve.name for curve in page.view.gallery.chart.charts[0].curves] == [
        "With the prior",
        "Without",
    ]

    assert not any("pile up" in each.text() for each in page.findChildren(QLabel))
    user.click(page.reveal)
    assert "pile up" in page.view.answer.text()
    cards = page.view.gallery.cards
    choose_lesson(user, page, "Too hot")
    assert not page.view.gallery.cards
    choose_lesson(user, page, "No overlap prior")
    assert page.view.gallery.cards == cards
    user.click(page.ask_again)
    assert not (page.view.gallery.isVisible() or page.view.answer.isVisible())
    user.click(page.start)
    assert page.view.gallery.cards == cards

    user.click(page.view.gallery.maps.tiles[1].buttons["play"])
    user.until(lambda: document.run.active)
    user.finish_run()
    assert document.project.result.parts == page.view.gallery.cards[1].trial.parts
    assert not document.settings.overlap_prior
    user.press("Ctrl+K")  # whose news must not take the place of the offer
    user.settle()
    (offer,) = (b for b in user.window.findChildren(QPushButton) if b.text() == "Restore mine")
    assert offer.isVisible()
    assert user.bench.actions["restore settings"].isEnabled()
    user.open(hamlet.dem)  # with no question, as nothing is lost
    assert document.settings == own


def test_kept_runs_are_overlaid_and_become_a_lesson_of_ones_own(user, tmp_path):
    document = user.document
    assert not user.bench.actions["keep run"].isEnabled()
    for w_data in None, 300:
        document.set_settings(replace(QUICK, w_data=w_data, until="footprints"))
        user.tool("run")
        user.finish_run()
        for _ in range(2):
            user.press("Ctrl+K")
            user.settle()
    room = classroom(user, "kept runs")
    gallery = room.kept.gallery
    first, second = (card.trial for card in gallery.cards)
    assert "w_data = 300" in second.name
    assert len(first.parts) > len(second.parts)
    assert list(gallery.chart.charts[0].curves[1].y) == [row.energy for row in second.trace]
    user.tick(room.kept.on_map)
    drawn = document.layers.content("kept runs").drawings
    assert [len(lines.paths) for lines in drawn] == [len(first.parts), len(second.parts)]

    user.will_answer(lambda ask: (ask.findChild(QLineEdit).setText(AWKWARD), ask.accept()))
    user.click(gallery.maps.tiles[0].buttons["pencil-outline"])
    user.settle()
    legend = QTextDocumentFragment.fromHtml(gallery.chart.legend.text()).toPlainText()
    assert AWKWARD in legend
    user.will_answer(tmp_path / "maps.svg")
    gallery.save_maps.menu().actions()[1].trigger()
    user.settle()
    assert (tmp_path / "maps.svg").read_text(encoding="utf-8").count("<image") == 3

    def write(dialog):
        dialog.title.setText(f"../{AWKWARD}")
        dialog.text.setPlainText("<h1>Look</h1>\nat the shed.")
        dialog.question.setText(AWKWARD)
        dialog.answer.setPlainText("It goes.")
        dialog.accept()

    for answers in [write], [write, "Replace"]:
        user.will_answer(*answers)
        room.kept.as_lesson.click()
    page = room.lessons
    (path,) = page.shelf.own_folder.iterdir()
    assert read_lesson(path) == page.shelf.current.lesson
    assert page.title.text() == f"../{AWKWARD}"
    assert page.view.text.text() == "<h1>Look</h1>\nat the shed."
    assert (page.view.question.text(), page.view.answer.isVisible()) == (AWKWARD, False)
    user.click(page.start)
    user.settle()
    assert [card.trial.parts for card in page.view.gallery.cards] == [first.parts, second.parts]

    room.setCurrentWidget(room.kept)
    user.click(gallery.maps.tiles[0].buttons["close"])
    assert [card.trial for card in gallery.cards] == [second]


def test_a_class_is_prepared_beforehand_without_showing_any_result(user, hamlet):
    page = classroom(user, "lessons").lessons
    shelf = page.shelf
    shelf.own_folder.mkdir(parents=True)
    own = shelf.own_folder / "mine.toml"
    own.write_text(
        '[settings]\nuntil = "footprints"\niterations = 2000\n[[run]]\n[[run]]\nseed = 1'
    )
    shelf.reload(own)
    shelf.entries = [e for e in shelf.entries if e.lesson.chain or e.path == own]  # the quick ones
    user.click(page.prepare)
    user.settle()
    assert [entry.is_ready for entry in shelf.entries] == [True] * 3
    assert page.start.text() == "Show the experiment on the open DEM"
    assert not page.view.gallery.isVisible()
    shelf.reload()
    user.click(page.start)
    assert len(page.view.gallery.cards) == 2
    assert not user.bench.worker.is_busy_with(shelf.current.task_key)
    user.open(hamlet.dem)
    assert [entry.is_ready for entry in shelf.entries].count(True) == 2  # not that of the old DEM


def test_a_lesson_that_cannot_be_read_says_why(user):
    folder = user.window.preferences.folder / "lessons"
    folder.mkdir(parents=True)
    (folder / "mine.toml").write_text("[[run]]\nwdata = 3\n")
    page = classroom(user, "lessons").lessons
    choose_lesson(user, page, "⚠ mine.toml")
    assert "Did you mean 'w_data'" in page.view.text.text()
    assert not page.start.isEnabled()


def test_a_sweep_fills_a_grid_of_maps_and_leaves_the_project_alone(user):
    project, page = user.document.project, classroom(user, "sweep").sweep
    for text, words in ("", "0 values"), ("5 x", "'x'"), ("-1", "from 0"), ("1,5 3", "one value"):
        page.values.setText(text)
        user.click(page.start)
        assert words in page.complaint.text()
    page.values.setText("5, 200; 5000")
    user.click(page.start)
    user.settle()
    few, fewer, none = (len(card.trial.parts) for card in page.gallery.cards)
    assert few > fewer > none == 0
    assert page.complaint.isHidden()
    tiles = page.gallery.maps.tiles
    assert [tile.name.text() for tile in tiles[:3]] == [f"w_data = {n}" for n in (5, 200, 5000)]
    assert all(tile.visibleRegion().boundingRect() == tile.rect() for tile in tiles)
    assert user.document.project is project


@pytest.mark.parametrize("how", ["stop", "close"])
def test_an_endless_sweep_can_be_left(user, how):
    user.document.set_settings(replace(QUICK, iterations=20_000_000))
    page = classroom(user, "sweep").sweep
    user.click(page.start)
    assert page.start.text() == "Stop"
    if how == "stop":
        user.click(page.start)
        assert page.start.text() == "Sweep"
    else:
        assert user.window.close()
        assert not page.isVisible()
    assert user.bench.worker.wait(60)
    assert not page.gallery.cards
