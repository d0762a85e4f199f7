"""What a run ends with."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from engine.model.building import Building, Outline, Skipped
from engine.model.part import Part
from engine.model.trace import TraceRow
from engine.settings import Settings
from engine.surface.frame import Frame
from engine.surface.survey import Surface


@dataclass(frozen=True, eq=False)
class Result:
    frame: Frame
    settings: Settings
    parts: tuple[Part, ...] = ()
    buildings: tuple[Building, ...] = ()
    outlines: tuple[Outline, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)  # each stage's own work
    trace: tuple[TraceRow, ...] = ()
    surface: Surface | None = None  # None when the area is not in memory
