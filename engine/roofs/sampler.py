"""Lafarge's two roof samplers: 13 models with jumps, and the six-parameter roof."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.annealing.sampler import Measurement, Proposal, Schedule
from engine.annealing.streams import last_uniform, seed_stream
from engine.model.part import Part
from engine.parallel import in_threads
from engine.roofs.cells import most_cells_for, neighbour_pairs, survey_roofs
from engine.roofs.chain import (
    MOVES,
    NO_MOVE,
    OBSTACLES,
    TALLY,
    RoofProblem,
    State,
    Tuning,
    advance,
    recompute_energy,
)
from engine.roofs.descent import fit_every_model, fit_heights
from engine.roofs.energy import TERMS, Weights
from engine.roofs.forms import FLAT, FREE, MODEL_COUNT
from engine.roofs.jump_matrix import initial_jump_matrix
from engine.roofs.ratio_factors import ratio_factors
from engine.roofs.shape import SHAPE, Shape, from_roof, to_roof
from engine.settings import Settings
from engine.surface.survey import Surface

PROPOSALS_A_ROOF = 4000
PROPOSALS_A_ROOF_BEFORE_FACES = 500  # that stage fits each roof again
END_TEMPERATURE = 2e-4
_LEAST_START_TEMPERATURE = 0.05
_ROOF_STREAM = 1 << 40  # no block of the footprint stage has this number
_MOVE_SHARES = {
    "jump": {"height": 0.4, "form": 0.2, "jump": 0.25, "guided_jump": 0.15},
    "metropolis": {"height": 0.4, "form": 0.45, "redraw": 0.15},
}


class RoofSampler:
    """Seeks a roof for each part that has none. The others stay, and act as neighbours.

    A part of which the DEM shows too little gets a flat roof at once.
    """

    stage = "roofs"

    def __init__(self, parts: Sequence[Part], surface: Surface, settings: Settings) -> None:
        self._parts = list(parts)
        self._settings = settings
        self._method = "metropolis" if settings.roofs == "metropolis" else "jump"
        self._tuning = self._tuning_for(settings)
        self._guided = False

        rects = [part.rect for part in parts]
        sites, cells = survey_roofs(rects, surface, (), most_cells_for(settings))
        roofless = np.array([part.roof is None for part in parts], bool)
        own, other = neighbour_pairs(rects)
        self._scene = RoofProblem(
            sites,
            cells,
            np.flatnonzero(roofless & sites["well_seen"]),
            np.searchsorted(own, np.arange(len(parts) + 1)),
            np.ascontiguousarray(other),
            np.zeros((len(parts), MODEL_COUNT), SHAPE),
        )
        self._state = State(
            np.array([self._first_shape(*pair) for pair in zip(parts, sites, strict=True)], SHAPE),
            np.zeros(len(parts)),
            initial_jump_matrix(),
            np.zeros((MODEL_COUNT, MODEL_COUNT, 2), int),
            np.zeros(1, np.uint64),
            np.zeros(1, TALLY),
        )
        self._tally = self._state.tally[0]
        seed_stream(self._state.stream, 0, settings.seed, _ROOF_STREAM, 0)
        for index in np.flatnonzero(roofless & ~sites["well_seen"]).tolist():
            fit_heights(self._state.shapes, sites, cells, index)
            self._parts[index] = self._with_roof(index, self._state.shapes[index].item())
        self._recompute_energy()
        self._first_misfit = self._state.misfits.sum() / max(len(self._scene.free), 1)
        self._load_kernels()

    def plan(self) -> Schedule:
        settings, roofs = self._settings, len(self._scene.free)
        each = PROPOSALS_A_ROOF_BEFORE_FACES if settings.finds_faces else PROPOSALS_A_ROOF
        iterations = (settings.roof_iterations or each * roofs) if roofs else 0
        # As warm as the first roofs are wrong, so that every model is within reach.
        from_data = max(float(self._first_misfit) / 2, _LEAST_START_TEMPERATURE)
        start = settings.roof_start_temperature or from_data
        return Schedule(iterations, start, min(start, END_TEMPERATURE), settings.roof_cooling)

    def begin_level(self, steps: int) -> None:
        for statistic in ("verdicts", "drift", "drift_sum", "drift_squares"):
            self._tally[statistic] = 0

    def advance(self, steps: int, temperature: float) -> None:
        if not self._guided and self._tuning.move_shares[MOVES.index("guided_jump")]:
            scene = self._scene
            guide = partial(fit_every_model, scene.guides, scene.sites, scene.cells)
            in_threads(guide, scene.free.tolist(), self._settings.cores)
            self._guided = True
        advance(self._scene, self._state, self._tuning, int(steps), float(temperature))

    def step(self, temperature: float) -> Proposal:
        before, matrix = self._state.shapes.copy(), self._state.matrix.copy()
        self.advance(1, temperature)
        last, scene = self._tally, self._scene
        index, move = last["part"], MOVES[last["move"]]
        old, new = Shape(*before[index].item()), Shape(*last["candidate"].item())
        removed, log_ratio = (self._with_roof(index, old),), float(last["log_ratio"])
        if obstacle := OBSTACLES[last["obstacle"]]:
            return Proposal(move, removed, (), {}, log_ratio, temperature, 0.0, False, obstacle)
        return Proposal(
            move,
            removed,
            (self._with_roof(index, new),),
            dict(zip(TERMS, last["changes"].tolist(), strict=True)),
            log_ratio,
            temperature,
            float(last["probability"]),
            bool(last["accepted"]),
            draw=last_uniform(self._state.stream, 0),
            factors=ratio_factors(move, old, new, scene.sites[index], matrix, scene.guides[index]),
        )

    def measure(self) -> Measurement:
        tally = self._tally
        steps = max(tally["verdicts"].sum(), 1)
        variance = tally["drift_squares"] / steps - (tally["drift_sum"] / steps) ** 2
        verdicts = zip(MOVES[:NO_MOVE], tally["verdicts"].tolist(), strict=False)
        details = {}
        if self._settings.roofs == "jump":
            counts = np.bincount(self._state.shapes["model"], minlength=MODEL_COUNT + 1)[FLAT:]
            shares = counts / max(int(counts.sum()), 1)
            details = {"jump_matrix": self._state.matrix.copy(), "model_shares": shares}
        return Measurement(
            dict(zip(TERMS, tally["energy"].tolist(), strict=True)),
            len(self._parts),
            max(float(variance), 0.0),
            {
                move: taken / (refused + taken)
                for move, (refused, taken) in verdicts
                if refused + taken
            },
            details,
        )

    def parts(self) -> tuple[Part, ...]:
        parts, shapes = list(self._parts), self._state.shapes.tolist()
        for index in self._scene.free.tolist():
            parts[index] = self._with_roof(index, shapes[index])
        return tuple(parts)

    def retune(self, settings: Settings) -> None:
        old = self._tuning
        self._settings, self._tuning = settings, self._tuning_for(settings)
        if not self._tuning.adaptive:
            self._state.matrix[:] = initial_jump_matrix()
            self._state.jump_verdicts[:] = 0
        if self._tuning.weights != old.weights:
            self._recompute_energy()

    def save(self) -> tuple[Settings, State]:
        return self._settings, State(*(array.copy() for array in self._state))

    def restore(self, saved: tuple[Settings, State]) -> None:
        self._settings, state = saved
        self._tuning = self._tuning_for(self._settings)
        for array, kept in zip(self._state, state, strict=True):
            array[:] = kept

    def _recompute_energy(self) -> None:
        """With no roof to seek, there is no energy, and no kernel to compile."""
        if len(self._scene.free):
            recompute_energy(self._scene, self._state, self._tuning.weights)

    def _tuning_for(self, settings: Settings) -> Tuning:
        usual = _MOVE_SHARES[self._method]
        shares = [usual.get(move, 0.0) * (move in settings.roof_moves) for move in MOVES[:NO_MOVE]]
        total = sum(shares) or 1.0
        return Tuning(
            Weights.of(settings), tuple(share / total for share in shares), settings.adaptive_jumps
        )

    def _first_shape(self, part: Part, site: np.void) -> Shape:
        """Level, at the gutter that Annex A estimates."""
        if part.roof is not None:
            return from_roof(part.roof, part.rect)
        model = FREE if self._method == "metropolis" and site["well_seen"] else FLAT
        return Shape(model, False, site["gutter"], site["gutter"], site["width"] / 2, 0.0, 0.0)

    def _with_roof(self, index: int, shape: tuple) -> Part:
        part = self._parts[index]
        return replace(part, roof=to_roof(Shape(*shape), part.rect))

    def _load_kernels(self) -> None:
        """Call each once, so that compiling is not counted as the stage's own work."""
        scene = self._scene
        if len(scene.free):
            advance(scene, self._state, self._tuning, 0, 1.0)
            fit_every_model(scene.guides, scene.sites, scene.cells, scene.free[0])
            fit_heights(self._state.shapes.copy(), scene.sites, scene.cells, scene.free[0])
