"""Where a model disagrees with the DEM or with a reference, as findings with the heaviest first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.overlay import joined, polygons_of
from engine.model.building import Building, Outline
from engine.model.finding import Finding, FindingKind
from engine.model.part import Part
from engine.parallel import in_processes
from engine.quality.patches import Cells, broad_patches, outline_of
from engine.quality.residuals import model_heights
from engine.surface.dem import Bounds
from engine.surface.survey import Surface

OFF = 1.0  # metres between a roof and a clean DEM that make a finding
SMALLEST = 2.25  # m²
_MOSTLY = 0.6
_LOWEST_ROOF = 2.0  # metres above the ground, as the next two
_BARE = 1.0
_FLOATING = 2.0
_LEAST_EVIDENCE = 0.2  # for a missed building
_WOODED = 0.3  # the evidence under which a roof may be trees
_DOUBTFUL = 0.7  # and the mean under which a whole house may be; about half of those are
_REACH = 4.0  # metres within which an edit can change a finding
_WIDEST_STREET = 40.0
_ENOUGH_CELLS = 200  # to tell which part a finding is on


@dataclass(frozen=True, eq=False)
class Reference:
    """True footprints, and the area in which they are complete; None for everywhere."""

    outlines: Sequence[Outline]
    area: shapely.Geometry | None = None


def extent_of(outlines: Sequence[Outline]) -> shapely.Geometry:
    """The land that some footprints cover, with the streets and yards between them."""
    grown = joined([outline.area.convex_hull for outline in outlines], _WIDEST_STREET / 2)
    solid = shapely.union_all([shapely.Polygon(piece.exterior) for piece in polygons_of(grown)])
    return solid.buffer(2 - _WIDEST_STREET / 2, join_style="mitre")


def find_faults(
    buildings: Sequence[Building],
    parts: Sequence[Part],
    surface: Surface,
    reference: Reference | None = None,
    searched: shapely.Geometry | None = None,
    cores: int = 1,
) -> tuple[Finding, ...]:
    """The findings on a surface, ranked. Missed buildings are sought only in `searched`."""
    if np.isnan(surface.dem.heights).all():
        return ()
    scene = _Scene(buildings, parts, surface, reference, searched)
    return ranked(
        [*scene.of_buildings(cores), *scene.missed_by_dem(), *scene.missed_by_reference()]
    )


def updated_faults(
    findings: Iterable[Finding],
    changed: Bounds,
    buildings: Sequence[Building],
    parts: Sequence[Part],
    surface: Surface,
    reference: Reference | None = None,
    searched: shapely.Geometry | None = None,
) -> tuple[Finding, ...]:
    """What `find_faults` gives after the buildings inside a box have changed, found only there."""
    zone, whole = shapely.box(*changed).buffer(_REACH), shapely.box(*surface.dem.bounds)
    zone = shapely.union_all([zone, *(b.footprint.buffer(1) for b in _meeting(buildings, zone))])
    margin = 4 * _REACH
    while True:  # until no finding is cut by the edge of what was looked at
        box = zone.envelope.buffer(margin, join_style="mitre")
        near = find_faults(buildings, parts, surface.crop(box.bounds), reference, searched)
        fresh = [finding for finding in near if finding.polygon.intersects(zone)]
        inner = box.buffer(-_REACH)
        if inner.covers(whole) or all(inner.covers(finding.polygon) for finding in fresh):
            return ranked([*fresh, *(old for old in findings if not old.polygon.intersects(zone))])
        margin *= 3


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The heaviest first, in an order that depends on nothing but the findings."""
    return tuple(sorted(findings, key=lambda finding: finding.rank))


def _meeting(buildings: Sequence[Building], area: shapely.Geometry) -> list[Building]:
    meets = shapely.intersects(area, [building.footprint for building in buildings])
    return [building for building, near in zip(buildings, meets, strict=True) if near]


