"""Everything that a run starts from, read onto one grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import shapely

from engine.demo.town import demo_town
from engine.errors import InputError
from engine.files.alignment import footprint_shift, terrain_fit
from engine.files.marks import read_marks
from engine.files.masks import PolygonMask, open_mask, read_aoi
from engine.files.orthophoto import check_orthophoto, read_bands
from engine.files.outlines import read_outlines
from engine.files.rasters import DemSource, Layer, open_dem, open_layer
from engine.model.building import Outline, Skipped
from engine.model.inputs import Inputs, Sources, taught_by
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.learning import Examples
from engine.surface.limits import COARSEST_PIXEL
from engine.surface.marks import Mark

MOST_CELLS_A_RUN = 16_000_000  # in one piece; larger areas go through engine.tiles
_LEAST_OFFSET = 0.3  # metres; grass and the noise of a survey make as much
_NO_GROUND = (
    "The DEM shows no ground: it seems to be cut to its roofs or trees, so the buildings' heights "
    "will be wrong. Give a terrain model with --dtm."
)


@dataclass(frozen=True, eq=False)
class OpenedSources:
    """The sources, checked and ready to be read whole or part by part."""

    dem: DemSource | Dem  # the demo town is in memory
    dtm: Layer | None = None
    vegetation: Layer | PolygonMask | None = None
    outlines: tuple[Outline, ...] | None = None
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    orthophoto: Path | None = None
    marks: tuple[Mark, ...] = ()
    aoi: shapely.Geometry | None = None
    footprint_shift: tuple[float, float] = (0.0, 0.0)

    def heights(
        self, bounds: Bounds, pixel: float | None = None, progress: Progress = no_progress
    ) -> Dem:
        """The DEM alone; `pixel` allows a file to be read more coarsely."""
        if isinstance(self.dem, Dem):
            return self.dem.crop(bounds)
        return self.dem.read(bounds, pixel, progress)

    def clipped(self, bounds: Bounds) -> Bounds:
        """As much of a box as lies on the DEM."""
        left, bottom, right, top = np.clip(bounds, 0, self.dem.bounds[2:] * 2).tolist()
        return left, bottom, right, top

    def read(self, bounds: Bounds | None = None) -> Inputs:
        left, bottom, right, top = self.clipped(bounds or self.dem.bounds)
        if (right - left) * (top - bottom) > MOST_CELLS_A_RUN * self.dem.pixel**2:
            cause = f"An area of over {MOST_CELLS_A_RUN:,} cells cannot be worked in one piece."
            raise InputError(self.dem.name, cause, "Choose a region, or run it in tiles.")
        dem = self.heights((left, bottom, right, top))
        is_part = not np.allclose(dem.bounds, self.dem.bounds)
        return Inputs(
            dem,
            self.dtm.read(dem) if self.dtm else None,
            self.vegetation.read(dem) > 0 if self.vegetation else None,
            self.outlines,
            self.skipped,
            self.notes,
            orthophoto=read_bands(self.orthophoto, dem) if self.orthophoto else None,
            marks=self.marks,
            classes=self.dem.point_classes(dem) if isinstance(self.dem, DemSource) else None,
            aoi=self.aoi,
            footprint_shift=self.footprint_shift,
            taught=self._taught if is_part and self.marks else None,
        )

    @cached_property
    def _taught(self) -> Examples | None:
        """What all the marks teach, so that a part which holds none of them learns it too."""
        return taught_by(self.marks, replace(self, marks=()).read)

    def noting(self, *notes: str) -> OpenedSources:
        return replace(self, notes=self.notes + notes)


def open_sources(
    sources: Sources, settings: Settings, progress: Progress = no_progress
) -> OpenedSources:
    """Open a run's files without reading their cells.

    With no DEM, it is the demo town. How the files fit is measured once, for the whole.
    """
    progress("reading", 0.0)
    dem = open_dem(sources.dems, settings, progress) if sources.dems else demo_town().dem
    opened = OpenedSources(dem)
    if sources.aoi:
        aoi, notes = read_aoi(Path(sources.aoi), dem)
        opened = replace(opened, aoi=aoi).noting(*notes)
    shows_ground = isinstance(dem, Dem) or dem.shows_ground()
    if sources.dtm:
        opened = _with_terrain(opened, Path(sources.dtm), shows_ground)
    elif not shows_ground:
        opened = opened.noting(_NO_GROUND)
    if sources.vegetation_mask:
        mask = open_mask(Path(sources.vegetation_mask), dem)
        opened = replace(opened, vegetation=mask).noting(*mask.notes)
    if sources.orthophoto:
        check_orthophoto(sources.orthophoto, dem.frame, dem.bounds)
        opened = replace(opened, orthophoto=sources.orthophoto)
    if sources.marks:
        opened = _with_marks(opened, sources.marks)
    return _with_footprints(opened, Path(sources.footprints)) if sources.footprints else opened


def read_inputs(
    sources: Sources,
    settings: Settings,
    bounds: Bounds | None = None,
    progress: Progress = no_progress,
) -> Inputs:
    """Read the sources, or their part inside `bounds`. With no DEM, it is the demo town."""
    return open_sources(sources, settings, progress).read(bounds)


def _with_terrain(opened: OpenedSources, path: Path, shows_ground: bool) -> OpenedSources:
    """A terrain model is brought to the DEM's ground, or every lawn would stand above it."""
    dem = opened.dem
    layer = open_layer(path, dem, "bilinear")
    opened = replace(opened, dtm=layer).noting(*layer.notes)
    if not shows_ground:
        return opened
    windows = [dem.bounds] if isinstance(dem, Dem) else dem.mosaic.windows()
    parts = (opened.heights(window, max(dem.pixel, 1.0)) for window in windows)
    fit = terrain_fit((part, layer.read(part)) for part in parts)
    if fit and fit.spread:
        return replace(opened, dtm=None).noting(
            f"{path.name}: The terrain model does not follow the DEM's ground, which lies from "
            f"{fit.spread[0]:.1f} to {fit.spread[1]:.1f} m above it, so the ground is estimated "
            "instead. Check its height unit and its CRS, and that it is fine enough."
        )
    if fit and abs(fit.offset) >= _LEAST_OFFSET:
        side, move = ("below", "raised") if fit.offset > 0 else ("above", "lowered")
        return replace(opened, dtm=replace(layer, raised_by=fit.offset)).noting(
            f"{path.name}: The terrain model lies {abs(fit.offset):.1f} m {side} the DEM's ground, "
            f"and is {move} by that much. Check that the two have the same height datum."
        )
    return opened


