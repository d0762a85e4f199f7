"""Fitting the two roofs of the gallery that the samplers do not know: the deck and the mansard."""

import numpy as np

from engine.geometry.rectangle import Rect
from engine.model.roof import Roof
from engine.roofs.catalogue import GALLERY, MANSARD
from engine.roofs.energy import Cells

_RUNS = 24  # tried between the shortest and the longest
_REWEIGHTINGS = 6
_FINEST_ERROR = 0.05  # metres


def fit_deck(model: int, rect: Rect, cells: Cells) -> Roof:
    """The flat-topped hip or the mansard with the least mean error on a rectangle's cells."""
    along, across, height = (np.asarray(each, float) for each in cells[:3])
    inside = np.min([along, rect.length - along, across, rect.width - across], axis=0)
    low, high = GALLERY[model].ranges(rect)["hip"]

    def best_of(runs: np.ndarray) -> tuple[float, np.ndarray]:
        # For a given run the roof is linear in its heights, so all runs are solved at once.
        terms = [np.ones((len(runs), len(inside))), np.minimum(inside / runs[:, None], 1)]
        if model == MANSARD:
            terms.append((inside - runs[:, None]).clip(0) / (rect.width / 2 - runs[:, None]))
        design, errors = np.stack(terms, axis=2), np.ones((len(runs), len(inside)))
        for _ in range(_REWEIGHTINGS):
            weighted = (design * (cells.weight / errors.clip(_FINEST_ERROR))[..., None]).mT
            normal = weighted @ design + 1e-6 * np.eye(len(terms))
            heights = np.linalg.solve(normal, weighted @ height[:, None])
            errors = np.abs((design @ heights)[..., 0] - height)
        best = (errors @ cells.weight).argmin()
        return float(runs[best]), heights[best, :, 0].cumsum()

    run, _ = best_of(np.linspace(low, high, _RUNS))
    step = (high - low) / _RUNS
    run, (gutter, kerb, *top) = best_of(np.linspace(run - step, run + step, 9).clip(low, high))
    if kerb < gutter:
        gutter = kerb = float(np.median(height))
    gutter = max(gutter, height.min() - 3.0)  # a run that holds no cell says nothing of it
    return GALLERY[model].roof(
        rect, {"gutter": gutter, "kerb": kerb, "ridge": max([kerb, *top]), "hip": run}
    )
