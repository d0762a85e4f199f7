"""The numbers under a small map. Some need a generated town, whose true buildings are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from engine.demo.town import Town
from engine.model.part import Part, polygons_of_parts
from engine.roofs.cells import neighbour_pairs
from engine.teaching.run_charts import stage_rows
from engine.teaching.trials import Trial

_LEVEL = 0.01  # metres between two true gutters


@dataclass(frozen=True)
class Figure:
    """A number that a lesson shows for each run.

    `measure` returns None where the figure has no meaning.
    """

    wording: str
    measure: Callable[[Trial, Town | None], float | None]


def figures_in_words(trial: Trial, town: Town | None, names: Sequence[str]) -> list[str]:
    values = ((FIGURES[name], FIGURES[name].measure(trial, town)) for name in names)
    words = (figure.wording.format(value) for figure, value in values if value is not None)
    return [each.replace("-", "−") for each in words]


def _final_energy(trial: Trial, stage: str) -> float | None:
    rows = stage_rows(trial.trace, stage)
    return rows[-1].energy if rows else None


def _cover(parts: Sequence[Part]) -> shapely.Geometry:
    return shapely.union_all(polygons_of_parts(parts))


def _mean_area(trial: Trial, _: Town | None) -> float | None:
    return float(np.mean([part.polygon.area for part in trial.parts])) if trial.parts else None


def _depth(trial: Trial, _: Town | None) -> float | None:
    total = sum(part.polygon.area for part in trial.parts)
    return total / _cover(trial.parts).area if trial.parts else None


def _quality(trial: Trial, town: Town | None) -> float | None:
    """Intersection over union."""
    if town is None or not town.parts:
        return None
    found, true = _cover(trial.parts), _cover(town.parts)
    return 100 * found.intersection(true).area / found.union(true).area


def _trees(trial: Trial, town: Town | None) -> float | None:
    if town is None or not town.trees.any():
        return None
    false = _cover(trial.parts).difference(_cover(town.parts))
    return float(100 * town.trees[town.dem.cells_in(false)].sum() / town.trees.sum())


def _true_twins(parts: Sequence[Part], town: Town) -> list[Part | None]:
    """For each part, the true one that covers most of it, if that is over half."""
    true = polygons_of_parts(town.parts)
    twins: list[Part | None] = []
    for outline in polygons_of_parts(parts):
        shared = shapely.area(shapely.intersection(true, outline))
        covered = shared.max(initial=0) > outline.area / 2
        twins.append(town.parts[shared.argmax()] if covered else None)
    return twins


def _roof_types(trial: Trial, town: Town | None) -> float | None:
    if town is None:
        return None
    right = [
        part.family == twin.family
        for part, twin in zip(trial.parts, _true_twins(trial.parts, town), strict=True)
        if part.roof and twin and twin.roof
    ]
    return float(100 * np.mean(right)) if right else None


def _gutter_step(trial: Trial, town: Town | None) -> float | None:
    """The median, between neighbours whose true gutters are level."""
    if town is None or not trial.parts:
        return None
    found, true = (
        np.array([part.roof.gutter if part and part.roof else np.nan for part in parts])
        for parts in (trial.parts, _true_twins(trial.parts, town))
    )
    one, other = neighbour_pairs([part.rect for part in trial.parts])
    steps = np.abs(found[one] - found[other])[np.abs(true[one] - true[other]) < _LEVEL]
    return float(100 * np.nanmedian(steps)) if np.isfinite(steps).any() else None


def _face_polygons(trial: Trial) -> list[shapely.Polygon]:
    return [face.polygon for part in trial.parts for face in part.faces]


def _corners(trial: Trial, _: Town | None) -> float | None:
    """Of all faces. A ring's first point is stored twice."""
    rings = shapely.get_rings(_face_polygons(trial)) if _face_polygons(trial) else ()
    return int((shapely.get_num_coordinates(rings) - 1).sum()) if len(rings) else None


FIGURES = {
    "count": Figure("Parts: {:,}", lambda trial, _: len(trial.parts)),
    "energy": Figure("Energy: {:,.1f}", lambda trial, _: _final_energy(trial, "footprints")),
    "roof_energy": Figure("Roof energy: {:.2f} m", lambda trial, _: _final_energy(trial, "roofs")),
    "mean_area": Figure("Mean area: {:,.0f} m²", _mean_area),
    "depth": Figure("Stacked {:.1f} deep", _depth),
    "quality": Figure("Match with truth: {:.0f} %", _quality),
    "trees": Figure("Trees taken: {:.0f} %", _trees),
    "roof_types": Figure("Roof type right: {:.0f} %", _roof_types),
    "gutter_step": Figure("Gutter steps: {:.0f} cm", _gutter_step),
    "faces": Figure("Faces: {:,}", lambda trial, _: len(_face_polygons(trial)) or None),
    "corners": Figure("Corners: {:,}", _corners),
}
USUAL_FIGURES = ("count", "energy", "roof_energy", "quality")
