"""Facets as sets of the first image's basins: sown by the matches, then spread and merged.

The paper names both completions as remedies, for missed roofs and for over-segmentation.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from engine.imagery.facets.hierarchy import Hierarchy
from engine.imagery.facets.planes import COPLANAR, angle_between, mean_score, polished, slope_doubt
from engine.imagery.facets.regions import Regions
from engine.imagery.facets.sight import Plane, height_seen, transfer
from engine.imagery.facets.volume import LAYERS_A_PIXEL, Volume
from engine.kernels import kernel

FREE = -1
_MOST_SAMPLES = 3000
_RIVAL_DISTANCE = 2.0  # pixels of disparity
_LEAST_CONTRAST = 0.1  # by which a plane must outscore the same plane that much higher or lower
# Slacks are shares of what a score lacks of 1, so that cleaner images are held to more.
_SPREAD_SLACK = 0.4
_MERGE_SLACK, _MERGE_SLACK_OF_A_PIXEL = 0.05, 1.5
_GREY_WEIGHT, _CONTACT_WEIGHT = 0.15, 0.5  # in the choice between two patches
_MOST_UNLIKE = 2.5  # standard deviations of grey between a basin and the patch that it joins
_ENCLOSED = 0.6  # of its neighbours: a chimney may differ by any amount


@dataclass
class Patch:
    basins: list[int]
    plane: Plane
    regions: list[tuple[int, int]] = field(default_factory=list)  # the matches it grew from
    score: float = 0.0
    area: int = 0  # in pixels


class Patchwork:
    """Each basin belongs to one patch at most."""

    def __init__(
        self, volume: Volume, signal: np.ndarray, hierarchy: Hierarchy, regions: Regions
    ) -> None:
        self.patches: dict[int, Patch] = {}
        self.owner = np.full(hierarchy.leaf_count, FREE)
        self._volume, self._hierarchy, self._regions = volume, hierarchy, regions
        self._leaves = np.argsort(regions.start[: hierarchy.leaf_count])
        self._leaf_starts = regions.start[self._leaves]
        sums = [np.bincount(hierarchy.basins.ravel(), signal.ravel() ** n) for n in (1, 2)]
        self._grey = sums / regions.area[: hierarchy.leaf_count]  # mean, and mean square
        self._scratch = np.empty((2 * _MOST_SAMPLES, 3))

    def intersection(self, one: int, second: Regions, other: int, plane: Plane) -> Patch | None:
        """The free basins of a region that a plane carries into its homologue."""
        first = self._regions
        span = np.searchsorted(self._leaf_starts, first.start[one] + np.array([0, first.area[one]]))
        basins = self._leaves[span[0] : span[1]]
        columns, rows = first.centre[basins].T
        z = height_seen(first.sight, plane, columns, rows)
        u, v = np.rint(transfer(first.sight, second.sight, columns, rows, z)).astype(int)
        height, width = second.rank.shape
        place = second.rank[v.clip(0, height - 1), u.clip(0, width - 1)] - second.start[other]
        basins = basins[(place >= 0) & (place < second.area[other]) & (self.owner[basins] == FREE)]
        if not len(basins):
            return None
        return self._fitted(Patch(basins.tolist(), plane, [(one, other)]))

    def add(self, key: int, patch: Patch) -> None:
        self.patches[key] = patch
        self.owner[patch.basins] = key

    def is_distinct(self, patch: Patch) -> bool:
        """False where the images cannot tell the height, as on stripes along the epipolar lines."""
        pixels, lift = self._samples(patch.basins), _RIVAL_DISTANCE * LAYERS_A_PIXEL
        rivals = (self._score(pixels, patch.plane, s * lift * self._volume.step) for s in (-1, 1))
        return patch.score - max(rivals) >= _LEAST_CONTRAST

    def spread(self, least_score: float, rings: int) -> None:
        """Give each basin at a patch's edge to the neighbouring patch that suits it best."""
        links = np.vstack([self._hierarchy.neighbours, self._hierarchy.neighbours[:, ::-1]])
        planes = np.zeros((max(self.patches, default=0) + 1, 3))
        for key, patch in self.patches.items():
            planes[key] = patch.plane
        degrees, (mean, deviation) = np.bincount(links[:, 0]), self._patch_greys(len(planes))
        before = self.owner.copy()
        moved = self.owner != FREE
        for _ in range(rings):
            givers, takers = self.owner[links.T]
            contested = np.zeros_like(moved)
            contested[links[moved[links[:, 0]] & (givers != takers), 1]] = True
            front = (givers != FREE) & contested[links[:, 1]]
            codes = links[front, 1] * len(planes) + givers[front]
            offers, contacts = np.unique(codes, return_counts=True)
            basins, keys = np.divmod(offers, len(planes))
            contact = contacts / degrees[basins]
            unlike = np.abs(self._grey[0, basins] - mean[keys]) / deviation[keys]
            scores = _offer_scores(self._volume, self._regions, basins, planes[keys])
            # Windows astride a roof's edge correlate at its height, even on the ground's side.
            fitting = (scores >= least_score) & ((unlike <= _MOST_UNLIKE) | (contact >= _ENCLOSED))
            valid = np.flatnonzero(fitting | (keys == self.owner[basins]))
            cost = (1 - scores) * (1 + _GREY_WEIGHT * np.minimum(unlike, _MOST_UNLIKE) ** 2)
            cost *= 1 - _CONTACT_WEIGHT * contact
            ranked = valid[np.argsort(cost[valid])]
            best = ranked[np.unique(basins[ranked], return_index=True)[1]]
            moved = np.zeros_like(moved)
            moved[basins[best]] = self.owner[basins[best]] != keys[best]
            self.owner[basins[best]] = keys[best]
        self._refit(np.union1d(before[before != self.owner], self.owner[before != self.owner]))

    def _refit(self, keys: np.ndarray) -> None:
        """Bring patches up to date with `owner`; those left with nothing go."""
        order = np.argsort(self.owner, kind="stable")
        starts, ends = (np.searchsorted(self.owner[order], keys + step) for step in (0, 1))
        for key, start, end in zip(keys.tolist(), starts, ends, strict=True):
            if key != FREE and start == end:
                del self.patches[key]
            elif key != FREE:
                self.patches[key].basins = order[start:end].tolist()
                self._fitted(self.patches[key])

    def merge(self, largest: float) -> None:
        """Join neighbours that correlate as well on one plane as on two, the likeliest first."""
        ends = self.owner[self._hierarchy.neighbours]
        touching = (ends[:, 0] != ends[:, 1]) & (ends != FREE).all(axis=1)
        basins = self._hierarchy.neighbours[touching]
        gaps = np.zeros(len(basins))
        planes = np.array([self.patches[key].plane for key in ends[touching].ravel()])
        if len(basins):
            columns, rows = self._regions.centre[basins[:, 0]].T
            heights = [
                height_seen(self._regions.sight, Plane(*planes[side::2].T), columns, rows)
                for side in range(2)
            ]
            gaps = np.abs(heights[0] - heights[1]) / (LAYERS_A_PIXEL * self._volume.step)
        tried = set()
        for link in np.argsort(gaps)[: np.count_nonzero(gaps < 1)]:
            keys = sorted(
                self.owner[basins[link]].tolist(), key=lambda k: (self.patches[k].area, k)
            )
            if keys[0] == keys[1] or tuple(keys) in tried:
                continue
            tried.add(tuple(keys))
            small, large = (self.patches[key] for key in keys)
            if small.area + large.area <= largest and self._absorbs(large, small):
                self.owner[self.patches.pop(keys[0]).basins] = keys[1]

    def _patch_greys(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each patch, by key."""
        owned = np.flatnonzero(self.owner != FREE)
        keys, areas = self.owner[owned], self._regions.area[owned]
        total = np.bincount(keys, areas, count).clip(1)
        mean, square = (np.bincount(keys, areas * g[owned], count) / total for g in self._grey)
        return mean, np.sqrt(np.maximum(square - mean**2, 0) + 1)

    def _absorbs(self, large: Patch, small: Patch) -> bool:
        """Make `large` the union, unless either would lose by it."""
        plane = large.plane
        base_to_height = self._regions.sight.pixel / (LAYERS_A_PIXEL * self._volume.step)
        angle = angle_between(np.array(plane), np.array(small.plane))
        if angle > COPLANAR + 2 * slope_doubt(small.area, base_to_height):
            return False
        if large.area < 10 * small.area:
            plane = self._fitted(Patch(large.basins + small.basins, plane)).plane
        for patch in (small, large) if plane is not large.plane else (small,):
            slack = _MERGE_SLACK + _MERGE_SLACK_OF_A_PIXEL / math.sqrt(patch.area)
            if self._score(self._samples(patch.basins), plane) < patch.score - slack * (
                1 - patch.score
            ):
                return False
        large.basins += small.basins
        large.regions += small.regions
        large.plane, large.area = plane, large.area + small.area
        large.score = self._score(self._samples(large.basins), plane)
        return True

    def _fitted(self, patch: Patch) -> Patch:
        pixels = self._samples(patch.basins)
        patch.area = int(self._regions.area[patch.basins].sum())
        sight = self._regions.sight
        patch.plane = polished(self._volume, sight, pixels, patch.area, patch.plane, self._scratch)
        patch.score = self._score(pixels, patch.plane)
        return patch

    def _samples(self, basins: list[int]) -> np.ndarray:
        return _spaced_pixels(self._regions, np.array(basins))

    def _score(self, pixels: np.ndarray, plane: Plane, lift: float = 0.0) -> float:
        return mean_score(self._volume, self._regions.sight, pixels, plane, lift)


@kernel
def _spaced_pixels(regions: Regions, basins: np.ndarray) -> np.ndarray:
    area = 0
    for basin in basins:
        area += regions.area[basin]
    stride = max(area // _MOST_SAMPLES + 1, 1 if area < 100 else 3)
    pixels = np.empty((-(-area // stride), 2), np.int32)
    seen = 0
    for basin in basins:
        for place in range(regions.start[basin], regions.start[basin] + regions.area[basin]):
            if seen % stride == 0:
                pixels[seen // stride, 0] = regions.pixels[place, 0]
                pixels[seen // stride, 1] = regions.pixels[place, 1]
            seen += 1
    return pixels


@kernel
def _offer_scores(
    volume: Volume, regions: Regions, basins: np.ndarray, planes: np.ndarray
) -> np.ndarray:
    """Each basin's score on a plane, or -1 if it clearly lies above or below."""
    scores = np.empty(len(basins))
    for i, basin in enumerate(basins):
        pixels = regions.pixels[regions.start[basin] : regions.start[basin] + regions.area[basin]]
        plane = Plane(planes[i, 0], planes[i, 1], planes[i, 2])
        scores[i] = mean_score(volume, regions.sight, pixels, plane, 0.0)
        for layers in (-6, -4, -2, -1, 1, 2, 4, 6):
            rival = mean_score(volume, regions.sight, pixels, plane, layers * volume.step)
            if rival > scores[i] + _SPREAD_SLACK * (1 - scores[i]):
                scores[i] = -1
                break
    return scores
