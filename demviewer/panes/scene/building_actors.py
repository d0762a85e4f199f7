"""The actors of the buildings, refilled from the meshes that the worker makes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkRenderer

from demviewer.document.document import Document
from demviewer.document.symbology import Legend
from demviewer.panes.scene.actors import Actor
from demviewer.panes.scene.buildings import BuildingMeshes, ColouredMesh, SceneState, Square
from demviewer.worker import Worker
from engine.surface.dem import Bounds

_TASK = "meshes"


class _SquareActors(NamedTuple):
    surfaces: Actor
    edges: Actor


class BuildingActors:
    """`arrived` is called when there are new meshes for `update` to show."""

    def __init__(
        self,
        renderer: vtkRenderer,
        document: Document,
        worker: Worker,
        arrived: Callable[[], object],
    ) -> None:
        self.legend: Legend | None = None
        self._renderer, self._document, self._worker = renderer, document, worker
        self._arrived = arrived
        self._cache = BuildingMeshes()
        self._outdated = False  # whether the document has changed since the worker began
        self._made: dict[Square, ColouredMesh] = {}
        self._shown: dict[Square, ColouredMesh] = {}
        self._draped_over: Bounds | None = None
        self._actors: dict[Square, _SquareActors] = {}

    @property
    def busy(self) -> bool:
        return self._worker.is_busy_with(_TASK)

    @property
    def is_empty(self) -> bool:
        return not self._made

    @property
    def surfaces(self) -> list[Actor]:
        return [actors.surfaces for actors in self._actors.values()]

    def part_of(self, actor: object, cell: int) -> int | None:
        """The id of the part that a picked triangle belongs to."""
        for square, actors in self._actors.items():
            if actors.surfaces is actor:
                return int(self._shown[square].mesh.part_ids[cell])
        return None

    def clear(self) -> None:
        self._worker.cancel(_TASK)
        self._cache, self._made, self.legend = BuildingMeshes(), {}, None

    def request(self) -> None:
        """Have the worker follow the document. Requests that pile up become one."""
        self._outdated = self.busy
        if self._document.site and not self.busy:
            work = partial(self._cache.made_for, SceneState.of(self._document))
            self._worker.start("", work, self._take, key=_TASK)

    def update(self, texture: pv.Texture | None, draped_over: Bounds | None) -> None:
        """Refill the actors of the squares that have changed."""
        for square in self._actors.keys() - self._made.keys():
            for actor in self._actors.pop(square):
                self._renderer.RemoveActor(actor)
        for square, made in self._made.items():
            if square not in self._actors:
                self._actors[square] = self._new_actors()
            (surfaces, edges), old, mesh = self._actors[square], self._shown.get(square), made.mesh
            surfaces.SetTexture(texture if draped_over else None)
            if old is not made or draped_over != self._draped_over:
                surfaces.show_triangles(mesh.vertices, mesh.triangles, made.colours, draped_over)
            if old is None or old.mesh is not mesh:
                edges.show_edges(mesh.vertices, mesh.edges)
        self._shown, self._draped_over = self._made, draped_over

    def show_edges(self, visible: bool) -> None:
        for actors in self._actors.values():
            actors.edges.SetVisibility(visible)

    def _take(self, made: tuple[dict[Square, ColouredMesh], Legend | None]) -> None:
        self._made, self.legend = made
        if self._outdated:
            self.request()
        self._arrived()

    def _new_actors(self) -> _SquareActors:
        edges = Actor(self._renderer, lit=False, colour="#39404a")
        edges.GetMapper().SetRelativeCoincidentTopologyLineOffsetParameters(0, -1)
        actors = _SquareActors(Actor(self._renderer), edges)
        actors.surfaces.GetProperty().BackfaceCullingOn()
        for actor in actors:
            actor.SetScale(1, 1, self._document.view.display.exaggeration)
        return actors
