"""A DEM and the files that go with it, as read."""

from dataclasses import dataclass, replace

import numpy as np

from engine.editing.solids import SurfaceSource
from engine.errors import InputError
from engine.files.inputs import OpenedSources, open_sources
from engine.files.rasters import DemSource
from engine.imagery.rough_surface import ground_of, rough_surface
from engine.model.inputs import Inputs, Sources
from engine.model.project import Project
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.limits import check_workable
from engine.surface.marks import Mark
from engine.surface.survey import Surface
from engine.tiles.grid import CONTEXT, widened

MOST_IN_VIEW = 4000  # parts of a large area; more are dots on the map, and left out in 3D
_OVERVIEW_CELLS_A_SIDE = 1200
_PIECE_CELLS_A_SIDE = 600  # of a large area, for changes that lie far apart
_RIM = 15.0  # metres along a patch's edge, where its ground is not to be trusted
_NO_DEM = (
    "There is no DEM: the ground is a rough one from the images, and nothing is measured against "
    "it. Add one with File › Add › DEM."
)


@dataclass(frozen=True, eq=False)
class Site:
    """A large area, one that does not fit in memory, has a `source` in place of a `surface`.

    For images alone, `dem` is their rough ground, and the surface has no heights to measure.
    """

    sources: Sources
    settings: Settings  # those it was read with
    inputs: Inputs  # of a large area, only an overview of the DEM
    source: OpenedSources | None = None
    surface: Surface | None = None  # None until `surveyed`, and for a DEM that is refused
    refusal: str = ""  # why it can be viewed, but not searched
    detail: Dem | None = None  # of a large area: what the map shows, as sharp as the screen
    patch: Surface | None = None  # of a large area: the piece that is being worked on
    painted: tuple[Mark, ...] = ()  # the project's marks, with which those of the inputs end
    rough_dem: Dem | None = None  # what stands in for a DEM in a project of images alone

    @property
    def is_demo(self) -> bool:
        return not self.sources.dems and self.rough_dem is None

    @property
    def dem(self) -> Dem:
        return self.inputs.dem

    @property
    def in_view(self) -> Dem:
        return self.detail or self.dem

    @property
    def pixel(self) -> float:
        """That of the working cells, and not of an overview."""
        return self.source.dem.pixel if self.source else self.dem.pixel

    @property
    def bounds(self) -> Bounds:
        """An overview's last cells reach a little farther."""
        return self.source.dem.bounds if self.source else self.dem.bounds

    @property
    def why_not_experiment(self) -> str:
        """A sweep or a lesson runs on all of the DEM, several times over."""
        too_large = "This area is too large for experiments. Open one tile of it."
        return self.refusal or (too_large if self.source else "")

    def clipped(self, bounds: Bounds) -> Bounds:
        left, bottom, right, top = self.bounds
        return tuple(np.clip(bounds, (left, bottom) * 2, (right, top) * 2).tolist())

    def cells_in(self, bounds: Bounds) -> float:
        left, bottom, right, top = self.clipped(bounds)
        return (right - left) * (top - bottom) / self.pixel**2

    def surface_over(self, bounds: Bounds) -> Surface | None:
        """The surveyed surface, if it holds that box."""
        if self.patch and holds(self.patch.dem.bounds, self.clipped(widened(bounds, _RIM))):
            return self.patch
        return self.surface

    def finest_over(self, bounds: Bounds) -> Dem:
        """Of the heights in memory, the sharpest that hold that box."""
        if surface := self.surface_over(bounds):
            return surface.dem
        return self.in_view if holds(self.in_view.bounds, self.clipped(bounds)) else self.dem

    def surveyed_over(self, bounds: Bounds, progress: Progress = no_progress) -> Surface:
        """A surface that holds that box; for a large area, it is read and surveyed if need be."""
        if surface := self.surface_over(bounds):
            return surface
        around = widened(self.clipped(bounds), CONTEXT)
        inputs = self.source.read(around) if self.source else self.inputs
        return inputs.surveyed(progress)

    @property
    def surfaces(self) -> SurfaceSource:
        side = _PIECE_CELLS_A_SIDE * self.pixel if self.source else None
        return SurfaceSource(lambda bounds: self.under_parts(self.surveyed_over(bounds)), side)

    def under_parts(self, surface: Surface) -> Surface:
        """The surface as the parts see it: moved under given footprints that lie beside it."""
        return surface.under_footprints(self.inputs.footprint_shift)

    @property
    def marks_of_file(self) -> tuple[Mark, ...]:
        marks = (self.source or self.inputs).marks
        return marks[: len(marks) - len(self.painted)]

    def with_painted(self, painted: tuple[Mark, ...]) -> Site:
        """The site with the evidence and the ground that have learnt from other marks.

        It takes a moment.
        """
        if painted == self.painted:
            return self
        marks = self.marks_of_file + painted
        inputs = replace(self.inputs, marks=marks)
        source = self.source and replace(self.source, marks=marks)
        surface = self.surface and self.surface.with_marks(marks)
        return replace(
            self, inputs=inputs, source=source, surface=surface, patch=None, painted=painted
        )

    def heights_at(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The DEM and the ground, from the finest cells in memory; NaN where they are unknown."""
        heights, ground = np.full((2, len(x)), np.nan)
        surface = self.surface or self.patch
        for dem in filter(None, (self.dem, self.detail, surface.dem if surface else None)):
            left, bottom, right, top = self.clipped(dem.bounds)
            inside = (left <= x) & (x < right) & (bottom <= y) & (y < top)
            cells = dem.nearest_cells(x[inside], y[inside])
            heights[inside] = dem.heights[cells]
            if surface and dem is surface.dem:
                ground[inside] = surface.ground[cells]
        return heights, ground


def holds(outer: Bounds, inner: Bounds) -> bool:
    return bool((np.subtract(inner, outer) * (1, 1, -1, -1) > -1e-6).all())


def read_site(sources: Sources, settings: Settings, progress: Progress) -> Site:
    opened = open_sources(sources, settings, progress)
    if isinstance(opened.dem, DemSource) and not opened.dem.fits_in_memory:
        pixel = opened.dem.pixel * max(opened.dem.shape) / _OVERVIEW_CELLS_A_SIDE
        overview = opened.heights(opened.dem.bounds, pixel, progress)
        inputs = Inputs(overview, None, None, opened.outlines, opened.skipped, opened.notes)
        inputs = replace(inputs, aoi=opened.aoi, footprint_shift=opened.footprint_shift)
        # An overview may miss all the heights of a sparse mosaic, so only the cells are judged.
        cells = np.zeros(np.minimum(opened.dem.shape, 100), np.float32)
        return Site(
            sources, settings, inputs, opened, refusal=_refusal(Dem(cells, opened.dem.pixel))
        )
    inputs = opened.read()
    return Site(sources, settings, inputs, refusal=_refusal(inputs.dem))


def site_of(project: Project, progress: Progress) -> Site:
    """A project's site: its DEM as read, or the rough one of its images."""
    sources, settings, rough = project.sources, project.result.settings, project.rough_dem
    if rough is None:
        return read_site(sources, settings, progress)
    surface = rough_surface(rough)
    inputs = Inputs(ground_of(surface))
    return Site(sources, settings, inputs, surface=surface, refusal=_NO_DEM, rough_dem=rough)


def surveyed(site: Site, progress: Progress) -> Site:
    """The site with its ground and evidence."""
    return replace(site, surface=site.surveyed_over(site.bounds, progress))


def _refusal(dem: Dem) -> str:
    try:
        check_workable(dem)
    except InputError as error:
        return f"{error.cause} {error.remedy}"
    return ""
