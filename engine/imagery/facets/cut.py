"""The optimal cut of each hierarchy (section 6.3), and the global matching of the two (7)."""

import numpy as np

from engine.imagery.facets.matching import Matches
from engine.imagery.facets.planes import COPLANAR, angle_between, slope_doubt
from engine.imagery.facets.regions import Regions

_SCORE_SLACK = 0.15  # of what a score lacks of 1; smaller regions gain by fitting their noise
_MOST_ASKEW = 0.25  # of a mother's area
_MOST_TAKEN = 0.3  # of a region's area, by earlier winners
_SCORE_STEP = 0.05  # scores this close are equal, and the overlap decides


def optimal_cut(
    parents: np.ndarray, area: np.ndarray, side: int, matches: Matches, base_to_height: float
) -> np.ndarray:
    """The best match of each region in the cut of the first (`side` 0) or second hierarchy.

    Going down, the cut stops at a region that scores as well as the cut below it (7), and whose
    plane the regions of that cut share.
    """
    best = np.full(len(parents), -1)
    order = np.argsort(matches.score)
    best[matches.nodes[order, side]] = order  # equation (6): the last, highest, is what stays
    sizes = area[matches.nodes[:, side]]
    allowed = COPLANAR + slope_doubt(sizes, base_to_height)

    cuts: dict[int, list[int]] = {}  # working upward gives each region the cut below it
    for node, (parent, match) in enumerate(zip(parents.tolist(), best.tolist(), strict=True)):
        below = cuts.pop(node, [])
        if match >= 0 and below:
            weights = sizes[below]
            score = weights @ matches.score[below] / weights.sum()
            angles = angle_between(matches.planes[below], matches.planes[match])
            askew = weights @ (angles > allowed[below])
            as_good = matches.score[match] >= score - _SCORE_SLACK * (1 - score)
            if as_good and askew <= _MOST_ASKEW * area[node]:
                below = [match]
        elif match >= 0:
            below = [match]
        if below:
            siblings = cuts.setdefault(parent, below)
            if siblings is not below:
                siblings += below
    return np.array(cuts.get(len(parents) - 1, []), dtype=np.int64)


def winners(matches: Matches, chosen: np.ndarray, first: Regions, second: Regions) -> np.ndarray:
    """The matches that are kept.

    Winner takes all: by score, then overlap, then similarity, each region is matched once.
    """
    keys = matches.similarity, np.round(matches.overlap, 2), np.round(matches.score / _SCORE_STEP)
    ranked = chosen[np.lexsort([-key[chosen] for key in keys])]
    taken = np.zeros(len(first.pixels), bool), np.zeros(len(second.pixels), bool)
    kept = []
    for match in ranked:
        spans = [
            used[regions.start[node] : regions.start[node] + regions.area[node]]
            for used, regions, node in zip(
                taken, (first, second), matches.nodes[match], strict=True
            )
        ]
        if all(np.count_nonzero(span) <= _MOST_TAKEN * len(span) for span in spans):
            kept.append(match)
            for span in spans:
                span[:] = True
    return np.array(kept, dtype=np.int64)
