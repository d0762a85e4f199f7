"""A run's preview, drawn with Pillow: loading matplotlib would take longer than a small run."""

import io
import math
from collections.abc import Sequence

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from engine.model.project import Chunks
from engine.quality.colours import NO_ROOF_COLOUR, ROOF_COLOURS
from engine.quality.shading import shaded_relief
from engine.surface.dem import Dem
from engine.wording import counted

_COLOURS = ROOF_COLOURS | {"rectangle": NO_ROOF_COLOUR}
_NODATA_COLOUR = np.array([204, 222, 237], np.uint8)
_INK = "#202020"
_LEGEND_HEIGHT, _NARROWEST, _MARGIN, _TEXT_HEIGHT = 64, 760, 12, 15  # pixels


def preview(dem: Dem, chunks: Chunks) -> bytes:
    """A PNG of the roofs by family, inside the buildings' outlines, over the shaded DEM."""
    left, bottom, right, top = dem.bounds
    per_metre = overview_side(dem) / max(right - left, top - bottom)
    width, height = (max(round(span * per_metre), 1) for span in (right - left, top - bottom))
    relief = Image.fromarray(pale_relief(dem, max(1, int(1 / (per_metre * dem.pixel))))[::-1])
    picture = relief.resize((width, height), Image.Resampling.BILINEAR)
    pen = ImageDraw.Draw(picture, "RGBA")

    def in_pixels(ring: shapely.Geometry) -> list[float]:
        corners = (shapely.get_coordinates(ring) - (left, top)) * (per_metre, -per_metre)
        return corners.ravel().tolist()

    families, part_count, building_count = set(), 0, 0
    for parts, buildings in ((chunk.kept_parts, chunk.kept_buildings) for chunk in chunks):
        part_count, building_count = part_count + len(parts), building_count + len(buildings)
        for part in sorted(parts, key=lambda part: part.roof.ridge if part.roof else 0):
            families.add(family := part.family or "rectangle")
            for polygon in [face.polygon for face in part.faces] or [part.polygon]:
                pen.polygon(in_pixels(polygon.exterior), _COLOURS[family] + "A0", _INK + "90")
        footprints = np.array([building.footprint for building in buildings], dtype=object)
        for ring in shapely.get_rings(shapely.get_parts(footprints)):
            pen.line(in_pixels(ring), "black", 2 if per_metre > 2 else 1)

    sheet = Image.new("RGB", (max(width, _NARROWEST), height + _LEGEND_HEIGHT), "white")
    sheet.paste(picture, ((sheet.width - width) // 2, 0))
    counts = [counted(building_count, "building")] * bool(building_count) + [
        counted(part_count, "part")
    ]
    title = ", ".join(counts) if part_count else "No building was found"
    _draw_legend(
        sheet, title, [name for name in _COLOURS if name in families], right - left, per_metre
    )
    png = io.BytesIO()
    sheet.save(png, "PNG", compress_level=1)
    return png.getvalue()


def pale_relief(dem: Dem, step: int) -> np.ndarray:
    """RGB of every `step`th cell, with row 0 south; pale, so that what lies over it stands out."""
    light = 0.25 + 0.75 * shaded_relief(dem.heights[::step, ::step], dem.pixel * step)[..., None]
    return np.where(np.isnan(light), _NODATA_COLOUR, 255 * light).astype(np.uint8)


def overview_side(dem: Dem) -> int:
    """The pixels along the longer side of a map of the whole DEM."""
    return int(np.clip(2 * max(dem.heights.shape), 1000, 2000))


def scale_bar_length(map_width: float) -> float:
    """A round length of about a quarter of the width."""
    decade = 10 ** math.floor(math.log10(map_width / 4))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= map_width / 4)


def _draw_legend(
    sheet: Image.Image, title: str, families: Sequence[str], map_width: float, per_metre: float
) -> None:
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(_TEXT_HEIGHT)
    first, second = sheet.height - _LEGEND_HEIGHT + _MARGIN, sheet.height - _MARGIN - _TEXT_HEIGHT
    pen.text((_MARGIN, first), title, _INK, font)
    x = float(_MARGIN)
    for name in families:
        pen.rectangle((x, second + 2, x + 24, second + _TEXT_HEIGHT), _COLOURS[name], _INK)
        pen.text((x + 32, second), name, _INK, font)
        x += 56 + pen.textlength(name, font)
    length, end = scale_bar_length(map_width), sheet.width - _MARGIN
    pen.rectangle((end - length * per_metre, first + 2, end, first + 5), _INK)
    pen.text((end, first + 9), f"{length:g} m", _INK, font, anchor="ra")
