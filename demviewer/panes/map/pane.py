"""The map with its tools and its legend."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QPushButton, QStackedWidget, QWidget

from demviewer.document.detail import DetailLoader
from demviewer.document.house_layers import HouseLayers
from demviewer.document.marks import MarkLearner
from demviewer.document.standard_layers import EVIDENCE, StandardLayers
from demviewer.panes.legend import LegendStrip
from demviewer.panes.map.brush import BrushOptions, BrushTool
from demviewer.panes.map.canvas import MapCanvas
from demviewer.panes.map.select_tool import SelectTool
from demviewer.panes.map.tools import (
    CutHouseTool,
    DrawTool,
    ProfileTool,
    RegionTool,
    SplitTool,
    Tool,
)
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, column, small_toolbar
from demviewer.workbench import Workbench

_EVIDENCE_OPACITY = 0.5  # under the brush, so that the roofs and trees show through


def install(bench: Workbench) -> None:
    StandardLayers(bench.document)
    HouseLayers(bench.document)
    MarkLearner(bench.document, bench.worker)
    DetailLoader(bench.document, bench.worker)
    bench.window.views.addWidget(MapPane(bench))


class MapPane(QWidget):
    tool_changed = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self._select = SelectTool(document)
        self.canvas = MapCanvas(document, self._select)
        self.legend = LegendStrip()
        self.tools = small_toolbar()
        self.brush_options = BrushOptions()
        self._brush = BrushTool(document, self.brush_options)
        self._evidence_style = EVIDENCE.visible, EVIDENCE.opacity
        self._group = QActionGroup(self)
        self._pages = QStackedWidget()
        self._pages.addWidget(self._welcome())
        self._pages.addWidget(self.canvas)
        self._rows = column(self, self.tools, self.brush_options, self._pages, self.legend)
        self.brush_options.hide()
        self._add_actions()
        self._handles = Redraw(self, self._draw_handles)
        for signal in (
            document.selection.changed,
            document.parts_changed,
            document.site_changed,
            document.run.state_changed,
        ):
            signal.connect(self._handles.request)
        document.opened.connect(self._show_canvas)
        document.layers.changed.connect(self._show_legend)
        document.view.viewport_changed.connect(self._show_scale)

    def _welcome(self) -> QWidget:
        page = EmptyState("map-outline", "Drop an elevation model of a town here.")
        for key in "open", "demo":
            action = self._bench.actions[key]
            button = QPushButton(action.icon(), action.text().replace("&", ""))
            button.setMinimumWidth(190)
            button.clicked.connect(action.trigger)
            page.add(button)
        return page

    def _add_actions(self) -> None:
        bench, document = self._bench, self._document
        editable, viewable = document.why_not.editable, document.why_not.viewable
        bench.window.menu("Edit").addSeparator()
        add = self.add_tool
        add("select", "Select", self._select, "cursor-default-outline", "V", viewable)
        add("draw", "Draw a rectangle", DrawTool(document), "shape-rectangle-plus", "D", editable)
        add("split", "Split a part", SplitTool(document), "content-cut", "S", editable)
        self.tools.addActions([bench.actions[key] for key in ("merge", "delete")])
        self.tools.addSeparator()
        add("cut", "Cut a house", CutHouseTool(document), "knife", "C", editable)
        self.tools.addAction(bench.actions["join"])
        self.tools.addSeparator()
        add("brush", "Paint marks", self._brush, "brush", "K", document.why_not.runnable)
        add("region", "Mark a region", RegionTool(document), "selection-drag", "G", viewable)
        add("profile", "Draw a profile", ProfileTool(document), "chart-line-variant", "P", viewable)
        bench.actions["select"].setChecked(True)
        bench.add_action("escape", "Cancel or deselect", self._escape, menu="Edit", shortcut="Esc")
        self.tools.addSeparator()
        self.tools.addActions([bench.actions[key] for key in ("show all", "zoom to selection")])

    def add_options(self, bar: QWidget) -> None:
        """A bar above the map, hidden until its tool shows it."""
        self._rows.insertWidget(1, bar)
        bar.hide()

    def add_tool(
        self, key: str, text: str, tool: Tool, icon: str, keys: str, why_not: Callable[[], str]
    ) -> None:
        action = self._bench.add_action(
            key,
            text,
            lambda: self._use(tool),
            menu="Edit",
            icon=icon,
            shortcut=keys,
            tip=tool.hint,
            why_not=why_not,
        )
        action.setCheckable(True)
        action.enabledChanged.connect(lambda: self._leave_if_disabled(action))
        self._group.addAction(action)
        self.tools.addAction(action)

    def _leave_if_disabled(self, action: QAction) -> None:
        if action.isChecked() and not action.isEnabled():
            self._back_to_select()

    def _back_to_select(self) -> None:
        self._bench.actions["select"].setChecked(True)
        self._use(self._select)

    def _use(self, tool: Tool) -> None:
        if (tool is self._brush) != (self.canvas.tool is self._brush):
            self._show_brush(tool is self._brush)
        self.canvas.use(tool)
        self.tool_changed.emit(tool)
        self._handles.request()
        self._bench.window.hinted.emit("" if tool is self._select else tool.hint)

    def _show_brush(self, in_use: bool) -> None:
        """The evidence shows for as long as the brush is in use."""
        layers = self._document.layers
        if in_use:
            evidence = layers.get(EVIDENCE.key) or EVIDENCE
            self._evidence_style = evidence.visible, evidence.opacity
        visible, opacity = (True, _EVIDENCE_OPACITY) if in_use else self._evidence_style
        layers.restyle(EVIDENCE.key, visible=visible, opacity=opacity)
        self.brush_options.setVisible(in_use)

    def _escape(self) -> None:
        if self._document.draft:
            self.canvas.cancel_gesture()
            self._document.show_draft(())
        elif self.canvas.tool is self._select:
            self._document.selection.clear()
        else:
            self._back_to_select()

    def _show_canvas(self) -> None:
        self._pages.setCurrentWidget(self.canvas)
        self._back_to_select()

    def _draw_handles(self) -> None:
        self._select.show_handles(self.canvas.tool is self._select, self.canvas.metres_per_pixel)

    def _show_legend(self) -> None:
        layers = self._document.layers
        contents = [layers.content(layer.key) for layer in layers]
        topmost = next((each.legend for each in reversed(contents) if each.legend), None)
        self.legend.show_legend(topmost, tuple(key for each in contents for key in each.keys))

    def _show_scale(self) -> None:
        if self._document.site:
            self.legend.show_scale(self.canvas.metres_per_pixel)
            self._handles.request()
