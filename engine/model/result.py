"""What a run starts from, and what it ends with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from engine.model.building import Building, Outline, Skipped
from engine.model.part import Part
from engine.model.trace import TraceRow
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.frame import Frame
from engine.surface.survey import Surface


@dataclass(frozen=True)
class Sources:
    """The files of a run. Several DEMs form a mosaic, and none stands for the demo town."""

    dems: tuple[Path, ...] = ()
    dtm: Path | None = None
    vegetation_mask: Path | None = None
    footprints: Path | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """The sources as read. The arrays are on the DEM's grid."""

    dem: Dem
    dtm: np.ndarray | None = None  # NaN where it has no data
    vegetation: np.ndarray | None = None  # bool
    outlines: tuple[Outline, ...] | None = None  # None when no footprints are given
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()  # assumptions and repairs, beyond the DEM's own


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
