"""The window's frame: menus, toolbar, places for panes, and the remembered layout.

It imports nothing slow, so that it is on screen while the rest loads.
"""

from collections.abc import Callable, Collection
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QMainWindow, QMenu, QProgressBar, QSplitter, QTabWidget, QWidget

from demviewer import theme
from demviewer.banner import Banner
from demviewer.dialogs import show_error
from demviewer.preferences import Preferences
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState
from demviewer.worker import Worker
from demviewer.workspaces import Place, Workspaces

_USUAL_SIZE = QSize(1680, 960)
_MENUS = ("&File", "&Edit", "&Run", "Revie&w", "&View", "&Help")


class MainWindow(QMainWindow):
    dropped = Signal(list)  # of paths
    hinted = Signal(str)  # how to use the tool in hand, for the status bar
    picture_requested = Signal(QWidget)  # a view or a plot that the user wants a picture of
    closed = Signal()

    def __init__(self, preferences: Preferences, worker: Worker | None = None) -> None:
        super().__init__()
        self._painting = Redraw(self, self._paint_panes)
        self.preferences = preferences
        self.apply_theme()
        QGuiApplication.styleHints().colorSchemeChanged.connect(self.apply_theme)
        self.worker = worker or Worker()
        self.worker.failed.connect(self._show_error)
        self.close_guards: list[Callable[[], bool]] = []  # each may keep the window open
        self.banner = Banner()
        self.worker.process_died.connect(self._tell_of_death)
        self.views = QSplitter(childrenCollapsible=True)  # the map and the 3D view
        self.workspaces = Workspaces(self.banner, self.views)
        self.docks: dict[str, QTabWidget] = {}  # the panels by place, once they are open
        self._menus: dict[str, QMenu] = {}
        self.toolbar = self.addToolBar("Main")
        self.toolbar.setObjectName("main")
        self.toolbar.setMovable(False)
        self.toolbar.setIconSize(QSize(20, 20))
        self.toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setWindowTitle("demviewer")
        self.setCentralWidget(_starting_page())
        if not self.restoreGeometry(self._stored("geometry")):
            self.resize(self.screen().availableSize().boundedTo(_USUAL_SIZE))
            if self.size() != _USUAL_SIZE:  # its frame would push the status bar off the screen
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def apply_theme(self) -> None:
        theme.apply(str(self.preferences.value("theme", "System")), self.text_size)

    @property
    def text_size(self) -> int:
        """The size of the text, in per cent of the system's."""
        stored = str(self.preferences.value("text size"))
        return next((size for size in theme.TEXT_SIZES if str(size) == stored), 100)

    def set_text_size(self, percent: int) -> None:
        """One of `theme.TEXT_SIZES`."""
        self.preferences.setValue("text size", percent)
        self.apply_theme()
        self._fit_toolbar()
        self.workspaces.arrange()

    def open_places(self) -> None:
        """Replace the starting page with empty menus and places."""
        for title in _MENUS:
            name = title.replace("&", "")
            self._menus[name] = self.menuBar().addMenu(title)
            self._menus[name].setToolTipsVisible(True)
        self.docks = self.workspaces.panels
        self.setCentralWidget(self.workspaces)
        self.setAcceptDrops(True)

    def menu(self, path: str) -> QMenu:
        """A menu or submenu, such as "File/Add". One that is new is made."""
        if path not in self._menus:
            parent, _, name = path.rpartition("/")
            made = self._menus[path] = QMenu(name, self, toolTipsVisible=True)
            if parent:
                self.menu(parent).addMenu(made)
            else:
                self.menuBar().insertMenu(self._menus["View"].menuAction(), made)
        return self._menus[path]

    def add_pane(
        self, title: str, pane: QWidget, place: Place, workspaces: Collection[str] | None = None
    ) -> None:
        """Unless it names its workspaces, a pane on the right is Review's, one at the bottom is
        Teach's, and any other is in all three.
        """
        self.workspaces.add(title, pane, place, workspaces)

    def show_pane(self, pane: QWidget, least_height: int = 0) -> None:
        self.workspaces.show_pane(pane, least_height)

    def mark_empty(self, pane: QWidget, empty: bool) -> None:
        """A `QStackedWidget` needs no marking: it is empty while it shows an `EmptyState`."""
        self.workspaces.mark_empty(pane, empty)

    def retitle_pane(self, pane: QWidget, title: str) -> None:
        for tabs in self.docks.values():
            index = tabs.indexOf(pane)
            if index >= 0 and tabs.tabText(index) != title:  # Qt paints the whole panel again
                tabs.setTabText(index, title)

    def restore_layout(self) -> None:
        self.workspaces.show()
        self.workspaces.restore(str(self.preferences.value("workspaces", "")))
        self._fit_toolbar()

    def reset_layout(self) -> None:
        self.workspaces.reset()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.UpdateRequest:
            return super().event(event)
        self._painting.request()
        return True

    def _paint_panes(self) -> None:
        """In a turn of its own, so that it does not add to the stall of the work that caused it."""
        super().event(QEvent(QEvent.Type.UpdateRequest))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_toolbar()

    def _fit_toolbar(self) -> None:
        """The buttons lose their words before any of them would be out of sight."""
        styles = Qt.ToolButtonStyle
        for style in styles.ToolButtonTextBesideIcon, styles.ToolButtonIconOnly:
            self.toolbar.setToolButtonStyle(style)
            if self.toolbar.sizeHint().width() <= self.width():
                break

    def showEvent(self, event: QShowEvent) -> None:
        self.windowHandle().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # With no compositor, Qt can leave the picture of a closed menu standing during a run.
        if event.type() == QEvent.Type.Expose:
            self.update()
        return False

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # A question asked during the drop would freeze the file manager that it came from.
        self.worker.post(lambda: self.dropped.emit(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # first, so that a failure below leaves the work open
        if not all(may_close() for may_close in self.close_guards):
            return
        self.preferences.setValue("geometry", self.saveGeometry())
        if self.docks:
            self.preferences.setValue("workspaces", self.workspaces.stored())
        self.preferences.sync()
        self.worker.close()
        self.closed.emit()
        event.accept()

    def _show_error(self, error: Exception) -> None:
        show_error(self, error)

    def _tell_of_death(self, message: str) -> None:
        self.banner.tell(message, warning=True)

    def _stored(self, key: str) -> QByteArray:
        value = self.preferences.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()


def _starting_page() -> QWidget:
    page = EmptyState("home-city-outline", "Starting demviewer…")
    bar = QProgressBar(maximum=0, textVisible=False)
    bar.setFixedWidth(220)
    page.add(bar)
    return page
