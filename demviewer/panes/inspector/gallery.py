"""The 13 roof models as pictures of their best fits, each with its error."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QSizePolicy, QWidget

from demviewer import theme
from demviewer.document.roof_shapes import eaves_and_tops
from demviewer.document.symbology import WALL
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.quality.colours import ROOF_COLOURS
from engine.quality.residuals import part_rmse
from engine.roofs.catalogue import MODELS, RoofModel
from engine.roofs.fit import roofs_of_every_model
from engine.roofs.forms import FLAT, FORMS
from engine.surface.survey import Surface

ModelFits = dict[int, tuple[Roof, float | None]]

_LENGTHWISE = [form[2:] for number, form in FORMS.items() if not form.turned and number != FLAT]
_HOUSE = Rect.from_sides(0, 0, 10, 7, 0)
_TO_SCREEN = np.array([[0.87, 0.5, 0.0], [0.33, -0.57, -0.75]]).T  # x right, y down
_TO_EYE = np.array([0.375, -0.65, 0.66])
_TO_SUN = np.array([-0.35, -0.55, 0.76])


def fits_of_every_model(part: Part, surface: Surface) -> ModelFits:
    roofs = roofs_of_every_model(part.rect, surface)
    return {
        n: (roof, part_rmse(replace(part, roof=roof), surface.dem)) for n, roof in roofs.items()
    }


class RoofGallery(QWidget):
    chosen = Signal(object)  # a roof

    def __init__(self) -> None:
        super().__init__()
        self.fits: ModelFits = {}
        self.tiles = {number: ModelButton(model) for number, model in MODELS.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for number, tile in self.tiles.items():
            form = FORMS[number]  # a crosswise model stands under its lengthwise twin
            place = 0 if number == FLAT else 1 + _LENGTHWISE.index(form[2:])
            grid.addWidget(tile, int(form.turned), place)
            tile.clicked.connect(lambda _=False, n=number: self.chosen.emit(self.fits[n][0]))

    def show_fits(self, fits: ModelFits) -> None:
        self.fits = fits
        errors = {number: error for number, (_, error) in fits.items() if error is not None}
        best = min(errors, key=lambda number: round(errors[number], 2), default=None)
        for number, tile in self.tiles.items():
            tile.error, tile.is_best = errors.get(number), number == best
            tile.setEnabled(number in fits)
            if fits and not tile.faces:  # no sooner, since the catalogue needs its kernels
                tile.faces = _faces_of(MODELS[number])
            fit = "" if tile.error is None else f": RMSE {tile.error:.2f} m"
            tile.setToolTip(f"M{number}, {MODELS[number].name.lower()}{fit}")
            tile.update()

    def show_current(self, model: int) -> None:
        for number, tile in self.tiles.items():
            tile.is_current = number == model
            tile.update()


class ModelButton(QAbstractButton):
    def __init__(self, model: RoofModel) -> None:
        super().__init__()
        self.error: float | None = None
        self.is_best = self.is_current = False
        self.faces: list[tuple[QPolygonF, QColor]] = []
        self.setAccessibleName(model.name)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(36, 35 + self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, area = theme.current(), QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
        lit = self.is_current or self.underMouse() or self.hasFocus()
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * 0.85)
        font.setBold(self.is_best)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours.accent if lit else colours.line))
            painter.setBrush(QColor(colours.accent_wash if self.is_current else colours.base))
            painter.drawRoundedRect(area, 4, 4)
            painter.setFont(font)
            painter.setPen(QColor(colours.ink if self.is_best else colours.muted))
            text = "–" if self.error is None else f"{self.error:.{2 if self.error < 10 else 1}f}"
            foot = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
            painter.drawText(area.adjusted(0, 0, 0, -1), foot, text)
            size = min((area.width() - 6) / 12.2, 3.0)
            painter.translate(area.center().x(), 22)
            painter.scale(size, size)
            painter.setPen(QPen(QColor("#39404a"), 0))
            for polygon, colour in self.faces:
                painter.setBrush(colour)
                painter.drawPolygon(polygon)


def _faces_of(model: RoofModel) -> list[tuple[QPolygonF, QColor]]:
    """The sides of a typical house of that model that face the viewer."""
    typical = {
        name: high * 0.24 if name == "ridge_offset" else 3.0
        for name, (_, high) in model.ranges(_HOUSE).items()
    }
    roof = model.roof(_HOUSE, typical | {"gutter": 2.4, "ridge": 5.8})
    eaves, top = (ring[0] for ring in eaves_and_tops([Part(0, _HOUSE, roof)]))
    rings = eaves * (1, 1, 0), eaves, top
    quads = [
        np.array([low[i], low[(i + 1) % 4], high[(i + 1) % 4], high[i]])
        for low, high in pairwise(rings)
        for i in range(4)
    ]
    faces = []
    for quad in *quads, top:
        normal = np.cross(quad[2] - quad[0], quad[3] - quad[1])
        if normal @ _TO_EYE > 1e-6:
            normal /= np.linalg.norm(normal)
            colour = QColor(ROOF_COLOURS[roof.family(_HOUSE)] if normal[2] > 1e-6 else WALL)
            polygon = QPolygonF([QPointF(x, y) for x, y in quad @ _TO_SCREEN])
            faces.append((polygon, colour.darker(round(122 - 42 * float(normal @ _TO_SUN)))))
    return faces
