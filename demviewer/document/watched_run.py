"""A run in the window, from the job's making to the project that results. It needs no Qt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from demviewer.document.history import Revision
from demviewer.document.site import Site, holds
from engine.editing.grouping import every_house
from engine.editing.nearby import bounds_of, outlines_near, parts_meeting
from engine.editing.reruns import Rerun, search_area
from engine.errors import InputError
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.inputs import Inputs
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Project
from engine.model.result import Result
from engine.pipeline import Job
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress
from engine.quality.residuals import part_fits
from engine.settings import Settings
from engine.surface.dem import Bounds
from engine.surface.survey import Surface
from engine.tiles.grid import CONTEXT, widened

_AROUND_HOUSES = 15.0  # metres read around all that a run builds
_MOST_READINGS = 4  # each reaches `CONTEXT` farther along a roof that leaves the region


class WatchedRun:
    """Makes a run's job, and the project that results from it.

    Both methods are for the job's thread. Of a large area the job sees only the region's
    surroundings, and the kept houses there.
    """

    def __init__(
        self,
        site: Site,
        settings: Settings,
        revision: Revision,
        keep: Sequence[Part],
        pool: ProcessPool = SERIAL,
    ) -> None:
        self._pool = pool
        self._site, self._settings, self._revision = site, settings, revision
        self._region = revision.work.region
        self._keep = self._given = tuple(keep)

    def job(self, progress: Progress) -> Job:
        site = self._site = self._site.with_painted(self._revision.work.marks)
        area = None
        if site.source:
            inputs, surface, area = self._read_surroundings(progress)
        else:
            inputs, surface = site.inputs, site.surveyed_over(site.bounds, progress)
            if self._region:
                area = search_area(self._region, self._keep, surface, inputs.outlines)
        if inputs.aoi is not None:
            area = inputs.aoi if area is None else area & inputs.aoi
        return Job(
            inputs,
            self._settings,
            surface=surface,
            keep=self._given,
            region=area,
            keep_history=True,
            progress=progress,
            pool=self._pool,
        )

    def conclude(self, result: Result, progress: Progress) -> Project:
        site, surface = self._site, result.surface
        assert surface is not None
        found = Project(
            site.sources,
            replace(result, outlines=site.inputs.outlines or ()),
            searched=site.inputs.aoi,
            fits=part_fits(result.parts, site.under_parts(surface).dem),
        )
        rerun = Rerun(self._revision.completed(progress), self._keep, self._region)
        surfaces = (replace(site, patch=surface) if site.source else site).surfaces
        return rerun.concluded(found, self._given, surfaces, progress)

    def _read_surroundings(self, progress: Progress) -> tuple[Inputs, Surface, shapely.Geometry]:
        """Enough of a large area to hold the area to search, and the kept houses beside that."""
        site, region = self._site, self._region
        assert region is not None
        bounds = self._needed_for(region, CONTEXT)
        for _ in range(_MOST_READINGS):
            inputs = self._read(bounds, progress)
            surface = inputs.surveyed(progress)
            in_sight = parts_meeting(self._keep, shapely.box(*bounds))
            area = search_area(region, in_sight, surface, inputs.outlines)
            if holds(bounds, self._needed_for(area, _AROUND_HOUSES)):
                break
            bounds = self._needed_for(area, CONTEXT)
            if site.cells_in(bounds) > MOST_CELLS_IN_ONE_PIECE:
                break
        self._given = self._kept_near(area)
        return inputs, surface, area

    def _read(self, bounds: Bounds, progress: Progress) -> Inputs:
        assert self._site.source is not None
        progress("reading", 0.0)
        inputs = self._site.source.read(bounds)
        if np.isnan(inputs.dem.heights).all():
            cause = "It has no heights in the region."
            raise InputError(self._site.dem.name, cause, "Mark another.")
        if inputs.outlines is None:
            return inputs
        return replace(inputs, outlines=outlines_near(inputs.outlines, bounds))

    def _needed_for(self, area: shapely.Geometry, margin: float) -> Bounds:
        kept = shapely.buffer(polygons_of_parts(self._kept_near(area)), _AROUND_HOUSES)
        return self._site.clipped(bounds_of([shapely.box(*widened(area.bounds, margin)), *kept]))

    def _kept_near(self, area: shapely.Geometry) -> tuple[Part, ...]:
        """Whole houses."""
        near = {part.id for part in parts_meeting(self._keep, area, _AROUND_HOUSES)}
        houses = (house for house in every_house(self._keep) if not near.isdisjoint(house.part_ids))
        return tuple(sorted((p for house in houses for p in house.parts), key=lambda p: p.id))
