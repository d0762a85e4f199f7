"""A DEM and the files that go with it, as read."""

from dataclasses import dataclass, replace

from engine.errors import InputError
from engine.files.inputs import OpenedSources, open_sources
from engine.files.rasters import DemSource
from engine.model.result import Inputs, Sources
from engine.progress import Progress
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.limits import check_workable
from engine.surface.survey import Surface, survey

_OVERVIEW_CELLS_A_SIDE = 1500


@dataclass(frozen=True, eq=False)
class Site:
    sources: Sources
    settings: Settings  # those it was read with
    inputs: Inputs  # of an area that does not fit in memory, only an overview of the DEM
    source: OpenedSources | None = None  # set for such an area alone
    surface: Surface | None = None  # None until `surveyed`, and where there is a refusal
    refusal: str = ""  # why it can be viewed, but not searched or edited

    @property
    def dem(self) -> Dem:
        return self.inputs.dem


def read_site(sources: Sources, settings: Settings, progress: Progress) -> Site:
    opened = open_sources(sources, settings, progress)
    if isinstance(opened.dem, DemSource) and not opened.dem.fits_in_memory:
        pixel = opened.dem.pixel * max(opened.dem.shape) / _OVERVIEW_CELLS_A_SIDE
        overview = opened.heights(opened.dem.bounds, pixel)
        inputs = Inputs(overview, None, None, opened.outlines, opened.skipped, opened.notes)
        refusal = "This area is too large to work on in one piece. Use `demviewer run`."
        return Site(sources, settings, inputs, opened, refusal=refusal)
    inputs = opened.read()
    try:
        check_workable(inputs.dem)
    except InputError as error:
        return Site(sources, settings, inputs, refusal=f"{error.cause} {error.remedy}")
    return Site(sources, settings, inputs)


def surveyed(site: Site, progress: Progress) -> Site:
    """With its ground and evidence."""
    progress("ground", 0.0)
    surface = survey(site.dem, site.inputs.dtm, site.inputs.vegetation, progress)
    return replace(site, surface=surface)
