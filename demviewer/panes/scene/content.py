"""What the 3D view shows, kept in step with the document."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from demviewer.document.document import Document
from demviewer.document.layers import Mesh, Picture
from demviewer.document.site import Site
from demviewer.document.symbology import Legend, rgb
from demviewer.panes.scene import handles, terrain
from demviewer.panes.scene.buildings import BuildingMeshes, ColouredMesh, SceneState
from demviewer.panes.scene.camera import Orbit
from demviewer.panes.scene.fault import FAULT_LEGEND, fault_shapes
from demviewer.panes.scene.residuals import RESIDUAL_SCALE
from demviewer.panes.scene.section import SECTION_LEGEND, Plane, Section
from demviewer.panes.scene.shapes import Drape, Drawable
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.editing.nearby import bounds_of
from engine.identity import are_identical
from engine.surface.dem import Bounds
from engine.tiles.grid import widened

_TASK = "meshes"
_SHARE_OF_A_RUN = 0.2  # of the time, for following the roofs as they settle
_EDGES_UP_TO = 0.8  # metres a pixel; from farther away, the edges would hide the colours
_HANDLE_PIXELS = 13
_SMALLEST_WITH_HANDLES = 50  # pixels of length; on less they would hide the roof
_AROUND_THE_SELECTION = 6.0  # metres of terrain that stay when it is shown alone


@dataclass(frozen=True, eq=False)
class Scene:
    """What one frame draws."""

    shapes: Sequence[Drawable] = ()
    fine: Collection[Drawable] = ()  # give their place to the coarse ones while the camera moves
    coarse: Collection[Drawable] = ()
    cut: Collection[Drawable] = ()  # by the plane, whose normal points to what stays
    cutting_plane: Plane = np.zeros(3), np.ones(3)


class SceneContent(QObject):
    """The shapes of the 3D view.

    Each group of shapes is made again only when something that it is made of has changed.
    """

    changed = Signal()

    def __init__(self, view: QWidget, document: Document, worker: Worker) -> None:
        super().__init__(view)
        self.handles: list[handles.Handle] = []  # those on show
        self.pickable: dict[Drawable, np.ndarray | None] = {}  # with the part of each triangle
        self.section: Section | None = None
        self.section_plane: Drawable | None = None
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
        self._old = self._known  # as it was at the frame before
        self._follow = Redraw(self, self._request_buildings, urgent=True)
        document.opened.connect(self._start_afresh)
        document.parts_changed.connect(self._follow_parts)
        document.run.state_changed.connect(self.changed)
        document.view.section_changed.connect(self.changed)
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

    def scene(self, orbit: Orbit, metres_per_pixel: float) -> Scene:
        """All that is to be drawn now. It also brings the other members up to date."""
        document, site = self._document, self._document.site
        if site is None:
            return Scene()
        if self._outdated:
            self._request_buildings()
        self._old, self._known, self._are_new = self._known, {}, False
        self.legend, bounds = self._roof_legend, self.bounds
        ground = self._terrain(site, bounds)
        surfaces, edges = self._houses()
        self.pickable = dict.fromkeys(ground) | surfaces
        meshes = [
            shape
            for layer in document.layers
            for mesh in document.layers.content(layer.key).drawings
            if isinstance(mesh, Mesh)
            for shape in self._kept((mesh, layer.opacity), partial(_shapes_of, mesh, layer.opacity))
        ]
        solid = [*self.pickable, *(edges if metres_per_pixel < _EDGES_UP_TO else ()), *meshes]
        section = self._section(site, bounds, list(surfaces))
        plane = self.section.facing_away(orbit) if self.section else None
        aids = [
            *self._at_the_finding(site),
            *self._at_the_part(metres_per_pixel, plane),
            *self.overlay,
        ]
        coarse = ground[1:]
        scene = Scene((*solid, *section, *aids), ground[:1] if coarse else (), coarse)
        return replace(scene, cut=frozenset(solid), cutting_plane=plane) if plane else scene

    @property
    def bounds(self) -> Bounds:
        """The land on show: all that is in view, or the surroundings of the selection alone."""
        site, selection = self._document.site, self._document.selection
        assert site is not None
        if not (self._document.view.display.selection_alone and selection.parts):
            return site.in_view.bounds
        parts = [*selection.parts, *(part for house in selection.houses for part in house.parts)]
        return widened(bounds_of([part.polygon for part in parts]), _AROUND_THE_SELECTION)

    def _kept(self, name: object, make: Callable[[], list], *sources: object) -> list:
        """What was made for the last frame, unless it was made of anything else."""
        before, made = self._old.get(name, (None, []))
        same = before is not None and are_identical(before, sources)
        self._known[name] = sources, made if same else make()
        return self._known[name][1]

    def _terrain(self, site: Site, bounds: Bounds) -> list[Drawable]:
        bare = bool(self._buildings) and not self._document.view.display.dem_surface
        make = partial(terrain.terrain_meshes, site, bare, bounds)
        meshes, drape = self._kept(f"ground {bounds}", make, site, bare), self._drape
        return self._kept(
            "terrain", lambda: [Drawable(v, t, drape=drape) for v, t in meshes], meshes, drape
        )

    def _houses(self) -> tuple[dict[Drawable, np.ndarray | None], list[Drawable]]:
        """Their surfaces, with the part of each triangle, and their edges."""
        photo = self._drape if self._document.view.display.colouring == "Orthophoto" else None
        surfaces, edges = dict[Drawable, np.ndarray | None](), list[Drawable]()
        for each in self._buildings:
            surfaces.update(self._kept(each, partial(_surfaces_of, each, photo), photo))
            edges += self._kept(each.mesh, partial(_edges_of, each))
        return surfaces, edges

    def _section(self, site: Site, bounds: Bounds, surfaces: list[Drawable]) -> list[Drawable]:
        if (line := self._document.view.section) is None:
            self.section, self.section_plane = None, None
            return []
        (section,) = self._kept("section", lambda: [Section.on(line, site)], line, site)
        plane = self._kept("plane", section.plane_shapes, section)
        dem = self._kept(f"cut {bounds}", partial(section.dem_shapes, site, bounds), section)
        cut = self._kept(
            "cut houses", partial(section.cut_faces, surfaces, site), section, *surfaces
        )
        self.section, self.section_plane = section, plane[0]
        if self._document.view.display.colouring == "Roof type" or self.legend is None:
            self.legend = SECTION_LEGEND
        return [*cut, *plane, *dem]

    def _at_the_finding(self, site: Site) -> list[Drawable]:
        document = self._document
        sources = document.selection.area, site, document.parts
        if fault := self._kept("fault", partial(fault_shapes, document), *sources):
            self.legend = FAULT_LEGEND
        return fault

    def _at_the_part(self, metres_per_pixel: float, plane: Plane | None) -> list[Drawable]:
        """The DEM's points round the current part, and its handles."""
        document, shapes = self._document, []
        part, surface = document.selection.current, document.surface
        self.handles = []
        if part is None or surface is None:
            return []
        if document.view.display.dem_points:
            make_points = partial(terrain.points_around, part, surface.dem)
            shapes += self._kept("points", make_points, part, surface)
            self.legend = RESIDUAL_SCALE
        is_roomy = part.rect.length > _SMALLEST_WITH_HANDLES * metres_per_pixel
        if is_roomy and not document.why_not.editable():
            sources = part, surface, document.selection.face_index
            grips = self._kept("grips", partial(handles.handles_of, *sources), *sources)
            grips = [grip for grip in grips if not plane or (grip.at - plane[0]) @ plane[1] >= 0]
            shapes += self._kept("handles", partial(_shapes_of_handles, grips), *grips)
            self.handles = grips
        return shapes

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
            self._worker.start("", work, self._take_buildings, key=_TASK)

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


