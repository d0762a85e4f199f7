"""All that can be said for one part: its terms, its evidence, its neighbours, its energy curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.model.roof import Roof
from engine.quality.residuals import model_heights
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface
from engine.teaching.charts import ChartMark, Curve, LineChart, colour_of
from engine.teaching.why_rectangle import PARAMETERS, Mask, RectangleEnergy
from engine.teaching.why_roof import LABELS, RoofEnergy


@dataclass(frozen=True, eq=False)
class Account:
    """A part's energy in one stage."""

    terms: Mapping[str, float]
    neighbours: Sequence[tuple[Part, float]]  # in that stage's graph, with each pair's energy
    curves: Mapping[str, LineChart]  # the terms' changes, by the label of the parameter that varies


@dataclass(frozen=True, eq=False)
class Explanation:
    part: Part
    energy: str
    rectangle: Account
    roof: Account | None  # of a roof that the roof sampler has an energy for
    fluxes: Sequence[float]  # through each edge; none under the volume energy
    mask: Mask | None  # under the volume energy
    misfit: Dem  # roof minus DEM, NaN outside; with no roof yet, that of the best one


def explain(
    part: Part, parts: Sequence[Part], inputs: Inputs, surface: Surface, settings: Settings
) -> Explanation:
    rectangle = RectangleEnergy(part, parts, inputs, surface, settings)
    roof = None
    if isinstance(part.roof, Roof):
        roof_energy = RoofEnergy(part, parts, surface, settings)
        roof = _account(roof_energy, {name: LABELS[name] for name in roof_energy.parameters()})
    by_volume = settings.energy_in_use == "volume"
    patch = surface.dem.crop(part.rect.polygon().bounds)
    roofed = replace(part, roof=part.roof or best_roof(part.rect, surface))
    return Explanation(
        part,
        settings.energy_in_use,
        _account(rectangle, {name: label for name, (label, _) in PARAMETERS.items()}),
        roof,
        () if by_volume else rectangle.edge_fluxes(),
        rectangle.mask() if by_volume else None,
        replace(patch, heights=model_heights([roofed], patch) - patch.heights),
    )


def _account(energy: RectangleEnergy | RoofEnergy, labels: Mapping[str, str]) -> Account:
    now, curves = energy.terms(), {}
    for parameter, label in labels.items():
        present, values, terms = energy.varied(parameter)
        series = {name: np.array([each[name] - now[name] for each in terms]) for name in now}
        series = {"total": np.sum(list(series.values()), axis=0)} | series
        lines = tuple(
            Curve(name, values, heights, colour_of(index), bold=name == "total")
            for index, (name, heights) in enumerate(series.items())
            if name == "total" or np.ptp(heights) > 1e-9  # a constant term says nothing
        )
        curves[label] = LineChart(label, "ΔE", lines, (ChartMark(present, "now"),))
    return Account(now, energy.neighbours(), curves)
