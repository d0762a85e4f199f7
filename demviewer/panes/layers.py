"""The layers with their opacities, and the colours and the sun of the shaded DEM."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget
from superqt import QDoubleRangeSlider

from demviewer.document.document import Document
from demviewer.document.pictures import height_range
from demviewer.document.symbology import COLOUR_MAPS
from demviewer.widgets import Choice, Slider, column, form, label, scrolling, tooltip
from demviewer.workbench import Workbench
from demviewer.workspaces import EXPLORE, REVIEW


def install(bench: Workbench) -> None:
    bench.window.add_pane(
        "Layers", scrolling(LayersPane(bench.document)), "left", (EXPLORE, REVIEW)
    )


class LayersPane(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._layers = document.layers
        self.switches: dict[str, QCheckBox] = {}
        self.opacities: dict[str, Slider] = {}
        self.relief = ReliefForm(document)
        self._empty = label("Layers appear once a DEM is open.", "muted", wrap=True)
        listing = QWidget()
        self._grid = QGridLayout(listing)
        self._grid.setContentsMargins(0, 0, 0, 8)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        heading = label("Shaded DEM", "heading")
        column(self, self._empty, listing, heading, self.relief, margin=8, spacing=5).addStretch()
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
        self.contrast = QDoubleRangeSlider(Qt.Orientation.Horizontal)
        self.contrast.setToolTip("The heights at the two ends of the colour bar")
        self.azimuth = Slider(0, 360, round(display.azimuth))
        self.azimuth.setToolTip("Where the sun stands, clockwise from north")
        self.altitude = Slider(5, 90, round(display.altitude))
        self.altitude.setToolTip("The sun's height above the horizon")
        self._sun = label(role="muted")
        rows = form(self)
        rows.addRow("Colours", self.colour_map)
        rows.addRow("Contrast", self.contrast)
        rows.addRow("Sun direction", self.azimuth)
        rows.addRow("Sun height", self.altitude)
        rows.addRow(self._sun)
        self.colour_map.textActivated.connect(
            lambda name: document.view.set_display(colour_map=name)
        )
        self.contrast.valueChanged.connect(
            lambda ends: document.view.set_display(heights=tuple(ends))
        )
        self.azimuth.valueChanged.connect(
            lambda degrees: document.view.set_display(azimuth=degrees)
        )
        self.altitude.valueChanged.connect(
            lambda degrees: document.view.set_display(altitude=degrees)
        )
        document.opened.connect(self._fit_contrast)
        document.view.display_changed.connect(self._show)
        self.setEnabled(False)
        self._show()

    def _fit_contrast(self) -> None:
        assert self._document.site is not None
        heights = self._document.site.dem.heights
        low, high = height_range(heights, 0.01)
        self.contrast.blockSignals(True)
        self.contrast.setRange(low, high + 1)
        self.contrast.setValue(height_range(heights))
        self.contrast.blockSignals(False)
        self.setEnabled(True)

    def _show(self) -> None:
        display = self._document.view.display
        self.colour_map.setCurrentText(display.colour_map)
        self._sun.setText(f"Sun at {display.azimuth:.0f}°, {display.altitude:.0f}° high")