def _with_marks(opened: OpenedSources, path: Path) -> OpenedSources:
    marks, notes = read_marks(path, opened.dem.frame)
    if not any(mark.polygon.intersects(shapely.box(*opened.dem.bounds)) for mark in marks):
        raise InputError(path, "None of its marks lies on the DEM.", "Check its area and its CRS.")
    return replace(opened, marks=marks).noting(*notes)


def _with_footprints(opened: OpenedSources, path: Path) -> OpenedSources:
    dem = opened.dem
    outlines, skipped, notes = read_outlines(path, dem.frame, dem.bounds, opened.aoi)
    opened = replace(opened, outlines=outlines, skipped=skipped)
    box = shapely.box(*dem.bounds)
    areas = [outline.area for outline in outlines if outline.area.intersects(box)]
    if not areas:  # nothing else matters then, and a result's warnings begin with the DEM's
        return replace(opened, dem=replace(dem, notes=notes[:1] + dem.notes)).noting(*notes[1:])
    if opened.aoi is not None:  # a footprint on its edge is built whole
        crossing = np.array(areas)[~shapely.covers(opened.aoi, areas)]
        opened = replace(opened, aoi=shapely.union_all([opened.aoi, *crossing]))
    if dem.pixel > COARSEST_PIXEL:
        return opened.noting(*notes)
    shift = footprint_shift(areas, partial(opened.heights, pixel=0.5), dem.pixel)
    if any(shift):
        notes += (
            f"{path.name}: The footprints lie {math.hypot(*shift):.1f} m off the DEM's walls: a "
            f"shift of {shift[0]:+.1f} m in x and {shift[1]:+.1f} m in y would put them there. "
            "The outputs keep their given position. Check the CRS and datum of both files.",
        )
    return replace(opened, footprint_shift=shift).noting(*notes)
