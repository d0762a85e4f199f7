"""What the 3D view shows, kept in step with the document."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from demviewer.document.document import Document
from demviewer.document.layers import Mesh, Picture
from demviewer.document.symbology import Legend, rgb
from demviewer.panes.scene import handles, terrain
from demviewer.panes.scene.buildings import BuildingMeshes, ColouredMesh, SceneState
from demviewer.panes.scene.fault import FAULT_LEGEND, fault_shapes
from demviewer.panes.scene.shapes import Drape, Drawable
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.identity import are_identical
from engine.priority import Priority

_TASK = "meshes"
_SHARE_OF_A_RUN = 0.2  # of the time, for following the roofs as they settle
_EDGES_UP_TO = 0.8  # metres a pixel; from farther away, the edges would hide the colours
_HANDLE_PIXELS = 13
_SMALLEST_WITH_HANDLES = 50  # pixels of length; on less they would hide the roof


class SceneContent(QObject):
    """The shapes of the 3D view.

    Each group of shapes is made again only when something that it is made of has changed.
    """

    changed = Signal()

    def __init__(self, view: QWidget, document: Document, worker: Worker) -> None:
        super().__init__(view)
        self.handles: list[handles.Handle] = []  # those on show
        self.legend: Legend | None = None
        self.overlay: Sequence[Drawable] = ()  # of a tool
        self.frame_seconds = 0.0
        self._view = view
        self._document = document
        self._worker = worker
        self._mesher = BuildingMeshes()
        self._buildings: Sequence[ColouredMesh] = ()
        self._roof_legend: Legend | None = None
        self._outdated = True  # whether the document has changed since the worker began
        self._are_new = False  # whether no frame has shown those buildings yet
        self._drape: Drape | None = None
        self._draped: tuple = ()
        self._known: dict[object, tuple[tuple, list]] = {}  # by name: what it is made of, and it
        self._solid: list[tuple[Drawable, np.ndarray | None]] = []  # with the part of each triangle
        self._follow = Redraw(self, self._request_buildings, urgent=True)
        document.opened.connect(self._start_afresh)
        document.parts_changed.connect(self._follow_parts)
        document.run.state_changed.connect(self.changed)
        for signal in document.layers.changed, document.detail_changed:
            signal.connect(self._follow_layers)
        for signal in (
            document.site_changed,
            document.detail_changed,
            document.view.display_changed,
            document.selection.changed,
        ):
            signal.connect(self._follow.request)
            signal.connect(self.changed)
        self._follow_layers()

    @property
    def is_stale(self) -> bool:
        return self._follow.isActive() or self._worker.is_busy_with(_TASK)

    @property
    def is_changing_roofs(self) -> bool:
        """Whether the next frame would show old roofs, while an edit's are on their way.

        `changed` is then sure to come.
        """
        document = self._document
        is_waiting = bool(self._buildings) and self.is_stale and not self._are_new
        return is_waiting and not (document.run.active or document.draft)

    def shapes(self, metres_per_pixel: float) -> tuple[Drawable, ...]:
        """All that is to be drawn now. It also brings `handles` and `legend` up to date."""
        document, site = self._document, self._document.site
        if site is None:
            return ()
        if self._outdated:
            self._request_buildings()
        old, self._known, self._are_new = self._known, {}, False

        def kept(name: object, make: Callable[[], list], *sources: object) -> list:
            before, made = old.get(name, (None, []))
            same = before is not None and are_identical(before, sources)
            self._known[name] = sources, made if same else make()
            return self._known[name][1]

        display, selection, drape = document.view.display, document.selection, self._drape
        bare = bool(self._buildings) and not display.dem_surface
        ground = kept("ground", lambda: [*terrain.terrain_mesh(site, bare)], site, bare)
        shapes = [
            *kept("terrain", lambda: [Drawable(ground[0], ground[1], drape=drape)], ground, drape)
        ]
        self._solid = [(shapes[0], None)]
        photo = drape if display.colouring == "Orthophoto" else None
        for each in self._buildings:
            shapes += kept(each, partial(_surfaces_of, each, photo), photo)
            self._solid.append((shapes[-1], each.mesh.part_ids))
            edges = kept(each.mesh, partial(_edges_of, each))
            shapes += edges if metres_per_pixel < _EDGES_UP_TO else []
        for layer in document.layers:
            for mesh in document.layers.content(layer.key).drawings:
                if isinstance(mesh, Mesh):
                    shapes += kept((mesh, layer.opacity), partial(_shapes_of, mesh, layer.opacity))
        fault = kept("fault", partial(fault_shapes, document), selection.area, site, document.parts)
        self.legend = FAULT_LEGEND if fault else self._roof_legend

        part, surface, face = selection.current, document.surface, selection.face_index
        self.handles = []
        if part and surface and display.dem_points:
            shapes += kept(
                "points", partial(terrain.points_around, part, surface.dem), part, surface
            )
            self.legend = terrain.POINT_SCALE
        roomy = part is not None and part.rect.length > _SMALLEST_WITH_HANDLES * metres_per_pixel
        if part and surface and roomy and not document.why_not.editable():
            grips = kept(
                "grips", partial(handles.handles_of, part, surface, face), part, surface, face
            )
            shapes += kept("handles", partial(_shapes_of_handles, grips), grips)
            self.handles = grips
        return (*shapes, *fault, *self.overlay)

    def pick(self, eye: np.ndarray, way: np.ndarray) -> tuple[int | None, np.ndarray | None]:
        """The part and the point that a ray meets first, among the shapes that were drawn last."""
        hits = [(hit, parts) for shape, parts in self._solid if (hit := shape.hit(eye, way))]
        if not hits:
            return None, None
        (depth, triangle), parts = min(hits, key=lambda pair: pair[0])
        return None if parts is None else int(parts[triangle]), eye + depth * way

    def _follow_parts(self) -> None:
        run = self._document.run
        if run.stage == "footprints" and not self._buildings:
            return
        if run.state == "running":
            self._follow.request_sparingly(_SHARE_OF_A_RUN, self.frame_seconds)
        else:
            self._follow.request()

    def _request_buildings(self) -> None:
        """Requests that pile up become one, and none is made while the view is hidden."""
        self._outdated = self._worker.is_busy_with(_TASK) or not self._view.isVisible()
        if self._document.site and not self._outdated:
            work = partial(self._mesher.made_for, SceneState.of(self._document))
            self._worker.start("", work, self._take_buildings, key=_TASK, priority=Priority.SCENE)

    def _take_buildings(self, made: tuple[list[ColouredMesh], Legend | None]) -> None:
        self._buildings, self._roof_legend = made
        self._are_new = True
        if self._outdated:
            self._request_buildings()
        self.changed.emit()

    def _start_afresh(self) -> None:
        self._worker.cancel(_TASK)
        self._mesher, self._buildings, self._roof_legend = BuildingMeshes(), (), None
        self._follow.request()
        self.changed.emit()

    def _follow_layers(self) -> None:
        layers, site = self._document.layers, self._document.site
        shown = [(d, layer.opacity) for layer in layers for d in layers.content(layer.key).drawings]
        pictures = [(each, opacity) for each, opacity in shown if isinstance(each, Picture)]
        meshes = {pair for pair in shown if isinstance(pair[0], Mesh)}
        if meshes != {name for name in self._known if isinstance(name, tuple)}:
            self.changed.emit()
        if site and self._draped != (pictures, bounds := site.in_view.bounds):
            self._draped = pictures, bounds
            self._worker.start(
                "", lambda progress: terrain.drape(pictures, bounds), self._take_drape, key="drape"
            )

    def _take_drape(self, drape: Drape) -> None:
        self._drape = drape
        self.changed.emit()


def _surfaces_of(made: ColouredMesh, photo: Drape | None) -> list[Drawable]:
    mesh = made.mesh
    return [
        Drawable(mesh.vertices, mesh.triangles, made.colours, lit=True, closed=True, drape=photo)
    ]


def _edges_of(made: ColouredMesh) -> list[Drawable]:
    return [Drawable(made.mesh.vertices, made.mesh.edges, "#39404a", nearer=1)]


def _shapes_of(mesh: Mesh, opacity: float) -> list[Drawable]:
    return [Drawable(mesh.vertices, mesh.triangles, mesh.colours, lit=True, opacity=opacity)]


def _shapes_of_handles(grips: Sequence[handles.Handle]) -> list[Drawable]:
    names = [handles.COLOURS.get(each.name, handles.FORM_COLOUR) for each in grips]
    places, colours = np.array([each.at for each in grips]), np.array([*map(rgb, names)], np.uint8)
    style = {"lit": True, "pixels": _HANDLE_PIXELS, "nearer": 30_000, "in_front": True}
    return [Drawable.points(places, colours, **style)]
