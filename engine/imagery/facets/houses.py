"""From ragged facets to houses with few, straight-edged faces.

The facets are laid on a grid and go through the faces stage as a DEM would. It closes the gaps
between them, puts ridges where their planes meet, and straightens the outlines.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import shapely

from engine.annealing.driver import Annealing
from engine.faces.sampler import FaceSampler
from engine.faces.site import SearchArea
from engine.geometry.graphs import touching_groups
from engine.geometry.overlay import joined, polygons_of, without
from engine.geometry.rectangle import Rect
from engine.houses.grouping import with_houses
from engine.model.house import TOUCHING
from engine.model.images import Facet, FacetSet
from engine.model.part import Part, polygons_of_parts
from engine.model.roof import FreeRoof, family_of
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.filling import fill_nearest
from engine.surface.survey import Surface

SMALLEST_BLOCK, NARROWEST_BLOCK = 25.0, 3.0  # m² and metres; less is a crown, a wall or a lorry
LEAST_COVER = 0.5  # of a part, for it to take its faces from the facets
_WIDEST_GAP = 2.0  # metres between the facets of one roof
_LARGEST_HOLE = 60.0  # m² of unmatched roof; a larger hole is a yard
_REACH = 1.5  # metres by which a straight wall may lie outside the facets
_MOST_TAKEN = 0.3  # of a facet; with more under a standing part, it is that part's roof
_CELL, _PIECE_SIDE = 0.5, 250.0  # metres
_TOLERANCE_IN_PIXELS, _TOLERANCES = 0.25, (0.2, 0.6)  # of disparity; its limits in metres


def houses_from_facets(
    found: FacetSet,
    surface_over: Callable[[Bounds], Surface],
    standing: Sequence[Part] = (),
    progress: Progress = no_progress,
) -> list[Part]:
    """New parts, each in a house, wherever facets form a roof and no part is `standing`.

    Of the surfaces only the ground is used.
    """
    ids = count(max((part.id for part in standing), default=0) + 1)
    taken = {part.house for part in standing if part.house}
    pieces = defaultdict(list)
    for block in _blocks(found.facets, standing):
        pieces[block.centroid.y // _PIECE_SIDE, block.centroid.x // _PIECE_SIDE].append(block)
    parts: list[Part] = []
    for done, blocks in enumerate(pieces[key] for key in sorted(pieces, reverse=True)):

        def report(stage: str, share: float, done: int = done) -> None:
            progress("houses", (done + share) / len(pieces))

        room = _without_parts(joined(blocks, _REACH), [*standing, *parts])
        area = SearchArea(np.array(polygons_of(room, SMALLEST_BLOCK), dtype=object))
        if len(area.plots):
            ground = surface_over(room.bounds)
            sections = _sections(found, blocks, area, ground, report)
            new = [replace(part, id=next(ids)) for part in _without_crumbs(sections)]
            parts += with_houses(new, ground, taken=taken)
    # What the prior on shape left bare beside one house may be another.
    return parts and parts + houses_from_facets(found, surface_over, [*standing, *parts])


def with_facet_faces(part: Part, found: FacetSet, surface: Surface) -> Part | None:
    """The part, on the same polygon, under the facets' faces; None if they cover too little."""
    outlines = _outlines(found.facets)
    near = outlines[shapely.intersects(outlines, part.polygon)]
    if (
        shapely.area(shapely.intersection(near, part.polygon)).sum()
        < LEAST_COVER * part.polygon.area
    ):
        return None
    area = SearchArea(np.array([part.polygon], dtype=object), ("",))
    sections = _sections(found, [part.polygon], area, surface, no_progress)
    faces = tuple(face for section in sections for face in section.faces)
    return part.with_roof(FreeRoof(faces, "images", family_of(faces)), part.polygon)


def _outlines(facets: Sequence[Facet]) -> np.ndarray:
    return shapely.force_2d(np.array([facet.polygon for facet in facets], dtype=object))


