"""Everything that a run starts from, read onto one grid."""

from dataclasses import dataclass

import numpy as np

from engine.demo.town import demo_town
from engine.errors import InputError
from engine.files.outlines import read_outlines
from engine.files.rasters import DemSource, Layer, open_dem, open_layer
from engine.model.building import Outline, Skipped
from engine.model.inputs import Inputs, Sources
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem

MOST_CELLS_A_RUN = 16_000_000  # in one piece; larger areas go through engine.tiles
_GREATEST_DATUM_GAP = 2.0
_OFF_THE_GROUND = (
    "The terrain model lies well above or below the DEM's ground. Check that the two have the same "
    "height datum and unit."
)


@dataclass(frozen=True, eq=False)
class OpenedSources:
    """The sources, checked and ready to be read whole or part by part."""

    dem: DemSource | Dem  # the demo town is in memory
    dtm: Layer | None
    vegetation: Layer | None
    outlines: tuple[Outline, ...] | None
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]

    def heights(
        self, bounds: Bounds, pixel: float | None = None, progress: Progress = no_progress
    ) -> Dem:
        """The DEM alone; `pixel` allows a file to be read more coarsely."""
        if isinstance(self.dem, Dem):
            return self.dem.crop(bounds)
        return self.dem.read(bounds, pixel, progress)

    def read(self, bounds: Bounds | None = None) -> Inputs:
        inside = np.clip(bounds or self.dem.bounds, 0, self.dem.bounds[2:] * 2)
        left, bottom, right, top = inside.tolist()
        if (right - left) * (top - bottom) > MOST_CELLS_A_RUN * self.dem.pixel**2:
            cause = f"An area of over {MOST_CELLS_A_RUN:,} cells cannot be worked in one piece."
            raise InputError(self.dem.name, cause, "Choose a region, or run it in tiles.")
        dem = self.heights((left, bottom, right, top))
        dtm = self.dtm.read(dem) if self.dtm else None
        vegetation = self.vegetation.read(dem) > 0 if self.vegetation else None
        doubts = (_OFF_THE_GROUND,) if dtm is not None and _is_off_the_ground(dtm, dem) else ()
        return Inputs(dem, dtm, vegetation, self.outlines, self.skipped, self.notes + doubts)


def open_sources(
    sources: Sources, settings: Settings, progress: Progress = no_progress
) -> OpenedSources:
    """With no DEM, it is the demo town."""
    progress("reading", 0.0)
    dem = open_dem(sources.dems, settings, progress) if sources.dems else demo_town().dem
    dtm = open_layer(sources.dtm, dem, "bilinear") if sources.dtm else None
    mask = open_layer(sources.vegetation_mask, dem, "nearest") if sources.vegetation_mask else None
    given = read_outlines(sources.footprints, dem.frame) if sources.footprints else (None, (), ())
    outlines, skipped, notes = given
    layer_notes = tuple(note for layer in (dtm, mask) if layer for note in layer.notes)
    return OpenedSources(dem, dtm, mask, outlines, skipped, layer_notes + notes)


def read_inputs(
    sources: Sources,
    settings: Settings,
    bounds: Bounds | None = None,
    progress: Progress = no_progress,
) -> Inputs:
    """Read the sources, or their part inside `bounds`. With no DEM, it is the demo town."""
    return open_sources(sources, settings, progress).read(bounds)


def _is_off_the_ground(dtm: np.ndarray, dem: Dem) -> bool:
    """Even a dense town shows some ground, and hardly any of a DEM lies under it."""
    above = (dem.heights - dtm)[::2, ::2]
    above = above[np.isfinite(above)]
    if not len(above):
        return False
    lowest, middle = np.percentile(above, (2, 50))
    return bool(lowest > _GREATEST_DATUM_GAP or middle < -_GREATEST_DATUM_GAP)
