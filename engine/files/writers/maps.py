"""Maps of results over the shaded DEM, as PNG."""

import io
import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from engine.files.writers.preview import overview_side, pale_relief, scale_bar_length
from engine.model.building import Building
from engine.quality.colours import (
    FALSE_COLOUR,
    HEIGHT_ERROR_COLOURS,
    MISSED_COLOUR,
    RESIDUAL_COLOURS,
    UNCOVERED_COLOUR,
)
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison
from engine.quality.residuals import model_heights, roofs_of
from engine.surface.dem import Dem

_DPI = 100
_LEGEND_HEIGHT = 64  # pixels
_NARROWEST_WITH_LEGEND = 760
_VEIL = np.array([255, 255, 255, 170], np.uint8)  # over what is not counted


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
        self._show(pale_relief(dem, self._step))
        self._axes.set(xlim=(left, right), ylim=(bottom, top), autoscale_on=False)
        self._scale_bar(right - left, 1 / per_metre)

    def layer(self, rgba: np.ndarray) -> None:
        """Colours on the DEM's grid."""
        self._show(rgba[:: self._step, :: self._step])

    def outlines(self, areas: Sequence[shapely.Geometry], colour: str, weight: float = 1.0) -> None:
        rings = shapely.get_rings(shapely.get_parts(np.array(areas, dtype=object)))
        lines = [shapely.get_coordinates(ring) for ring in rings]
        self._axes.add_collection(LineCollection(lines, colors=colour, lw=weight * self._line))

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
        length = scale_bar_length(width)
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


def residual_map(
    dem: Dem, buildings: Sequence[Building], missed: Sequence[shapely.Polygon]
) -> bytes:
    sheet = Map(dem, overview_side(dem))
    _draw_residuals(sheet, dem, buildings)
    sheet.outlines(missed, UNCOVERED_COLOUR, 3)
    sheet.legend({"roof-like, with no building": UNCOVERED_COLOUR}, "Outlined")
    limit = LARGEST_ERROR_SHOWN
    sheet.colour_bar(RESIDUAL_COLOURS, -limit, limit, "model minus DEM (m)")
    return sheet.png()


def close_up(dem: Dem, buildings: Sequence[Building], marked: shapely.Geometry) -> bytes:
    sheet = Map(dem, 340, legend=False)
    _draw_residuals(sheet, dem, buildings)
    sheet.outlines(roofs_of(buildings).polygons.tolist(), "#404040", 0.5)
    sheet.outlines([marked], UNCOVERED_COLOUR, 2.5)
    return sheet.png()


def error_map(comparison: Comparison) -> bytes:
    """Lafarge's map: missed, false, and the height error where result and reference agree."""
    sheet = Map(comparison.dem, overview_side(comparison.dem))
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
