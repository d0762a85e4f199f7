"""The planes of the roofs, and the cells that belong to each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.faces.cells import OPEN, CellGrid, cell_costs
from engine.faces.growing import grow_planes
from engine.faces.labelling import inlier_moments, relabel
from engine.faces.merging import merge_coplanar
from engine.faces.moments import centres_and_spreads, fitted_plane
from engine.faces.prior import ShapePrior, coarseness
from engine.model.part import Part
from engine.surface.survey import Surface

LEAST_AREA = 3.0  # m² of cells on the plane; its face takes in the mixed cells around them too
STEEPEST = 15.0  # rise over run
_STEEPEST_ROOF = 3.5  # a steeper plane is a wall, unless it is as wide and as sure as a spire's
_SPIRE_WIDTH, _SPIRE_EVIDENCE = 2.0, 0.8
_NARROWEST = 0.7  # details
LEAST_EVIDENCE = 0.3
_UNDOUBTED_AREA = 15.0  # m²; no crown holds so large a plane within a third of the tolerance
_ROUNDS = 2
_WAVY_BLUR = 1.5  # metres; walls wander on a coarse DEM even where each is sharp
_CORNERS_A_FACE = 2.0
_FORGIVEN = 0.1  # of the area, for each step of coarseness


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Planes, the label of each cell, and the moments of each plane's inliers."""

    planes: np.ndarray  # (n, 3)
    labels: np.ndarray
    moments: np.ndarray  # (n, MOMENTS)


def segment(
    grid: CellGrid, surface: Surface, catalogue: Sequence[Part], prior: ShapePrior
) -> Segmentation:
    """Grow planes and share the cells out. A catalogue roof that does as well takes their place."""
    free = grid.active & (grid.trust > 0)
    labels, planes = grow_planes(grid, free, LEAST_AREA, STEEPEST)
    for _ in range(_ROUNDS):
        sums = inlier_moments(grid, planes, labels)
        target = merge_coplanar(labels, sums, grid)
        labels = np.append(target, OPEN)[labels].astype(np.int32)
        fits = np.array([fitted_plane(each) for each in sums]).reshape(-1, 4)
        kept = _are_roofs(fits, sums, labels, grid, surface, prior)
        planes = np.ascontiguousarray(fits[kept, :3])
        labels = np.append(np.where(kept, kept.cumsum() - 1, OPEN), OPEN)[labels].astype(np.int32)
        relabel(grid, planes, labels)
    planes = _with_catalogue_planes(grid, planes, labels, surface, catalogue, prior)
    relabel(grid, planes, labels)
    return Segmentation(planes, labels, inlier_moments(grid, planes, labels))


def _are_roofs(
    fits: np.ndarray,
    sums: np.ndarray,
    labels: np.ndarray,
    grid: CellGrid,
    surface: Surface,
    prior: ShapePrior,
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
    blur = max(surface.blur, _WAVY_BLUR * (math.sqrt(coarseness(grid.tolerance)) - 1))
    is_wall = ((slope > _STEEPEST_ROOF) & ~is_spire) | ((slope > 1) & (width < 1.5 * blur))
    is_crumb = (
        (area < LEAST_AREA)
        | (sums[:, 0] < 4)
        | (width < max(_NARROWEST * prior.detail, 1.2 * grid.pixel))
    )
    return ~is_wall & ~is_crumb & (is_clean | (evidence > LEAST_EVIDENCE))


def _with_catalogue_planes(
    grid: CellGrid,
    planes: np.ndarray,
    labels: np.ndarray,
    surface: Surface,
    catalogue: Sequence[Part],
    prior: ShapePrior,
) -> np.ndarray:
    """Add the faces of catalogue roofs that cost less than the grown ones, and label their cells.

    The weaker the DEM, the more misfit the catalogue is forgiven.
    """
    catalogue = [part for part in catalogue if part.faces]
    faces = [face for part in catalogue for face in part.faces]
    part_of = np.arange(len(catalogue)).repeat([len(part.faces) for part in catalogue])
    face, rows, columns = surface.dem.cells_in_each([each.polygon for each in faces])
    face, rows, columns = (each[grid.active[rows, columns]] for each in (face, rows, columns))
    offered = np.reshape([each.plane for each in faces], (-1, 3))
    part, grown = part_of[face], labels[rows, columns]

    def costs_under(cells_planes: np.ndarray) -> np.ndarray:
        k, a, b = cells_planes.T
        return cell_costs(grid, rows, columns, k + a * grid.x[columns] + b * grid.y[rows])

    def by_part(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(part, values, len(catalogue)) * grid.pixel**2

    own, bare = costs_under(offered[face]), grid.open_cost[rows, columns]
    rival = np.where(grown == OPEN, bare, costs_under(np.vstack([planes, np.zeros(3)])[grown]))
    sizes = np.bincount(labels.ravel() + 1, minlength=len(planes) + 1)
    grown_faces = by_part((grown != OPEN) / sizes[grown + 1].clip(1)) / grid.pixel**2
    saved = (prior.face + _CORNERS_A_FACE * prior.corner) * (grown_faces - np.bincount(part_of))
    forgiven = _FORGIVEN * prior.strength * (coarseness(grid.tolerance) - 1) * by_part(None)
    wins = by_part(np.minimum(own, bare) - rival) < saved + forgiven * (grown_faces > 1)
    wins &= by_part(surface.evidence[rows, columns]) > LEAST_EVIDENCE * by_part(None)
    taken = np.flatnonzero(wins[part] & (own < bare))
    taken = taken[np.argsort(-own[taken], kind="stable")]  # where two overlap, the better is last
    used, renumbered = np.unique(face[taken], return_inverse=True)
    labels[rows[taken], columns[taken]] = len(planes) + renumbered
    return np.vstack([planes, offered[used]])