class _Scene:
    """A model, a surface and a reference on one grid."""

    def __init__(
        self,
        buildings: Sequence[Building],
        parts: Sequence[Part],
        surface: Surface,
        reference: Reference | None,
        searched: shapely.Geometry | None,
    ) -> None:
        self._surface, self._dem = surface, surface.dem
        box = shapely.box(*self._dem.bounds)
        self._buildings = _meeting(buildings, box)
        self._parts = {part.id: part for part in parts}
        owner, *cells = self._dem.cells_in_each([each.footprint for each in self._buildings])
        ends = np.searchsorted(owner, np.arange(len(self._buildings) + 1)).tolist()
        self._cells = [(cells[0][a:b], cells[1][a:b]) for a, b in pairwise(ends)]
        self._owner = np.full(self._dem.heights.shape, -1, np.int32)
        self._owner[*cells] = owner
        self._residual = model_heights(self._buildings, self._dem) - self._dem.heights
        self._above = self._dem.heights - surface.ground
        self._tolerance = max(OFF, 3 * surface.noise)
        self._searched = self._inside(searched)
        self._outlines = (
            [o for o in reference.outlines if o.area.intersects(box)] if reference else []
        )
        self._true = self._inside(*(outline.area for outline in self._outlines))
        self._compared = self._inside(reference.area) if reference else self._inside()

    def of_buildings(self, cores: int) -> Iterator[Finding]:
        seen = [pair for pair in zip(self._buildings, self._cells, strict=True) if len(pair[1][0])]
        found = in_processes(lambda pair: list(self._faults_of(*pair)), seen, cores, least_each=25)
        return chain.from_iterable(found)

    def missed_by_dem(self) -> Iterator[Finding]:
        evidence = self._surface.evidence
        free = (self._owner < 0) & self._searched & ~self._compared
        likely = free & (self._above > _LOWEST_ROOF) & (evidence > _LEAST_EVIDENCE)
        rows, columns = np.nonzero(likely)
        for cells in self._patches((rows, columns)):
            # Squared, since the search saw the same evidence and passed the place over.
            yield self._missed(cells, float(evidence[cells].mean()) ** 2)

    def missed_by_reference(self) -> Iterator[Finding]:
        wanted = (self._owner < 0) & self._searched & self._compared
        for outline in self._outlines:
            cells = self._dem.cells_in(outline.area)
            for patch in self._patches(_where(cells, wanted[cells])):
                bare = (self._above[patch] < _BARE).mean() > _MOSTLY
                yield replace(
                    self._missed(patch, 0.5 if bare else 1.0),
                    whole=len(patch[0]) > _MOSTLY * len(cells[0]),
                    by_reference=True,
                    outline=outline.id,
                )

    def _faults_of(self, building: Building, cells: Cells) -> Iterator[Finding]:
        """The gravest reading of each cell: no building at all, a floating one, or a wrong roof."""
        residual, above = self._residual[cells], self._above[cells]
        evidence, compared = self._surface.evidence[cells], self._compared[cells]
        high, low = residual > self._tolerance, residual < -self._tolerance
        # What a user shaped, or a reference confirms, is no tree.
        drawn = any(self._parts[id].edited for id in building.part_ids if id in self._parts)
        wooded = (above >= _BARE) & (evidence < _WOODED) & ~compared & ~high & ~low
        if evidence.mean() < _DOUBTFUL and not compared.any():
            wooded = above >= _BARE
        readings: list[tuple[FindingKind, np.ndarray, np.ndarray, np.ndarray | float, bool]] = [
            ("false", compared & ~self._true[cells], above, 1.0, True),
            ("false", high & (above < _BARE), above, 0.95, False),
            ("roof", high, residual, 1.0, False),
            ("roof", low, residual, 0.5 + 0.5 * evidence, False),
            ("false", wooded & (not drawn), above, 0.8 * (1 - evidence), False),
        ]
        unread = np.ones(len(residual), bool)
        if (lift := building.ground - self._surface.ground[cells].max()) > _FLOATING:
            floor = self._at_fault("floor", building, cells, float(lift), 1.0, whole=True)
            yield replace(
                floor,
                height=round(building.ground - float(np.median(self._surface.ground[cells])), 2),
            )
            unread &= ~(np.abs(residual - floor.height) < self._tolerance)
        known = max(np.isfinite(residual).sum(), len(residual) / 4)
        for kind, wrong, heights, certainty, by_reference in readings:
            wrong = wrong & unread
            whole = bool(wrong.sum() > (0.8 if kind == "false" else _MOSTLY) * known)
            numbers = np.flatnonzero(wrong)
            patches = (
                [np.arange(len(numbers))] if whole else self._patch_members(_where(cells, wrong))
            )
            for members in (numbers[patch] for patch in patches):
                unread[members] = False
                sure = float(np.broadcast_to(certainty, wrong.shape)[members].mean())
                patch = _where(cells, members)
                finding = self._at_fault(
                    kind, building, patch, _median(heights[members]), sure, whole
                )
                yield replace(finding, by_reference=by_reference)
            if whole and kind == "false":
                return

    def _at_fault(
        self,
        kind: FindingKind,
        building: Building,
        cells: Cells,
        height: float,
        certainty: float,
        whole: bool,
    ) -> Finding:
        polygon = building.footprint if whole else outline_of(cells, self._dem)
        x, y = self._dem.centres(*(at[:: len(at) // _ENOUGH_CELLS + 1] for at in cells))
        own, polygons = self._parts_of(building)
        shares = shapely.intersects_xy(polygons[:, None], x, y).sum(axis=1)
        return Finding(
            kind,
            polygon,
            height,
            round(certainty, 2),
            building.id,
            own[shares.argmax()].id if own else None,
            whole,
        )

    def _parts_of(self, building: Building) -> tuple[list[Part], np.ndarray]:
        """Its parts, and their polygons prepared for many tests of points."""
        own = [self._parts[id] for id in building.part_ids if id in self._parts]
        polygons = np.array([part.polygon for part in own], dtype=object)
        shapely.prepare(polygons)
        return own, polygons

    def _missed(self, cells: Cells, certainty: float) -> Finding:
        """A patch with a fifth of its rim against a building is a piece of that."""
        rows, columns = (slice(max(at.min() - 1, 0), at.max() + 2) for at in cells)
        patch = np.zeros(self._owner[rows, columns].shape, bool)
        patch[cells[0] - rows.start, cells[1] - columns.start] = True
        around = self._owner[rows, columns][ndimage.binary_dilation(patch) & ~patch]
        beside = around[around >= 0]
        attached = len(beside) > 0.2 * len(around)
        return Finding(
            "missed",
            outline_of(cells, self._dem),
            _median(self._above[cells]),
            round(certainty, 2),
            self._buildings[np.bincount(beside).argmax()].id if attached else None,
            whole=not attached,
        )

    def _patches(self, cells: Cells) -> list[Cells]:
        return [_where(cells, members) for members in self._patch_members(cells)]

    def _patch_members(self, cells: Cells) -> list[np.ndarray]:
        return broad_patches(cells, self._dem.pixel, SMALLEST)

    def _inside(self, *areas: shapely.Geometry | None) -> np.ndarray:
        """True in any of the areas, of which None stands for everywhere."""
        inside = np.zeros(self._dem.heights.shape, bool)
        for area in areas:
            inside[... if area is None else self._dem.cells_in(area)] = True
        return inside


def _where(cells: Cells, chosen: np.ndarray) -> Cells:
    return cells[0][chosen], cells[1][chosen]


def _median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return round(float(np.median(known)), 2) if len(known) else 0.0
