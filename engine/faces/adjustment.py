"""Once the labels are chosen, walls and planes move a little, so that what nearly holds is exact.

Hips then end in corners, ridges meet in one point, both eaves of a roof are equally high, and a jog
or a low step is gone. No direction or slope changes, so each such condition is linear in the walls'
offsets and the planes' heights. They are taken one by one, while those stay within their leeway.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.faces.cells import OPEN
from engine.faces.conditions import Condition, Conditions
from engine.faces.energy import LOW_STEP
from engine.faces.prior import ShapePrior
from engine.faces.runs import Run

_SHORT_CREASE = 0.7  # details
_VERY_SHORT, _STRETCH = 0.6, 1.8  # details of a wall; the leeways that may go to remove it
_WALL_LEEWAY, _LONG_WALL = 0.6, 4.0  # details; a longer wall has less
_PLANE_LEEWAY, _SMALL_FACE = 0.8, 20.0  # tolerances, for a face of so many square details
_EAVES_WITHIN = 2.0  # tolerances
_PARALLEL = 0.2  # the least singular value of the normals of lines that cross
_FARTHEST = 1.5  # details that a corner may move
_ATTEMPTS = 4


class Line(NamedTuple):
    """The points p with normal . p = offset + the sum of `moves` times their unknowns."""

    normal: np.ndarray
    offset: float
    moves: Mapping[int, float]


@dataclass(frozen=True, eq=False)
class Adjusted:
    points: dict[complex, complex]  # where each corner went
    rises: dict[int, float]  # of each plane


def adjust(
    runs: Sequence[Run],
    planes: np.ndarray,
    rises: np.ndarray,
    areas: np.ndarray,
    tolerance: float,
    prior: ShapePrior,
    shifts: np.ndarray,
) -> Adjusted:
    """Adjust the runs of one block. The data would have the planes higher by `rises`, and each run
    farther left by `shifts`.

    Where a run would turn inside out, all at its ends is held still, and the rest is tried again.
    """
    held: set[int] = set()
    for _ in range(_ATTEMPTS):
        block = _Block(runs, planes, areas, tolerance, prior, held)
        block.prefer(rises, shifts)
        block.tighten()
        points = block.corners()
        if not (faulty := list(block.faulty_corners(points))):
            return Adjusted(points, {each: block.conditions.value(each) for each in block.labels})
        held.update(
            unknown for end in faulty for line in block.lines_at[end] for unknown in line.moves
        )
    return Adjusted({end: end for end in block.lines_at}, {})


class _Block:
    """The unknowns are the planes' rises, by label, and after them the walls' offsets, by line."""

    def __init__(
        self,
        runs: Sequence[Run],
        planes: np.ndarray,
        areas: np.ndarray,
        tolerance: float,
        prior: ShapePrior,
        held: set[int],
    ) -> None:
        self._runs, self._planes, self._tolerance, self._detail = (
            runs,
            planes,
            tolerance,
            prior.detail,
        )
        self.labels = {label for run in runs for label in (run.left, run.right)} - {OPEN}
        leeways, lengths = {}, defaultdict[int, float](float)
        for label in self.labels:
            smallness = min(_SMALL_FACE * prior.detail**2 / max(areas[label], 1), 8) ** (1 / 3)
            steepness = math.hypot(1, *planes[label, 1:3])
            leeways[label] = (
                _PLANE_LEEWAY * tolerance * math.sqrt(prior.strength) * smallness * steepness
            )
        for run in runs:
            lengths[len(planes) + run.line] += (
                math.inf if run.is_fixed else run.length * (not run.is_crease)
            )
        for unknown, length in lengths.items():
            shortness = math.sqrt(
                _LONG_WALL * prior.detail / max(length, _LONG_WALL * prior.detail)
            )
            leeways[unknown] = _WALL_LEEWAY * prior.detail * shortness
        self.conditions = Conditions(
            {key: 0 if key in held else each for key, each in leeways.items()}
        )
        self._lines = [self._line_of(run) for run in runs]
        self.lines_at: dict[complex, list[Line]] = defaultdict(list)
        for run, line in zip(runs, self._lines, strict=True):
            for end in run.start, run.end:
                if all(line.moves.keys() != other.moves.keys() for other in self.lines_at[end]):
                    self.lines_at[end].append(line)
        self._joined: dict[complex, tuple[complex, ...]] = {end: (end,) for end in self.lines_at}

    def prefer(self, rises: np.ndarray, shifts: np.ndarray) -> None:
        """Let the unknowns start from the mean of what their runs ask for."""
        sums, weights = defaultdict[int, float](float), defaultdict[int, float](float)
        for run, line, shift in zip(self._runs, self._lines, shifts.tolist(), strict=True):
            if not math.isnan(shift):
                shift *= np.sign(line.normal @ run.leftward)
                for unknown, move in line.moves.items():
                    sums[unknown] += run.length * shift / move / len(line.moves)
                    weights[unknown] += run.length
        starts = {unknown: sums[unknown] / weights[unknown] for unknown in sums}
        starts = {label: float(rises[label]) for label in self.labels} | starts
        self.conditions.start_from(starts)
        for run, length in zip(self._runs, self._lengths(), strict=True):
            if length < min(self._detail, run.length):  # no wall is to become too short by it
                for line in *self.lines_at[run.start], *self.lines_at[run.end]:
                    starts |= dict.fromkeys(line.moves, 0.0)
        self.conditions.start_from(starts)

    def _lengths(self) -> list[float]:
        """Those of the runs as they now stand; negative for one that has turned inside out."""
        moved = self.corners()
        stretches = (
            (moved[run.end] - moved[run.start]) / (run.end - run.start) for run in self._runs
        )
        return [each.real * run.length for each, run in zip(stretches, self._runs, strict=True)]

    def tighten(self) -> None:
        for end in self.lines_at:
            self.conditions.add(self._meeting((end,)), math.inf)
        for run in sorted(self._runs, key=lambda run: run.length):
            ours, theirs = self._joined[run.start], self._joined[run.end]
            shortest = self._detail * (_SHORT_CREASE if run.is_crease else 1)
            if run.length >= shortest or ours is theirs:
                continue
            stretch = _STRETCH if run.length < _VERY_SHORT * shortest and not run.is_crease else 1
            if self.conditions.add(self._meeting(ours + theirs), stretch):
                self._joined |= dict.fromkeys(ours + theirs, ours + theirs)
        for condition in (*self._low_steps(), *self._shared_eaves()):
            self.conditions.add([condition])

    def corners(self) -> dict[complex, complex]:
        moved: dict[complex, complex] = {}
        for ends in set(self._joined.values()):
            middle, lines, ways = self._frame(ends)
            normals = np.array([line.normal for line in lines])
            gaps = [
                line.offset + self.conditions.total(line.moves) for line in lines
            ] - normals @ middle
            x, y = middle + ways @ np.linalg.lstsq(normals @ ways, gaps)[0]
            moved |= dict.fromkeys(ends, complex(x, y))
        return moved

    def faulty_corners(self, moved: Mapping[complex, complex]) -> Iterator[complex]:
        for run in self._runs:
            stretch = (moved[run.end] - moved[run.start]) / (run.end - run.start)
            strays = max(abs(moved[end] - end) for end in (run.start, run.end))
            if stretch.real * run.length < -1e-3 or strays > _FARTHEST * self._detail:
                yield from (run.start, run.end)

    def _line_of(self, run: Run) -> Line:
        if run.is_crease and not run.is_fixed:
            return self._crease_of(run)
        offset = run.leftward @ (run.middle.real, run.middle.imag)
        return Line(run.leftward, offset, {len(self._planes) + run.line: 1.0})

    def _crease_of(self, run: Run) -> Line:
        """Where the planes to its two sides meet."""
        k, *slope = (self._planes[run.left, :3] - self._planes[run.right, :3]).tolist()
        bend = max(math.hypot(*slope), 1e-9)
        return Line(np.divide(slope, bend), -k / bend, {run.left: -1 / bend, run.right: 1 / bend})

    def _frame(self, ends: Sequence[complex]) -> tuple[np.ndarray, list[Line], np.ndarray]:
        """The middle of some corners, their lines, and in columns the ways that those fix."""
        middle, lines = sum(ends) / len(ends), [line for end in ends for line in self.lines_at[end]]
        _, strengths, ways = np.linalg.svd([line.normal for line in lines], full_matrices=False)
        return np.array([middle.real, middle.imag]), lines, ways[strengths > _PARALLEL].T

    def _meeting(self, ends: Sequence[complex]) -> list[Condition]:
        """That all lines at some corners run through one point."""
        middle, lines, ways = self._frame(ends)
        if len(lines) <= ways.shape[1]:
            return []
        normals = np.array([line.normal for line in lines])
        gaps = normals @ middle - [line.offset for line in lines]
        conditions = []
        for shares in np.linalg.svd(normals @ ways)[0].T[ways.shape[1] :]:
            terms: dict[int, float] = defaultdict(float)
            for share, line in zip(shares.tolist(), lines, strict=True):
                for unknown, move in line.moves.items():
                    terms[unknown] += share * move
            conditions.append(Condition(terms, float(shares @ gaps)))
        return conditions

    def _height_along(self, run: Run, line: Line, label: int) -> Condition | None:
        """A plane's height along a run, as the condition that it is 0; None unless it is level."""
        k, a, b = self._planes[label, :3].tolist()
        climb = line.normal @ (a, b)
        if abs(line.normal @ (b, -a)) > 1e-3:
            return None
        terms = defaultdict(float, {unknown: climb * move for unknown, move in line.moves.items()})
        terms[label] += 1
        return Condition(terms, -(k + climb * line.offset))

    def _low_steps(self) -> Iterator[Condition]:
        """That two slopes meet where there is a low step between them."""
        for run, line in zip(self._runs, self._lines, strict=True):
            if not run.is_crease and OPEN not in (run.left, run.right):
                one, other = (self._height_along(run, line, each) for each in (run.left, run.right))
                if one and other and abs(one.value - other.value) < LOW_STEP + 2 * self._tolerance:
                    yield one - other

    def _shared_eaves(self) -> Iterator[Condition]:
        """That the two slopes of a ridge end equally low."""
        eaves: dict[int, tuple[float, Condition]] = {}
        for run, line in zip(self._runs, self._lines, strict=True):
            for label, inward in (run.left, run.leftward), (run.right, -run.leftward):
                is_foot = (
                    label != OPEN and not run.is_crease and self._planes[label, 1:3] @ inward > 0
                )
                height = is_foot and self._height_along(run, line, label)
                if height and run.length > eaves.get(label, (0.0,))[0]:
                    eaves[label] = run.length, height
        for run in self._runs:
            if run.is_crease and run.left in eaves and run.right in eaves:
                difference = eaves[run.left][1] - eaves[run.right][1]
                if abs(difference.value) < _EAVES_WITHIN * self._tolerance:
                    yield difference
