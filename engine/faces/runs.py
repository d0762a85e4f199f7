"""The edges that the labels have chosen, joined into straight runs from corner to corner."""

from typing import NamedTuple

import numpy as np

from engine.faces.cells import OPEN
from engine.faces.energy import MEETING, Roofscape
from engine.faces.partition import OUTSIDE
from engine.geometry.graphs import components


class Run(NamedTuple):
    """A straight border between two labels. Points are x + iy."""

    start: complex
    end: complex
    left: int
    right: int
    line: int  # shared by the runs that lie on one line
    leftward: np.ndarray  # that line's unit normal; its runs all go the same way
    is_crease: bool
    is_fixed: bool  # it lies on the rim of a plot

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def middle(self) -> complex:
        return (self.start + self.end) / 2


def runs_by_block(scape: Roofscape, labels: np.ndarray, gap: float) -> list[list[Run]]:
    """The runs, in groups that share no corner, line or plane with each other."""
    edges = scape.graph.edges
    beside = np.where(edges["sides"] == OUTSIDE, OPEN, labels[edges["sides"]])
    is_fixed = ~scape.graph.inner
    chosen = np.flatnonzero(
        (beside[:, 0] != beside[:, 1]) | (edges["parts_plots"] & (beside[:, 0] != OPEN))
    )
    # The mean of the doubled angles is exact, where rounding has turned each short edge.
    doubled = (edges["east"] + 1j * edges["north"]) ** 2 * edges["length"] ** 2
    sums = np.bincount(edges["line"], doubled.real) + 1j * np.bincount(edges["line"], doubled.imag)
    ways = np.exp(0.5j * np.angle(sums))[edges["line"][chosen]]
    edges, beside, is_fixed = edges[chosen], beside[chosen], is_fixed[chosen]
    points, ends = edges["x"] + 1j * edges["y"], edges["ends"].copy()
    is_reversed = (np.diff(points)[:, 0] / ways).real < 0
    for pairs in points, ends, beside:
        pairs[is_reversed] = pairs[is_reversed, ::-1]
    order = np.lexsort(((points[:, 0] / ways).real, edges["line"]))
    points, ends, beside, is_fixed, ways = (
        a[order] for a in (points, ends, beside, is_fixed, ways)
    )
    line = edges["line"][order]
    goes_on = (line[1:] == line[:-1]) & (ends[1:, 0] == ends[:-1, 1])
    goes_on &= np.bincount(ends.ravel())[ends[1:, 0]] == 2
    first = np.flatnonzero(np.append(True, ~goes_on))[: len(line)]
    last = np.append(first[1:], len(line))[: len(first)] - 1
    tips, (left, right) = np.column_stack([points[first, 0], points[last, 1]]), beside[first].T
    k, a, b = (scape.planes[left, :3] - scape.planes[right, :3]).T[:, :, None]
    is_crease = np.abs(k + a * tips.real + b * tips.imag).max(axis=1, initial=0) <= MEETING
    is_crease &= (left != OPEN) & (right != OPEN) & (left != right)
    # Walls that are far apart on one line, such as those of two houses, may each move alone.
    is_apart = np.abs(tips[1:, 0] - tips[:-1, 1]) > gap
    line = np.cumsum(np.append(0, is_apart | (np.diff(line[first]) != 0)))[: len(first)]
    count, leftward = len(first), np.column_stack([-ways[first].imag, ways[first].real])
    shared = [ends[first, 0], ends[last, 1]]
    blocks = _sharing(
        shared,
        [line],
        [np.where(left == OPEN, right, left), np.where(right == OPEN, left, right)],
    )
    runs: list[list[Run]] = [[] for _ in range(blocks.max(initial=-1) + 1)]
    for n in range(count):
        runs[blocks[n]].append(
            Run(
                complex(tips[n, 0]),
                complex(tips[n, 1]),
                int(left[n]),
                int(right[n]),
                int(line[n]),
                leftward[n],
                bool(is_crease[n]),
                bool(is_fixed[first[n]]),
            )
        )
    return [each for each in runs if each]


def _sharing(*kinds: list[np.ndarray]) -> np.ndarray:
    """A group for each row, shared by rows that have a number in common within one kind."""
    count, one, other = len(kinds[0][0]), [], []
    for columns in kinds:
        numbers, rows = np.concatenate(columns), np.tile(np.arange(count), len(columns))
        _, first, same = np.unique(numbers, return_index=True, return_inverse=True)
        one.append(rows)
        other.append(rows[first][same])
    return components(np.concatenate(one), np.concatenate(other), count)
