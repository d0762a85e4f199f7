"""Why this roof? Its energy, computed by the roof sampler's own kernels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.geometry.rectangle import corners_of
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.roofs.cells import NEIGHBOUR_DISTANCE, most_cells_for, survey_roofs
from engine.roofs.energy import (
    Weights,
    complexity,
    gutter_alignment,
    misfit,
    ridge_linking,
    symmetry,
)
from engine.roofs.forms import FLAT
from engine.roofs.shape import from_roof
from engine.settings import Settings
from engine.surface.survey import Surface

LABELS = {
    "gutter": "Gutter height, m",
    "ridge": "Ridge height, m",
    "ridge_offset": "Ridge offset, m",
    "hip": "Hip, m",
}
_HEIGHT_REACH = 2.0
_SAMPLES = 61


class RoofEnergy:
    """The roof energy of a part that has a six-parameter roof, among others."""

    def __init__(
        self, part: Part, parts: Sequence[Part], surface: Surface, settings: Settings
    ) -> None:
        assert isinstance(part.roof, Roof)
        self._rect, self._roof = part.rect, part.roof
        outlines = shapely.polygons(corners_of([other.rect for other in parts]))
        near = shapely.dwithin(part.rect.polygon(), outlines, NEIGHBOUR_DISTANCE)
        self._others = [
            p
            for p, is_near in zip(parts, near, strict=True)
            if is_near and p.id != part.id and p.roof
        ]
        rects = [each.rect for each in (part, *self._others)]
        self._sites, self._cells = survey_roofs(rects, surface, (), most_cells_for(settings))
        self._weights = Weights.of(settings)
        self._model = MODELS.get(part.roof.model)

    def terms(self, roof: Roof | None = None) -> dict[str, float]:
        """The pairs that it belongs to count in full."""
        shape, site = from_roof(roof or self._roof, self._rect), self._sites[0]
        if shape.model == FLAT:  # the sampler keeps its notional ridge in the middle
            shape = shape._replace(offset=self._rect.width / 2)
        pairs = self._pairs(roof or self._roof)
        return {
            "misfit": misfit(shape, site, self._cells),
            "complexity": self._weights.complexity * complexity(shape, site),
            "symmetry": self._weights.symmetry * symmetry(shape, site),
            "gutters": sum(gutters for gutters, _ in pairs),
            "ridges": sum(ridges for _, ridges in pairs),
        }

    def neighbours(self) -> list[tuple[Part, float]]:
        """The parts within a metre, each with the energy of the pair."""
        return list(zip(self._others, map(sum, self._pairs(self._roof)), strict=True))

    def parameters(self) -> list[str]:
        """Those of `LABELS` that this roof has."""
        if self._roof.model == FLAT:
            return ["gutter"]
        return ["gutter", "ridge", *(self._model.ranges(self._rect) if self._model else ())]

    def varied(self, parameter: str) -> tuple[float, np.ndarray, list[dict[str, float]]]:
        """The present value of one of `parameters()`, values round it, and the terms at each."""
        roof, rect, model = self._roof, self._rect, self._model
        if model and parameter in model.ranges(rect):
            present = model.values(roof)
            values = np.linspace(*model.ranges(rect)[parameter], _SAMPLES)
            roofs = [model.roof(rect, present | {parameter: value}) for value in values]
            return present[parameter], values, list(map(self.terms, roofs))
        height = getattr(roof, parameter)
        values = height + np.linspace(-_HEIGHT_REACH, _HEIGHT_REACH, _SAMPLES)
        return height, values, [self.terms(self._raised(parameter, v)) for v in values.tolist()]

    def _raised(self, parameter: str, height: float) -> Roof:
        """The gutter never passes the ridge: it takes it along."""
        roof = self._roof
        if parameter == "ridge":
            return replace(roof, gutter=min(roof.gutter, height), ridge=height)
        ridge = height if roof.model == FLAT else max(roof.ridge, height)
        return replace(roof, gutter=height, ridge=ridge)

    def _pairs(self, roof: Roof) -> list[tuple[float, float]]:
        shape, pairs = from_roof(roof, self._rect), []
        for part, site in zip(self._others, self._sites[1:], strict=True):
            assert part.roof is not None
            other = from_roof(part.roof, part.rect)
            gutters = self._weights.gutters * gutter_alignment(shape.gutter - other.gutter)
            ridges = self._weights.ridges * ridge_linking(shape, self._sites[0], other, site)
            pairs.append((gutters, ridges))
        return pairs
