"""A polygon with one roof: what the samplers find and users edit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.geometry.overlay import joined, polygons_of
from engine.geometry.rectangle import Rect, corners_of
from engine.model.face import RoofFace, transformed
from engine.model.roof import FreeRoof, Roof, faces_within


@dataclass(frozen=True)
class Part:
    """A piece of a house. Ask it for its polygon, faces and heights, whatever its kind of roof.

    `rect` supports a catalogue roof, and is the smallest rectangle around free faces.
    """

    id: int  # unique within a result, from 1
    rect: Rect
    roof: Roof | FreeRoof | None = None  # None until the roof stage
    outline: str | None = None  # the id of the given footprint that clips it
    locked: bool = False
    edited: bool = False
    boundary: shapely.Polygon | None = None  # None when the part fills its rectangle
    house: str | None = None  # the id of its house; None until the house stage
    confidence: float | None = None  # the mean building evidence under it, when it was found

    @cached_property
    def polygon(self) -> shapely.Polygon:
        return self.rect.polygon() if self.boundary is None else self.boundary

    @cached_property
    def faces(self) -> tuple[RoofFace, ...]:
        """The roof's faces, which tile the polygon; none without a roof."""
        return self.roof.faces_over(self.rect, self.boundary) if self.roof else ()

    def heights(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The roof's absolute heights over points of the polygon; NaN without a roof."""
        if self.roof is None:
            return np.full(np.broadcast(x, y).shape, np.nan)
        return self.roof.heights(self.rect, x, y)

    @property
    def family(self) -> str | None:
        """The name of the roof's shape, one of `FAMILIES`; None without a roof."""
        return self.roof.family(self.rect) if self.roof else None

    @property
    def source(self) -> str | None:
        """Where the roof came from: "catalogue", "faces", "profile" or "images"."""
        return self.roof.source if self.roof else None

    @property
    def catalogue_roof(self) -> Roof | None:
        """The roof, if it is a form with parameters."""
        return self.roof if isinstance(self.roof, Roof) else None

    def with_roof(self, roof: FreeRoof, cover: shapely.Polygon | None = None) -> Part:
        """The part under free faces, on the polygon that they cover; pass it if it is known."""
        if cover is None:
            cover = polygons_of(joined([face.polygon for face in roof.faces]))[0].simplify(1e-5)
        return replace(self, rect=Rect.around(cover), roof=roof, boundary=cover)

    def cut_to(self, polygon: shapely.Polygon) -> Part:
        """The part on a piece of its polygon, with the same heights there."""
        if isinstance(self.roof, FreeRoof):
            roof = replace(self.roof, faces=faces_within(self.roof.faces, polygon))
            return replace(self, rect=Rect.around(polygon), roof=roof, boundary=polygon)
        return replace(self, boundary=polygon)

    def carried_to(self, rect: Rect, turned: bool = False) -> Part:
        """The part on another rectangle, with its boundary and any free faces stretched to match.

        `turned` says that the old width has become the length. A catalogue roof is left as it is.
        """
        roof, boundary = self.roof, self.boundary
        if isinstance(roof, FreeRoof) or boundary is not None:
            old, new = self.rect.corners(), np.roll(rect.corners(), int(turned), axis=0)
            old, new = (np.column_stack([np.ones(3), corners[:3]]) for corners in (old, new))
            matrix = np.linalg.solve(old, new).T
            if boundary is not None:
                boundary = transformed(boundary, matrix)
            if isinstance(roof, FreeRoof):
                roof = replace(roof, faces=tuple(face.transformed(matrix) for face in roof.faces))
        return replace(self, rect=rect, roof=roof, boundary=boundary)


def free_ids(parts: Iterable[Part]) -> Iterator[int]:
    """Ids for new parts."""
    return count(1 + max((part.id for part in parts), default=0))


def polygons_of_parts(parts: Sequence[Part]) -> np.ndarray:
    """Each part's polygon, as an array for shapely."""
    polygons = np.array([part.boundary for part in parts], dtype=object)
    plain = shapely.is_missing(polygons)
    rects = [part.rect for part in parts if part.boundary is None]
    polygons[plain] = shapely.polygons(corners_of(rects))
    return polygons
