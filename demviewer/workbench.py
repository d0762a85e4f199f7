"""What every feature is given: the document, the worker, the runner and the window's places."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLineEdit, QWidget

from demviewer.document.document import Document
from demviewer.runner import Runner
from demviewer.theme import icon as themed_icon
from demviewer.window import MainWindow

Pane = TypeVar("Pane", bound=QWidget)
Shortcut = str | QKeySequence.StandardKey


class Workbench(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self.window = window
        self.worker = window.worker
        self.document = Document(self.worker)
        self.runner = Runner(self.document, self.worker)
        self.actions: dict[str, QAction] = {}
        self._conditions: dict[QAction, tuple[str, Callable[[], str]]] = {}
        self._shown: dict[QAction, tuple[str, str]] = {}
        document = self.document
        for signal in (
            document.site_changed,
            document.project_changed,
            document.selection.changed,
            document.run.state_changed,
            document.editor.busy_changed,
            document.checks.changed,
            document.history.stack.indexChanged,
        ):
            signal.connect(self.refresh_actions)
        window.closed.connect(self._close)

    def add_action(
        self,
        key: str,
        text: str,
        effect: Callable[[], object],
        *,
        menu: str = "",
        icon: str = "",
        shortcut: Shortcut = "",
        tip: str = "",
        why_not: Callable[[], str] = str,
        toolbar: bool = False,
    ) -> QAction:
        """Add an action to the window, and to a menu or the toolbar.

        `why_not()` says why the action cannot be used now, or returns "" when it can. That reason
        disables the action and shows in its tooltip. It is asked again whenever the document
        changes; call `refresh_actions` after any other change that bears on it.
        """
        action = self.actions[key] = QAction(text, self.window)
        action.triggered.connect(lambda: self._perform(effect))
        if icon:
            action.setIcon(themed_icon(icon))
        if shortcut:
            action.setShortcut(QKeySequence(shortcut))
        self.window.addAction(action)
        if menu:
            self.window.menu(menu).addAction(action)
        if toolbar:
            self.window.toolbar.addAction(action)
        self._conditions[action] = tip, why_not
        self._refresh(action)
        return action

    def refresh_actions(self) -> None:
        for action in self._conditions:
            self._refresh(action)

    def pane(self, kind: type[Pane]) -> Pane:
        """The window's pane of that type, for tests and scripts.

        Panes themselves watch the document, never each other.
        """
        found = self.window.findChild(kind)
        assert found is not None
        return found

    def _close(self) -> None:
        self.runner.discard()
        self.document.editor.abandon()
        for timer in self.document.findChildren(QTimer):
            timer.stop()
        self.document.history.stack.blockSignals(True)  # it signals even as it is destroyed

    def _perform(self, effect: Callable[[], object]) -> None:
        # Tool buttons and shortcuts take no focus, so a value just typed would not count yet.
        typing = self.window.focusWidget()
        if isinstance(typing, QLineEdit) and typing.isModified():
            typing.editingFinished.emit()
        effect()

    def _refresh(self, action: QAction) -> None:
        tip, why_not = self._conditions[action]
        reason = why_not()
        if self._shown.get(action) == (reason, action.text()):
            return
        self._shown[action] = reason, action.text()
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        name = action.text().replace("&", "").rstrip("…")
        lines = [f"<b>{html.escape(name)}</b>&nbsp; {html.escape(keys)}", html.escape(tip)]
        lines.append(reason and f"<i>{html.escape(reason)}</i>")
        action.setEnabled(not reason)
        action.setToolTip("<br>".join(filter(None, lines)))