def _without_parts(area: shapely.Geometry, parts: Sequence[Part]) -> shapely.Geometry:
    polygons = polygons_of_parts(parts)
    near = polygons[shapely.intersects(area, polygons)]
    return without(area, joined(near)) if len(near) else area


def _blocks(facets: Sequence[Facet], standing: Sequence[Part]) -> list[shapely.Polygon]:
    """The areas that facets fill, with gaps and small holes closed and thin strays cut off."""
    outlines, polygons = _outlines(facets), polygons_of_parts(standing)
    facet, part = shapely.STRtree(polygons).query(outlines, "intersects")
    shared = shapely.area(shapely.intersection(outlines[facet], polygons[part]))
    is_free = np.bincount(facet, shared, len(outlines)) < _MOST_TAKEN * shapely.area(outlines)
    closed = shapely.union_all(shapely.buffer(outlines[is_free], _WIDEST_GAP / 2, quad_segs=2))
    blocks = []
    for piece in polygons_of(closed, SMALLEST_BLOCK):
        yards = [ring for ring in piece.interiors if shapely.Polygon(ring).area > _LARGEST_HOLE]
        core = shapely.Polygon(piece.exterior, yards).buffer(-(_WIDEST_GAP + NARROWEST_BLOCK) / 2)
        blocks += polygons_of(core.buffer(NARROWEST_BLOCK / 2, join_style="mitre"), SMALLEST_BLOCK)
    return blocks


def _sections(
    found: FacetSet,
    blocks: Sequence[shapely.Polygon],
    area: SearchArea,
    ground: Surface,
    progress: Progress,
) -> list[Part]:
    """The faces stage's parts within an area, where the blocks are believed to be roof."""
    surface, settings = _rasterised(found, blocks, area, ground), Settings()
    tolerance = float(np.clip(_TOLERANCE_IN_PIXELS * found.metres_per_pixel, *_TOLERANCES))
    believed = [Part(0, Rect.around(block), boundary=block) for block in blocks]
    sampler = FaceSampler(believed, (), area, surface, settings, progress, tolerance)
    annealing = Annealing(sampler, settings)
    annealing.advance(annealing.planned)
    return [_from_images(part) for part in sampler.settled_parts()]


def _rasterised(
    found: FacetSet, blocks: Sequence[shapely.Polygon], area: SearchArea, ground: Surface
) -> Surface:
    """A surface that has heights where the facets lie in the blocks, and evidence in the blocks."""
    left, bottom, right, top = shapely.total_bounds(area.plots) + np.repeat([-_CELL, _CELL], 2)
    shape = math.ceil((top - bottom) / _CELL), math.ceil((right - left) / _CELL)
    dem = Dem(np.full(shape, np.nan, np.float32), _CELL, left=left, bottom=bottom)
    evidence = np.zeros(shape, np.float32)
    for block in blocks:
        evidence[dem.cells_in(block)] = 1
    outlines = _outlines(found.facets)
    for index in np.flatnonzero(shapely.intersects(shapely.box(*dem.bounds), outlines)):
        cells = dem.cells_in(outlines[index])
        dem.heights[cells] = found.facets[index].heights(*dem.centres(*cells)) - found.offset
    dem.heights[evidence == 0] = np.nan
    under = ground.ground[ground.dem.nearest_cells(*dem.centres(*np.indices(shape)))]
    filled = np.where(evidence > 0, np.fmax(fill_nearest(dem.heights), under), under)
    return Surface(dem, filled, under, evidence, noise=0.0)


def _from_images(part: Part) -> Part:
    return replace(part, roof=FreeRoof(part.faces, "images", family_of(part.faces)))


def _without_crumbs(parts: Sequence[Part]) -> list[Part]:
    """Leave out what touches too little else to be a building."""
    polygons = polygons_of_parts(parts)
    groups = touching_groups(polygons, TOUCHING)
    kept = (group for group in groups if shapely.area(polygons[group]).sum() >= SMALLEST_BLOCK)
    return sorted((parts[index] for group in kept for index in group), key=lambda p: -p.rect.y)
