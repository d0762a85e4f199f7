"""Save or copy a picture of the map, the 3D view or a plot, at any size."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QPoint, QRectF, QSize
from PySide6.QtGui import QColor, QImage, QPainter, QPen
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGraphicsItem,
    QSpinBox,
    QWidget,
)

from demviewer import theme
from demviewer.actions.saving import suggested_path
from demviewer.dialogs import file_to_write
from demviewer.panes.legend import LegendStrip
from demviewer.panes.map.items import LinesItem
from demviewer.panes.map.pane import MapPane
from demviewer.panes.scene.pane import ScenePane
from demviewer.widgets import form, icon_button
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.atomic import refuse_to_overwrite, write_whole

SIDES = 200, 5000  # pixels
_NARROWEST_LAYOUT = 420  # a picture is laid out at least this wide, so that its legend fits
_USUAL_ZOOM = 2


def install(bench: Workbench) -> None:
    bench.add_action(
        "picture",
        "Save or copy a &picture…",
        partial(_ask, bench, None),
        menu="View",
        shortcut="Ctrl+P",
        tip="Of the map, the 3D view or a plot.",
        why_not=bench.document.why_not.viewable,
    )
    for pane in bench.pane(MapPane), bench.pane(ScenePane):
        button = icon_button("camera-outline", "Save or copy a picture (Ctrl+P)")
        button.setObjectName("picture")
        button.clicked.connect(partial(bench.window.picture_requested.emit, pane))
        pane.legend.add_button(button)
    bench.window.picture_requested.connect(partial(_ask, bench))


def picture_of(subject: QWidget, size: QSize) -> QImage:
    """Drawn anew at that size, with text and lines as large in it as they look on screen."""
    view = _view_of(subject)
    zoom = min(size.width() / view.width(), size.height() / _natural_size(subject).height())
    zoom = min(max(zoom, 1), size.width() / _NARROWEST_LAYOUT)
    width, height = round(size.width() / zoom), round(size.height() / zoom)
    picture = QImage(size, QImage.Format.Format_RGB32)
    picture.fill(QColor(theme.current().window))
    picture.setDevicePixelRatio(zoom)
    strip = _legend_of(subject, width)
    area = QSize(width, height - (strip.height() if strip else 0))
    with QPainter(picture) as painter:
        if isinstance(subject, ScenePane) and subject.view and strip:
            with _resized(subject.view, area * (zoom / view.devicePixelRatioF())):
                painter.drawImage(QRectF(QPoint(), area), subject.view.snapshot())
                strip.show_scale(subject.view.orbit.span / area.height())
        else:
            with _resized(view, area), _uncached(view), _thicker_curves(view, zoom):
                view.scene().prepareForPaint()
                painter.fillRect(QRectF(QPoint(), area), view.backgroundBrush())
                view.scene().render(painter, QRectF(QPoint(), area), view.sceneRect())
                if isinstance(subject, MapPane) and strip:
                    strip.show_scale(subject.canvas.metres_per_pixel)
        if strip:
            strip.render(painter, QPoint(0, area.height()))
    picture.setDevicePixelRatio(1)
    return picture


class PictureDialog(QDialog):
    def __init__(self, bench: Workbench, subjects: dict[QWidget, str], first: QWidget) -> None:
        super().__init__(first.window())
        self.setWindowTitle("Picture")
        self._bench, self._subjects = bench, list(subjects)
        self.subject = QComboBox()
        self.subject.addItems(list(subjects.values()))
        self.subject.setCurrentIndex(self._subjects.index(first))
        self.sides = [QSpinBox(minimum=SIDES[0], maximum=SIDES[1], suffix=" px") for _ in "wh"]
        self.keep_shape = QCheckBox("Keep the shape of the view")
        self.keep_shape.setChecked(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        for text, effect in ("Save…", self._save), ("Copy", self._copy):
            buttons.addButton(text, QDialogButtonBox.ButtonRole.AcceptRole).clicked.connect(effect)
        buttons.rejected.connect(self.reject)
        rows = form(self)
        rows.setContentsMargins(12, 12, 12, 12)
        rows.addRow("Of", self.subject)
        for index, (name, side) in enumerate(zip(("Width", "Height"), self.sides, strict=True)):
            rows.addRow(name, side)
            side.valueChanged.connect(partial(self._follow_side, index))
        rows.addRow(self.keep_shape)
        rows.addRow(buttons)
        self.subject.currentIndexChanged.connect(self._suggest_size)
        self._suggest_size()

    @property
    def _chosen(self) -> QWidget:
        return self._subjects[self.subject.currentIndex()]

    def _suggest_size(self) -> None:
        self.keep_shape.setChecked(True)
        self.sides[0].setValue(_USUAL_ZOOM * _natural_size(self._chosen).width())
        self._follow_side(0, self.sides[0].value())

    def _follow_side(self, index: int, pixels: int) -> None:
        if self.keep_shape.isChecked():
            shape, other = _natural_size(self._chosen), self.sides[1 - index]
            ratio = shape.height() / shape.width()
            other.blockSignals(True)
            other.setValue(round(pixels / ratio if index else pixels * ratio))
            other.blockSignals(False)

    def _picture(self) -> QImage:
        return picture_of(self._chosen, QSize(*(side.value() for side in self.sides)))

    def _copy(self) -> None:
        QApplication.clipboard().setImage(self._picture())
        self.accept()

    def _save(self) -> None:
        bench, name = self._bench, self.subject.currentText().split(":")[0]
        suggestion = suggested_path(bench, f"-{name.lower().replace(' ', '-')}.png")
        if path := file_to_write(self, "Save the picture", suggestion, "Picture"):
            work = partial(_write, self._picture(), path, bench.document.project.files)
            tell = partial(bench.window.banner.tell, f"Saved {path.name}.")
            bench.worker.start(f"Saving {path.name}", lambda _: work(), lambda _: tell())
            self.accept()


def _ask(bench: Workbench, first: QWidget | None) -> None:
    if subjects := _subjects_in_sight(bench):
        first = first if first in subjects else next(iter(subjects))
        assert first is not None
        dialog = PictureDialog(bench, subjects, first)
        dialog.exec()
        dialog.deleteLater()


def _subjects_in_sight(bench: Workbench) -> dict[QWidget, str]:
    window, scene = bench.window, bench.pane(ScenePane)
    subjects: dict[QWidget, str] = {bench.pane(MapPane): "Map"}
    if scene.view:
        subjects[scene] = "3D view"
    for plot in window.findChildren(pg.PlotWidget):
        panes = (each.name for each in window.workspaces.entries if each.widget.isAncestorOf(plot))
        axes = (plot.getAxis(side).labelText for side in ("left", "bottom"))
        name = plot.accessibleName() or next(panes, "Plot")
        subjects[plot] = ": ".join(filter(None, (name, " over ".join(filter(None, axes)))))
    return {subject: name for subject, name in subjects.items() if _view_of(subject).isVisible()}


def _view_of(subject: QWidget) -> pg.GraphicsView:
    if isinstance(subject, MapPane):
        return subject.canvas
    return subject.view if isinstance(subject, ScenePane) else subject


def _natural_size(subject: QWidget) -> QSize:
    below = subject.legend.height() if isinstance(subject, MapPane | ScenePane) else 0
    return _view_of(subject).size() + QSize(0, below)


def _legend_of(subject: QWidget, width: int) -> LegendStrip | None:
    """A copy with no buttons. A plot has its legend in itself."""
    if not isinstance(subject, MapPane | ScenePane):
        return None
    strip = LegendStrip()
    strip.setFixedWidth(width)
    strip.show_scale(1.0)  # for now, so that it leaves room for the bar
    strip.show_north(subject.legend.north or 0)
    strip.show_legend(subject.legend.legend, subject.legend.keys)
    return strip


@contextmanager
def _resized(view: QWidget, size: QSize) -> Iterator[None]:
    """No paint event is handled meanwhile, so the screen never shows it."""
    old, least, most = view.size(), view.minimumSize(), view.maximumSize()
    view.setFixedSize(size)
    try:
        yield
    finally:
        view.setMinimumSize(least)
        view.setMaximumSize(most)
        view.resize(old)


@contextmanager
def _uncached(view: pg.GraphicsView) -> Iterator[None]:
    """Off the screen Qt would cache all of a raster, at a zoom that no memory holds."""
    modes = {item: item.cacheMode() for item in view.scene().items()}
    for item in modes:
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    try:
        yield
    finally:
        for item, mode in modes.items():
            item.setCacheMode(mode)


@contextmanager
def _thicker_curves(view: pg.GraphicsView, zoom: float) -> Iterator[None]:
    """Their pens count in the picture's own pixels, and would be hairlines in a large one."""
    curves = (
        item for item in view.scene().items() if isinstance(item, pg.PlotCurveItem | LinesItem)
    )
    pens = {curve: curve.opts["pen"] for curve in curves if curve.opts["pen"]}
    for curve, pen in pens.items():
        thick = curve.opts["pen"] = QPen(pen)
        thick.setWidthF(zoom * pen.widthF())
    try:
        yield
    finally:
        for curve, pen in pens.items():
            curve.opts["pen"] = pen


def _write(picture: QImage, path: Path, inputs: tuple[Path, ...]) -> None:
    refuse_to_overwrite(inputs, [path])
    buffer = QBuffer()
    if not picture.save(buffer, path.suffix[1:].upper()):  # type: ignore[call-overload]
        raise InputError(path, "A picture cannot be saved in that format.", "Use .png or .jpg.")
    write_whole(path, bytes(buffer.data().data()))
