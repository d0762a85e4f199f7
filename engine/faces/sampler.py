"""The faces stage as a sampler: pieces of ground take planes under a Potts energy."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from engine.annealing.factors import one_in, symmetric
from engine.annealing.sampler import Measurement, Proposal, Schedule
from engine.annealing.streams import seed_stream
from engine.faces.candidates import choices_of, cut_into_pieces
from engine.faces.cells import OPEN
from engine.faces.chain import TALLY, Labelling, advance, faces_of, shape_of_all
from engine.faces.energy import TERMS, FaceWeights
from engine.faces.regions import sections_of, united, without_needless_faces
from engine.faces.site import SearchArea, cell_grid
from engine.faces.tolerance import coarseness, tolerance_of
from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, family_of
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.survey import Surface

PROPOSALS_A_CHOICE = 8
START_TEMPERATURE, END_TEMPERATURE = 0.35, 0.02  # m²
MOVE = "relabel"
_CORNER_COST = 2.0  # metres of edge
_EDGE_POWER, _FACE_POWER = 1.0, 1.4  # of the coarseness
_FACE_STREAM = 1 << 41  # no block of the footprint stage has this number, nor the roof stage


def face_weights(
    settings: Settings, surface: Surface, tolerance: float | None = None
) -> FaceWeights:
    """The settings' costs, raised on a DEM whose walls and slopes wander."""
    scale = coarseness(tolerance or tolerance_of(surface))
    edge = settings.w_edge * scale**_EDGE_POWER
    return FaceWeights(edge, _CORNER_COST * edge, settings.w_face * scale**_FACE_POWER)


