"""A DEM and the files that go with it, as read."""

from dataclasses import dataclass, replace

from engine.errors import InputError
from engine.files.inputs import read_inputs
from engine.files.rasters import DemSource, open_dem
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
    source: DemSource | None = None  # set for such an area alone
    surface: Surface | None = None  # None until `surveyed`, and where there is a refusal
    refusal: str = ""  # why it can be viewed, but not searched or edited

    @property
    def dem(self) -> Dem:
        return self.inputs.dem


def read_site(sources: Sources, settings: Settings, progress: Progress) -> Site:
    if sources.dems:
        source = open_dem(sources.dems, settings, progress)
        if not source.fits_in_memory:
            pixel = source.pixel * max(source.shape) / _OVERVIEW_CELLS_A_SIDE
            refusal = "This area is too large to work on in one piece. Use `demviewer run`."
            return Site(sources, settings, Inputs(source.read(pixel=pixel)), source, None, refusal)
    inputs = read_inputs(sources, settings, progress=progress)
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
