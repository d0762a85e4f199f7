"""Maps of results over the shaded DEM, as PNG."""

import io
import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from engine.model.building import Building
from engine.model.part import Part
from engine.quality.colours import (
    FALSE_COLOUR,
    HEIGHT_ERROR_COLOURS,
    MISSED_COLOUR,
    NO_ROOF_COLOUR,
    RESIDUAL_COLOURS,
    ROOF_COLOURS,
    UNCOVERED_COLOUR,
)
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison
from engine.quality.residuals import model_heights
from engine.quality.shading import shaded_relief
from engine.quality.slopes import roof_faces
from engine.surface.dem import Dem
from engine.wording import counted

_DPI = 100
_LEGEND_HEIGHT = 64  # pixels
_NARROWEST_WITH_LEGEND = 760
_VEIL = np.array([255, 255, 255, 170], np.uint8)  # over what is not counted
_NODATA_COLOUR = np.array([204, 222, 237], np.uint8)


class Map:
    """The shaded DEM with a scale bar, north up, onto which layers are drawn."""

    def __init__(self, dem: Dem, longest_side: int, legend: bool = True) -> None:
        left, bottom, right, top = dem.bounds
        self._extent = left, right, bottom, top
        per_metre = longest_side / max(right - left, top - bottom)
        self._step = max(1, math.floor(1 / (per_metre * dem.pixel)))
        self._line = float(np.clip(per_metre / 2.5, 0.1, 1.0))
        width, height = (right - left) * per_metre, max((top - bottom) * per_metre, 1)
        strip = _LEGEND_HEIGHT if legend else 0
        self._size = max(width, _NARROWEST_WITH_LEGEND if legend else 1), height + strip
        self._figure = Figure((self._size[0] / _DPI, self._size[1] / _DPI), _DPI)
        self._axes = self._figure.add_axes(self._box(0, strip, self._size[0], height))
        self._axes.set_axis_off()
        light = shaded_relief(dem.heights[:: self._step, :: self._step], dem.pixel * self._step)
        light = 0.25 + 0.75 * light[..., None]  # pale, so that what lies over it stands out
        self._show(np.where(np.isnan(light), _NODATA_COLOUR, 255 * light).astype(np.uint8))
        self._axes.set(xlim=(left, right), ylim=(bottom, top), autoscale_on=False)
        self._scale_bar(right - left, 1 / per_metre)

    def layer(self, rgba: np.ndarray) -> None:
        """Colours on the DEM's grid."""
        self._show(rgba[:: self._step, :: self._step])

    def outlines(self, areas: Sequence[shapely.Geometry], colour: str, weight: float = 1.0) -> None:
        rings = shapely.get_rings(shapely.get_parts(np.array(areas, dtype=object)))
        lines = [shapely.get_coordinates(ring) for ring in rings]
        self._axes.add_collection(LineCollection(lines, colors=colour, lw=weight * self._line))

    def roofs(self, parts: Sequence[Part]) -> dict[str, str]:
        """Draw each face in its family's colour, the highest last. Returns the legend."""
        rings, names = [], []
        for part in sorted(parts, key=lambda part: part.roof.ridge if part.roof else 0):
            faces = [face.rings[0][:, :2] for face in roof_faces(part)] or [part.rect.corners()]
            rings += faces
            names += [part.family or "rectangle"] * len(faces)
        colours = ROOF_COLOURS | {"rectangle": NO_ROOF_COLOUR}
        fills = [colours[name] + "A0" for name in names]
        self._axes.add_collection(
            PolyCollection(rings, facecolors=fills, edgecolors="#202020", lw=0.7 * self._line)
        )
        return {name: colour for name, colour in colours.items() if name in names}

    def legend(self, colours: Mapping[str, str], title: str) -> None:
        self._figure.legend(
            handles=[
                Patch(fc=colour, ec="#202020", label=name) for name, colour in colours.items()
            ],
            title=title,
            alignment="left",
            loc="lower left",
            ncols=max(len(colours), 1),
            frameon=False,
        )

    def colour_bar(self, colours: str, low: float, high: float, label: str) -> None:
        axes = self._figure.add_axes(self._box(self._size[0] - 340, 44, 310, 11))
        scale = ScalarMappable(Normalize(low, high), colours)
        extend = "both" if low < 0 else "max"
        self._figure.colorbar(scale, axes, orientation="horizontal", label=label, extend=extend)

    def png(self) -> bytes:
        picture = io.BytesIO()
        self._figure.savefig(picture, format="png")
        return picture.getvalue()

    def _show(self, colours: np.ndarray) -> None:
        self._axes.imshow(colours, origin="lower", extent=self._extent, interpolation="antialiased")

    def _box(
        self, x: float, y: float, width: float, height: float
    ) -> tuple[float, float, float, float]:
        across, up = self._size
        return x / across, y / up, width / across, height / up

    def _scale_bar(self, width: float, dot: float) -> None:
        decade = 10 ** math.floor(math.log10(width / 4))
        length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= width / 4)
        bar = AnchoredSizeBar(
            self._axes.transData,
            length,
            f"{length:g} m",
            "lower left",
            pad=0.3,
            borderpad=0.5,
            size_vertical=2 * dot,
            fontproperties=FontProperties(size=9),
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        self._axes.add_artist(bar)


def preview(dem: Dem, parts: Sequence[Part], buildings: Sequence[Building]) -> bytes:
    """The roofs by family, inside the buildings' outlines."""
    sheet = Map(dem, _overview_side(dem))
    colours = sheet.roofs(parts)
    sheet.outlines([building.footprint for building in buildings], "black", 1.6)
    counts = counted(len(parts), "part")
    if buildings:
        counts = f"{counted(len(buildings), 'building')}, {counts}"
    sheet.legend(colours, counts if parts else "No building was found")
    return sheet.png()


def residual_map(
    dem: Dem, buildings: Sequence[Building], missed: Sequence[shapely.Polygon]
) -> bytes:
    sheet = Map(dem, _overview_side(dem))
    _draw_residuals(sheet, dem, buildings)
    sheet.outlines(missed, UNCOVERED_COLOUR, 3)
    sheet.legend({"roof-like, with no building": UNCOVERED_COLOUR}, "Outlined")
    limit = LARGEST_ERROR_SHOWN
    sheet.colour_bar(RESIDUAL_COLOURS, -limit, limit, "model minus DEM (m)")
    return sheet.png()


def close_up(dem: Dem, buildings: Sequence[Building], marked: shapely.Geometry) -> bytes:
    sheet = Map(dem, 340, legend=False)
    _draw_residuals(sheet, dem, buildings)
    sheet.outlines([face.polygon for b in buildings for face in roof_faces(b)], "#404040", 0.5)
    sheet.outlines([marked], UNCOVERED_COLOUR, 2.5)
    return sheet.png()


def error_map(comparison: Comparison) -> bytes:
    """Lafarge's map: missed, false, and the height error where result and reference agree."""
    sheet = Map(comparison.dem, _overview_side(comparison.dem))
    sheet.layer(np.where(comparison.counted[..., None], comparison.error_map, _VEIL))
    sheet.legend({"missed": MISSED_COLOUR, "false": FALSE_COLOUR}, "Against the reference")
    sheet.colour_bar(HEIGHT_ERROR_COLOURS, 0, LARGEST_ERROR_SHOWN, "height error (m)")
    return sheet.png()


def _draw_residuals(sheet: Map, dem: Dem, buildings: Sequence[Building]) -> None:
    residuals = model_heights(buildings, dem) - dem.heights
    sheet.layer(
        colormaps[RESIDUAL_COLOURS](0.5 + residuals / (2 * LARGEST_ERROR_SHOWN), bytes=True)
    )
    sheet.outlines([building.footprint for building in buildings], "black", 1.2)


def _overview_side(dem: Dem) -> int:
    return int(np.clip(2 * max(dem.heights.shape), 1000, 2000))