class FaceSampler:
    """Seeks faces in an area, starting from `catalogue` parts. `kept` ones are only shown."""

    stage = "faces"

    def __init__(
        self,
        catalogue: Sequence[Part],
        kept: Sequence[Part],
        area: SearchArea,
        surface: Surface,
        settings: Settings,
        progress: Progress = no_progress,
        tolerance: float | None = None,
        pool: ProcessPool = SERIAL,
    ) -> None:
        self.catalogue, self.kept, self.area = tuple(catalogue), tuple(kept), area
        self._first_id = max((part.id for part in kept), default=0) + 1
        tolerance = tolerance or tolerance_of(surface)
        self.grid = grid = cell_grid(surface, area, catalogue, tolerance)
        self.weights = face_weights(settings, surface, tolerance)
        self._scape, self._pieces, cell_labels = pool.call(
            partial(cut_into_pieces, grid, surface, area, catalogue, cores=settings.cores),
            progress,
            kept=[grid],
        )
        self._areas = shapely.area(self._pieces)
        self._choices = choices = choices_of(
            self._scape, self._pieces, cell_labels, area, self.weights
        )
        owners = np.repeat(np.arange(len(self._pieces)), np.diff(choices.offsets))
        best = np.lexsort((choices.misfits, owners))[choices.offsets[:-1]]
        self._state = Labelling(
            choices.labels[best], best, np.zeros(1, np.uint64), np.zeros(1, TALLY)
        )
        seed_stream(self._state.stream, 0, settings.seed, _FACE_STREAM, 0)
        self._tally = self._state.tally[0]
        metres, corners = shape_of_all(self._scape, self._state.labels)
        # Misfit counts from each piece's best label, which leaves out the open ground's constant.
        self._tally["energy"] = 0, self.weights.edge * metres, self.weights.corner * corners
        self._polygons: dict[bytes, shapely.Polygon] = {}
        self.advance(0, 1.0)

    def plan(self) -> Schedule:
        choices = self._choices
        count = int(np.diff(choices.offsets)[choices.undecided].sum())
        return Schedule(PROPOSALS_A_CHOICE * count, START_TEMPERATURE, END_TEMPERATURE, "geometric")

    def begin_level(self, steps: int) -> None:
        for statistic in ("verdicts", "drift", "drift_sum", "drift_squares"):
            self._tally[statistic] = 0

    def advance(self, steps: int, temperature: float) -> None:
        advance(
            self._scape, self._choices, self._state, self.weights, int(steps), float(temperature)
        )

    def step(self, temperature: float) -> Proposal:
        before = self._state.labels.copy()
        self.advance(1, temperature)
        last = self._tally
        piece, changes = int(last["piece"]), last["changes"].tolist()
        others = int(self._choices.offsets[piece + 1] - self._choices.offsets[piece]) - 1
        return Proposal(
            MOVE,
            self._piece_under(piece, before[piece]),
            self._piece_under(piece, self._choices.labels[last["choice"]]),
            dict(zip(TERMS, changes, strict=True)),
            0.0,
            temperature,
            math.exp(min(-sum(changes) / temperature, 0.0)),
            bool(last["accepted"]),
            draw=float(last["draw"]),
            factors=symmetric(
                one_in(len(self._choices.undecided), "piece"), one_in(others, "label")
            ),
        )

    def measure(self) -> Measurement:
        tally, labels = self._tally, self._state.labels
        refused, taken = tally["verdicts"].tolist()
        steps = max(refused + taken, 1)
        variance = tally["drift_squares"] / steps - (tally["drift_sum"] / steps) ** 2
        return Measurement(
            dict(zip(TERMS, tally["energy"].tolist(), strict=True)),
            int(np.count_nonzero(np.bincount(faces_of(self._scape.graph, labels)[labels != OPEN]))),
            max(float(variance), 0.0),
            {MOVE: taken / steps} if refused + taken else {},
        )

    def parts(self) -> tuple[Part, ...]:
        """The kept parts, and the faces as they stand."""
        return self.kept + self._sections(self._state.labels)

    def settled_parts(self) -> tuple[Part, ...]:
        """The new parts alone, without the faces that do not pay for themselves."""
        labels = without_needless_faces(self._scape, self._state.labels, self._areas, self.weights)
        return self._sections(labels)

    def retune(self, settings: Settings) -> None:
        """Do nothing.

        None of this stage's settings is live: the weights chose each piece's labels.
        """

    def save(self) -> Labelling:
        return Labelling(*(array.copy() for array in self._state))

    def restore(self, saved: Labelling) -> None:
        for array, kept in zip(self._state, saved, strict=True):
            array[:] = kept

    def _sections(self, labels: np.ndarray) -> tuple[Part, ...]:
        faces, sections = (
            faces_of(self._scape.graph, labels),
            sections_of(self._scape, labels, self._areas),
        )
        roofed = np.flatnonzero(labels != OPEN)
        known, self._polygons = self._polygons, {}

        def polygon_of(pieces: np.ndarray) -> shapely.Polygon:
            key = pieces.tobytes()  # most faces are as they were at the last snapshot
            if key not in self._polygons:
                self._polygons[key] = known.get(key) or united(self._pieces[pieces])
            return self._polygons[key]

        def section(numbered: tuple[int, np.ndarray]) -> Part:
            number, pieces = numbered
            own = tuple(
                RoofFace(polygon_of(face), self._plane(labels[face[0]]))
                for face in _groups(pieces, faces[pieces])
            )
            return self._part(number, polygon_of(pieces), own, pieces[0])

        return tuple(map(section, enumerate(_groups(roofed, sections[roofed]), self._first_id)))

    def _piece_under(self, piece: int, label: int) -> tuple[Part, ...]:
        if label == OPEN:
            return ()
        polygon = self._pieces[piece]
        return (self._part(0, polygon, (RoofFace(polygon, self._plane(label)),), piece),)

    def _part(
        self, number: int, polygon: shapely.Polygon, faces: tuple[RoofFace, ...], piece: int
    ) -> Part:
        names = self.area.outline_ids
        outline = None if names is None else names[self._scape.graph.plot[piece]]
        roof = FreeRoof(faces, "faces", family_of(faces))
        return Part(number, Rect.around(polygon), roof, outline, boundary=polygon)

    def _plane(self, label: int) -> tuple[float, float, float]:
        k, a, b = self._scape.planes[label].tolist()
        return k, a, b


def _groups(values: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The values, split by their keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(values[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
