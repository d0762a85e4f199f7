"""The work on one tile: the pipeline, and the choice of the parts that are this tile's to keep."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from engine.model.inputs import Inputs
from engine.model.part import Part, polygons_of_parts
from engine.model.result import Result
from engine.pipeline import NO_BUILDINGS, Job, run_job
from engine.progress import Progress, no_progress
from engine.quality.sense import sense_warnings
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.tiles.fingerprints import digest_of, engine_fingerprint
from engine.tiles.grid import LEAST_OVERLAP

_NEAR = 0.5  # metres; parts as close as this stay together
_CLEAR_OF_THE_EDGE = 3.0  # a block nearer to the region's edge may go on beyond it
# The heights are the survey's, which lack crowns over known roofs and floors under glass.
SURVEYED_CELL = np.dtype(
    [("heights", np.float32), ("ground", np.float32), ("evidence", np.float16)]
)


@dataclass(frozen=True, eq=False)
class TileOutcome:
    result: Result  # the parts that the tile adds; no buildings and no surface
    cells: np.ndarray  # the core's, as `SURVEYED_CELL`


@dataclass(frozen=True, eq=False)
class TileSearch:
    """The run on one tile. It carries all its data, so a worker needs no access to the files."""

    inputs: Inputs
    settings: Settings
    core: Bounds
    region: shapely.Geometry
    keep: tuple[Part, ...]  # what earlier tiles found nearby, numbered from 1
    later: tuple[Bounds, ...]  # the cores nearby that have their turn after this one
    engine: str  # the fingerprint of the code that asks

    def key(self) -> str:
        """Equal keys give equal outcomes."""
        unnamed = replace(self.inputs, dem=replace(self.inputs.dem, name="", notes=()))
        settings = replace(self.settings, workers=None)
        return digest_of(replace(self, inputs=unnamed, settings=settings))[:20]

    def __call__(self, progress: Progress = no_progress) -> TileOutcome:
        if self.engine != engine_fingerprint():
            raise RuntimeError("the worker has another version of demviewer")
        inputs, dem = self.inputs, self.inputs.dem
        result = Result(dem.frame, self.settings)
        if np.isnan(dem.heights).all():
            return TileOutcome(result, self._core_of(dem.heights, dem.heights, dem.heights))
        region = self.region if inputs.aoi is None else self.region.intersection(inputs.aoi)
        if not region.area:
            surface = inputs.surveyed(progress)
        else:
            job = Job(inputs, self.settings, keep=self.keep, region=region, progress=progress)
            surface, found = job.surface, run_job(job, progress)
            known = (*dem.notes, NO_BUILDINGS, *sense_warnings(found))  # those are for the whole
            result = replace(
                found,
                parts=self._own(found.parts),
                buildings=(),
                outlines=(),
                warnings=tuple(warning for warning in found.warnings if warning not in known),
                surface=None,
            )
        layers = surface.dem.heights, surface.ground, surface.evidence
        return TileOutcome(result, self._core_of(*layers))

    def _core_of(self, *layers: np.ndarray) -> np.ndarray:
        dem = self.inputs.dem
        cropped = [cells_of(replace(dem, heights=each), self.core).heights for each in layers]
        return np.asarray(np.rec.fromarrays(cropped, SURVEYED_CELL))

    def _own(self, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        """Blocks that touch the core: whole if they were seen whole, else up to the later cores."""
        new = [part for part in parts if part.id > len(self.keep)]
        if self.inputs.outlines is not None or not new:
            return tuple(new)
        areas = polygons_of_parts(new)
        blocks = shapely.get_parts(shapely.union_all(shapely.buffer(areas, _NEAR / 2, quad_segs=2)))
        touching = blocks[shapely.intersects(blocks, shapely.box(*self.core))]
        whole = shapely.within(touching, self.region.buffer(-_CLEAR_OF_THE_EDGE))
        centres = shapely.point_on_surface(areas)  # the centroid of an L lies outside it
        later = shapely.union_all([shapely.box(*core) for core in self.later])
        taken = shapely.intersects(shapely.MultiPolygon(list(touching[whole])), centres)
        in_cut_block = shapely.intersects(shapely.MultiPolygon(list(touching[~whole])), centres)
        within_reach = shapely.covers(later.buffer(LEAST_OVERLAP, join_style="mitre"), areas)
        taken |= in_cut_block & ~(shapely.intersects(later, centres) & within_reach)
        return tuple(part for part, is_taken in zip(new, taken, strict=True) if is_taken)


def cells_of(dem: Dem, box: Bounds) -> Dem:
    """The crop to a box on the cells' edges, which rounding must not widen."""
    left, bottom, right, top = box
    half = dem.pixel / 2
    return dem.crop((left + half, bottom + half, right - half / 2, top - half / 2))
