"""A plot in the theme's colours."""

import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QWidget

from demviewer import theme


class Plot(pg.PlotWidget):
    """Subclasses colour their own items in `restyle`, and call it at the end of `__init__`."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setMinimumHeight(90)
        self.setAcceptDrops(False)
        self.plotItem.hideButtons()
        self.plotItem.setContentsMargins(4, 8, 8, 2)
        self.plotItem.setMouseEnabled(x=False, y=False)
        for side in "left", "right", "bottom":
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)
        self._ready = True

    def restyle(self) -> None:
        colours = theme.current()
        self.setBackground(colours.base)
        for side in "left", "right", "bottom":
            self.plotItem.getAxis(side).setPen(colours.faint)
            self.plotItem.getAxis(side).setTextPen(colours.muted)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "_ready" in vars(self):
            self.restyle()
        QWidget.changeEvent(self, event)
