"""The workspaces: which panes each shows around the views, and how much room they take."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Literal

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QStackedWidget, QTabWidget, QToolBar, QWidget

from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, column, icon_button

Place = Literal["left", "right", "lower right", "bottom", "centre"]

EXPLORE, REVIEW, TEACH = WORKSPACES = "Explore", "Review", "Teach"
LEAST_MAP_WIDTH = 704  # pixels, for as long as the 3D view keeps room for its toolbar
_USUAL_WORKSPACES = {
    "left": WORKSPACES,
    "right": (REVIEW,),
    "lower right": (REVIEW,),
    "bottom": (TEACH,),
    "centre": WORKSPACES,
}
_CLOSED_AT_FIRST = {REVIEW: ("left", "bottom")}
_RELEASE_POLL_SECONDS = 0.04


@dataclass
class WorkspaceLayout:
    """What the user has made of one workspace."""

    closed: list[str] = field(default_factory=list)  # places
    shares: dict[str, float] = field(default_factory=dict)  # of their splitters, where dragged
    fronts: dict[str, str] = field(default_factory=dict)  # by place, the name of a pane


@dataclass(eq=False)
class PaneEntry:
    name: str  # its first title, which stays when the tab's changes
    widget: QWidget
    place: Place
    workspaces: Collection[str]
    empty: bool = False


class Workspaces(QSplitter):
    """The views and four panels of tabs. A panel whose panes are all empty takes no room.

    No pane ever gets another parent, which would cost the 3D view its OpenGL context.
    """

    changed = Signal()

    def __init__(self, banner: QWidget, views: QSplitter) -> None:
        super().__init__(childrenCollapsible=False)
        self.current = EXPLORE
        self.chosen = False  # by the user; until then, the workspace follows the work
        self.filling: QWidget | None = None  # the view or panel that fills the window
        self.entries: list[PaneEntry] = []
        self.views = views
        self.panels = {place: self._new_panel(place) for place in _USUAL_WORKSPACES}
        self._layouts = {name: _first_layout(name) for name in WORKSPACES}
        self._asked: dict[PaneEntry, int] = {}  # shown on request, with the height each needs
        self._under_view: PaneEntry | None = None  # asked for while a view fills the window
        self._arranging = False
        self._after_release = Redraw(self, self._arrange_once_free, _RELEASE_POLL_SECONDS)
        self._centre = QWidget()
        self._centre_rows = column(self._centre, banner)
        self._centre_rows.addWidget(self.panels["centre"], stretch=1)
        self.panels["centre"].addTab(views, "Map and 3D")
        self._middle = _stacked(self._centre, self.panels["bottom"])
        self._right = _stacked(self.panels["right"], self.panels["lower right"])
        for widget in self.panels["left"], self._middle, self._right:
            self.addWidget(widget)
        for splitter in self, self._middle, self._right, views:
            splitter.splitterMoved.connect(partial(self._note_sizes, splitter))
        for splitter in self, views:
            splitter.installEventFilter(self)

    # Panes

    def add(self, title: str, pane: QWidget, place: Place, names: Collection[str] | None) -> None:
        entry = PaneEntry(title, pane, place, _USUAL_WORKSPACES[place] if names is None else names)
        self.entries.append(entry)
        self._arranging = True
        self.panels[place].addTab(pane, title)
        self._arranging = False
        if isinstance(pane, QStackedWidget):
            entry.empty = isinstance(pane.currentWidget(), EmptyState)
            pane.currentChanged.connect(
                lambda: self.mark_empty(pane, isinstance(pane.currentWidget(), EmptyState))
            )
        if self.isVisible():  # else the window is being put together, and `restore` follows
            self.arrange()

    def add_bar(self, bar: QWidget) -> None:
        """A line above the views, which shows and hides itself."""
        self._centre_rows.insertWidget(1, bar)

    def mark_empty(self, pane: QWidget, empty: bool) -> None:
        entry = self._entry_of(pane)
        if entry is None or entry.empty == empty:
            return
        entry.empty = empty
        if empty:
            self._asked.pop(entry, None)
        asked = any(other.place == entry.place for other in self._asked)
        if entry.place != "centre" and (
            not asked or (empty and entry is self._front_of(entry.place))
        ):
            self._choose_front(entry.place)
        self._arrange_once_free()

    def show_pane(self, pane: QWidget, least_height: int = 0) -> None:
        """Bring it to the front. One of another workspace stays until it is empty or closed."""
        if pane is self.views:
            self.panels["centre"].setCurrentWidget(pane)
        elif entry := self._entry_of(pane):
            if self._view_fills and entry.place == "bottom":
                self._under_view = entry
            elif self.filling is not self.panels[entry.place]:
                self.filling = None
            self._asked.pop(entry, None)
            self._asked[entry] = least_height
            self._bring_forward(entry)
            self._arrange_once_free()

    # Workspaces and panels

    def choose(self, name: str) -> None:
        self.chosen = True
        self._enter(name)

    def suggest(self, name: str) -> None:
        """Go there, unless the user has chosen a workspace since the start."""
        if not self.chosen and name != self.current:
            self._enter(name, keep_guests=True)

    def has_panes(self, place: str) -> bool:
        return bool(self._listed(place))

    def set_open(self, place: str, opened: bool) -> None:
        closed = self._layout.closed
        closed[:] = [other for other in closed if other != place] + [place] * (not opened)
        self._asked = {entry: least for entry, least in self._asked.items() if entry.place != place}
        listed = self._listed(place)
        if opened and listed:
            if all(entry.empty for entry in listed):
                self._asked[listed[0]] = 0
            self._choose_front(place)
        if opened or not (self._view_fills and place == "bottom"):
            self.filling = None
        self.arrange()

    def fill_with(self, widget: QWidget | None) -> None:
        """Let a view or a panel fill the window. None, or the same again, ends that."""
        self.filling = None if widget is self.filling else widget
        self._under_view = None
        self.arrange()

    def holder_of(self, widget: QWidget | None) -> QWidget | None:
        """The view or the panel that a widget lies in."""
        while widget and widget.parentWidget() is not self.views:
            if widget in self.panels.values():
                break
            widget = widget.parentWidget()
        return widget

    def reset(self) -> None:
        self._layouts[self.current] = _first_layout(self.current)
        self._enter(self.current)

    def stored(self) -> str:
        return json.dumps({name: asdict(layout) for name, layout in self._layouts.items()})

    def restore(self, text: str) -> None:
        """Take up what `stored` gave. Anything else leaves the first layouts."""
        try:
            self._layouts |= {name: _layout_from(json.loads(text)[name]) for name in WORKSPACES}
        except ValueError, LookupError, TypeError, AttributeError:
            self.reset()
        self._enter(self.current)

    # Laying out

    def arrange(self) -> None:
        self._arranging = True
        shown = {place: self._arrange_panel(place) for place in self.panels}
        filling, in_views = self.filling, self._view_fills
        if filling and not in_views:
            shown = {place: panel is filling for place, panel in self.panels.items()}
            if not self._is_open(next(place for place in shown if shown[place])):
                self.fill_with(None)
                return
        elif filling:
            shown = {place: place == "centre" for place in shown}
            shown["bottom"] = self._under_view in self._asked
        for place, panel in self.panels.items():
            (self._centre if place == "centre" else panel).setVisible(shown[place])
        self._middle.setVisible(shown["centre"] or shown["bottom"])
        self._right.setVisible(shown["right"] or shown["lower right"])
        for view in map(self.views.widget, range(self.views.count())):
            if view:
                view.setVisible(not in_views or view is filling)
        self._arranging = False
        self._share_room()
        self.changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            (self._share_views if watched is self.views else self._share_room)()
        return False

    def _arrange_once_free(self) -> None:
        """A map that changed its size in the middle of a drag would move under the mouse."""
        if QGuiApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self.arrange()
        else:
            self._after_release.request()

    def _arrange_panel(self, place: str) -> bool:
        panel, listed = self.panels[place], self._listed(place)
        front = panel.currentWidget()
        for entry in self.entries:
            index = panel.indexOf(entry.widget)
            if index >= 0 and panel.isTabVisible(index) != (entry in listed):
                panel.setTabVisible(index, entry in listed)
        if any(entry.widget is front for entry in listed):
            panel.setCurrentWidget(front)
        elif place != "centre":
            self._choose_front(place)
        return self._is_open(place)

    def _is_open(self, place: str) -> bool:
        listed = self._listed(place)
        if place == "centre" or any(entry in self._asked for entry in listed):
            return True
        return place not in self._layout.closed and not all(entry.empty for entry in listed)

    def _share_room(self) -> None:
        em, (width, height) = self.fontMetrics().height(), (self.width(), self.height())
        roomy = width > 110 * em
        left = self._size_of("left", width, (20 if roomy else 18) * em, self.panels["left"])
        right = self._size_of("right", width, (28 if roomy else 23) * em, self._right)
        self.setSizes([left, max(width - left - right, 1), right])
        bottom = self._size_of("bottom", height, max(height // 4, 14 * em), self.panels["bottom"])
        needed = [least for entry, least in self._asked.items() if entry.place == "bottom"]
        bottom = max([bottom, *needed])
        self._middle.setSizes([max(height - bottom, 1), bottom])
        lower = self.panels["lower right"]
        lower_height = self._size_of("lower right", height, min(23 * em, height * 5 // 9), lower)
        self._right.setSizes([max(height - lower_height, 1), lower_height])
        self._share_views()

    def _share_views(self) -> None:
        width, last = self.views.width(), self.views.widget(1)
        if last is not None:
            needs = [bar.sizeHint().width() for bar in last.findChildren(QToolBar)]
            spare = width - max([last.minimumSizeHint().width(), *needs]) - self.handleWidth()
            usual = min(max(width * 11 // 20, LEAST_MAP_WIDTH), spare)
            map_width = round(self._layout.shares.get("map", usual / max(width, 1)) * width)
            self.views.setSizes([map_width, width - map_width])

    def _size_of(self, key: str, whole: int, usual: int, widget: QWidget) -> int:
        share = self._layout.shares.get(key)
        return 0 if widget.isHidden() else usual if share is None else round(share * whole)

    def _note_sizes(self, splitter: QSplitter, *_: int) -> None:
        keys: dict[QSplitter, tuple[str, ...]] = {
            self: ("left", "", "right"),
            self._middle: ("", "bottom"),
            self._right: ("", "lower right"),
            self.views: ("map", ""),
        }
        sizes = splitter.sizes()
        for key, size in zip(keys[splitter], sizes, strict=False):
            if key and (size or splitter is self.views):
                self._layout.shares[key] = size / sum(sizes)

    # Helpers

    @property
    def _layout(self) -> WorkspaceLayout:
        return self._layouts[self.current]

    def _enter(self, name: str, keep_guests: bool = False) -> None:
        self.current = name
        if not keep_guests:
            self._asked, self.filling = {}, None
        for place in self.panels.keys() - {"centre"}:
            self._choose_front(place)
        self.arrange()

    def _listed(self, place: str) -> list[PaneEntry]:
        here = (entry for entry in self.entries if entry.place == place)
        return [entry for entry in here if self.current in entry.workspaces or entry in self._asked]

    def _choose_front(self, place: str) -> None:
        """The pane last asked for; else, of those that are not empty, the user's last choice."""
        name, listed = self._layout.fronts.get(place), self._listed(place)
        asked = [entry for entry in self._asked if entry.place == place]
        listed.sort(key=lambda entry: (entry.empty, entry.name != name))
        for entry in asked[-1:] or listed[:1]:
            self._bring_forward(entry)

    def _front_of(self, place: str) -> PaneEntry | None:
        return self._entry_of(self.panels[place].currentWidget())

    def _bring_forward(self, entry: PaneEntry) -> None:
        if entry in self._listed(entry.place):
            panel, before, self._arranging = self.panels[entry.place], self._arranging, True
            panel.setTabVisible(panel.indexOf(entry.widget), True)
            panel.setCurrentWidget(entry.widget)
            self._arranging = before

    @property
    def _view_fills(self) -> bool:
        return self.filling is not None and self.filling.parentWidget() is self.views

    def _entry_of(self, pane: QWidget | None) -> PaneEntry | None:
        return next((entry for entry in self.entries if entry.widget is pane), None)

    def _note_front(self, place: str, *_: int) -> None:
        if not self._arranging and (entry := self._front_of(place)):
            self._layout.fronts[place] = entry.name

    def _new_panel(self, place: str) -> QTabWidget:
        if place == "centre":
            return QTabWidget(tabBarAutoHide=True, documentMode=True)
        panel = QTabWidget()
        panel.currentChanged.connect(partial(self._note_front, place))
        fill = icon_button("arrow-expand", "Fill the window, or go back (Ctrl+M)")
        fill.setObjectName("fill")
        fill.clicked.connect(lambda: self.fill_with(panel))
        close = icon_button("close", "Close this panel")
        close.setObjectName("close")
        close.clicked.connect(lambda: self.set_open(place, False))
        corner = QWidget()
        row = QHBoxLayout(corner)
        row.setContentsMargins(0, 0, 2, 2)
        row.setSpacing(0)
        row.addWidget(fill)
        row.addWidget(close)
        panel.setCornerWidget(corner)
        return panel


def _first_layout(name: str) -> WorkspaceLayout:
    return WorkspaceLayout(closed=list(_CLOSED_AT_FIRST.get(name, ())))


def _layout_from(record: dict) -> WorkspaceLayout:
    shares = {key: float(share) for key, share in record["shares"].items() if 0 <= share <= 1}
    return WorkspaceLayout(list(record["closed"]), shares, dict(record["fronts"]))


def _stacked(upper: QWidget, lower: QWidget) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    return splitter
