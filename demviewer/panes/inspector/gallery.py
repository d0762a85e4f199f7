"""The roof models and the free faces as pictures of their best fits, each with its error."""

from dataclasses import replace
from functools import cache

import numpy as np
import shapely
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QSizePolicy, QWidget

from demviewer import theme
from demviewer.document.symbology import WALL
from engine.editing.parts import catalogue_roofs
from engine.faces.stage import with_faces
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import roof_on_rectangle
from engine.quality.colours import ROOF_COLOURS
from engine.quality.residuals import part_rmse
from engine.roofs.catalogue import DECK, GALLERY, MANSARD
from engine.roofs.forms import FLAT, FORMS
from engine.settings import Settings
from engine.surface.survey import Surface

ModelFits = dict[int, tuple[Part, float | None]]  # by model: the part under it, and its RMSE
FREE_FACES = -1

_NAMES = {number: model.name for number, model in GALLERY.items()} | {FREE_FACES: "Free faces"}
_LENGTHWISE = [form[2:] for number, form in FORMS.items() if not form.turned and number != FLAT]
_PICTURE_SIDE = 44  # pixels
_HOUSE = Rect.from_sides(0, 0, 10, 7, 0)
_TO_SCREEN = np.array([[0.87, 0.5, 0.0], [0.33, -0.57, -0.75]]).T  # x right, y down
_TO_EYE = np.array([0.375, -0.65, 0.66])
_TO_SUN = np.array([-0.35, -0.55, 0.76])


def fits_of_every_model(part: Part, surface: Surface) -> ModelFits:
    for number in _NAMES:
        _faces_of(number)  # here in the worker, so that the first paint need not
    roofs = catalogue_roofs(part, surface)
    parts = {number: replace(part, roof=roof) for number, roof in roofs.items()}
    return {number: (each, part_rmse(each, surface.dem)) for number, each in parts.items()}


def fit_of_free_faces(part: Part, surface: Surface, settings: Settings) -> ModelFits:
    free = with_faces(part, surface, settings, simplify=False)
    return {FREE_FACES: (free, part_rmse(free, surface.dem))}


class RoofGallery(QWidget):
    chosen = Signal(object)  # the part under the chosen roof

    def __init__(self) -> None:
        super().__init__()
        self.fits: ModelFits = {}
        self._fitted: ModelFits = {}
        self._present: ModelFits = {}
        self.tiles = {number: ModelButton(number) for number in _NAMES}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for number, tile in self.tiles.items():
            grid.addWidget(tile, *_place_of(number))
            tile.clicked.connect(lambda _=False, n=number: self.chosen.emit(self.fits[n][0]))

    def show_fits(self, fits: ModelFits) -> None:
        """The present roof stands for its own model, unless a new fit of that is better."""
        self._fitted, fits = fits, dict(fits)
        for number, (part, error) in self._present.items():
            refitted = fits.get(number, (part, None))[1]
            if fits and error is not None and (refitted is None or error <= refitted):
                fits[number] = part, error
        self.fits = fits
        errors = {number: error for number, (_, error) in fits.items() if error is not None}
        best = min(
            errors, key=lambda n: (round(errors[n], 2), n not in self._present), default=None
        )
        for number, tile in self.tiles.items():
            before = tile.look
            tile.error, tile.is_best = errors.get(number), number == best
            tile.setEnabled(number in fits)
            tile.has_picture |= bool(fits)  # no sooner, since the catalogue needs its kernels
            fit = "" if tile.error is None else f": RMSE {tile.error:.2f} m"
            name = f"M{number}, {_NAMES[number].lower()}" if number in FORMS else _NAMES[number]
            tile.is_current = number in self._present
            tile.setToolTip(name + fit)
            if tile.look != before:
                tile.update()

    def show_current(self, model: int, part: Part, error: float | None) -> None:
        self._present = {model: (part, error)}
        self.show_fits(self._fitted)


class ModelButton(QAbstractButton):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.error: float | None = None
        self.is_best = self.is_current = False
        self.has_picture = False
        self._number = number
        self.setAccessibleName(_NAMES[number])
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    @property
    def look(self) -> tuple:
        return self.error, self.is_best, self.is_current, self.has_picture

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
            if self.has_picture:
                size, ratio = min((area.width() - 6) / 12.2, 3.0), self.devicePixelRatioF()
                corner = QPointF(area.center().x() - _PICTURE_SIDE / 2, 0)
                painter.drawPixmap(corner.toPoint(), _picture_of(self._number, size, ratio))


@cache
def _picture_of(number: int, pixels_per_metre: float, pixel_ratio: float) -> QPixmap:
    picture = QPixmap(QSize(_PICTURE_SIDE, _PICTURE_SIDE) * pixel_ratio)
    picture.setDevicePixelRatio(pixel_ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_PICTURE_SIDE / 2, _PICTURE_SIDE / 2)
        painter.scale(pixels_per_metre, pixels_per_metre)
        painter.setPen(QPen(QColor("#39404a"), 0))
        for corners, colour in _faces_of(number):
            painter.setBrush(colour)
            painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in corners]))
    return picture


def _place_of(number: int) -> tuple[int, int]:
    """The row and the column. A crosswise model stands under its lengthwise twin."""
    last = 1 + len(_LENGTHWISE)
    others = {FLAT: (0, 0), FREE_FACES: (1, 0), DECK: (0, last), MANSARD: (1, last)}
    if number in others:
        return others[number]
    return int(FORMS[number].turned), 1 + _LENGTHWISE.index(FORMS[number][2:])


def _typical_part(number: int) -> Part:
    if number == FREE_FACES:
        low = [(0, 0, 2.2), (0.55, 0, 2.2), (0.55, 1, 2.2), (0, 1, 2.2)]
        high = [(0.55, 0, 3.6), (1, 0, 3.6), (1, 1, 5.8), (0.55, 1, 5.8)]
        return Part(0, _HOUSE, roof_on_rectangle(_HOUSE, [low, high], "faces", "shed"))
    model = GALLERY[number]
    typical = {
        name: high * 0.24 if name == "ridge_offset" else 1.3 if number > len(FORMS) else 3.0
        for name, (_, high) in model.ranges(_HOUSE).items()
    }
    ridge = 4.6 if number == DECK else 5.8
    return Part(0, _HOUSE, model.roof(_HOUSE, typical | {"gutter": 2.4, "ridge": ridge}))


@cache
def _faces_of(number: int) -> list[tuple[np.ndarray, QColor]]:
    """The walls and roof faces that look at the viewer, in the order to paint them."""
    faces, part = [], _typical_part(number)
    colour = QColor(ROOF_COLOURS[part.family or "flat"])
    for ring in sorted((face.rings[0] for face in part.faces), key=lambda r: r[:, 0].mean()):
        walls = [
            np.array([end, start, start * (1, 1, 0), end * (1, 1, 0)])
            for start, end in zip(ring, np.roll(ring, -1, axis=0), strict=True)
            if _HOUSE.polygon().exterior.distance(shapely.Point((start + end)[:2] / 2)) < 1e-6
            or not part.catalogue_roof
        ]
        for side in *walls, ring:
            normal = np.cross(side, np.roll(side, -1, axis=0)).sum(axis=0)
            if normal @ _TO_EYE > 1e-6:
                light = float(normal @ _TO_SUN / np.linalg.norm(normal))
                own = colour if side is ring else QColor(WALL)
                faces.append((side @ _TO_SCREEN, own.darker(round(122 - 42 * light))))
    return faces
