"""A result against reference footprints, cell by cell on the DEM's grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from engine.model.building import Building, Outline
from engine.model.part import Part
from engine.progress import Progress, no_progress
from engine.quality.colours import FALSE_COLOUR, HEIGHT_ERROR_COLOURS, MISSED_COLOUR
from engine.quality.findings import Reference
from engine.quality.residuals import model_heights, plan_of, rmse_of
from engine.surface.dem import Dem

MATCHING_SHARE = 0.5  # of a building's cells
LARGEST_ERROR_SHOWN = 3.0  # metres
FIGURE_LABELS = {
    "completeness": "Completeness by area (%)",
    "correctness": "Correctness by area (%)",
    "quality": "Quality by area (%)",
    "building_completeness": "Completeness by building (%)",
    "building_correctness": "Correctness by building (%)",
    "building_quality": "Quality by building (%)",
    "rmse_m": "Height RMSE (m)",
    "median_m": "Median height error (m)",
    "within_1m": "Reference modelled within 1 m (%)",
    "within_25cm": "Roofs modelled within 25 cm (%)",
    "facing": "Planes facing the right way (%)",
    "faces_per_100m2": "Roof faces per 100 m²",
    "corners_per_face": "Corners per roof face",
    "slivers": "Faces that are slivers (%)",
    "house_f1": "Houses paired one to one, F1 (%)",
    "reference_m2": "Reference area (m²)",
    "missed_m2": "Missed area (m²)",
    "false_m2": "False area (m²)",
    "reference_buildings": "Reference buildings",
    "result_buildings": "Buildings in the result",
}

Cells = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The figures, and the layers of Lafarge's error map on the grid of `dem`."""

    figures: dict[str, float | None]  # of FIGURE_LABELS; None where nothing can be counted
    dem: Dem
    counted: np.ndarray  # bool: in the area of interest
    missed: np.ndarray  # bool: in the reference alone
    false: np.ndarray  # bool: in the result alone
    matched: np.ndarray  # bool: in both
    height_error: np.ndarray  # model minus truth on matched cells, else NaN
    missed_ids: tuple[str, ...]  # of reference outlines
    false_ids: tuple[str, ...]  # of buildings
    reference: Reference
    notes: tuple[str, ...] = ()  # what was assumed or left out on reading the reference

    @property
    def error_map(self) -> np.ndarray:
        """RGBA bytes with row 0 south, clear where neither side has a building."""
        from matplotlib import colormaps, colors  # on first use: it would slow the window's start

        picture = np.zeros((*self.matched.shape, 4), np.uint8)
        size = np.abs(np.nan_to_num(self.height_error[self.matched])) / LARGEST_ERROR_SHOWN
        picture[self.matched] = colormaps[HEIGHT_ERROR_COLOURS](size, bytes=True)
        for cells, colour in (self.missed, MISSED_COLOUR), (self.false, FALSE_COLOUR):
            picture[cells] = np.rint(255 * np.array(colors.to_rgba(colour)))
        return picture


def compare(
    buildings: Sequence[Building | Part],
    dem: Dem,
    reference_outlines: Sequence[Outline],
    heights: np.ndarray | None = None,
    aoi: shapely.Geometry | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Count inside `aoi`. True `heights`, on the DEM's grid, take the place of the DEM's own.

    Parts may stand in for buildings, as when a run stopped before the roofs.
    """
    progress("comparing", 0.0)
    truth = dem.heights if heights is None else heights
    counted = np.ones(truth.shape, bool) if aoi is None else _mask([dem.cells_in(aoi)], dem)
    ours = [(str(b.id), dem.cells_in(plan_of(b))) for b in buildings]
    theirs = [(outline.id, dem.cells_in(outline.area)) for outline in reference_outlines]
    found, reference = (
        _mask([cells for _, cells in side], dem) & counted for side in (ours, theirs)
    )
    matched, missed, false = found & reference, reference & ~found, found & ~reference
    progress("comparing", 0.5)
    error = np.where(matched, model_heights(buildings, dem) - truth, np.float32("nan"))
    reference_count, missed_ids = _unmatched(theirs, found, counted)
    result_count, false_ids = _unmatched(ours, reference, counted)
    figures = {
        "completeness": percent(matched.sum(), reference.sum()),
        "correctness": percent(matched.sum(), found.sum()),
        "quality": percent(matched.sum(), (found | reference).sum()),
        **_by_building(reference_count, len(missed_ids), result_count, len(false_ids)),
        **_height_figures(error, int((reference & np.isfinite(truth)).sum())),
        "reference_m2": round(int(reference.sum()) * dem.pixel**2),
        "missed_m2": round(int(missed.sum()) * dem.pixel**2),
        "false_m2": round(int(false.sum()) * dem.pixel**2),
        "reference_buildings": reference_count,
        "result_buildings": result_count,
    }
    given = Reference(reference_outlines, aoi)
    return Comparison(
        figures, dem, counted, missed, false, matched, error, missed_ids, false_ids, given
    )


def _mask(areas: Sequence[Cells], dem: Dem) -> np.ndarray:
    mask = np.zeros(dem.heights.shape, bool)
    for cells in areas:
        mask[cells] = True
    return mask


def _unmatched(
    areas: Sequence[tuple[str, Cells]], other_side: np.ndarray, counted: np.ndarray
) -> tuple[int, tuple[str, ...]]:
    """How many lie mostly in the counted area, and which of those the other side leaves bare.

    Cover decides, not pairing, because a DEM does not show the party walls of a terrace.
    """
    judged = [
        (id, other_side[cells].sum() / counted[cells].sum())
        for id, cells in areas
        if cells[0].size and counted[cells].mean() >= MATCHING_SHARE
    ]
    return len(judged), tuple(id for id, cover in judged if cover < MATCHING_SHARE)


def _by_building(references: int, missed: int, results: int, false: int) -> dict[str, float | None]:
    found, right = references - missed, results - false
    quality = 0.0 if references or results else None
    if found and right:
        # TP / (TP + FP + FN), from the two rates, as the two sides count different things
        quality = percent(1, references / found + results / right - 1)
    return {
        "building_completeness": percent(found, references),
        "building_correctness": percent(right, results),
        "building_quality": quality,
    }


def _height_figures(error: np.ndarray, reference_cells: int) -> dict[str, float | None]:
    sizes = np.abs(error[np.isfinite(error)])
    rmse = rmse_of(sizes)
    return {
        "rmse_m": None if rmse is None else round(rmse, 3),
        "median_m": round(float(np.median(sizes)), 3) if sizes.size else None,
        "within_1m": percent(int((sizes < 1).sum()), reference_cells),
    }


def percent(part: float, whole: float) -> float | None:
    """A share in per cent; None when there is nothing to count."""
    return round(float(100 * part / whole), 2) if whole else None
