"""The faces stage as a sampler: pieces of ground take planes under a Potts energy."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import shapely

from engine.annealing.factors import one_in, symmetric
from engine.annealing.sampler import Measurement, Proposal, Schedule
from engine.annealing.streams import seed_stream
from engine.faces.adjustment import adjust
from engine.faces.candidates import choices_of, cut_into_pieces
from engine.faces.cells import OPEN
from engine.faces.chain import TALLY, Labelling, advance, shape_of
from engine.faces.descent import descend, faces_of
from engine.faces.energy import TERMS
from engine.faces.photo_edges import log_brightness, shifts_to_edges
from engine.faces.prior import ShapePrior
from engine.faces.refitting import plane_rises, wall_shifts
from engine.faces.regions import sections_of, straightened, united, with_corners_moved
from engine.faces.runs import Run, runs_by_block
from engine.faces.site import SearchArea, cell_grid
from engine.faces.tolerance import tolerance_of
from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, family_of
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.colours import Orthophoto
from engine.surface.survey import Surface

PROPOSALS_A_CHOICE = 8
START_TEMPERATURE, END_TEMPERATURE = 0.35, 0.02  # m²
MOVE = "relabel"
_FACE_STREAM = 1 << 41  # no block of the footprint stage has this number, nor the roof stage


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
        photo: Orthophoto | None = None,
    ) -> None:
        self._pool, self._brightness = pool, None if photo is None else log_brightness(photo)
        self.catalogue, self.kept, self.area = tuple(catalogue), tuple(kept), area
        self._first_id = max((part.id for part in kept), default=0) + 1
        tolerance = tolerance or tolerance_of(surface)
        self.grid = grid = cell_grid(surface, area, catalogue, tolerance, settings.regularity)
        self.prior = prior = ShapePrior.of(settings, grid.pixel, tolerance)
        self._scape, self._pieces, cell_labels = pool.call(
            partial(cut_into_pieces, grid, surface, area, catalogue, prior, cores=settings.cores),
            progress,
            kept=[grid],
        )
        self._areas = shapely.area(self._pieces)
        self._choices = choices = choices_of(self._scape, self._pieces, cell_labels, area, prior)
        owners = np.repeat(np.arange(len(self._pieces)), np.diff(choices.offsets))
        best = np.lexsort((choices.misfits, owners))[choices.offsets[:-1]]
        self._shape = shape = shape_of(self._scape, choices.labels[best], prior)
        self._state = Labelling(best, np.zeros(1, np.uint64), np.zeros(1, TALLY))
        seed_stream(self._state.stream, 0, settings.seed, _FACE_STREAM, 0)
        self._seed, self._tally = settings.seed, self._state.tally[0]
        # Misfit counts from each piece's best label, which leaves out the open ground's constant.
        self._tally["energy"] = (
            0,
            prior.edge * shape.metres.sum(),
            prior.corner * shape.corners.sum(),
        )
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
            self._scape,
            self._choices,
            self._shape,
            self._state,
            self.prior,
            int(steps),
            float(temperature),
        )

    def step(self, temperature: float) -> Proposal:
        before = self._shape.labels.copy()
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
        tally, labels = self._tally, self._shape.labels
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
        known, self._polygons = self._polygons, {}

        def polygons_of(pieces: np.ndarray) -> list[shapely.Polygon]:
            key = pieces.tobytes()  # most faces are as they were at the last snapshot
            if key not in self._polygons:
                self._polygons[key] = known.get(key) or straightened(united(self._pieces[pieces]))
            return [self._polygons[key]]

        return self.kept + self._sections(
            self._shape.labels, self._scape.planes[:, :3], polygons_of
        )

    def settled_parts(self, progress: Progress = no_progress) -> tuple[Part, ...]:
        """The new parts alone, after the descent and the adjustment of their walls and planes."""
        labels = descend(self._scape, self._shape.labels, self._areas, self.prior, self._seed)
        areas = np.bincount(labels + 1, self._areas, len(self._scape.planes) + 1)[1:]
        rises, planes = plane_rises(self._scape, labels), self._scape.planes[:, :3].copy()
        terms = planes, rises, areas, self.grid.tolerance, self.prior
        blocks = [
            (runs, self._shifts(runs, planes))
            for runs in runs_by_block(self._scape, labels, self.prior.detail)
        ]
        adjusted = self._pool.map(
            lambda block: adjust(block[0], *terms, block[1]), blocks, partial(progress, "adjusting")
        )
        moved = {old: new for each in adjusted for old, new in each.points.items()}
        for each in adjusted:
            planes[list(each.rises), 0] += list(each.rises.values())
        return self._sections(
            labels, planes, lambda pieces: with_corners_moved(united(self._pieces[pieces]), moved)
        )

    def _shifts(self, runs: Sequence[Run], planes: np.ndarray) -> np.ndarray:
        """A clear edge in the photo counts before the DEM."""
        grid, detail = self.grid, self.prior.detail
        shifts = wall_shifts(runs, planes, grid, detail)
        if self._brightness is None:
            return shifts
        in_photo = shifts_to_edges(runs, self._brightness, grid, detail)
        return np.where(np.isnan(in_photo), shifts, in_photo)

    def retune(self, settings: Settings) -> None:
        """Do nothing.

        None of this stage's settings is live: the weights chose each piece's labels.
        """

    def save(self) -> list[np.ndarray]:
        return [array.copy() for array in (*self._state, self._shape.labels)]

    def restore(self, saved: list[np.ndarray]) -> None:
        *state, labels = saved
        self._shape = shape_of(self._scape, labels, self.prior)
        for array, kept in zip(self._state, state, strict=True):
            array[:] = kept

    def _sections(
        self,
        labels: np.ndarray,
        planes: np.ndarray,
        polygons_of: Callable[[np.ndarray], Sequence[shapely.Polygon]],
    ) -> tuple[Part, ...]:
        faces = faces_of(self._scape.graph, labels)
        sections = sections_of(self._scape, labels, self._areas)
        roofed, parts = np.flatnonzero(labels != OPEN), list[Part]()
        for pieces in _groups(roofed, sections[roofed]):
            every = [
                RoofFace(polygon, tuple(planes[labels[face[0]]].tolist()))
                for face in _groups(pieces, faces[pieces])
                for polygon in polygons_of(face)
            ]
            covers = polygons_of(pieces)
            for cover in covers:
                own = [
                    f
                    for f in every
                    if len(covers) == 1 or cover.contains(f.polygon.point_on_surface())
                ]
                if own:
                    parts.append(
                        self._part(self._first_id + len(parts), cover, tuple(own), pieces[0])
                    )
        return tuple(parts)

    def _piece_under(self, piece: int, label: int) -> tuple[Part, ...]:
        if label == OPEN:
            return ()
        polygon = self._pieces[piece]
        return (
            self._part(
                0,
                polygon,
                (RoofFace(polygon, tuple(self._scape.planes[label, :3].tolist())),),
                piece,
            ),
        )

    def _part(
        self, number: int, polygon: shapely.Polygon, faces: tuple[RoofFace, ...], piece: int
    ) -> Part:
        names = self.area.outline_ids
        outline = None if names is None else names[self._scape.graph.plot[piece]]
        roof = FreeRoof(faces, "faces", family_of(faces))
        return Part(number, Rect.around(polygon), roof, outline, boundary=polygon)


def _groups(values: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The values, split by their keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(values[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