def _surfaces_of(made: ColouredMesh, photo: Drape | None) -> list[tuple[Drawable, np.ndarray]]:
    """Each with the parts of its triangles. Walls stand apart where the roofs have a drape."""
    mesh, drape = made.mesh, made.residuals or photo
    groups = [(mesh.is_roof, drape), (~mesh.is_roof, None)] if drape else [(slice(None), None)]
    surfaces = []
    for own, picture in groups:
        is_lit = picture is None or picture is photo  # shading would falsify a scale
        triangles, colours = mesh.triangles[own], made.colours[own]
        shape = Drawable(mesh.vertices, triangles, colours, is_lit, closed=True, drape=picture)
        surfaces.append((shape, mesh.part_ids[own]))
    return surfaces


def _edges_of(made: ColouredMesh) -> list[Drawable]:
    return [Drawable(made.mesh.vertices, made.mesh.edges, "#39404a", nearer=1)]


def _shapes_of(mesh: Mesh, opacity: float) -> list[Drawable]:
    return [Drawable(mesh.vertices, mesh.triangles, mesh.colours, lit=True, opacity=opacity)]


def _shapes_of_handles(grips: Sequence[handles.Handle]) -> list[Drawable]:
    names = [handles.COLOURS.get(each.name, handles.FORM_COLOUR) for each in grips]
    places, colours = np.array([each.at for each in grips]), np.array([*map(rgb, names)], np.uint8)
    style = {"lit": True, "pixels": _HANDLE_PIXELS, "nearer": 30_000, "in_front": True}
    return [Drawable.points(places, colours, **style)]
