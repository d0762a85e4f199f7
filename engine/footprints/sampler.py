"""The footprint chain behind the annealing driver's interface."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import shapely

from engine.annealing.sampler import Measurement, Proposal, Schedule
from engine.annealing.streams import last_uniform
from engine.annealing.wording import move_in_words
from engine.footprints import chain
from engine.footprints.blocks import BLOCK, block_side, deal, plan_level
from engine.footprints.configuration import (
    FREE,
    KEPT,
    MOVABLE,
    UNKNOWN,
    empty_configuration,
    rebuild_index,
)
from engine.footprints.planning import firm_below, plan_for, wall_energy
from engine.footprints.rasters import prepare
from engine.footprints.ratio_factors import ratio_factors
from engine.footprints.reshaping import smallest_step_at
from engine.footprints.roof_misfit import new_scratch
from engine.footprints.rules import (
    OVERLAP,
    TERMS,
    TERMS_OF,
    move_thresholds,
    space_for,
    weights_for,
)
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.parallel import in_threads
from engine.settings import Settings
from engine.settings.footprints import MOVES
from engine.surface.survey import Surface

_AREA_PER_SLOT = 30.0  # m²
_BIRTHS_PER_VISIT = 512
_STEPS_WORTH_A_THREAD = 50  # besides those of the longest visit
_OBSTACLES = {
    chain.NOTHING_TO_DO: "there is nothing here for this move to act on",
    chain.OUT_OF_BOUNDS: "the rectangle would leave the allowed sizes",
    chain.TOO_CROWDED: "there is no room for more rectangles here",
}
_STRAYS = "the rectangle's centre would leave the active block"
_EDGES = ("left", "bottom", "right", "top")
_NAMES_BY_GROWTH = {
    "birth_death": {1: "birth", -1: "death"},
    "guided_birth_death": {1: "guided birth", -1: "guided death"},
    "split_merge": {1: "split", -1: "merge"},
}
_of_thread = threading.local()


class FootprintSampler:
    """The chain over sets of rectangles.

    Nothing is sought under `vegetation` or outside `region`, and the parts in `keep` stay.
    """

    stage = "footprints"

    def __init__(
        self,
        surface: Surface,
        settings: Settings,
        vegetation: np.ndarray | None = None,
        keep: Sequence[Part] = (),
        region: shapely.Geometry | None = None,
    ) -> None:
        dem = surface.dem
        excluded = np.full(dem.heights.shape, region is not None)
        if region is not None:
            excluded[dem.cells_in(region)] = False
        if vegetation is not None:
            excluded |= vegetation
        self._rasters, self._guide = prepare(
            surface, settings.energy_in_use, excluded, settings.cores
        )
        self._corner = np.array([dem.left, dem.bottom, 0, 0, 0])
        self._wall_energy = wall_energy(self._rasters, settings)
        self._noise = float(surface.noise)
        self._keep = tuple(keep)
        self._first_id = 1 + max((part.id for part in keep), default=0)
        self._side = block_side(settings.max_side, dem.pixel)
        rows, columns = dem.heights.shape
        most_active = (rows // (2 * self._side) + 2) * (columns // (2 * self._side) + 2)
        capacity = int(rows * columns * dem.pixel**2 / _AREA_PER_SLOT)
        capacity += most_active * _BIRTHS_PER_VISIT + len(keep)
        self._state = empty_configuration(
            columns * dem.pixel, rows * dem.pixel, settings.max_side, capacity
        )
        for slot, part in zip(self._state.slots, keep, strict=False):
            slot["rect"], slot["state"] = part.rect - self._corner, KEPT
        self._level = 0
        self._use_slots(len(keep))
        self._temperature = 0.0
        self._visits = self._blocks = np.zeros(0, BLOCK)  # of the level, and of the open round
        self._rounds: list[np.ndarray] = []
        self._terms = np.zeros(len(TERMS))  # of the energy, when the level began
        rebuild_index(self._state)
        self.retune(settings)
        self._load_kernels()

    def plan(self) -> Schedule:
        return plan_for(self._rasters, self._wall_energy, self._settings)

    def begin_level(self, steps: int) -> None:
        self._terms = self._terms + self._visits["drift"].sum(axis=0)
        self._level += 1
        self._visits, sizes = plan_level(
            self._guide, self._side, steps, self._settings.seed, self._level
        )
        self._rounds = [self._visits[a:b] for a, b in pairwise(accumulate(sizes, initial=0))]
        self._blocks = self._visits[:0]
        rebuild_index(self._in_use)

    def advance(self, steps: int, temperature: float) -> None:
        self._weigh_for(temperature)
        while steps:
            quotas = []
            for left in self._open_round():
                quotas.append(min(left, steps))
                steps -= quotas[-1]
            self._visit_together(quotas, temperature)

    def step(self, temperature: float) -> Proposal:
        self._weigh_for(temperature)
        number = next(number for number, left in enumerate(self._open_round()) if left)
        block, before = self._blocks[number], self._state.slots["rect"].copy()
        count = int(block["alive"])
        move, candidate, verdict = self._visit(number, 1, temperature, every_term=True)
        slots = candidate.removed[: candidate.removals]
        removed = tuple(self._part(slot, before[slot]) for slot in slots)
        rects = candidate.added[: candidate.additions]
        added = tuple(Part(0, Rect(*(rect + self._corner).tolist())) for rect in rects)
        growth = len(added) - len(removed)
        name = _NAMES_BY_GROWTH.get(MOVES[move], {}).get(growth, move_in_words(MOVES[move]))
        left, bottom, right, top = (float(block[edge]) for edge in _EDGES)
        strays = any(not (left <= rect.x < right and bottom <= rect.y < top) for rect in rects)
        x, y = self._corner[:2].tolist()
        bounds = (left + x, bottom + y, right + x, top + y) if growth or strays else None
        told = Proposal(
            name, removed, added, {}, candidate.log_ratio, temperature, 0.0, False, block=bounds
        )
        if verdict in _OBSTACLES:
            return replace(told, impossible=_STRAYS if strays else _OBSTACLES[verdict])
        changes = self._named(block["changes"])
        exponent = candidate.log_ratio - sum(changes.values()) / temperature
        factors = ratio_factors(
            MOVES[move],
            candidate,
            [Rect(*before[slot].tolist()) for slot in slots],
            self.problem.space,
            count,
            (right - left) * (top - bottom),
            smallest_step_at(temperature, self._wall_energy, self._guide.pixel),
        )
        return replace(
            told,
            changes=changes,
            probability=math.exp(min(exponent, 0.0)),
            accepted=verdict == chain.ACCEPTED,
            draw=last_uniform(block["stream"], 0),
            factors=factors,
        )

    def measure(self) -> Measurement:
        visits, steps = self._visits, np.maximum(self._visits["steps"], 1)
        variances = visits["drift_squares"] / steps - (visits["drift_sum"] / steps) ** 2
        tallies = (visits[name].sum(axis=0).tolist() for name in ("accepted", "proposed"))
        counts = zip(MOVES, *tallies, strict=True)
        return Measurement(
            self._named(self._terms + visits["drift"].sum(axis=0)),
            int(np.count_nonzero(self._in_use.slots["state"])),
            max(float(variances.sum()), 0.0),  # the blocks are independent
            {move: accepted / proposed for move, accepted, proposed in counts if proposed},
        )

    def parts(self) -> tuple[Part, ...]:
        slots = np.flatnonzero(self._state.slots["state"] == MOVABLE)
        return self._keep + tuple(
            map(self._part, slots.tolist(), self._state.slots["rect"][slots], strict=False)
        )

    def retune(self, settings: Settings) -> None:
        self._take(settings)
        totals = np.zeros(len(TERMS))
        chain.recompute_energy(
            self.problem, self._in_use, totals, np.zeros(1, BLOCK)[0], _scratch()
        )
        self._terms = totals - self._visits["drift"].sum(axis=0)

    def save(self) -> tuple:
        used = np.flatnonzero(self._state.slots["state"])
        terms = self._terms + self._visits["drift"].sum(axis=0)
        return used, self._state.slots[used], terms, self._level, self._settings, self._temperature

    def restore(self, saved: tuple) -> None:
        used, slots, terms, self._level, settings, self._temperature = saved
        self._state.slots["state"] = FREE
        self._state.slots[used] = slots
        self._visits = self._blocks = np.zeros(0, BLOCK)
        self._terms = terms.copy()
        self._take(settings)
        rebuild_index(self._state)

    def _use_slots(self, count: int) -> None:
        """No later slot has ever been dealt, so the kernels need not look at those."""
        self._in_use = self._state._replace(slots=self._state.slots[:count])

    def _take(self, settings: Settings) -> None:
        self._settings, self._cores = settings, settings.cores
        weights, space = weights_for(settings, self._noise), space_for(settings)
        self._full_overlap, self._firm_below = weights.overlap, firm_below(self.plan(), settings)
        weights = weights._replace(overlap=self._overlap_at(self._temperature))
        rules = weights, space, move_thresholds(settings)
        self.problem = chain.Problem(self._rasters, self._guide, *rules, self._wall_energy)

    def _overlap_at(self, temperature: float) -> float:
        return self._full_overlap / max(temperature / self._firm_below, 1)

    def _weigh_for(self, temperature: float) -> None:
        self._temperature, weights = temperature, self.problem.weights
        if (overlap := self._overlap_at(temperature)) != weights.overlap:
            self.problem = self.problem._replace(weights=weights._replace(overlap=overlap))
            shared = self._terms[OVERLAP] + self._visits["drift"][:, OVERLAP].sum()
            self._terms[OVERLAP] += shared * (overlap / weights.overlap - 1)
            self._in_use.slots["pairs"] = UNKNOWN

    def _load_kernels(self) -> None:
        """So that the first real call costs its own work alone."""
        deal(self._state, self._blocks, 0, 0, 0)
        idle = np.zeros(1, BLOCK)
        chain.visit(self.problem, self._state, idle, 0, 0, 1.0, False, _scratch())

    def _open_round(self) -> list[int]:
        """Go on to the next round if this one is over. Returns the steps left in each block."""
        if not any(self._blocks["steps_left"].tolist()):
            self._blocks = self._rounds.pop(0)
            rectangles = int(np.count_nonzero(self._in_use.slots["state"]))
            needed = rectangles + len(self._blocks) * _BIRTHS_PER_VISIT
            if needed > len(self._in_use.slots):
                self._use_slots(needed)
            deal(self._in_use, self._blocks, _BIRTHS_PER_VISIT, self._settings.seed, self._level)
        return self._blocks["steps_left"].tolist()

    def _visit_together(self, quotas: list[int], temperature: float) -> None:
        """Each thread takes the longest visit that is still waiting."""
        waiting = sorted((n for n, quota in enumerate(quotas) if quota), key=lambda n: -quotas[n])
        cores = min(self._cores, 1 + (sum(quotas) - max(quotas)) // _STEPS_WORTH_A_THREAD)
        in_threads(lambda number: self._visit(number, quotas[number], temperature), waiting, cores)

    def _visit(
        self, number: int, steps: int, temperature: float, every_term: bool = False
    ) -> chain.Outcome:
        state, blocks, scratch = self._state, self._blocks, _scratch()
        temperature = float(temperature)  # a whole number would have the kernel compiled again
        return chain.visit(
            self.problem, state, blocks, number, steps, temperature, every_term, scratch
        )

    def _part(self, slot: int, rect: np.ndarray) -> Part:
        return Part(self._first_id + slot, Rect(*(rect + self._corner).tolist()))

    def _named(self, terms: np.ndarray) -> dict[str, float]:
        return {
            name: float(terms[TERMS.index(name)]) for name in TERMS_OF[self._settings.energy_in_use]
        }


def _scratch() -> np.ndarray:
    """The workspace of this thread."""
    if not hasattr(_of_thread, "scratch"):
        _of_thread.scratch = new_scratch()
    return _of_thread.scratch
