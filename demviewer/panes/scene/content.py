"""What the 3D view shows, kept in step with the document."""

import math
import time
from functools import partial

import numpy as np
import pyvista as pv
from PySide6.QtCore import QObject, Signal
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkCellPicker, vtkMapper, vtkRenderer

from demviewer import theme
from demviewer.document.document import Document
from demviewer.document.layers import Mesh, Picture
from demviewer.document.symbology import Legend, rgb
from demviewer.panes.scene import handles, terrain
from demviewer.panes.scene.actors import Actor, texture_of
from demviewer.panes.scene.building_actors import BuildingActors
from demviewer.panes.scene.fault import FaultActors
from demviewer.redraw import Redraw
from demviewer.worker import Worker

_SHARE_OF_A_RUN = 0.2  # of the time, for following the roofs as they settle
_MOST_SECONDS_AT_ONCE = 0.008  # after slower meshes, the frame is drawn in a turn of its own
_SLOW_FRAME_SECONDS = 0.02  # smoothing doubles that, which is too long a stall between edits
_STILL_SECONDS = 0.35  # then the picture is drawn once more, with smooth edges
_EDGES_UP_TO = 0.8  # metres a pixel; from farther away, the edges would hide the colours
_HANDLE_PIXELS = 13
_SMALLEST_WITH_HANDLES = 50  # pixels of length; on less they would hide the roof
_EVERYTHING = ("display", "terrain", "buildings", "selection", "meshes")


