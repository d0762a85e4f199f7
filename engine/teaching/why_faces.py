"""Why these faces? A part's energy in the faces stage, from its polygons and that stage's costs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from engine.faces.cells import cell_costs
from engine.faces.energy import price_edges
from engine.faces.partition import GRID, OUTSIDE, edge_table
from engine.faces.prior import ShapePrior
from engine.faces.site import SearchArea, cell_grid
from engine.faces.tolerance import tolerance_of
from engine.geometry.direction import main_direction
from engine.model.face import RoofFace
from engine.model.part import Part, polygons_of_parts
from engine.settings import Settings
from engine.surface.survey import Surface

_PROBE = 2e-3  # metres to either side of an edge, where its two faces are looked up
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
        surface = surface.crop(part.polygon.buffer(_MARGIN).bounds)
        self.faces = sorted(part.faces, key=lambda face: -face.polygon.area)
        near = shapely.dwithin(part.polygon, polygons_of_parts(parts), _PROBE)
        self._others = [
            p for p, is_near in zip(parts, near, strict=True) if is_near and p.id != part.id
        ]
        area = SearchArea(polygons_of_parts([part]), (part.outline,) if part.outline else None)
        self._grid = cell_grid(surface, area, [part], tolerance, settings.regularity)
        self._cells = [surface.dem.cells_in(face.polygon) for face in self.faces]
        self._prior = ShapePrior.of(settings, surface.dem.pixel, tolerance)
        self._edges, self._corners = self._price_edges(part, part.outline is not None)

    def terms(self) -> dict[str, float]:
        """The energy's terms, in m². A shared edge counts in full, a corner in part."""
        return {
            "misfit": sum(map(self._misfit, range(len(self.faces)), self.faces, strict=False)),
            "edges": self._prior.edge * sum(metres for metres, _ in self._edges),
            "corners": self._prior.corner * self._corners,
            "faces": self._prior.face * len(self.faces),
        }

    def neighbours(self) -> list[tuple[Part, float]]:
        """The parts that it touches, each with the energy of the edges between them."""
        shared = (
            (other, sum(metres for metres, beyond in self._edges if beyond is other))
            for other in self._others
        )
        return [(other, self._prior.edge * metres) for other, metres in shared if metres]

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

    def _price_edges(
        self, part: Part, is_given: bool
    ) -> tuple[list[tuple[float, Part | None]], float]:
        """The metres that each of its edges counts for, with the part beyond; and its corners."""
        owners = [part] * len(self.faces) + [other for other in self._others for _ in other.faces]
        faces = self.faces + [face for other in self._others for face in other.faces]
        polygons = np.array([face.polygon for face in faces], dtype=object)
        lines = shapely.get_parts(shapely.union_all(shapely.boundary(polygons), grid_size=GRID))
        tips = np.array([pair for line in lines for pair in pairwise(line.coords)]) @ (1, 1j)
        leftward = _PROBE * 1j * np.diff(tips) / np.abs(np.diff(tips))
        probes = tips.mean(axis=1, keepdims=True) + leftward * (1, -1)
        inside = shapely.contains_xy(polygons[:, None, None], probes.real, probes.imag)
        sides = np.where(inside.any(axis=0), inside.argmax(axis=0), OUTSIDE)
        tips, sides = (each[sides[:, 0] != sides[:, 1]] for each in (tips, sides))
        points, ends = np.unique(tips, return_inverse=True)
        edges, spokes = edge_table(np.column_stack([points.real, points.imag]), ends, sides)
        angles = [main_direction(owner.polygon) for owner in owners]
        planes = np.column_stack([[face.plane for face in faces], np.cos(angles), np.sin(angles)])
        metres, corners = price_edges(edges, spokes, planes, not is_given, self._prior.detail)
        is_own = ((sides >= 0) & (sides < len(self.faces))).any(axis=1)
        beyond = (owners[n] if n >= len(self.faces) else None for n in sides[is_own].max(axis=1))
        priced = list(zip(metres[is_own].tolist(), beyond, strict=True))
        ids = np.array([owner.id for owner in owners])
        at = {
            (p, ids[s])
            for pair, both in zip(ends, sides, strict=True)
            for p in pair
            for s in both[both >= 0]
        }
        sharing = np.bincount([point for point, _ in at])
        return priced, float((corners / sharing)[np.unique(ends[is_own])].sum())


def _raised(face: RoofFace, metres: float) -> RoofFace:
    k, a, b = face.plane
    return RoofFace(face.polygon, (k + metres, a, b))


def _tilted(face: RoofFace, degrees: float) -> RoofFace:
    """About its middle, and facing the same way; a level one tilts along x."""
    (x, y), (_, a, b) = face.polygon.centroid.coords[0], face.plane
    heading, rise = math.atan2(b, a), math.tan(math.radians(degrees))
    a, b = rise * math.cos(heading), rise * math.sin(heading)
    return RoofFace(face.polygon, (float(face.heights(x, y)) - a * x - b * y, a, b))
