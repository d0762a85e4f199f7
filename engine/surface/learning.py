"""Learning from marks: what holds for the marked cells is carried over to cells like them.

A Gaussian process adds to the network's log odds. Two cells are alike if the network saw the same
in them, and more so if they are near each other and equally high. Marks lie mostly on mistakes, so
unmarked cells take part as well, each with its present chance, and hold the rest of the map still.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import ndimage, special

from engine.surface.regression import evenly, fit_logistic

MOST_MARKED, MOST_UNMARKED = 240, 1500
_UNMARKED_IMPORTANCE = 0.15
_FAR_SPREAD, _RULE_SPREAD, _NEAR_SPREAD = 1.0, 2.0, 4.0  # log odds
_FAR_LIKENESS, _NEAR_LIKENESS = 0.85, 1.5
_NEAR, _SAME_HEIGHT = 15.0, 3.0  # metres
SUREST = 7.0  # log odds
_SHARPENING = 2.0  # of the unmarked cells' chances, which would else drift towards a half
_JUST_LIKE = 0.6
_CELLS_AT_A_TIME = 1024


@dataclass(frozen=True, eq=False)
class Examples:
    """Cells to learn from, or to judge. Each array has a row for each cell."""

    places: np.ndarray  # x, y and z in local metres
    traits: np.ndarray
    log_odds: np.ndarray  # before any mark
    targets: np.ndarray  # 1 where marked as building, 0 where marked as none, else NaN
    importance: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> Examples:
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, pieces: Sequence[Examples]) -> Examples:
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(piece, name) for piece in pieces]) for name in names))

    def thinned(self) -> Examples:
        """Few enough to learn from at once. A small mark keeps its share beside a large one."""
        marked = np.flatnonzero(np.isfinite(self.targets))
        if len(marked) > MOST_MARKED:
            shares = self.importance[marked] / self.importance[marked].sum(dtype=float)
            marked = np.random.default_rng(0).choice(
                marked, MOST_MARKED, False, shares / shares.sum()
            )
        unmarked = evenly(np.flatnonzero(np.isnan(self.targets)), MOST_UNMARKED)
        return self[np.concatenate([marked, unmarked])]


def importance_of(marked: np.ndarray) -> np.ndarray:
    """For each cell of a mask, a weight that makes up in part for the size of its patch."""
    patches, _ = ndimage.label(marked)
    return np.bincount(patches.ravel())[patches].astype(np.float32) ** -0.7


def corrections(examples: Examples, cells: Examples) -> np.ndarray:
    """What the examples add to the log odds of the cells."""
    is_marked = np.isfinite(examples.targets)
    added = np.zeros(len(cells.places), np.float32)
    if not is_marked.any():
        return added
    marked = examples[is_marked]
    offsets = examples.log_odds.clip(-SUREST, SUREST)
    votes = _votes(examples, marked)
    outvoted = np.clip(-votes * np.sign(offsets) - 1, 0, 1)
    # An outvoted cell stands for its like everywhere, so nearness to a mark must not explain it.
    moved = examples.places + np.outer((outvoted > 0.5) & ~is_marked, (0, 0, 10 * _SAME_HEIGHT))
    has_rule = (outvoted[~is_marked] > 0.5).sum() > 0.02 * (~is_marked).sum()
    far_spread = _RULE_SPREAD if has_rule else _FAR_SPREAD
    design = _likeness(replace(examples, places=moved), marked, far_spread)
    held = special.expit(_SHARPENING * offsets * (1 - 2 * outvoted))
    coefficients = fit_logistic(
        design,
        np.where(is_marked, examples.targets, held),
        np.where(is_marked, 1.0, _UNMARKED_IMPORTANCE),
        design[is_marked] + 0.3 * np.eye(len(marked.places)),
        offsets,
    )
    for start in range(0, len(added), _CELLS_AT_A_TIME):
        batch = slice(start, start + _CELLS_AT_A_TIME)
        added[batch] = np.einsum("cm,m", _likeness(cells[batch], marked, far_spread), coefficients)
    return added


def _votes(cells: Examples, marked: Examples) -> np.ndarray:
    """About how many separate dabs look just like each cell: those on buildings less the others.

    One such dab may be an exception. Two make a rule, even against a sure verdict. Among many
    dabs some look alike by chance, so the count is then scaled to three dabs in all.
    """
    offsets = marked.places[:, None, :2] - marked.places[:, :2]
    shares = 1 / (np.linalg.norm(offsets, axis=-1) < _NEAR).sum(axis=1)
    alike = np.exp(_unlikeness(cells, marked) * (-0.5 / _JUST_LIKE**2))
    return (alike * shares * (2 * marked.targets - 1)).sum(axis=1) / max(1, shares.sum() / 3)


def _unlikeness(cells: Examples, marked: Examples) -> np.ndarray:
    shared = min(cells.traits.shape[1], marked.traits.shape[1])  # colours, the last, may be missing
    return _squared_distances(cells.traits[:, :shared], marked.traits[:, :shared])


def _likeness(cells: Examples, marked: Examples, far_spread: float) -> np.ndarray:
    """(cells, marked): the covariance of the corrections."""
    unlike = _unlikeness(cells, marked)
    origin, scale = cells.places[0].round(), (_NEAR, _NEAR, _SAME_HEIGHT)
    apart = _squared_distances(*((each.places - origin) / scale for each in (cells, marked)))
    apart += unlike / np.float32(_NEAR_LIKENESS**2)
    far = np.float32(far_spread**2) * np.exp(unlike * np.float32(-0.5 / _FAR_LIKENESS**2))
    return far + np.float32(_NEAR_SPREAD**2) * np.exp(-0.5 * np.minimum(apart, 60))


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between all pairs of rows. They are rounded so that the products are exact on any threads."""
    first, second = (np.rint(rows * 32).astype(np.float32) / 32 for rows in (first, second))
    squares = first @ (-2 * second.T)
    squares += (first**2).sum(axis=1)[:, None]
    squares += (second**2).sum(axis=1)
    return squares
