"""The buildings as coloured meshes, one for each square of the map. The worker makes them.

An edit then changes one small mesh, and VTK leaves out the squares that are not in sight.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.house_layers import SELECTED_FACE
from demviewer.document.site import MOST_IN_VIEW, Site
from demviewer.document.symbology import Legend, Scale, Swatches, rgb
from demviewer.panes.scene.meshes import TriangleMesh, joined, mesh_of_building, mesh_of_parts
from demviewer.panes.scene.residuals import RESIDUAL_SCALE, residual_drape
from demviewer.panes.scene.shapes import Drape
from engine.editing.nearby import buildings_near, parts_within
from engine.identity import are_identical
from engine.model.building import Building
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.quality.colours import ROOF_COLOURS

_SQUARES_A_SIDE = 5

Square = tuple[float, float]


@dataclass(frozen=True, eq=False)
class SceneState:
    """What the document shows at one moment, for the worker."""

    site: Site
    project: Project | None  # None during a run
    parts: Sequence[Part]
    draft: Mapping[int, Part]
    colouring: str
    selected: Sequence[int]
    in_selected_houses: Sequence[int]
    face: RoofFace | None  # of the last of the selected parts
    selection_alone: bool

    @classmethod
    def of(cls, document: Document) -> SceneState:
        assert document.site is not None
        selection = document.selection
        return cls(
            document.site,
            None if document.run.live else document.project,
            document.parts,
            document.draft,
            document.view.display.colouring,
            selection.ids,
            list(selection.house_part_ids),
            selection.face,
            document.view.display.selection_alone and bool(selection.ids),
        )


@dataclass(frozen=True, eq=False)
class ColouredMesh:
    mesh: TriangleMesh
    colours: np.ndarray  # uint8 RGB for each triangle
    residuals: Drape | None = None  # for its roofs


class _MadeSquare(NamedTuple):
    members: Sequence[Building | Part]
    part_ids: np.ndarray  # sorted
    look: bytes | None  # the colours of those parts' roofs; None if the selection tints any
    made: ColouredMesh


class BuildingMeshes:
    """A cache for one thread at a time. A square that has not changed keeps its `ColouredMesh`."""

    def __init__(self) -> None:
        self._families: dict[int, tuple[Part, str | None]] = {}
        self._of_buildings: WeakKeyDictionary[Building, TriangleMesh] = WeakKeyDictionary()
        self._squares: dict[Square, _MadeSquare] = {}

    def made_for(
        self, state: SceneState, progress: Progress
    ) -> tuple[list[ColouredMesh], Legend | None]:
        """Parts stand in for a building that is being dragged, or is not built yet."""
        parts, buildings = _in_view(state)
        by_id = {part.id: part for part in parts}
        roofs, legend = self._roof_colours(state, parts, buildings)
        ids = np.array(list(by_id), int)
        squares, selected = {}, np.isin(ids, state.in_selected_houses)
        for square, members in _by_square(state, by_id, buildings).items():
            old = self._squares.get(square)
            if old and are_identical(members, old.members):
                mesh, own = old.made.mesh, old.part_ids
            else:
                mesh, old = self._mesh_of(members, by_id, state.site, progress), None
                own = np.unique(mesh.part_ids)
            rows = ids.searchsorted(own)
            look = None if selected[rows].any() else roofs[rows].tobytes()
            residuals = None
            if state.colouring == "Error":
                residuals = (old and old.made.residuals) or residual_drape(members, state.site)
            if old and old.made.residuals is not residuals:
                old = None
            if old and look is not None and look == old.look:
                squares[square] = old
                continue
            colours = _tinted(mesh, roofs[ids.searchsorted(mesh.part_ids)], state)
            same = old and np.array_equal(colours, old.made.colours)
            made = old.made if old and same else ColouredMesh(mesh, colours, residuals)
            squares[square] = _MadeSquare(members, own, look, made)
        self._squares = squares
        return [each.made for each in squares.values()], legend if parts else None

    def _mesh_of(
        self,
        members: Sequence[Building | Part],
        by_id: Mapping[int, Part],
        site: Site,
        progress: Progress,
    ) -> TriangleMesh:
        buildings = [each for each in members if isinstance(each, Building)]
        for each in buildings:
            if each not in self._of_buildings:
                progress("", 0.0)
                self._of_buildings[each] = mesh_of_building(
                    each, [by_id[id] for id in each.part_ids]
                )
        single = [each for each in members if isinstance(each, Part)]
        stand_ins = mesh_of_parts(single, _ground_under(single, site, ()) - 1)
        return joined([*(self._of_buildings[each] for each in buildings), stand_ins])

    def _roof_colours(
        self, state: SceneState, parts: Sequence[Part], buildings: Sequence[Building]
    ) -> tuple[np.ndarray, Legend | None]:
        colouring, project = state.colouring, state.project
        if colouring == "Height":
            ridges = np.array([part.roof.ridge for part in parts if part.roof])
            heights = ridges - _ground_under(parts, state.site, buildings)
            top = float(np.ceil(np.percentile(heights, 98))) if parts else 20
            return _scaled(Scale("Height above ground, m", "viridis", 0, max(top, 1)), heights)
        if colouring == "Review" and project:
            reviews = project.reviews
            names = [reviews[part.id].status if part.id in reviews else "open" for part in parts]
            return _named(symbology.STATUSES, names)
        if colouring in ("Error", "Orthophoto"):  # they are draped over white roofs
            return np.full((len(parts), 3), 255), RESIDUAL_SCALE if colouring == "Error" else None
        for part in parts:
            if self._families.get(part.id, (None,))[0] is not part:
                self._families[part.id] = part, part.family
        return _named(ROOF_COLOURS, [self._families[part.id][1] for part in parts])


def _in_view(state: SceneState) -> tuple[list[Part], Sequence[Building]]:
    """The parts that have a roof, in the order of their ids, and the buildings."""
    site, parts = state.site, state.parts
    buildings: Sequence[Building] = state.project.result.buildings if state.project else ()
    if state.selection_alone:
        ids = set(state.in_selected_houses)
        parts = [part for part in parts if part.id in ids]
        buildings = [each for each in buildings if ids.issuperset(each.part_ids)]
    elif site.source:
        ids = {part.id for part in parts_within(parts, site.in_view.bounds)}
        if len(ids) > MOST_IN_VIEW:
            return [], ()
        buildings = buildings_near(buildings, site.in_view.bounds)
        ids.update(id for building in buildings for id in building.part_ids)
        parts = [part for part in parts if part.id in ids]
    return sorted(filter(attrgetter("roof"), parts), key=attrgetter("id")), buildings


def _by_square(
    state: SceneState, parts: Mapping[int, Part], buildings: Sequence[Building]
) -> dict[Square, list[Building | Part]]:
    left, bottom, right, top = state.site.in_view.bounds
    side = max(right - left, top - bottom) / _SQUARES_A_SIDE
    squares: dict[Square, list[Building | Part]] = defaultdict(list)
    built: set[int] = set()
    for building in buildings:
        if state.draft.keys().isdisjoint(building.part_ids):
            rect = parts[building.part_ids[0]].rect
            squares[(rect.x - left) // side, (rect.y - bottom) // side].append(building)
            built.update(building.part_ids)
    for part in parts.values():
        if part.id not in built:
            squares[(part.rect.x - left) // side, (part.rect.y - bottom) // side].append(part)
    return squares


def _tinted(mesh: TriangleMesh, of_roofs: np.ndarray, state: SceneState) -> np.ndarray:
    """The triangles' colours, from those of their parts' roofs and from the selection."""
    wall = np.array(rgb(symbology.WALL))
    colours = np.where(mesh.is_roof[:, None], of_roofs, 0.93 * wall + 0.07 * of_roofs)
    beside = np.isin(mesh.part_ids, state.in_selected_houses)
    if beside.any():
        chosen = np.isin(mesh.part_ids, state.selected)
        # The other roofs of its house keep their colours, which a tint would only muddy.
        tint = np.where(mesh.is_roof, chosen, 0.45 * beside + 0.15 * chosen)[:, None]
        colours = (1 - tint) * colours + tint * rgb(symbology.SELECTION)
    if state.face and beside.any():
        own = np.flatnonzero(mesh.is_roof & (mesh.part_ids == state.selected[-1]))
        x, y, _ = mesh.vertices[mesh.triangles[own]].mean(axis=1).T
        colours[own[shapely.intersects_xy(state.face.polygon, x, y)]] = rgb(SELECTED_FACE)
    if state.colouring == "Error":  # a tint would falsify the scale
        colours[mesh.is_roof] = 255
    return colours.astype(np.uint8)


def _ground_under(parts: Sequence[Part], site: Site, buildings: Sequence[Building]) -> np.ndarray:
    """Where it has not been surveyed: that of the part's building, or a storey down."""
    x, y = np.array([part.rect[:2] for part in parts]).reshape(-1, 2).T
    _, ground = site.heights_at(x, y)
    known = {id: building.ground for building in buildings for id in building.part_ids}
    for index in np.flatnonzero(np.isnan(ground)).tolist():
        part = parts[index]
        assert part.roof is not None
        ground[index] = known.get(part.id, part.roof.gutter - 3)
    return ground


def _scaled(scale: Scale, values: np.ndarray) -> tuple[np.ndarray, Legend]:
    unknown = rgb(symbology.UNKNOWN)
    return np.where(np.isnan(values)[:, None], unknown, scale.rgba(values)[:, :3]), scale


def _named(colours: dict[str, str], names: list) -> tuple[np.ndarray, Legend]:
    table = np.array([rgb(colour) for colour in colours.values()])
    return table[list(map(list(colours).index, names))], Swatches(tuple(colours.items()))
