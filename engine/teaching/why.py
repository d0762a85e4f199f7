"""All that can be said for one part: its terms, its evidence, its neighbours, its energy curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.quality.residuals import model_heights
from engine.roofs.fit import best_roof
from engine.roofs.forms import MODEL_COUNT
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface
from engine.teaching.charts import ChartMark, Curve, LineChart, colour_of
from engine.teaching.why_faces import FacesEnergy
from engine.teaching.why_rectangle import PARAMETERS, Mask, RectangleEnergy
from engine.teaching.why_roof import LABELS, RoofEnergy

_RECTANGULAR = 0.9  # of its rectangle


@dataclass(frozen=True, eq=False)
class Account:
    """A part's energy in one stage."""

    terms: Mapping[str, float]
    neighbours: Sequence[tuple[Part, float]]  # in that stage's graph, with each pair's energy
    curves: Mapping[str, LineChart]  # the terms' changes, by the label of the parameter that varies


@dataclass(frozen=True, eq=False)
class Explanation:
    """One account for each stage that could have made the part; it has at least one."""

    part: Part
    energy: str
    rectangle: Account | None  # if the part is a rectangle
    roof: Account | None  # and has a roof of Lafarge's
    faces: Account | None  # if it has a roof, and the run finds faces or no other account fits it
    fluxes: Sequence[float]  # through each edge; none under the volume energy
    mask: Mask | None  # under the volume energy
    misfit: Dem  # roof minus DEM, NaN outside; with no roof yet, that of the best one


def explain(
    part: Part, parts: Sequence[Part], inputs: Inputs, surface: Surface, settings: Settings
) -> Explanation:
    patch = surface.dem.crop(part.polygon.bounds)
    roofed = replace(part, roof=part.roof or best_roof(part.rect, surface))
    misfit = replace(patch, heights=model_heights([roofed], patch) - patch.heights)
    why = Explanation(part, settings.energy_in_use, None, None, None, (), None, misfit)
    if part.roof is None or part.polygon.area > _RECTANGULAR * part.rect.area:
        rectangle = RectangleEnergy(part, parts, inputs, surface, settings)
        labels = {name: label for name, (label, _) in PARAMETERS.items()}
        why = replace(why, rectangle=_account(rectangle, labels))
        if settings.energy_in_use == "volume":
            why = replace(why, mask=rectangle.mask())
        else:
            why = replace(why, fluxes=rectangle.edge_fluxes())
        if part.catalogue_roof and part.catalogue_roof.model <= MODEL_COUNT:
            roof = RoofEnergy(part, parts, surface, settings)
            why = replace(why, roof=_account(roof, {n: LABELS[n] for n in roof.parameters()}))
    if part.roof and (settings.finds_faces or why.roof is None):
        faces = FacesEnergy(part, parts, surface, settings)
        why = replace(why, faces=_account(faces, faces.labels()))
    return why


def _account(
    energy: RectangleEnergy | RoofEnergy | FacesEnergy, labels: Mapping[str, str]
) -> Account:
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
