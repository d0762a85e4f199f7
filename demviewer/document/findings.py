"""What checking the buildings has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import shapely

from engine.model.building import Building, Outline
from engine.model.part import Part
from engine.quality.comparison import Comparison
from engine.quality.flags import Assessment


@dataclass(frozen=True, eq=False)
class Findings:
    """They follow an edit after a moment, since the worker makes them."""

    assessments: Mapping[Building, Assessment] = field(default_factory=dict)
    errors: Mapping[Part, float | None] = field(default_factory=dict)  # RMSE
    missed: tuple[shapely.Polygon, ...] = ()  # raised and roof-like, but under no building
    reference: tuple[Outline, ...] = ()
    comparison: Comparison | None = None  # with the reference


def short_name(building: Building) -> str:
    """Its number, or the id of its given footprint."""
    return building.id.removeprefix("building-")
