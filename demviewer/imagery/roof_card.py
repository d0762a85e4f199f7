"""A roof as a small picture over its figures, to be set beside another."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from demviewer.compact import ElidedLabel
from demviewer.document import symbology
from demviewer.widgets import column, label
from engine.model.part import Part
from engine.quality.colours import ROOF_COLOURS
from engine.quality.residuals import part_rmse
from engine.surface.dem import Dem

_TO_SCREEN = np.array([[0.87, 0.5, 0.0], [0.25, -0.43, -0.87]]).T  # x right, y down
_TO_EYE = np.array([0.43, -0.75, 0.5])
_TO_SUN = np.array([-0.35, -0.55, 0.76])


class RoofCard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = ElidedLabel("heading")
        self.picture = _RoofPicture()
        self.figures = label(wrap=True)
        self.figures.setToolTip("The steepest slope, the heights, and the RMSE against the DEM")
        column(self, self.title, self.picture, self.figures, spacing=2).addStretch()

    def show_roof(self, title: str, part: Part, floor: float, top: float, dem: Dem | None) -> None:
        """Cards with the same `floor` and `top` draw to the same scale."""
        roof = part.roof
        assert roof is not None
        lines = [
            f"{roof.family(part.rect).capitalize()}, {_steepest(part):.0f}°",
            f"Gutter {roof.gutter:.2f} m",
            f"Ridge {roof.ridge:.2f} m",
        ]
        if dem is not None and (error := part_rmse(part, dem)) is not None:
            lines.append(f"RMSE {error:.2f} m")
        self.title.setText(title)
        self.figures.setText("\n".join(lines))
        self.picture.show_part(part, floor, top)


class _RoofPicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(4 * self.fontMetrics().height())
        self._faces: list[tuple[np.ndarray, QColor]] = []
        self._box = np.eye(2)

    def show_part(self, part: Part, floor: float, top: float) -> None:
        rect, roof = part.rect, part.roof
        assert roof is not None
        rings = (face.rings[0] for face in part.faces)
        faces = [np.column_stack([*rect.from_map(*ring.T[:2]), ring[:, 2]]) for ring in rings]
        # Walls hang from every edge; those inside the house are painted over, nearest last.
        walls = [
            np.array([end, start, (*start[:2], floor), (*end[:2], floor)])
            for face in faces
            for start, end in zip(face, np.roll(face, -1, axis=0), strict=True)
        ]
        walls.sort(key=lambda wall: float(wall[:, :2].mean(axis=0) @ _TO_EYE[:2]))
        colours = [symbology.WALL] * len(walls) + [ROOF_COLOURS[roof.family(rect)]] * len(faces)
        self._faces = [
            (face @ _TO_SCREEN, QColor(colour).darker(round(122 - 42 * float(normal @ _TO_SUN))))
            for face, colour in zip(walls + faces, colours, strict=True)
            if (normal := _normal(face)) @ _TO_EYE > 0
        ]
        ends = np.meshgrid((0, rect.length), (0, rect.width), (floor, top))
        corners = np.reshape(ends, (3, -1)).T @ _TO_SCREEN
        self._box = np.array([corners.min(axis=0), corners.max(axis=0)])
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        low, high = self._box
        scale = np.min((np.array(self.size().toTuple()) - 4) / np.maximum(abs(high - low), 1e-6))
        pen = QPen(QColor("#39404a"), 1)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen)
            for face, colour in self._faces:
                painter.setBrush(colour)
                painter.drawPolygon(QPolygonF([QPointF(*p) for p in (face - low) * scale + 2]))


def _normal(face: np.ndarray) -> np.ndarray:
    normal = np.cross(face - face[0], np.roll(face, -1, axis=0) - face[0]).sum(axis=0)
    return normal / max(float(np.linalg.norm(normal)), 1e-9)


def _steepest(part: Part) -> float:
    """The slope in degrees, leaving aside faces that are mere slivers."""
    assert part.roof is not None
    faces = [face.rings[0] for face in part.faces]
    spans = [np.cross(f - f[0], np.roll(f, -1, axis=0) - f[0]).sum(axis=0) for f in faces]
    largest = max(span[2] for span in spans)
    slopes = (np.arctan2(np.hypot(x, y), z) for x, y, z in spans if z > largest / 10)
    return float(np.degrees(max(slopes)))
