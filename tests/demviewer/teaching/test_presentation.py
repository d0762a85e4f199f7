"""Presentation mode on a projector of 1366 by 768."""

import pyqtgraph as pg
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontInfo, QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QGraphicsTextItem, QLabel

from demviewer.compact import ElidedLabel
from demviewer.teaching.lesson_shelf import Shown
from demviewer.teaching.presentation.screen import Presentation
from engine.pipeline import reconstruct
from tests.support.hamlet import QUICK


@pytest.fixture
def screen(user):
    user.press("F11")
    screen = user.bench.pane(Presentation)
    user.qtbot.waitExposed(screen)
    assert screen.isFullScreen()
    screen.showNormal()
    screen.resize(1366, 768)
    user.until(lambda: screen.size().toTuple() == (1366, 768))
    return screen


def press(user, screen, *keys):
    for key in keys:
        QTest.keyClick(screen.windowHandle(), getattr(Qt.Key, f"Key_{key}"))
        if user.bench.runner.has_job:
            answers = []
            user.bench.runner.call(lambda job: None, answers.append)
            user.until(answers.copy)
        user.settle()


def check_legible(screen):
    """No text is under 20 pixels, cut off or scrolled away."""
    fonts = []
    for text in screen.findChildren(QLabel):
        if text.isVisible() and text.text():
            fonts.append(text.font())
            assert text.visibleRegion().boundingRect() == text.rect(), text.text()
            assert text.heightForWidth(text.width()) <= text.height(), text.text()
            if isinstance(text, ElidedLabel):
                assert text.fontMetrics().horizontalAdvance(text.text()) <= text.width()
    for plot in screen.findChildren(pg.PlotWidget):
        for item in plot.scene().items() if plot.isVisible() else ():
            if isinstance(item, pg.AxisItem) and item.isVisible():
                fonts.append(item.style["tickFont"])
            elif isinstance(item, QGraphicsTextItem) and item.isVisible() and item.toPlainText():
                cursor = QTextCursor(item.document())
                cursor.setPosition(1)
                fonts.append(cursor.charFormat().font().resolve(item.font()))
    assert min(QFontInfo(font).pixelSize() for font in fonts) >= 20


def test_a_run_is_driven_by_keys_and_watching_changes_no_result(user, screen):
    run, slide = user.document.run, screen.run
    check_legible(screen)
    user.will_answer("Start anew")
    for _ in range(6):
        press(user, screen, "PageDown")
        assert slide.sheet.isVisible()
        assert len(slide.sheet.lines) >= 10
        check_legible(screen)
    user.bench.runner.call(lambda job: job.advance(10_000))
    user.until(lambda: run.live.iteration > 10_000)
    press(user, screen, "Left")
    assert 8_000 < run.live.iteration < 10_000
    titles = set()
    for _ in range(6):
        press(user, screen, "P")
        titles.add((slide.chart.charts[0].y_label, len(slide.chart.charts[0].curves)))
        check_legible(screen)
    assert len(titles) == 6

    before = run.live.temperature
    press(user, screen, "Up", "Up", "Down", "H")
    assert (run.live.temperature, run.live.held) == (2 * before, True)
    press(user, screen, "Left", "Equal", "Plus")  # back to before the changes
    assert user.bench.runner.pace == 1
    press(user, screen, "Space")
    user.finish_run()
    expected = reconstruct(user.document.site.inputs, QUICK)
    assert user.document.project.result.trace == expected.trace
    press(user, screen, "Escape")
    assert user.window.isVisible()
    assert not screen.isVisible()


def test_every_lesson_asks_legibly_and_tells_last(user, screen):
    view, shelf = screen.lesson.view, screen._shelf
    press(user, screen, "L")
    for number, entry in enumerate(shelf.entries, 1):
        assert shelf.current is entry
        assert view.question.text() == entry.lesson.question
        check_legible(screen)
        if number in (1, 5, 7):
            press(user, screen, "Right")
            assert entry.is_ready
            assert not view.answer.isVisible()
            press(user, screen, "Right")
            assert (entry.shown, view.answer.text()) == (Shown.ANSWER, entry.lesson.answer)
            check_legible(screen)
        if number == 1:
            user.until(lambda entry=entry: entry.chain.steps > 3)
            press(user, screen, "Space", "Down", "Down", "Down", "R")
            assert (entry.chain.temperature, entry.chain.steps) == (pytest.approx(0.3), 0)
        press(user, screen, "N")
