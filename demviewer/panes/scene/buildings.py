"""The document's buildings as one coloured shell."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.site import MOST_IN_VIEW
from demviewer.document.symbology import Legend, Scale, Swatches, rgb
from demviewer.panes.scene.meshes import TriangleMesh, joined, mesh_of_building, mesh_of_parts
from demviewer.worker import Worker
from engine.editing.nearby import buildings_near, parts_within
from engine.model.building import Building
from engine.model.part import Part
from engine.progress import Progress
from engine.quality.colours import ROOF_COLOURS
from engine.quality.residuals import part_rmse

ERROR_SCALE = Scale("RMSE, m", ("#fff7d6", "#fdb455", "#d7452c", "#5c0b3c"), 0, 2)
_MOST_FACES_AT_ONCE = 600  # more are triangulated by the worker
_TASK = "meshes"
_HEAD_START_A_BUILDING, _LONGEST_HEAD_START = 0.0005, 0.5  # seconds


class BuildingMeshes:
    """`ready` is called when buildings that had to wait for the worker can be drawn."""

    def __init__(self, document: Document, worker: Worker, ready: Callable[[], object]) -> None:
        self._document = document
        self._worker = worker
        self._ready = ready
        self._families: dict[int, tuple[Part, str]] = {}
        self._meshes: WeakKeyDictionary[Building, TriangleMesh] = WeakKeyDictionary()

    def mesh(self) -> TriangleMesh:
        """Parts stand in for a building that is being dragged, or is not triangulated yet."""
        document = self._document
        dragged = set(map(document.building_of, document.draft))
        parts, buildings = self._in_view()
        standing = [building for building in buildings if building not in dragged]
        self._triangulate([building for building in standing if building not in self._meshes])
        standing = [building for building in standing if building in self._meshes]
        built = {part_id for building in standing for part_id in building.part_ids}
        loose = [part for part in parts if part.roof and part.id not in built]
        meshes = [self._meshes[building] for building in standing]
        return joined([*meshes, mesh_of_parts(loose, self._ground_under(loose) - 1)])

    def colours(self, mesh: TriangleMesh) -> tuple[np.ndarray, Legend | None]:
        """uint8 RGB for each triangle."""
        parts = [part for part in self._in_view()[0] if part.roof]
        roofs, legend = self._roof_colours(parts)
        ids = np.array([part.id for part in parts], int)
        order = ids.argsort()
        of_part = roofs.reshape(-1, 3)[order[ids.searchsorted(mesh.part_ids, sorter=order)]]
        wall = np.array(rgb(symbology.WALL))
        colours = np.where(mesh.is_roof[:, None], of_part, 0.93 * wall + 0.07 * of_part)
        chosen = np.isin(mesh.part_ids, [part.id for part in self._document.selection.parts])
        beside = np.isin(mesh.part_ids, list(self._document.selection.house_part_ids))
        # The other roofs of its building keep their colours, which a tint would only muddy.
        tint = np.where(mesh.is_roof, chosen, 0.45 * beside + 0.15 * chosen)[:, None]
        return ((1 - tint) * colours + tint * rgb(symbology.SELECTION)).astype(np.uint8), legend

    def _in_view(self) -> tuple[Sequence[Part], Sequence[Building]]:
        document = self._document
        site, parts, buildings = document.site, document.parts, document.buildings
        if site is None or site.source is None:
            return parts, buildings
        parts = parts_within(parts, site.in_view.bounds)
        if len(parts) > MOST_IN_VIEW:
            return (), ()
        buildings = buildings_near(buildings, site.in_view.bounds)
        whole = (
            part
            for building in buildings
            for part in map(document.index.parts.__getitem__, building.part_ids)
        )
        return list({part.id: part for part in (*parts, *whole)}.values()), buildings

    def _roof_colours(self, parts: list[Part]) -> tuple[np.ndarray, Legend | None]:
        document = self._document
        colouring = document.view.display.colouring
        roofs = [(part, part.roof) for part in parts if part.roof]
        if colouring == "Height":
            heights = np.array([roof.ridge for _, roof in roofs]) - self._ground_under(parts)
            top = float(np.ceil(np.percentile(heights, 98))) if parts else 20
            return _scaled(Scale("Height above ground, m", "viridis", 0, max(top, 1)), heights)
        if colouring == "Error" and not document.run.live:
            return _scaled(ERROR_SCALE, np.array([self._error_of(part) for part in parts], float))
        if colouring == "Review" and not document.run.live:
            reviews = document.project.reviews
            names = [reviews[part.id].status if part.id in reviews else "open" for part in parts]
            return _named(symbology.STATUSES, names)
        if colouring == "Orthophoto":
            return np.full((len(parts), 3), 255), None
        for part, roof in roofs:
            if self._families.get(part.id, (None,))[0] is not part:
                self._families[part.id] = part, roof.family(part.rect)
        return _named(ROOF_COLOURS, [self._families[part.id][1] for part in parts])

    def _error_of(self, part: Part) -> float | None:
        document = self._document
        if part.id in document.draft and document.surface:
            return part_rmse(part, document.surface.dem)
        return document.project.fits.get(part.id)

    def _ground_under(self, parts: list[Part]) -> np.ndarray:
        """Where it has not been surveyed: that of the part's building, or a storey down."""
        site = self._document.site
        if site is None:
            return np.empty(0)
        x, y = np.array([(part.rect.x, part.rect.y) for part in parts]).reshape(-1, 2).T
        _, ground = site.heights_at(x, y)
        for index in np.flatnonzero(np.isnan(ground)):
            building, roof = self._document.building_of(parts[index].id), parts[index].roof
            assert roof is not None
            ground[index] = building.ground if building else roof.gutter - 3
        return ground

    def _triangulate(self, buildings: list[Building]) -> None:
        work = [
            (building, [self._document.index.parts[id] for id in building.part_ids])
            for building in buildings
        ]
        if sum(len(building.faces) for building in buildings) <= _MOST_FACES_AT_ONCE:
            self._meshes.update({each: mesh_of_building(each, parts) for each, parts in work})
        elif not self._worker.is_busy_with(_TASK):
            self._worker.start("", partial(_meshes_of, work), self._take, key=_TASK)

    def _take(self, meshes: dict[Building, TriangleMesh]) -> None:
        self._meshes.update(meshes)
        self._ready()


def _meshes_of(
    work: Sequence[tuple[Building, Sequence[Part]]], progress: Progress
) -> dict[Building, TriangleMesh]:
    # Every pane is drawing the new result now, at half speed if it shares the interpreter.
    time.sleep(min(len(work) * _HEAD_START_A_BUILDING, _LONGEST_HEAD_START))
    meshes = {}
    for index, (building, parts) in enumerate(work):
        progress("", index / len(work))
        meshes[building] = mesh_of_building(building, parts)
    return meshes


def _scaled(scale: Scale, values: np.ndarray) -> tuple[np.ndarray, Legend]:
    return np.where(
        np.isnan(values)[:, None], rgb(symbology.UNKNOWN), scale.rgba(values)[:, :3]
    ), scale


def _named(colours: dict[str, str], names: list) -> tuple[np.ndarray, Legend]:
    table = np.array([rgb(colour) for colour in colours.values()])
    return table[list(map(list(colours).index, names))], Swatches(tuple(colours.items()))
