"""Why these faces? A part's energy in the faces stage, from its polygons and that stage's costs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from engine.faces.cells import cell_costs
from engine.faces.energy import MEETING, RIDGE_SHARE
from engine.faces.sampler import face_weights
from engine.faces.site import SearchArea, cell_grid
from engine.faces.tolerance import tolerance_of
from engine.model.face import RoofFace
from engine.model.part import Part, polygons_of_parts
from engine.settings import Settings
from engine.surface.survey import Surface
from engine.teaching.why_rectangle import cropped

_GRID = 1e-4  # metres; edges that lie this close are one
_PROBE = 2e-3  # metres to either side of an edge, where its two faces are looked up
_STRAIGHT = 0.01  # radians
MOST_FACES_VARIED = 6
_HEIGHT_REACH, _TILT_REACH = 1.5, 20.0  # metres, degrees
_SAMPLES = 61
_MARGIN = 3.0  # metres
_tolerances: WeakKeyDictionary[Surface, float] = WeakKeyDictionary()  # slow to measure


class FacesEnergy:
    """The faces stage's energy of a part that has a roof, among others."""

    def __init__(
        self, part: Part, parts: Sequence[Part], surface: Surface, settings: Settings
    ) -> None:
        if surface not in _tolerances:
            _tolerances[surface] = tolerance_of(surface)
        tolerance = _tolerances[surface]
        surface = cropped(surface, surface.dem.window(part.polygon.buffer(_MARGIN).bounds))
        self.faces = sorted(part.faces, key=lambda face: -face.polygon.area)
        near = shapely.dwithin(part.polygon, polygons_of_parts(parts), _PROBE)
        self._others = [
            p for p, is_near in zip(parts, near, strict=True) if is_near and p.id != part.id
        ]
        area = SearchArea(polygons_of_parts([part]), (part.outline,) if part.outline else None)
        self._grid = cell_grid(surface, area, [part], tolerance)
        self._cells = [surface.dem.cells_in(face.polygon) for face in self.faces]
        self._weights = face_weights(settings, surface, tolerance)
        # A given footprint's walls are fixed, and cost nothing.
        self._counts_walls = part.outline is None
        self._edges = self._edges_with_sides()

    def terms(self) -> dict[str, float]:
        """The energy's terms, in m². An edge that it shares with a neighbour counts in full."""
        return {
            "misfit": sum(map(self._misfit, range(len(self.faces)), self.faces, strict=False)),
            "edges": self._weights.edge * sum(metres for _, metres, _ in self._edges),
            "corners": self._weights.corner * self._corners(),
            "faces": self._weights.face * len(self.faces),
        }

    def neighbours(self) -> list[tuple[Part, float]]:
        """The parts that it touches, each with the energy of the edges between them."""
        shared = (
            (other, sum(metres for _, metres, beyond in self._edges if beyond is other))
            for other in self._others
        )
        return [(other, self._weights.edge * metres) for other, metres in shared if metres]

    def labels(self) -> dict[str, str]:
        """The parameters that can be varied, each with its label: two for each larger face."""
        return {
            f"{kind} {number}": f"Face {number}: {label}"
            for number in range(1, min(len(self.faces), MOST_FACES_VARIED) + 1)
            for kind, label in (("height", "raise, m"), ("slope", "slope, °"))
        }

    def varied(self, parameter: str) -> tuple[float, np.ndarray, list[dict[str, float]]]:
        """The present value, values round it, and the terms at each, with the edges as they are."""
        kind, number = parameter.split()
        index, now = int(number) - 1, self.terms()
        face = self.faces[index]
        present, reach = (0.0, _HEIGHT_REACH) if kind == "height" else (face.slope, _TILT_REACH)
        values = present + np.linspace(-reach, reach, _SAMPLES)
        values = values[values < max(85.0, present)]
        change = _raised if kind == "height" else _tilted
        rest = now["misfit"] - self._misfit(index, face)
        misfits = (rest + self._misfit(index, change(face, value)) for value in values.tolist())
        return present, values, [now | {"misfit": misfit} for misfit in misfits]

    def _misfit(self, index: int, face: RoofFace) -> float:
        grid, (rows, columns) = self._grid, self._cells[index]
        heights = face.heights(grid.x[columns], grid.y[rows])
        return float(cell_costs(grid, rows, columns, heights).sum()) * grid.pixel**2

    def _edges_with_sides(self) -> list[tuple[np.ndarray, float, Part | None]]:
        """Each straight edge: its ends, the metres that it counts for, and the part beyond it."""
        own = len(self.faces)
        owners = [None] * own + [other for other in self._others for _ in other.faces]
        faces = self.faces + [face for other in self._others for face in other.faces]
        polygons = np.array([face.polygon for face in faces], dtype=object)
        lines = shapely.get_parts(shapely.union_all(shapely.boundary(polygons), grid_size=_GRID))
        edges = []
        for ends in (np.array(pair) for line in lines for pair in pairwise(line.coords)):
            (dx, dy), length = ends[1] - ends[0], math.dist(*ends)
            probes = ends.mean(axis=0) + np.outer((1, -1), (-dy, dx)) * _PROBE / length
            sides = {
                int(n)
                for x, y in probes
                for n in np.flatnonzero(shapely.contains_xy(polygons, x, y))
            }
            if not sides or min(sides) >= own:
                continue
            one, other = faces[min(sides)], faces[max(sides)]
            if len(sides) == 1:
                share = float(self._counts_walls)
            else:
                gap = np.abs(one.heights(*ends.T) - other.heights(*ends.T)).max()
                share = RIDGE_SHARE if gap <= MEETING + 10 * _GRID else 1.0
            edges.append((ends, share * length, owners[max(sides)]))
        return edges

    def _corners(self) -> float:
        """One for a bend, and a half for each edge where more than two meet."""
        spokes = defaultdict(list)
        for ends, _, _ in self._edges:
            for here, there in ends, ends[::-1]:
                spokes[tuple(here)].append((there - here) / math.dist(here, there))
        return sum(
            float(np.hypot(*np.sum(ways, axis=0)) > _STRAIGHT) if len(ways) == 2 else len(ways) / 2
            for ways in spokes.values()
        )


def _raised(face: RoofFace, metres: float) -> RoofFace:
    k, a, b = face.plane
    return RoofFace(face.polygon, (k + metres, a, b))


def _tilted(face: RoofFace, degrees: float) -> RoofFace:
    """About its middle, and facing the same way; a level one tilts along x."""
    (x, y), (_, a, b) = face.polygon.centroid.coords[0], face.plane
    heading, rise = math.atan2(b, a), math.tan(math.radians(degrees))
    a, b = rise * math.cos(heading), rise * math.sin(heading)
    return RoofFace(face.polygon, (float(face.heights(x, y)) - a * x - b * y, a, b))
