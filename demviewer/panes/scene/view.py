"""The 3D widget: its camera, and what the mouse does in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from PySide6.QtCore import QEasingCurve, QEvent, QPointF, QRectF, Qt, QVariantAnimation, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QWidget

from demviewer.document.document import Document
from demviewer.document.pictures import height_range
from demviewer.document.sampling import dem_heights
from demviewer.document.site import holds
from demviewer.panes.scene.camera import Orbit
from demviewer.panes.scene.canvas import SceneCanvas
from demviewer.panes.scene.handles import Handle
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.editing.parts import extent_of
from engine.model.part import Part
from engine.surface.dem import Bounds

_FLIGHT_MILLISECONDS = 320
_DEGREES_PER_PIXEL = 0.35
_REACH_PIXELS = 11
_SHARE_FOR_HOVERING = 0.3  # of the time; a pick tests every triangle
_LEAST_HALF_SPAN = 14.0  # metres
_LEAST_BROADSIDE = 0.3  # a cosine; a section is of no use seen edge on
_BEYOND_A_PART = 4.0  # metres that a section through it reaches on
_LEAST_ELEVATION = 40.0  # degrees, from which a finding is seen over its neighbours
_EXTEND = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier


@dataclass(frozen=True, eq=False)
class _Grip:
    """Something that the mouse can pull along a line."""

    at: np.ndarray
    direction: np.ndarray
    tip: str
    pull: Callable[[float, bool], object]  # given the metres, and whether it is let go


class SceneView(SceneCanvas):
    pointed = Signal(object)  # the local (x, y, z) under the mouse, or None
    steered = Signal()  # the user moved the camera

    def __init__(self, parent: QWidget, document: Document, worker: Worker) -> None:
        super().__init__(parent, document, worker)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        # A tool that takes the clicks: it is given the point, and the metres a pixel.
        self.take_click: Callable[[np.ndarray, float], object] | None = None
        self._hovered_at = QPointF()
        self._hover = Redraw(self, self._announce_point)
        self._shows_all = True
        self._focused: Bounds | None = None  # what it flew to, along with the map
        self._exaggeration = document.view.display.exaggeration
        self._pressed_at = self._last_at = QPointF()
        self._dragged = False
        self._grip: _Grip | None = None
        self._flight_ends = self.orbit, self.orbit
        self._flight = QVariantAnimation(self, startValue=0.0, endValue=1.0)
        self._flight.setDuration(_FLIGHT_MILLISECONDS)
        self._flight.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self._flight.valueChanged.connect(self._fly_on)
        document.opened.connect(self._start_afresh)
        document.view.overview_requested.connect(self.show_all)
        document.view.focus_requested.connect(self.focus_on)
        document.detail_changed.connect(self._follow_map)
        document.view.display_changed.connect(self._follow_exaggeration)
        self._start_afresh()

    def show_all(self) -> None:
        self._fly(self._framing_all(self.orbit))
        self._shows_all = True

    def look_from(self, bearing: float, elevation: float, orthographic: bool) -> None:
        goal = self.orbit._replace(bearing=bearing, elevation=elevation, orthographic=orthographic)
        self._fly(self._framing_all(goal) if self._shows_all else goal)

    def line_across(self) -> shapely.LineString:
        """For a section: across the current part, or else across the middle of the view."""
        part, orbit = self._document.selection.current, self.orbit
        way = orbit.axes()[0, :2]
        if part is None:
            middle, half = np.array(orbit[:2]), 0.35 * orbit.span * self.width() / self.height()
        else:
            along, across = extent_of(part).axes
            way = across if abs(across @ way) > _LEAST_BROADSIDE else along
            middle, half = np.array(part.rect[:2]), part.rect.length / 2 + _BEYOND_A_PART
        return shapely.LineString([middle - half * way, middle + half * way])

    def focus_on(self, bounds: Bounds) -> None:
        site = self._document.site
        assert site is not None
        low, high = np.reshape(bounds, (2, 2))
        dem = site.finest_over(bounds)
        bottom, top = height_range(dem.heights[dem.window(bounds)], 0)
        least = _LEAST_HALF_SPAN * (0.55 if self._document.selection.area else 1)
        half = np.maximum(0.7 * (high - low), least)
        low, high = (low + high) / 2 - half, (low + high) / 2 + half
        self._shows_all, self._focused = False, bounds
        orbit = self.orbit
        if self._document.selection.area:
            orbit = orbit._replace(elevation=max(orbit.elevation, _LEAST_ELEVATION))
        self._fly(self._framing(orbit, (*low, bottom), (*high, top)))

    def pixel_of(self, point: np.ndarray) -> QPointF:
        right, up = self.orbit.on_screen(np.multiply(point, (1, 1, self._exaggeration)))
        return QRectF(self.rect()).center() + QPointF(right, -up) * self.height()

    def point_at(self, at: QPointF) -> np.ndarray | None:
        """The local point under a pixel: on a building, or else on the DEM or the bare ground."""
        site, (part_id, point) = self._document.site, self._pick(at)
        if point is None or site is None:
            return None
        x, y, z = point[:, None]
        if part_id is None:  # the terrain's mesh is coarser than its cells
            both = np.append(dem_heights(site, x, y), site.heights_at(x, y)[1])
            z = both[:1] if np.isnan(both).any() else both[[np.abs(both - z).argmin()]]
        return np.concatenate([x, y, z])

    def take_over(self, orbit: Orbit) -> None:
        self._flight.stop()
        self._shows_all = False
        self.move_camera(orbit)

    def leaveEvent(self, event: QEvent) -> None:
        self._hover.stop()
        self.pointed.emit(None)
        self._document.view.cursor_moved.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = self._last_at = event.position()
        self._dragged = False
        self._grip = None
        if event.button() == Qt.MouseButton.LeftButton:
            self._grip = self._handle_at(event.position()) or self._plane_at(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
        if not self._handle_at(event.position()) and not self.take_click:
            self._grip = None
            self._dragged = True  # so that the release does not pick again
            self._document.selection.zoom_to()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if not event.buttons():
            self._hovered_at, handle = at, self._handle_at(at)
            self._hover.request_sparingly(_SHARE_FOR_HOVERING)
            plain = Qt.CursorShape.CrossCursor if self.take_click else Qt.CursorShape.ArrowCursor
            self.setCursor(Qt.CursorShape.PointingHandCursor if handle else plain)
            self.setToolTip(handle.tip if handle else "")
            return
        far = (at - self._pressed_at).manhattanLength() >= QApplication.startDragDistance() / 2
        if self._grip:
            if self._dragged or far:
                self._dragged = True
                self._grip.pull(self._pulled(self._grip, at), False)
        elif self._dragged or far:
            self._dragged = True
            self._steer(event, at - self._last_at)
            self._last_at = at

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        grip, self._grip = self._grip, None
        if grip and self._dragged:
            grip.pull(self._pulled(grip, event.position()), True)
        elif self._dragged or self._handle_at(event.position()):
            return
        elif event.button() == Qt.MouseButton.LeftButton:
            self._click(event)
        elif event.button() == Qt.MouseButton.RightButton:
            part_id, point = self._pick(event.position())
            at = None if point is None else tuple(point[:2].tolist())
            self._document.selection.pick_for_menu(part_id, at)
            self._document.view.menu_requested.emit(event.globalPosition().toPoint(), at)

    def wheelEvent(self, event: QWheelEvent) -> None:
        _, point = self._pick(event.position())
        towards = np.array(self.orbit[:3]) if point is None else point * (1, 1, self._exaggeration)
        self._steer_to(self.orbit.zoomed(0.9985 ** event.angleDelta().y(), towards))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._shows_all:
            self._flight_ends = self._flight_ends[0], self._framing_all(self._flight_ends[1])
            self.move_camera(self._framing_all(self.orbit))
        super().resizeEvent(event)

    def _click(self, event: QMouseEvent) -> None:
        if not self.take_click:
            part_id, point = self._pick(event.position())
            at = None if point is None else point.tolist()
            self._document.selection.pick(part_id, bool(event.modifiers() & _EXTEND), at)
        elif (point := self.point_at(event.position())) is not None:
            self.take_click(point, self.orbit.span / self.height())

    def _announce_point(self) -> None:
        point = self.point_at(self._hovered_at)
        self._document.view.cursor_moved.emit(None if point is None else tuple(point))
        self.pointed.emit(point)

    def _steer(self, event: QMouseEvent, shift: QPointF) -> None:
        if event.buttons() == Qt.MouseButton.LeftButton and not event.modifiers() & _EXTEND:
            shift *= _DEGREES_PER_PIXEL
            self._steer_to(self.orbit.turned(shift.x(), shift.y()))
        else:
            shift /= self.height()
            self._steer_to(self.orbit.panned(-shift.x(), shift.y()))

    def _handle_at(self, at: QPointF) -> _Grip | None:
        def distance(grip: _Grip) -> float:
            return math.hypot(*(self.pixel_of(grip.at) - at).toTuple())  # type: ignore[misc]

        part, section = self._document.selection.current, self.content.section
        grips = [self._grip_on_roof(part, handle) for handle in self.content.handles if part]
        if section:
            grips += map(
                self._grip_on_section,
                (*section.top_corners, section.origin),
                (0, 1, None),
                strict=False,
            )
        nearest = min(grips, key=distance, default=None)
        near = nearest and distance(nearest) <= _REACH_PIXELS
        return nearest if near and not self.take_click else None

    def _plane_at(self, event: QMouseEvent) -> _Grip | None:
        plane = self.content.section_plane
        if plane is None or self.take_click or event.modifiers() & _EXTEND:
            return None
        hit = self.pick(event.position(), [plane])
        return hit and self._grip_on_section(hit.point, None)

    def _grip_on_roof(self, part: Part, handle: Handle) -> _Grip:
        parameter, adjustment = (
            handle.parameter,
            self._document.editor.adjustment(part, handle.name),
        )

        def pull(metres: float, is_let_go: bool) -> None:
            value = parameter.clamped(parameter.value + metres)
            if is_let_go:
                adjustment.commit(f"Change the {parameter.label.lower()}", value)
            else:
                adjustment.preview(value)

        return _Grip(
            handle.at, handle.direction, f"{parameter.label}: {parameter.value:.2f} m", pull
        )

    def _grip_on_section(self, at: np.ndarray, end: int | None) -> _Grip:
        section, view = self.content.section, self._document.view
        assert section is not None

        def pull(metres: float, is_let_go: bool) -> None:
            view.set_section(section.pushed(metres, end))
            self.move_camera(self.orbit)  # for rough frames

        return _Grip(at, section.normal, f"{'Move' if end is None else 'Turn'} the section", pull)

    def _pulled(self, grip: _Grip, at: QPointF) -> float:
        """A grip that moves along the line of sight follows the mouse up and down instead."""
        origin = self.pixel_of(grip.at)
        along = np.array((self.pixel_of(grip.at + grip.direction) - origin).toTuple())
        sideways = (self.pixel_of(grip.at + self.orbit.axes()[0]) - origin).x()
        if np.linalg.norm(along) < 0.25 * sideways:
            comes_nearer = not grip.direction[2] and grip.direction @ self.orbit.axes()[2] > 0
            along = np.array([0, sideways if comes_nearer else -sideways])
        return float(np.array((at - self._pressed_at).toTuple()) @ along / (along @ along))

    def _pick(self, at: QPointF) -> tuple[int | None, np.ndarray | None]:
        """The part and the local point under a pixel."""
        pickable = self.content.pickable
        if (hit := self.pick(at, list(pickable))) is None:
            return None, None
        parts = pickable[hit.shape]
        return None if parts is None else int(parts[hit.cell]), hit.point

    def _start_afresh(self) -> None:
        self._flight.stop()
        self._shows_all = True
        self.move_camera(self._framing_all(Orbit()))

    def _follow_map(self) -> None:
        """Of a large area it shows the map's piece, so the camera goes along with that."""
        site = self._document.site
        assert site is not None
        close = site.in_view.pixel == site.pixel
        if not (close and self._focused and holds(site.in_view.bounds, self._focused)):
            self._focused = None
            self.show_all()

    def _follow_exaggeration(self) -> None:
        old, self._exaggeration = self._exaggeration, self._document.view.display.exaggeration
        if self._exaggeration != old:
            self.move_camera(self.orbit._replace(z=self.orbit.z * self._exaggeration / old))

    def _framing_all(self, orbit: Orbit) -> Orbit:
        if self._document.site is None:
            return orbit
        dem, bounds = self._document.site.in_view, self.content.bounds
        (left, bottom, right, top), (low, high) = (
            bounds,
            height_range(dem.heights[dem.window(bounds)]),
        )
        whole = self._framing(orbit, (left, bottom, low), (right, top, high))
        return whole._replace(distance=whole.distance * 1.03)

    def _framing(self, orbit: Orbit, low: tuple, high: tuple) -> Orbit:
        stretch = np.array([1, 1, self._exaggeration])
        return orbit.framing(
            stretch * low, stretch * high, max(self.width(), 1) / max(self.height(), 1)
        )

    def _steer_to(self, orbit: Orbit) -> None:
        self.take_over(orbit)
        self.steered.emit()

    def _fly(self, goal: Orbit) -> None:
        self._flight.stop()
        self._flight_ends = self.orbit, goal
        self._flight.start()

    def _fly_on(self, share: float) -> None:
        start, goal = self._flight_ends
        self.move_camera(start.towards(goal, share))
