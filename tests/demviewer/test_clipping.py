"""No label or number is cut, in any pane of any workspace."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import shapely
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QScrollArea,
    QStyleOptionViewItem,
    QTabBar,
    QToolBar,
    QWidget,
)

from demviewer.compact import ElidedLabel
from demviewer.panes.buildings import BuildingsPane
from demviewer.panes.settings import SettingsPane
from demviewer.widgets import label
from demviewer.workspaces import WORKSPACES
from tests.support.hamlet import WING

_ARROW = 22  # pixels of a combo box that hold no text


def is_clipped(widget: QWidget) -> bool:
    """An elided label shows that it goes on, and has its whole text in a tooltip."""
    width_of, parent = widget.fontMetrics().horizontalAdvance, widget.parentWidget()
    if isinstance(widget, QScrollArea):
        return widget.horizontalScrollBar().maximum() > 0
    if isinstance(widget, QComboBox):
        return width_of(widget.currentText()) > widget.width() - _ARROW
    if isinstance(widget, QLineEdit):
        return isinstance(parent, QAbstractSpinBox) and width_of(widget.text()) > widget.width() - 2
    if isinstance(widget, ElidedLabel) or not isinstance(
        widget, QLabel | QAbstractButton | QTabBar | QToolBar
    ):
        return False
    if isinstance(widget, QLabel) and widget.wordWrap():
        longest = max(map(width_of, widget.text().replace("\n", " ").split(" ")))
        return longest > widget.width() or widget.heightForWidth(widget.width()) > widget.height()
    if isinstance(widget, QLabel | QAbstractButton) and not widget.text():
        return False
    return widget.sizeHint().width() > widget.width() or widget.geometry().right() > parent.width()


def clipped_in(window: QWidget) -> set[str]:
    for _ in range(3):  # each level of layouts takes a turn
        QApplication.processEvents()
    shown = filter(QWidget.isVisible, window.findChildren(QWidget))
    return {
        f"{type(each).__name__} in {type(each.parent()).__name__}: {each.property('text')}"
        for each in filter(is_clipped, shown)
    }


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)], ids=["small", "large"])
def test_nothing_is_clipped(start, hamlet, size):
    user, clipped, seen = start(size=size), set(), set()
    assert user.window.devicePixelRatio() == int(os.environ.get("QT_SCALE_FACTOR", 1))
    user.open(hamlet.project)
    user.document.selection.select([WING.id])
    user.document.view.set_profile(shapely.LineString([(5, 5), (75, 60)]))
    user.press("E")
    for point in (5, 5), (58, 54):
        user.click_map(*point)
    for fold in user.bench.pane(SettingsPane).folds.values():
        fold.toggleButton().setChecked(True)
    workspaces = user.window.workspaces
    for theme in "light", "dark":
        if theme == "dark":
            user.menu("dark theme")
        for name in WORKSPACES:
            workspaces.choose(name)
            clipped |= clipped_in(user.window)
            assert user.map.width() >= 700
            for entry in workspaces.entries:
                if name in entry.workspaces and (theme, entry.name) not in seen:
                    seen.add((theme, entry.name))
                    user.window.show_pane(entry.widget)
                    clipped |= clipped_in(user.window)
            assert user.window.size().toTuple() == size
    assert not clipped

    too_long = label("1,982 m²")
    too_long.setParent(user.map)
    too_long.setFixedWidth(20)
    too_long.show()
    assert clipped_in(user.window) == {"QLabel in MapCanvas: 1,982 m²"}


def test_nothing_is_clipped_at_scale_2():
    """Qt reads the scale once, as it starts."""
    test = f"{__file__}::test_nothing_is_clipped[small]"
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test],
        env=os.environ | {"QT_SCALE_FACTOR": "2"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


def test_the_table_shows_a_number_whole_or_not_at_all(user):
    table = user.bench.pane(BuildingsPane).table
    user.reveal(table)
    model, seen = table.model(), set()
    for scrolled in range(0, table.horizontalScrollBar().maximum(), 3):
        table.horizontalScrollBar().setValue(scrolled)
        for index in (model.index(0, column) for column in range(model.columnCount())):
            option = QStyleOptionViewItem()
            option.rect = table.visualRect(index)
            table.itemDelegate().initStyleOption(option, index)
            if option.displayAlignment & Qt.AlignmentFlag.AlignRight and index.data():
                end = option.rect.right() - 3
                start = end - table.fontMetrics().horizontalAdvance(index.data())
                whole = start >= -1 and end < table.viewport().width()
                assert option.text == (index.data() if whole else "…")
                seen.add(whole)
    assert seen == {True, False}
