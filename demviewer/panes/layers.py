"""The layers with their opacities, the contrast, and the look of the shaded DEM."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout, QWidget

from demviewer.compact import Fold
from demviewer.document.document import Document
from demviewer.document.symbology import COLOUR_MAPS
from demviewer.panes.histogram import Histogram
from demviewer.widgets import Choice, Slider, column, form, label, scrolling, tooltip
from demviewer.workbench import Workbench
from demviewer.workspaces import EXPLORE, REVIEW


def install(bench: Workbench) -> None:
    bench.window.add_pane("Layers", scrolling(LayersPane(bench)), "left", (EXPLORE, REVIEW))


class LayersPane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        document = bench.document
        self._layers = document.layers
        self.switches: dict[str, QCheckBox] = {}
        self.opacities: dict[str, Slider] = {}
        self.relief = ReliefForm(document)
        self.histogram = Histogram(bench)
        self._empty = label("Layers appear once a DEM is open.", "muted", wrap=True)
        listing = QWidget()
        self._grid = QGridLayout(listing)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(1, 1)
        self._folds = (
            Fold("Heights and contrast", self.histogram, opened=True),
            Fold("Colours and sun", self.relief, opened=True),
        )
        column(self, self._empty, listing, *self._folds, margin=8, spacing=4).addStretch()
        for fold in self._folds:
            fold.hide()
            document.opened.connect(fold.show)
        self._layers.list_changed.connect(self._list)
        self._layers.changed.connect(self._show)

    def _list(self) -> None:
        listed = [layer for layer in self._layers if layer.title][::-1]
        if [layer.key for layer in listed] == list(self.switches):
            return
        for widget in *self.switches.values(), *self.opacities.values():
            self._grid.removeWidget(widget)
            widget.hide()
            widget.deleteLater()
        self.switches, self.opacities = {}, {}
        for row, layer in enumerate(listed):
            switch = self.switches[layer.key] = QCheckBox(layer.title.replace("&", "&&"))
            switch.setToolTip(tooltip(layer.tip or layer.title))
            opacity = self.opacities[layer.key] = Slider(0, 100)
            opacity.setToolTip("Opacity")
            opacity.setMinimumWidth(44)
            self._show(layer.key)
            switch.toggled.connect(partial(self._switch, layer.key))
            opacity.valueChanged.connect(partial(self._fade, layer.key))
            self._grid.addWidget(switch, row, 0)
            self._grid.addWidget(opacity, row, 1)
        self._empty.setVisible(not listed)

    def _show(self, key: str) -> None:
        if key in self.switches and (layer := self._layers.get(key)):
            self.switches[key].setChecked(layer.visible)
            self.opacities[key].setValue(round(100 * layer.opacity))
            self.opacities[key].setEnabled(layer.visible)

    def _switch(self, key: str, visible: bool) -> None:
        self._layers.restyle(key, visible=visible)

    def _fade(self, key: str, percent: int) -> None:
        self._layers.restyle(key, opacity=percent / 100)


class ReliefForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        display = document.view.display
        self.colour_map = Choice()
        self.colour_map.addItems(list(COLOUR_MAPS))
        self.multidirectional = QCheckBox("Light from four sides")
        self.multidirectional.setToolTip(
            "So that no ridge or wall is lost for lying along the light"
        )
        self.interval = QDoubleSpinBox(maximum=1000, singleStep=0.5)
        self.interval.setKeyboardTracking(False)
        self.interval.setSuffix(" m")
        self.interval.setSpecialValueText("auto")
        self.interval.setToolTip("The height between two contours; 0 follows the DEM")
        self.azimuth = Slider(0, 360, round(display.azimuth))
        self.azimuth.setToolTip("Where the sun stands, clockwise from north")
        self.altitude = Slider(5, 90, round(display.altitude))
        self.altitude.setToolTip("The sun's height above the horizon")
        self._sun = label(), label()
        self._sun[0].setMinimumWidth(self.fontMetrics().horizontalAdvance("Sun from 888°"))
        rows = form(self)
        rows.addRow("Colours", self.colour_map)
        rows.addRow(self._sun[0], self.azimuth)
        rows.addRow(self._sun[1], self.altitude)
        rows.addRow(self.multidirectional)
        rows.addRow("Contours every", self.interval)
        self.colour_map.textActivated.connect(
            lambda name: document.view.set_display(colour_map=name)
        )
        self.multidirectional.toggled.connect(
            lambda chosen: document.view.set_display(multidirectional=chosen)
        )
        self.interval.valueChanged.connect(
            lambda metres: document.view.set_display(contour_interval=metres or None)
        )
        self.azimuth.valueChanged.connect(
            lambda degrees: document.view.set_display(azimuth=degrees)
        )
        self.altitude.valueChanged.connect(
            lambda degrees: document.view.set_display(altitude=degrees)
        )
        document.view.display_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        display = self._document.view.display
        self.colour_map.setCurrentText(display.colour_map)
        self.multidirectional.setChecked(display.multidirectional)
        self._sun[0].setText(f"Sun from {display.azimuth:.0f}°")
        self._sun[1].setText(f"{display.altitude:.0f}° high")
