"""One rectangle with one roof: what the samplers find and users edit."""

from dataclasses import dataclass

from engine.geometry.rectangle import Rect
from engine.model.roof import FacetRoof, Roof


@dataclass(frozen=True)
class Part:
    id: int  # unique within a result, from 1
    rect: Rect
    roof: Roof | FacetRoof | None = None  # None until the roof stage
    outline: str | None = None  # the id of the given footprint that clips it
    locked: bool = False
    edited: bool = False
