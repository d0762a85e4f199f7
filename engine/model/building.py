"""A house as one closed solid, and the footprints that users give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import shapely

Attributes = Mapping[str, str | int | float | bool | None]


@dataclass(frozen=True)
class Outline:
    """A footprint that the user gave."""

    id: str
    area: shapely.Polygon | shapely.MultiPolygon
    attributes: Attributes = field(default_factory=dict)


@dataclass(frozen=True)
class Skipped:
    """A given footprint that got no building, and why."""

    id: str
    reason: str


@dataclass(frozen=True)
class Face:
    kind: Literal["roof", "wall", "ground"]
    rings: tuple[tuple[int, ...], ...]  # exterior first, counter-clockwise seen from outside


@dataclass(frozen=True, eq=False)
class Building:
    """A house as one closed solid, with its figures.

    Heights are absolute. Vertices are multiples of 0.1 mm, so that an export moves none.
    """

    id: str
    part_ids: tuple[int, ...]
    footprint: shapely.Polygon | shapely.MultiPolygon
    vertices: np.ndarray  # (n, 3)
    faces: tuple[Face, ...]
    ground: float
    gutter: float
    ridge: float
    volume: float
    roof_type: str  # the family that covers most of it
    rmse: float | None  # against the DEM; None where that has no data
    nodata_share: float
    fallback: str | None = None  # what was given up to keep the solid valid
    attributes: Attributes = field(default_factory=dict)  # of the given footprint
    confidence: float | None = None  # that it is a building, from 0 to 1
