"""The planes of the roofs, and the cells that belong to each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from engine.faces.cells import OPEN, CellGrid
from engine.faces.growing import grow_planes
from engine.faces.labelling import inlier_moments, relabel
from engine.faces.merging import merge_coplanar
from engine.faces.moments import centres_and_spreads, fitted_plane
from engine.model.part import Part, polygons_of_parts
from engine.surface.survey import Surface

LEAST_AREA = 3.0  # m² of cells on the plane; its face takes in the mixed cells around them too
STEEPEST = 15.0  # rise over run
_STEEPEST_ROOF = 3.5  # a steeper plane is a wall, unless it is as wide and as sure as a spire's
_SPIRE_WIDTH, _SPIRE_EVIDENCE = 2.0, 0.8
_NARROWEST = 0.7  # metres
LEAST_EVIDENCE = 0.3
_UNDOUBTED_AREA = 15.0  # m²; no crown holds so large a plane within a third of the tolerance
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Planes, the label of each cell, and the moments of each plane's inliers."""

    planes: np.ndarray  # (n, 3)
    labels: np.ndarray
    moments: np.ndarray  # (n, MOMENTS)


def segment(grid: CellGrid, surface: Surface, catalogue: Sequence[Part]) -> Segmentation:
    """Grow planes and share the cells out. Where none grows, a catalogue roof lends its own."""
    free = grid.active & (grid.trust > 0)
    labels, planes = grow_planes(grid, free, LEAST_AREA, STEEPEST)
    for _ in range(_ROUNDS):
        sums = inlier_moments(grid, planes, labels)
        target = merge_coplanar(labels, sums, grid)
        labels = np.append(target, OPEN)[labels].astype(np.int32)
        fits = np.array([fitted_plane(each) for each in sums]).reshape(-1, 4)
        kept = _are_roofs(fits, sums, labels, grid, surface)
        planes = np.ascontiguousarray(fits[kept, :3])
        labels = np.append(np.where(kept, kept.cumsum() - 1, OPEN), OPEN)[labels].astype(np.int32)
        relabel(grid, planes, labels)
    planes = _with_catalogue_planes(grid, planes, labels, surface, catalogue)
    relabel(grid, planes, labels)
    return Segmentation(planes, labels, inlier_moments(grid, planes, labels))


def _are_roofs(
    fits: np.ndarray, sums: np.ndarray, labels: np.ndarray, grid: CellGrid, surface: Surface
) -> np.ndarray:
    """Which planes are neither crumbs, nor blurred walls, nor patches of a crown."""
    count = np.maximum(sums[:, 0], 1)
    area, slope = sums[:, 0] * grid.pixel**2, np.hypot(fits[:, 1], fits[:, 2])
    spreads = centres_and_spreads(sums)[1]
    width = np.sqrt(12 * np.linalg.eigvalsh(spreads)[:, 0].clip(0) + grid.pixel**2)
    totals = np.bincount(labels.ravel() + 1, surface.evidence.ravel(), len(sums) + 1)[1:]
    evidence = totals / np.bincount(labels.ravel() + 1, minlength=len(sums) + 1)[1:].clip(1)
    is_clean = (area > _UNDOUBTED_AREA) & (np.sqrt(fits[:, 3] / count) < grid.tolerance / 3)
    is_spire = (slope < STEEPEST) & (width > _SPIRE_WIDTH) & (evidence > _SPIRE_EVIDENCE)
    is_wall = ((slope > _STEEPEST_ROOF) & ~is_spire) | ((slope > 1) & (width < 1.5 * surface.blur))
    is_crumb = (area < LEAST_AREA) | (sums[:, 0] < 4) | (width < max(_NARROWEST, 1.2 * grid.pixel))
    return ~is_wall & ~is_crumb & (is_clean | (evidence > LEAST_EVIDENCE))


def _with_catalogue_planes(
    grid: CellGrid,
    planes: np.ndarray,
    labels: np.ndarray,
    surface: Surface,
    catalogue: Sequence[Part],
) -> np.ndarray:
    """Add the faces of catalogue roofs that explain many more of their cells, and label those."""
    added: list[tuple[float, float, float]] = []
    k, a, b = np.vstack([planes, (np.inf, 0, 0)])[labels].transpose(2, 0, 1)
    errors = np.abs(k + a * grid.x + b * grid.y[:, None] - grid.height)
    owner, *cells = surface.dem.cells_in_each(polygons_of_parts(catalogue))
    counts, unexplained, evidence = (
        np.bincount(owner, weights, len(catalogue))
        for weights in (None, errors[*cells] > 3 * grid.tolerance, surface.evidence[*cells])
    )
    for part in compress(
        catalogue, (unexplained > counts / 2) & (evidence > LEAST_EVIDENCE * counts)
    ):
        for face in part.faces:
            rows, columns = surface.dem.cells_in(face.polygon)
            own = np.abs(face.heights(grid.x[columns], grid.y[rows]) - grid.height[rows, columns])
            better = grid.active[rows, columns] & (own < errors[rows, columns])
            gains = np.minimum(errors[rows, columns], 3.0) - np.minimum(own, 3.0)
            is_bare = labels[rows, columns] == OPEN
            if len(rows) and (is_bare.mean() > 0.5 or np.median(gains) > 2 * grid.tolerance):
                labels[rows[better], columns[better]] = len(planes) + len(added)
                added.append(face.plane)
    return np.vstack([planes, np.reshape(added, (-1, 3))])
