"""Where a model disagrees with the DEM or with a reference, as findings with the heaviest first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.overlay import joined, polygons_of
from engine.model.building import Building, Outline
from engine.model.finding import Finding, FindingKind
from engine.model.part import Part
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress
from engine.quality.patches import Cells, broad_patches, outline_of
from engine.quality.residuals import model_heights
from engine.surface.dem import Bounds
from engine.surface.survey import Surface

OFF = 1.0  # metres between a roof and a clean DEM that make a finding
SMALLEST = 2.25  # m²
_MOSTLY, _NEARLY_ALL = 0.6, 0.8
_LOWEST_ROOF = 0.5  # metres above the ground, as the next two
_BARE = 1.0
_FLOATING = 2.0
_SOUND = 0.05  # a cell's chance of being wrong, below which it is in no finding's rim
_SUSPECT = 0.27  # the mean of that chance around it, from which it is in a finding
_POOLED_WITHIN = 1.0  # metres, the sigma of that mean
_DOUBTFUL = 0.7  # the mean evidence under which a whole house may be trees; about half of those are
_READINGS: tuple[FindingKind, ...] = ("missed", "false", "roof", "roof", "false")
_MISSED, _ON_BARE_GROUND, _TOO_HIGH, _TOO_LOW, _TREES = range(len(_READINGS))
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
    pool: ProcessPool = SERIAL,
) -> tuple[Finding, ...]:
    """The findings on a surface, ranked. Missed buildings are sought only in `searched`."""
    if np.isnan(surface.dem.heights).all():
        return ()
    box = shapely.box(*surface.dem.bounds)
    buildings = _meeting(buildings, box)
    ids = {id for building in buildings for id in building.part_ids}
    parts = [part for part in parts if part.id in ids]
    if reference:
        near = [outline for outline in reference.outlines if outline.area.intersects(box)]
        reference = replace(reference, outlines=near)

    def find(progress: Progress) -> tuple[Finding, ...]:
        scene = _Scene(buildings, parts, surface, reference, searched)
        # In this order, since a cell that a whole building's fault explains is no longer suspect.
        return ranked([*scene.of_buildings(), *scene.missed_by_reference(), *scene.of_places()])

    return pool.call(find)


def updated_faults(
    findings: Iterable[Finding],
    changed: Bounds,
    buildings: Sequence[Building],
    parts: Sequence[Part],
    surface: Surface,
    reference: Reference | None = None,
    searched: shapely.Geometry | None = None,
    pool: ProcessPool = SERIAL,
) -> tuple[Finding, ...]:
    """What `find_faults` gives after the buildings inside a box have changed, found only there."""
    zone, whole = shapely.box(*changed).buffer(_REACH), shapely.box(*surface.dem.bounds)
    zone = shapely.union_all([zone, *(b.footprint.buffer(1) for b in _meeting(buildings, zone))])
    findings = list(findings)
    shapely.prepare(zone)  # it may have thousands of corners
    zone = shapely.union_all([zone, *(f.polygon for f in findings if zone.intersects(f.polygon))])
    shapely.prepare(zone)
    margin = 4 * _REACH
    while True:  # until no finding is cut by the edge of what was looked at
        box = zone.envelope.buffer(margin, join_style="mitre")
        near = find_faults(buildings, parts, surface.crop(box.bounds), reference, searched, pool)
        fresh = [finding for finding in near if zone.intersects(finding.polygon)]
        inner = box.buffer(-_REACH)
        if inner.covers(whole) or all(inner.covers(finding.polygon) for finding in fresh):
            return ranked([*fresh, *(old for old in findings if not zone.intersects(old.polygon))])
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
        self._buildings = buildings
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
        self._outlines = reference.outlines if reference else ()
        self._true = self._inside(*(outline.area for outline in self._outlines))
        self._compared = self._inside(reference.area) if reference else self._inside()
        self._reading, self._chance = self._suspicions()

    def of_buildings(self) -> Iterator[Finding]:
        """What is wrong with a building as a whole, and its pieces that the reference lacks."""
        for building, cells in zip(self._buildings, self._cells, strict=True):
            if len(cells[0]):
                yield from self._faults_of(building, cells)

    def of_places(self) -> list[Finding]:
        """One finding for each patch of suspect cells, named after what most of them show.

        A misplaced wall leaves a wrong roof beside a missed strip, each too narrow to be noticed.
        """
        pooled = ndimage.gaussian_filter(self._chance, _POOLED_WITHIN / self._dem.pixel)
        # Pooling bridges the gaps in a patch, but must not add a rim of sound cells to it.
        unsound = self._chance > _SOUND
        rows, columns = np.nonzero(ndimage.grey_closing(unsound, 3) & (pooled > _SUSPECT))

        def finding_on(cells: Cells) -> Finding:
            readings = np.where(unsound[cells], self._reading[cells], -1)
            reading = int(np.bincount(readings[readings >= 0]).argmax())
            own, kind = _where(cells, readings == reading), _READINGS[reading]
            certainty = float(self._chance[cells].mean())
            if reading in (_MISSED, _TREES):
                certainty **= 1.5  # the search saw the same evidence, and decided otherwise
            if kind == "missed":
                return self._missed(cells, certainty)
            building = self._buildings[int(np.bincount(self._owner[own]).argmax())]
            height = _median((self._residual if kind == "roof" else self._above)[own])
            return self._at_fault(kind, building, cells, height, certainty, whole=False)

        return list(map(finding_on, self._patches((rows, columns))))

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

    def _suspicions(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the gravest of `_READINGS` that the DEM supports, and its chance."""
        evidence, above, built = self._surface.evidence, self._above, self._owner >= 0
        high, low = self._residual > self._tolerance, self._residual < -self._tolerance
        # What a user shaped, or a reference confirms, is no tree.
        edited = {part.id for part in self._parts.values() if part.edited}
        drawn = np.array([*(not edited.isdisjoint(b.part_ids) for b in self._buildings), False])
        cases = {
            _MISSED: (~built & self._searched & ~self._compared & (above > _LOWEST_ROOF), evidence),
            _ON_BARE_GROUND: (high & (above < _BARE), 0.95),
            _TOO_HIGH: (high, 1.0),
            _TOO_LOW: (low, 0.5 + 0.5 * evidence),
            _TREES: (
                built & ~drawn[self._owner] & ~self._compared & (above >= _BARE),
                0.8 * (1 - evidence),
            ),
        }
        holds, chances = zip(*cases.values(), strict=True)
        return np.select(holds, list(cases)), np.select(holds, chances).astype(np.float32)

    def _faults_of(self, building: Building, cells: Cells) -> Iterator[Finding]:
        residual, above, ground = (
            self._residual[cells],
            self._above[cells],
            self._surface.ground[cells],
        )
        reading, chance = self._reading[cells], self._chance[cells]
        known = max(np.isfinite(residual).sum(), len(residual) / 4)
        if building.ground - ground.max() > _FLOATING:
            lift = round(building.ground - float(np.median(ground)), 2)
            yield self._at_fault("floor", building, cells, lift, 1.0, whole=True)
            chance[np.abs(residual - lift) < self._tolerance] = 0
        unlisted = self._compared[cells] & ~self._true[cells]
        is_doubtful = self._surface.evidence[cells].mean() < _DOUBTFUL and (reading == _TREES).any()
        wholes: list[tuple[FindingKind, np.ndarray, np.ndarray]] = [
            ("false", unlisted, above),
            ("false", reading == _ON_BARE_GROUND, above),
            ("roof", reading == _TOO_HIGH, residual),
            ("roof", reading == _TOO_LOW, residual),
            ("false", (above >= _BARE) & is_doubtful & ~self._compared[cells], above),
        ]
        for kind, wrong, heights in wholes:
            by_reference = wrong is unlisted
            wrong = wrong & (by_reference | (chance > 0) | (kind == "false"))
            if wrong.sum() > (_NEARLY_ALL if kind == "false" else _MOSTLY) * known:
                sure = 1.0 if by_reference else float(chance[wrong].mean())
                own, height = _where(cells, wrong), _median(heights[wrong])
                finding = self._at_fault(kind, building, own, height, sure, whole=True)
                yield replace(finding, by_reference=by_reference)
                chance[wrong | (kind == "false") | (reading == _TREES)] = 0
                break
        self._chance[cells] = chance
        if unlisted.sum() <= _NEARLY_ALL * known:
            for patch in self._patches(_where(cells, unlisted)):
                self._chance[patch] = 0
                height = _median(self._above[patch])
                finding = self._at_fault("false", building, patch, height, 1.0, whole=False)
                yield replace(finding, by_reference=True)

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
        patch &= self._owner[rows, columns] < 0
        around = self._owner[rows, columns][ndimage.binary_dilation(patch) & ~patch]
        beside = around[around >= 0]
        attached = len(beside) > 0.2 * len(around)
        return Finding(
            "missed",
            outline_of(cells, self._dem),
            _median(self._above[cells]),
            round(certainty, 2),
            self._buildings[int(np.bincount(beside).argmax())].id if attached else None,
            whole=not attached,
        )

    def _patches(self, cells: Cells) -> list[Cells]:
        return [_where(cells, each) for each in broad_patches(cells, self._dem.pixel, SMALLEST)]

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
