"""What the map and the 3D view draw besides the selection. Coordinates are local metres."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.document.symbology import Legend
from demviewer.worker import Worker
from engine.surface.dem import Bounds


@dataclass(frozen=True, eq=False)
class Picture:
    """A raster on the map, and draped over the terrain in 3D."""

    rgba: np.ndarray  # uint8 (rows, columns, 4), row 0 south
    bounds: Bounds


@dataclass(frozen=True, eq=False)
class Lines:
    """Paths on the map. With `fill`, an opacity from 0 to 1, each path is also filled."""

    paths: Sequence[np.ndarray] | np.ndarray  # each (n, 2); one (paths, n, 2) array is fastest
    colour: str
    width: float = 1.5
    style: Literal["solid", "dashed", "dotted"] = "solid"
    fill: float = 0.0

    @classmethod
    def around(
        cls, areas: Sequence[shapely.Geometry] | np.ndarray, colour: str, **details: Any
    ) -> Lines:
        polygons = shapely.orient_polygons(shapely.get_parts(np.asarray(areas, dtype=object)))
        points, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
        paths = np.split(points, np.flatnonzero(np.diff(ring)) + 1) if len(points) else []
        return cls(paths, colour, **details)

    def cased(self, casing: str) -> tuple[Lines, Lines]:
        """These lines on top of wider lines of another colour, so that they show on light and on
        dark.
        """
        return Lines(self.paths, casing, self.width + 1.6), self


@dataclass(frozen=True, eq=False)
class Labels:
    """Plain text on the map. A label that would cover an earlier one is left out."""

    texts: Sequence[str]
    points: np.ndarray  # (n, 2), their middles
    spacing: float = 2  # pixels kept free around each


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in 3D."""

    vertices: np.ndarray  # (n, 3)
    triangles: np.ndarray  # (m, 3) into the vertices
    colours: str | np.ndarray  # one for all, or uint8 (m, 3)


Drawing = Picture | Lines | Labels | Mesh


@dataclass(frozen=True, eq=False)
class Content:
    drawings: tuple[Drawing, ...] = ()
    legend: Legend | None = None  # only the topmost layer's shows
    keys: tuple[tuple[str, str], ...] = ()  # (name, colour); they show beside any legend


@dataclass(frozen=True)
class MapLayer:
    """A layer's name and style.

    One with no title is an overlay that the Layers pane does not list.
    """

    key: str
    title: str = ""
    order: int = 100  # higher lies on top: the DEM is 0, the houses 60, the selection 90
    visible: bool = True  # to begin with; later the user decides
    opacity: float = 1.0
    tip: str = ""


class Layers(QObject):
    """Opening another DEM or project removes them all."""

    changed = Signal(str)  # the key of a layer that was drawn, restyled or removed
    list_changed = Signal()

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._layers: dict[str, MapLayer] = {}
        self._contents: dict[str, Content] = {}
        self._waiting: dict[str, Callable[[], Content]] = {}
        self._styles: dict[str, dict[str, Any]] = {}

    def __iter__(self) -> Iterator[MapLayer]:
        """From the bottom up."""
        return iter(sorted(self._layers.values(), key=lambda layer: layer.order))

    def get(self, key: str) -> MapLayer | None:
        return self._layers.get(key)

    def content(self, key: str) -> Content:
        """What a layer draws. Empty while the layer is hidden or absent."""
        layer = self._layers.get(key)
        return self._contents.get(key, Content()) if layer and layer.visible else Content()

    def put(self, layer: MapLayer, content: Content | Callable[[], Content]) -> None:
        """Add a layer, or draw it anew.

        Slow content comes as a function. The worker calls it once the layer is visible, and the
        old content stays until then.
        """
        is_new = layer.key not in self._layers
        self._layers[layer.key] = replace(layer, **self._styles.get(layer.key, {}))
        if is_new:
            self.list_changed.emit()
        if isinstance(content, Content):
            self._abandon_drawing(layer.key)
            self._contents[layer.key] = content
            self.changed.emit(layer.key)
        else:
            self._waiting[layer.key] = content
            self._draw_if_due(layer.key)

    def restyle(self, key: str, **style: Any) -> None:
        """Set `visible` or `opacity`, also of a layer that is yet to come."""
        self._styles.setdefault(key, {}).update(style)
        if key in self._layers:
            self._layers[key] = replace(self._layers[key], **style)
            self._draw_if_due(key)
            self.changed.emit(key)

    def remove(self, key: str) -> None:
        if self._layers.pop(key, None):
            self._abandon_drawing(key)
            self._contents.pop(key, None)
            self.list_changed.emit()
            self.changed.emit(key)

    def clear(self) -> None:
        for key in list(self._layers):
            self.remove(key)
        self._styles.clear()

    def _abandon_drawing(self, key: str) -> None:
        self._waiting.pop(key, None)
        self._worker.cancel(f"layer {key}")

    def _draw_if_due(self, key: str) -> None:
        task_key = f"layer {key}"
        if key not in self._waiting or self._worker.is_busy_with(task_key):
            return
        if self._layers[key].visible:
            draw = self._waiting.pop(key)

            def show(content: Content) -> None:
                self._contents[key] = content
                self._draw_if_due(key)
                self.changed.emit(key)

            self._worker.start("", lambda progress: draw(), show, key=task_key)
