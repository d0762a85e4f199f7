"""Polygons with which a user corrects the evidence and the ground."""

from dataclasses import dataclass
from typing import Literal, get_args

import shapely

MarkKind = Literal["building", "not_building", "ground"]
MARK_KINDS: tuple[MarkKind, ...] = get_args(MarkKind)


@dataclass(frozen=True)
class Mark:
    """An area in local metres, and what it is. Where marks overlap, the later one counts."""

    polygon: shapely.Geometry  # a Polygon or a MultiPolygon
    kind: MarkKind  # the field `class` of a marks file
