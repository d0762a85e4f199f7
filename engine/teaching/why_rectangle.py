"""Why this rectangle? Its energy, computed by the footprint sampler's own kernels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from engine.footprints.energy import edge_flux, misfit_energy, outline_energy, pair_energy
from engine.footprints.rasters import prepare
from engine.footprints.roof_misfit import new_scratch
from engine.footprints.rules import OVERLAP, TERMS, TERMS_OF, weights_for
from engine.footprints.volume import OUTER_LINE_DISTANCE, Rates, mask_size, rates_of
from engine.geometry.rectangle import Rect, corners_of
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.settings import Settings
from engine.solids.stage import surface_for_outlines
from engine.surface.survey import Surface

PARAMETERS = {  # the label of each, and how far it is varied either way
    "length": ("Length, m", 6.0),
    "width": ("Width, m", 6.0),
    "along": ("Shift along, m", 6.0),
    "across": ("Shift across, m", 6.0),
    "angle": ("Turn, °", 45.0),
}
_SAMPLES = 61
_MARGIN = 16.0  # metres; past the greatest shift and the filters' reach
# The kernels skip cells at fixed strides, all of which divide this. A crop that starts at a
# multiple of it therefore gives a rectangle the energy that the whole DEM does.
_CROP_GRID = 360


@dataclass(frozen=True, eq=False)
class Mask:
    """Ortner's points, each set (n, 2) on the map, and the rates that they give."""

    high: np.ndarray  # at least h_min above the ground
    low: np.ndarray
    outer: np.ndarray  # the lowest of these four lines is the ground
    rates: Rates


class RectangleEnergy:
    """The footprint energy of one part among others, under the settings' energy."""

    def __init__(
        self,
        part: Part,
        parts: Sequence[Part],
        inputs: Inputs,
        surface: Surface,
        settings: Settings,
    ) -> None:
        self.rect = part.rect
        self._energy = settings.energy_in_use
        reach = shapely.Point(part.rect.x, part.rect.y).buffer(0.75 * part.rect.length + _MARGIN)
        near = shapely.intersects(reach, shapely.polygons(corners_of([p.rect for p in parts])))
        self._others = [
            p for p, is_near in zip(parts, near, strict=True) if is_near and p.id != part.id
        ]
        window = tuple(
            slice(span.start - span.start % _CROP_GRID, span.stop)
            for span in surface.dem.window(reach.bounds)
        )
        crop = _cropped(surface, window)
        if inputs.outlines is not None:
            crop = surface_for_outlines(
                crop, [o for o in inputs.outlines if o.area.intersects(reach)]
            )
        excluded = np.zeros(crop.filled.shape, bool)
        if inputs.vegetation is not None:
            excluded = inputs.vegetation[window]
        self._rasters, _ = prepare(crop, self._energy, excluded)
        self._weights = weights_for(settings, float(surface.noise))
        self._corner = np.array([crop.dem.left, crop.dem.bottom, 0, 0, 0])
        self._scratch = new_scratch()

    def terms(self, rect: Rect | None = None) -> dict[str, float]:
        """What the total energy would lose with this rectangle; the overlaps count in full."""
        rect = rect or self.rect
        terms = np.zeros(len(TERMS))
        arguments = self._rasters, self._weights, self._on_crop(rect), terms, self._scratch
        outline_energy(*arguments)
        misfit_energy(*arguments)
        terms[OVERLAP] = sum(pair_energy(self._weights, rect, p.rect) for p in self._others)
        return {name: float(terms[TERMS.index(name)]) for name in TERMS_OF[self._energy]}

    def edge_fluxes(self) -> list[float]:
        """The flux through each edge, in m² of facade, from the first corner on.

        The energy counts none that is negative.
        """
        return [edge_flux(self._rasters, self._on_crop(self.rect), edge) for edge in range(4)]

    def neighbours(self) -> list[tuple[Part, float]]:
        """The rectangles that it intersects, each with the energy of the pair."""
        outline = self.rect.polygon()
        return [
            (other, pair_energy(self._weights, self.rect, other.rect))
            for other in self._others
            if outline.intersects(other.rect.polygon())
        ]

    def mask(self) -> Mask:
        rasters, rect = self._rasters, self.rect
        rates = rates_of(rasters, self._weights, self._on_crop(rect), self._scratch)
        lines, points = mask_size(rect, rasters.pixel)
        along = (np.arange(points) + 0.5) * rect.length / points
        across = (np.arange(lines) + 0.5) * rect.width / lines
        ends = -OUTER_LINE_DISTANCE, rect.length + OUTER_LINE_DISTANCE
        sides = -OUTER_LINE_DISTANCE, rect.width + OUTER_LINE_DISTANCE
        inner, *outer = (
            np.stack(rect.to_map(*np.meshgrid(*grid)), axis=-1).reshape(-1, 2)
            for grid in ((along, across), (along, sides), (ends, across))
        )
        cells = ((inner - self._corner[:2]) / rasters.height_pixel).astype(int)[:, ::-1]
        heights = rasters.heights[tuple(cells.clip(0, np.subtract(rasters.heights.shape, 1)).T)]
        high = heights - rates.ground >= self._weights.h_min
        return Mask(inner[high], inner[~high], np.vstack(outer), rates)

    def varied(self, parameter: str) -> tuple[float, np.ndarray, list[dict[str, float]]]:
        """The present value of one of `PARAMETERS`, values round it, and the terms at each."""
        rect, reach = self.rect, PARAMETERS[parameter][1]
        present = {"length": rect.length, "width": rect.width, "along": 0, "across": 0, "angle": 0}
        values = present[parameter] + np.linspace(-reach, reach, _SAMPLES)
        if parameter in ("length", "width"):
            values = values[values > min(0.5, present[parameter] / 2)]
        rects = (self._with(**present | {parameter: value}) for value in values)
        return present[parameter], values, [self.terms(each) for each in rects]

    def _with(self, length: float, width: float, along: float, across: float, angle: float) -> Rect:
        rect = self.rect
        x, y = map(float, rect.to_map(rect.length / 2 + along, rect.width / 2 + across))
        return Rect.from_sides(x, y, length, width, rect.angle + math.radians(angle))

    def _on_crop(self, rect: Rect) -> Rect:
        return Rect(*(rect - self._corner).tolist())


def _cropped(surface: Surface, window: tuple[slice, ...]) -> Surface:
    dem, (rows, columns) = surface.dem, window
    left, bottom = dem.left + columns.start * dem.pixel, dem.bottom + rows.start * dem.pixel
    return replace(
        surface,
        dem=replace(dem, heights=dem.heights[window], left=left, bottom=bottom),
        filled=surface.filled[window],
        ground=surface.ground[window],
        evidence=surface.evidence[window],
        ruled_out=None,
    )
