"""The window's frame: menus, toolbar, places for panes, and the remembered layout.

It imports nothing slow, so that it is on screen while the rest loads.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QShowEvent
from PySide6.QtWidgets import (
    QDockWidget,
    QMainWindow,
    QMenu,
    QProgressBar,
    QSplitter,
    QTabWidget,
    QWidget,
)

from demviewer import theme
from demviewer.banner import Banner
from demviewer.dialogs import show_error
from demviewer.preferences import Preferences
from demviewer.widgets import EmptyState, column
from demviewer.worker import Worker

Place = Literal["left", "right", "lower right", "bottom", "centre"]

_USUAL_SIZE = QSize(1680, 960)
_MENUS = ("&File", "&Edit", "&Run", "Revie&w", "&View", "&Help")
_DOCK_AREAS = {
    "left": Qt.DockWidgetArea.LeftDockWidgetArea,
    "right": Qt.DockWidgetArea.RightDockWidgetArea,
    "lower right": Qt.DockWidgetArea.RightDockWidgetArea,
    "bottom": Qt.DockWidgetArea.BottomDockWidgetArea,
}


class MainWindow(QMainWindow):
    dropped = Signal(list)  # of paths
    hinted = Signal(str)  # how to use the tool in hand, for the status bar
    closed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.apply_theme()
        QGuiApplication.styleHints().colorSchemeChanged.connect(self.apply_theme)
        self.worker = Worker()
        self.worker.failed.connect(self._show_error)
        self.close_guards: list[Callable[[], bool]] = []  # each may keep the window open
        self.banner = Banner()
        self.views = QSplitter(childrenCollapsible=True)  # the map and the 3D view
        self.docks: dict[str, QDockWidget] = {}
        self._tabs: dict[str, QTabWidget] = {}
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
        theme.apply(str(self.preferences.value("theme", "System")))

    def open_places(self) -> None:
        """Replace the starting page with empty menus and places."""
        for title in _MENUS:
            name = title.replace("&", "")
            self._menus[name] = self.menuBar().addMenu(title)
            self._menus[name].setToolTipsVisible(True)
        self._tabs["centre"] = QTabWidget(tabBarAutoHide=True, documentMode=True)
        self._tabs["centre"].addTab(self.views, "Map and 3D")
        centre = QWidget()
        column(centre, self.banner).addWidget(self._tabs["centre"], stretch=1)
        self.setCentralWidget(centre)
        self.setCorner(Qt.Corner.BottomLeftCorner, _DOCK_AREAS["left"])
        self.setCorner(Qt.Corner.BottomRightCorner, _DOCK_AREAS["right"])
        for place, area in _DOCK_AREAS.items():
            dock = self.docks[place] = QDockWidget(f"{place.capitalize()} panel")
            dock.setObjectName(place)
            dock.setTitleBarWidget(QWidget())
            self._tabs[place] = QTabWidget()
            dock.setWidget(self._tabs[place])
            self.addDockWidget(area, dock)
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

    def add_pane(self, title: str, pane: QWidget, place: Place) -> None:
        self._tabs[place].addTab(pane, title)

    def show_pane(self, pane: QWidget) -> None:
        for place, tabs in self._tabs.items():
            if tabs.indexOf(pane) >= 0:
                tabs.setCurrentWidget(pane)
                self.docks.get(place, tabs).show()

    def retitle_pane(self, pane: QWidget, title: str) -> None:
        for tabs in self._tabs.values():
            tabs.setTabText(tabs.indexOf(pane), title)

    def restore_layout(self) -> None:
        for widget in filter(None, (self.centralWidget(), *self.docks.values())):
            widget.show()  # now, since Qt resizes only docks that it has laid out
        if not self.restoreState(self._stored("docks")):
            self.reset_layout()
        self.views.restoreState(self._stored("views"))

    def reset_layout(self) -> None:
        left, right, lower_right, bottom = docks = list(self.docks.values())
        for dock in docks:
            dock.show()
        em = self.fontMetrics().height()
        roomy = self.width() > 110 * em
        widths = [(19 if roomy else 18) * em, (27 if roomy else 23) * em]
        self.resizeDocks([left, right], widths, Qt.Orientation.Horizontal)
        heights = [25 * em, max(self.height() - 32 * em, em)]
        self.resizeDocks([right, lower_right], heights, Qt.Orientation.Vertical)
        self.resizeDocks([bottom], [max(self.height() // 4, 14 * em)], Qt.Orientation.Vertical)
        self.views.setSizes([self.width()] * self.views.count())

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
            self.preferences.setValue("docks", self.saveState())
            self.preferences.setValue("views", self.views.saveState())
        self.preferences.sync()
        self.worker.close()
        self.closed.emit()
        event.accept()

    def _show_error(self, error: Exception) -> None:
        show_error(self, error)

    def _stored(self, key: str) -> QByteArray:
        value = self.preferences.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()


def _starting_page() -> QWidget:
    page = EmptyState("home-city-outline", "Starting demviewer…")
    bar = QProgressBar(maximum=0, textVisible=False)
    bar.setFixedWidth(220)
    page.add(bar)
    return page
