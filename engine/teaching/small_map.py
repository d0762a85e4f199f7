"""A quick picture of rectangles and roofs over the shaded DEM, for grids of maps and recordings."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from PIL import Image, ImageColor, ImageDraw

from engine.geometry.rectangle import corners_of
from engine.model.face import RoofFace
from engine.model.part import Part, polygons_of_parts
from engine.quality.colours import NO_ROOF_COLOUR, ROOF_COLOURS
from engine.quality.shading import shaded_relief
from engine.surface.dem import Dem

_FINER = 2  # lines are drawn this much larger, and then smoothed by shrinking
_GREYS = 24  # few, so that a recording stays small
_MOST_PARTS_IN_BOLD = 400


class SmallMap:
    """North up, with `side` pixels along its longer side, and lines of `line` pixels."""

    def __init__(self, dem: Dem, side: int, line: float = 1.0) -> None:
        self._line = round(_FINER * line)
        left, bottom, right, top = dem.bounds
        per_metre = side / max(right - left, top - bottom)
        width, height = (max(round(m * per_metre), 1) for m in (right - left, top - bottom))
        self.size = width, height
        self._corner = np.array([left, top])
        self._scale = _FINER * per_metre * np.array([1, -1])
        step = max(1, math.floor(1 / (per_metre * dem.pixel)))
        light = shaded_relief(dem.heights[::step, ::step], dem.pixel * step)[::-1]
        smooth = Image.fromarray(np.nan_to_num(light, nan=1.0).astype(np.float32))
        light = np.asarray(smooth.resize(self.size, Image.Resampling.BILINEAR))
        grey = (55 + 190 * np.round(light * _GREYS) / _GREYS).astype(np.uint8)
        finer = _FINER * width, _FINER * height
        self._relief = Image.fromarray(grey).resize(finer, Image.Resampling.NEAREST).convert("RGB")

    def with_parts(self, parts: Sequence[Part]) -> Image.Image:
        """The map with parts drawn on it.

        Rectangles are see-through, so that overlaps show; roofs take their family's colour.
        """
        picture = self._relief.copy()
        pen = ImageDraw.Draw(picture, "RGBA")
        bare = [part for part in parts if part.roof is None]
        for corners in corners_of([part.rect for part in bare]):
            pen.polygon(self._ring(corners), NO_ROOF_COLOUR + "48")
        self._outline(pen, bare, "#b34700")
        for part in sorted(parts, key=lambda part: part.roof.ridge if part.roof else 0):
            if part.roof:
                colour = ROOF_COLOURS[part.family or "flat"]
                for face in part.faces:
                    self._fill(picture, face.polygon, _lit(colour, face))
                    for ring in _rings([face.polygon]):
                        pen.line(self._ring(ring), "#202020", self._line)
        return picture.reduce(_FINER)

    def with_outlines(self, groups: Iterable[tuple[Sequence[Part], str]]) -> Image.Image:
        """Several results over each other, each in its colour."""
        picture = self._relief.point(lambda grey: 150 + 0.4 * grey)
        for parts, colour in groups:
            self._outline(ImageDraw.Draw(picture), parts, colour, extra=4)
        return picture.reduce(_FINER)

    def _outline(
        self, pen: ImageDraw.ImageDraw, parts: Sequence[Part], colour: str, extra: int = 1
    ) -> None:
        width = self._line + (extra if len(parts) <= _MOST_PARTS_IN_BOLD else 0)
        for ring in _rings(polygons_of_parts(parts)):
            pen.line(self._ring(ring), colour, width)

    def _fill(
        self, picture: Image.Image, polygon: shapely.Polygon, colour: tuple[int, ...]
    ) -> None:
        outer, *holes = map(self._ring, _rings([polygon]))
        if not holes:
            ImageDraw.Draw(picture).polygon(outer, colour)
            return
        mask = Image.new("1", picture.size)
        for ring in outer, *holes:
            ImageDraw.Draw(mask).polygon(ring, ring is outer)
        picture.paste(colour, mask=mask)

    def _ring(self, points: np.ndarray) -> list[float]:
        closed = np.vstack([points[:, :2], points[:1, :2]])
        return ((closed - self._corner) * self._scale).ravel().tolist()


def _rings(polygons: Sequence[shapely.Polygon] | np.ndarray) -> list[np.ndarray]:
    rings = shapely.get_rings(polygons) if len(polygons) else ()
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def _lit(colour: str, face: RoofFace) -> tuple[int, ...]:
    """Lighter if it looks to the north-west and darker if away, in three shades."""
    _, a, b = face.plane
    light = 1 + 0.16 * round(min(max(3 * (a - b), -1), 1))
    return tuple(min(round(value * light), 255) for value in ImageColor.getrgb(colour))