class SceneContent(QObject):
    """A change marks what is stale; one redraw then serves all the changes so far."""

    drawn = Signal()

    def __init__(self, view: QtInteractor, document: Document, worker: Worker) -> None:
        super().__init__(view)
        self.handles: list[handles.Handle] = []
        self._all_handles: list[handles.Handle] = []
        self.legend: Legend | None = None
        self._view = view
        self._document = document
        self._worker = worker
        self._buildings = BuildingActors(view.renderer, document, worker, self._take_buildings)
        self._follow = Redraw(self, self._request_buildings)
        self._wants_buildings = True  # they are not made while the view is hidden
        self._frame_seconds = 0.0
        self._just_edited = False  # until the camera moves
        self._stale: set[str] = set()
        self._terrain_shown: tuple = ()
        self._draped: tuple = ()
        self._meshes: dict[tuple[Mesh, float], Actor] = {}
        self._texture: pv.Texture | None = None
        self._redraw = Redraw(self, self._draw)
        self._polish = Redraw(self, self._draw_smoothly, _STILL_SECONDS)
        self._make_actors()
        document.opened.connect(self._start_afresh)
        document.site_changed.connect(lambda: self.mark(*_EVERYTHING))
        document.detail_changed.connect(self._mark_view)
        document.view.display_changed.connect(lambda: self.mark("display", "terrain"))
        document.run.state_changed.connect(lambda: self.mark("selection"))
        document.parts_changed.connect(self._mark_parts)
        document.history.changed.connect(partial(self._note_edit, True))
        document.result_taken.connect(partial(self._note_edit, False))
        for signal in (
            document.site_changed,
            document.view.display_changed,
            document.selection.changed,
        ):
            signal.connect(self._follow.request)
        document.layers.changed.connect(self._mark_layers)
        self.mark(*_EVERYTHING)
        self._mark_layers()

    @property
    def is_stale(self) -> bool:
        return bool(self._stale) or self._follow.isActive() or self._buildings.busy

    def mark(self, *stale: str) -> None:
        self._stale.update(stale)
        self._redraw.request()

    def stop(self) -> None:
        self._redraw.blockSignals(True)
        self._polish.blockSignals(True)
        self._follow.blockSignals(True)

    def pick(self, x: float, y: float) -> tuple[int | None, np.ndarray | None]:
        """The part and the point under a pixel, counted from the lower left."""
        picker = vtkCellPicker()
        picker.SetTolerance(0)
        picker.PickFromListOn()
        for actor in *self._buildings.surfaces, self._terrain:
            picker.AddPickList(actor)
        if not picker.Pick(x, y, 0, self._view.renderer):
            return None, None
        part_id = self._buildings.part_of(picker.GetActor(), picker.GetCellId())
        return part_id, np.array(picker.GetPickPosition())

    def _make_actors(self) -> None:
        renderer = self._view.renderer
        vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()
        self._terrain = Actor(renderer, lit=False)  # its drape is shaded already
        self._points_beside = Actor(renderer, lit=False, colour="#20252c")
        self._sun = pv.Light(light_type="scene light", intensity=0.55)
        renderer.add_light(self._sun)
        # From beside and below the eye, so that the two walls in view differ, and neither is dull.
        renderer.add_light(
            pv.Light(position=(-0.5, -0.35, 1), light_type="camera light", intensity=0.6)
        )
        # The handles and the roof's points have a renderer of their own, so no roof hides them.
        self._front = vtkRenderer()
        self._front.SetLayer(1)
        self._front.SetActiveCamera(renderer.GetActiveCamera())
        self._view.render_window.SetNumberOfLayers(2)
        self._view.render_window.AddRenderer(self._front)
        self._fault = FaultActors(self._front)
        self._points_on_roof = Actor(self._front, lit=False)
        self._handles = Actor(self._front)
        self._handles.GetMapper().SetRelativeCoincidentTopologyPointOffsetParameter(-30_000)
        self._handles.GetProperty().SetRenderPointsAsSpheres(True)
        self._handles.GetProperty().SetAmbient(0.3)

    def _mark_parts(self) -> None:
        run = self._document.run
        if run.stage == "footprints" and self._buildings.is_empty:
            return
        if run.state == "running":
            self._follow.request_sparingly(_SHARE_OF_A_RUN, self._frame_seconds)
        else:
            self._follow.request()

    def _note_edit(self, by_hand: bool) -> None:
        self._just_edited = by_hand

    def _request_buildings(self) -> None:
        self._wants_buildings = not self._view.isVisible()
        if not self._wants_buildings:
            self._buildings.request()

    def _take_buildings(self) -> None:
        self.mark("buildings", "terrain")

    def _start_afresh(self) -> None:
        self._buildings.clear()
        self.mark(*_EVERYTHING)

    def _mark_view(self) -> None:
        self._follow.request()
        self.mark("terrain")
        self._mark_layers()

    def _mark_layers(self) -> None:
        layers = self._document.layers
        shown = [(d, layer.opacity) for layer in layers for d in layers.content(layer.key).drawings]
        pictures = [(each, opacity) for each, opacity in shown if isinstance(each, Picture)]
        if {pair for pair in shown if isinstance(pair[0], Mesh)} != self._meshes.keys():
            self.mark("meshes")
        site = self._document.site
        if site and self._draped != (pictures, bounds := site.in_view.bounds):
            self._draped = pictures, bounds
            self._worker.start(
                "", lambda progress: terrain.drape(pictures, bounds), self._take_drape, key="drape"
            )

    def _take_drape(self, picture: np.ndarray) -> None:
        self._texture = texture_of(picture)
        self._terrain.SetTexture(self._texture)
        self.mark("buildings")

    def _draw(self) -> None:
        if not self._view.isVisible() or self._view.size().isEmpty():
            return  # the pane marks the camera when it shows again
        stale, self._stale = self._stale, set()
        start, running = time.monotonic(), self._document.run.state == "running"
        if self._wants_buildings:
            self._request_buildings()
        if "buildings" in stale:
            self._draw_buildings()
        if stale & {"buildings", "selection"}:
            self._draw_around_selection()
        if "terrain" in stale:
            self._draw_terrain()
        if "meshes" in stale:
            self._draw_meshes()
        if stale & {"display", "meshes"}:
            self._apply_display()
        if "camera" in stale or running:
            self._just_edited = False
        if not stale & {"camera", "frame"} and time.monotonic() - start > _MOST_SECONDS_AT_ONCE:
            self.mark("frame")
            return
        self._render(smooth=False)
        self._frame_seconds = time.monotonic() - start
        self._polish.stop()
        too_slow = self._just_edited and self._frame_seconds > _SLOW_FRAME_SECONDS
        if not (running or too_slow or self._document.draft):
            self._polish.request()
        self.drawn.emit()

    def _draw_smoothly(self) -> None:
        self._render(smooth=True)

    def _render(self, smooth: bool) -> None:
        renderer = self._view.renderer
        camera = renderer.GetActiveCamera()
        span = 2 * camera.GetDistance() * math.tan(math.radians(camera.GetViewAngle() / 2))
        metres_per_pixel, part = span / self._view.height(), self._document.selection.current
        self._buildings.show_edges(metres_per_pixel < _EDGES_UP_TO)
        roomy = part is not None and part.rect.length > _SMALLEST_WITH_HANDLES * metres_per_pixel
        self.handles = self._all_handles if roomy else []
        self._handles.SetVisibility(bool(self.handles))
        renderer.SetUseFXAA(smooth)
        renderer.ResetCameraClippingRange()
        self._front.SetDraw(part is not None or self._fault.legend is not None)
        self._view.repaint()  # now, ahead of the other panes that the same edit changes

    def _draw_buildings(self) -> None:
        site, photo = self._document.site, self._document.view.display.colouring == "Orthophoto"
        self._buildings.update(self._texture, site.in_view.bounds if site and photo else None)

    def _draw_around_selection(self) -> None:
        document, ratio = self._document, self._view.devicePixelRatioF()
        part, surface = document.selection.current, document.surface
        self._fault.update(document)
        self._all_handles, self.legend = [], self._fault.legend or self._buildings.legend
        if part and surface and not document.why_not.editable():
            self._all_handles = handles.handles_of(part, surface, document.selection.face_index)
        names = [handles.COLOURS.get(each.name, handles.FORM_COLOUR) for each in self._all_handles]
        places = np.array([each.at for each in self._all_handles])
        colours = np.array([rgb(name) for name in names], np.uint8)
        self._handles.show_points(places, _HANDLE_PIXELS * ratio, colours)
        if part and surface and document.view.display.dem_points:
            beside, on_roof, colours = terrain.points_around(part, surface.dem)
            self._points_beside.show_points(beside, 3 * ratio, None)
            self._points_on_roof.show_points(on_roof, 3 * ratio, colours)
            self.legend = terrain.POINT_SCALE
        else:
            self._points_beside.clear()
            self._points_on_roof.clear()

    def _draw_terrain(self) -> None:
        site = self._document.site
        bare = not self._buildings.is_empty and not self._document.view.display.dem_surface
        if site and self._terrain_shown != (site, bare):
            self._terrain_shown = site, bare
            vertices, triangles = terrain.terrain_mesh(site, bare)
            self._terrain.show_triangles(vertices, triangles, draped_over=site.in_view.bounds)

    def _draw_meshes(self) -> None:
        layers, renderer = self._document.layers, self._view.renderer
        old, self._meshes = self._meshes, {}
        for layer in layers:
            for mesh in layers.content(layer.key).drawings:
                if isinstance(mesh, Mesh):
                    key = mesh, layer.opacity
                    self._meshes[key] = old.pop(key) if key in old else _actor_of(*key, renderer)
        for actor in old.values():
            renderer.RemoveActor(actor)

    def _apply_display(self) -> None:
        display = self._document.view.display
        bearing, height = math.radians(display.azimuth), math.radians(display.altitude)
        self._sun.position = math.sin(bearing), math.cos(bearing), math.tan(min(height, 1.55))
        self._view.renderer.set_background(theme.current().canvas)
        for actor in *self._view.renderer.GetActors(), *self._front.GetActors():
            actor.SetScale(1, 1, display.exaggeration)


def _actor_of(mesh: Mesh, opacity: float, renderer: vtkRenderer) -> Actor:
    actor = Actor(renderer)
    actor.GetProperty().SetOpacity(opacity)
    if isinstance(mesh.colours, str):
        actor.set_colour(mesh.colours)
        actor.show_triangles(mesh.vertices, mesh.triangles)
    else:
        actor.show_triangles(mesh.vertices, mesh.triangles, mesh.colours)
    return actor
