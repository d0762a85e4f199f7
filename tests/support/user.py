"""Work the window as a user does: with mouse and key events, sent to its native windows."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer, QVariantAnimation
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QListView,
    QMenu,
    QMessageBox,
    QScrollArea,
    QWidget,
)
from scipy import ndimage

from demviewer.actions.opening import open_paths
from demviewer.panes.map.canvas import MapCanvas
from demviewer.panes.scene.pane import ScenePane
from demviewer.redraw import Redraw
from demviewer.workbench import Workbench

LEFT = Qt.MouseButton.LeftButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
PATIENCE = 90_000  # ms


class User:
    def __init__(self, bench: Workbench, qtbot) -> None:
        self.bench = bench
        self.window = bench.window
        self.document = bench.document
        self.qtbot = qtbot
        self.map = bench.pane(MapCanvas)
        self.seen: list[str] = []  # the text of each message box so far
        self._answers: list[str | Path | Callable] = []
        self._watch = QTimer(interval=10)
        # Not directly, since a timer cannot fire again while an answer opens a further dialog.
        self._watch.timeout.connect(lambda: QTimer.singleShot(0, self._answer_dialog))
        self._answering: list[QWidget] = []
        self._watch.start()
        self._unexpected: list[str] = []

    def leave(self) -> None:
        self._watch.stop()
        assert not self._unexpected, "dialogs that nobody expected"
        assert not self._answers, "dialogs that never came"

    # Waiting

    def until(self, condition: Callable[[], object]) -> None:
        self.qtbot.waitUntil(lambda: bool(self._unexpected or condition()), timeout=PATIENCE)
        assert not self._unexpected, self._unexpected

    def settle(self) -> None:
        """Until the worker is idle, every dialog answered, and everything drawn."""

        def calm() -> bool:
            if self.bench.worker.tasks or self.document.editor.busy or self._answers:
                return False
            timers = self.window.findChildren(Redraw) + self.document.findChildren(Redraw)
            drawing = any(t.isActive() and t.interval() < 300 for t in timers)
            flying = any(
                a.state() == a.State.Running for a in self.window.findChildren(QVariantAnimation)
            )
            view = self.bench.pane(ScenePane).view
            drawing |= view is not None and view.is_stale
            return not (drawing or flying)

        for _ in range(2):
            self.until(calm)
            self.qtbot.wait(10)

    def open(self, path: Path) -> None:
        open_paths(self.bench, [path])
        self.settle()

    def finish_run(self) -> None:
        self.bench.runner.set_pace(1.0)
        self.until(lambda: not self.document.run.active)
        self.settle()

    # Dialogs

    def will_answer(self, *answers: str | Path | Callable) -> None:
        """For the next dialogs in turn: a button's text, a file's path, or a function of it."""
        self._answers += answers

    def _answer_dialog(self) -> None:
        dialog = QApplication.activeModalWidget()
        if dialog is not None and dialog not in self._answering:
            self._answering.append(dialog)
            self._answer(dialog)
            self._answering.pop()

    def _answer(self, dialog: QWidget) -> None:
        if isinstance(dialog, QMessageBox):
            self.seen.append(f"{dialog.text()} {dialog.informativeText()}")
        if not self._answers:
            self._unexpected.append(self.seen[-1] if self.seen else dialog.windowTitle())
            dialog.reject()
            return
        answer = self._answers.pop(0)
        if isinstance(answer, Path):
            assert isinstance(dialog, QFileDialog)
            dialog.findChild(QListView, "listView").clearSelection()
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(answer))
            dialog.accept()
        elif isinstance(answer, str):
            buttons = dialog.findChildren(QAbstractButton)
            button = next(b for b in buttons if b.text().replace("&", "") == answer)
            assert button.isVisible() and button.isEnabled(), answer
            button.click()  # a new dialog's focus may change between a press and its release
        else:
            answer(dialog)

    # Keys

    def press(self, *keys: str) -> None:
        """Such as "Ctrl+Z"."""
        for key in keys:
            self._activate()
            combination = QKeySequence(key)[0]
            handle = self.window.windowHandle()
            QTest.keyClick(handle, combination.key(), combination.keyboardModifiers())
            self.qtbot.wait(1)

    def type(self, text: str) -> None:
        self._activate()
        for letter in text:
            QTest.keyClick(self.window.windowHandle(), letter)

    def fill(self, field: QWidget, text: str) -> None:
        self.reveal(field)  # a pane that was never shown has no size yet
        self.click(field, QPoint(8, field.height() // 2))
        self.press("Ctrl+A", "Backspace")
        self.type(text)
        self.press("Return")

    def choose(self, box: QComboBox, text: str) -> None:
        self.reveal(box)
        steps = box.findText(text) - box.currentIndex()
        for _ in range(abs(steps)):
            QTest.keyClick(box, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
        assert box.currentText() == text

    def _activate(self) -> None:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            QApplication.setActiveWindow(self.window)  # there is no window manager to do it

    # The mouse

    def reveal(self, widget: QWidget) -> None:
        """Bring its tab to the front, and scroll to it."""
        holder = widget
        while holder := holder.parentWidget():
            self.window.show_pane(holder)
            if isinstance(holder, QScrollArea):
                QApplication.processEvents()
                holder.ensureWidgetVisible(widget)
        QApplication.processEvents()
        assert widget.isVisible()

    def click(self, widget: QWidget, at: QPoint | None = None, keys=PLAIN) -> None:
        self.reveal(widget)
        self._activate()
        handle, point = _native(widget, at or widget.rect().center())
        QTest.mouseClick(handle, LEFT, keys, point)
        self.qtbot.wait(1)

    def tick(self, box: QAbstractButton) -> None:
        self.reveal(box)
        self.click(box, QPoint(7, box.height() // 2))

    def tool(self, key: str) -> None:
        """Click an action's button in the main toolbar."""
        self.click(self.window.toolbar.widgetForAction(self.bench.actions[key]))

    def menu(self, key: str) -> None:
        """Click an action in its menu."""
        action = self.bench.actions[key]
        menu = next(each for each in action.associatedObjects() if isinstance(each, QMenu))
        # Qt closes a menu that is clicked where the mouse was when it opened.
        QTest.mouseMove(self.window.windowHandle(), QPoint(1, 1))
        menu.popup(self.window.mapToGlobal(QPoint(50, 50)))
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())

    def hover(self, widget: QWidget, at: QPoint) -> None:
        QTest.mouseMove(*_native(widget, at))

    def drag(self, widget: QWidget, start: QPoint, end: QPoint, midway=None, button=LEFT) -> None:
        """`midway` is called with the button still down."""
        self.reveal(widget)
        handle, first = _native(widget, start)
        QTest.mouseMove(handle, first)
        QTest.mousePress(handle, button, PLAIN, first)
        for share in 0.3, 0.6, 1.0:
            self.qtbot.wait(12)
            QTest.mouseMove(handle, first + (end - start) * share)
        self.qtbot.wait(12)
        if midway:
            midway()
        QTest.mouseRelease(handle, button, PLAIN, first + end - start)
        self.qtbot.wait(1)

    def click_map(self, x: float, y: float, keys=PLAIN) -> None:
        self.click(self.map, self.map.pixel_of(x, y), keys)

    def right_click(self, widget: QWidget, at: QPoint, entry: str) -> list[str]:
        """Choose from the context menu, and give all its entries."""
        self.reveal(widget)
        handle, point = _native(widget, at)
        QTest.mouseClick(handle, Qt.MouseButton.RightButton, PLAIN, point)
        self.until(QApplication.activePopupWidget)
        menu = QApplication.activePopupWidget()
        entries = {action.text().replace("&", ""): action for action in menu.actions()}
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(entries[entry]).center())
        self.settle()
        return list(entries)

    def drag_map(self, start, end, midway=None) -> None:
        self.drag(self.map, self.map.pixel_of(*start), self.map.pixel_of(*end), midway)

    # The 3D view

    @property
    def scene(self):
        pane = self.bench.pane(ScenePane)
        self.until(lambda: not pane.absence.startswith("Loading"))
        assert pane.view is not None, pane.absence
        return pane.view

    def in_3d(self, point) -> QPoint:
        return QPointF(self.scene.pixel_of(np.asarray(point, float))).toPoint()

    def picture_3d(self) -> np.ndarray:
        self.settle()
        timers = self.scene.findChildren(Redraw)
        self.until(lambda: not (self.scene.is_stale or any(map(Redraw.isActive, timers))))
        return pixels_of(self.scene.grab().toImage())

    def picture_of_map(self) -> np.ndarray:
        self.settle()
        return pixels_of(self.map.grab().toImage())


def pixels_of(image: QImage) -> np.ndarray:
    """RGB, as signed numbers that can be subtracted."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    bytes_ = np.frombuffer(image.constBits(), np.uint8)
    return bytes_.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def changed_pixels(before: np.ndarray, after: np.ndarray) -> int:
    """Those that differ by more than smoothing an edge would make them."""
    return int(ndimage.binary_erosion(np.abs(after - before).max(axis=-1) > 12).sum())


def _native(widget: QWidget, at: QPoint):
    owner = widget if widget.windowHandle() else widget.nativeParentWidget()
    return owner.windowHandle(), widget.mapTo(owner, at)
