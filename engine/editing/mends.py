"""The edits that mend a finding, and those that make a part from a click or an outline."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from engine.editing.cutting import is_sliver
from engine.editing.houses import EditRefused, houses_with, parts_with_ids, with_parts
from engine.editing.nearby import part_at, parts_meeting
from engine.faces.stage import with_faces
from engine.geometry.overlay import common, joined, polygons_of, without
from engine.geometry.rectangle import Rect
from engine.model.building import Outline
from engine.model.finding import Finding
from engine.model.part import Part, free_ids, polygons_of_parts
from engine.model.project import Project
from engine.quality.patches import broad_patches, outline_of
from engine.surface.survey import Surface
from engine.tiles.grid import widened

_RAISED = 2.0  # metres above the ground
_REACH = 150.0  # metres round a click in which its building is followed
_STEP = 1.5  # metres a cell that a roof with no evidence may rise
_NEARLY_RECTANGULAR = 0.85
_FLUSH = 0.6  # metres; a new part grows this far to meet a neighbour


def mended(
    project: Project, finding: Finding, surface: Surface, outline: Outline | None = None
) -> Project:
    """The project after a finding's obvious mend. Its solids are still to be brought up to date.

    `outline` is the reference's footprint that the finding names, if it does.
    """
    if finding.mend == "add":
        if outline is None:
            return with_outline(
                project,
                _straightened(finding.polygon, surface.dem.pixel),
                surface,
                finding.building,
            )
        area = common(outline.area, finding.polygon.buffer(2 * _FLUSH, join_style="mitre"))
        return with_outline(
            project, outline.area if finding.whole else area, surface, finding.building
        )
    own = next((b.part_ids for b in project.result.buildings if b.id == finding.building), ())
    parts = parts_with_ids(project, own)
    if finding.mend is None or not parts:
        raise EditRefused(
            "This finding has no obvious mend. Edit the part, or dismiss the finding."
        )
    if finding.mend == "remove":
        return with_parts(project, removed=own)
    if finding.mend == "erase":
        area = _straightened(finding.polygon, surface.dem.pixel)
        return erased(project, area.buffer(surface.dem.pixel / 2, join_style="mitre"), own)
    wrong = [
        p
        for p in parts
        if p.id == finding.part or not is_sliver(common(p.polygon, finding.polygon))
    ]
    return _refitted(project, wrong, finding, surface)


def with_building_at(project: Project, x: float, y: float, surface: Surface) -> Project:
    """The project with the building under a point, outline and roof."""
    if part_at(project.result.parts, x, y):
        raise EditRefused("There is a building here already.")
    box = widened((x, y, x, y), _REACH)
    dem, window = surface.dem.crop(box), surface.dem.window(box)
    above, evidence = dem.heights - surface.ground[window], surface.evidence[window]
    free = above > _RAISED
    for part in parts_meeting(project.result.parts, shapely.box(*box)):
        free[dem.cells_in(part.polygon)] = False
    filled = surface.filled[window]
    smooth = np.abs(filled - ndimage.median_filter(filled, 3)) < 0.25
    smooth &= ndimage.morphological_gradient(filled, 3) < 2 * _STEP * max(2 * dem.pixel, 1)
    # The user knows better than the evidence, which is trusted only if it agrees with them.
    for mask in free & (evidence > 0.5), free & ndimage.binary_dilation(free & smooth), free:
        rows, columns = np.nonzero(mask)
        for members in broad_patches((rows, columns), dem.pixel, 4.0):
            middles = dem.centres(rows[members], columns[members])
            if np.hypot(middles[0] - x, middles[1] - y).min() <= 1.5 * dem.pixel:
                patch = outline_of((rows[members], columns[members]), dem)
                return with_outline(project, _straightened(patch, dem.pixel), surface)
    raise EditRefused("The DEM shows nothing over 2 m high there. Draw the building instead.")


def with_outline(
    project: Project, area: shapely.Geometry, surface: Surface, house: str | None = None
) -> Project:
    """The project with roofed parts on the free ground of an area, in a `house` or a new one."""
    result = project.result
    near = parts_meeting(result.parts, area.buffer(3 * _FLUSH))
    taken = joined(polygons_of_parts(near), 0) if near else shapely.Polygon()
    closed = joined([area, taken], _FLUSH).buffer(-_FLUSH, join_style="mitre")
    area = joined([area, common(closed, area.buffer(2 * _FLUSH, join_style="mitre"))], 0)
    room = common(without(area, taken), shapely.box(*surface.dem.bounds))
    pieces = [piece.simplify(1e-4) for piece in polygons_of(room) if not is_sliver(piece)]
    if not pieces:
        raise EditRefused("That ground is built on already, or lies outside the DEM.")
    host = [part for part in near if house is not None and part.house == house and not part.outline]
    parts = []
    for piece, id in zip(pieces, free_ids(result.parts), strict=False):
        joins = any(part.polygon.dwithin(piece, 1e-3) for part in host)
        part = Part(id, Rect.around(piece), boundary=piece, house=house if joins else None)
        parts.append(with_faces(part, _believing(piece, surface), result.settings))
    return with_parts(project, parts)


def with_outline_replaced(project: Project, area: shapely.Geometry, surface: Surface) -> Project:
    """The project with one house on an area, such as a footprint of the reference.

    Houses that lie mostly in it give way, and the largest hands on its id and its review. Any
    others are cut back.
    """
    pieces = polygons_of(common(area, shapely.box(*surface.dem.bounds)))
    if not (pieces := [piece for piece in pieces if not is_sliver(piece)]):
        raise EditRefused("That footprint is too narrow, or lies outside the DEM.")
    near = [part.id for part in parts_meeting(project.result.parts, area)]
    houses = sorted(houses_with(project, near), key=lambda house: -house.outline.area)
    going = [h for h in houses if common(h.outline, area).area > h.outline.area / 2]
    removed = [id for house in going for id in house.part_ids]
    project = erased(project, area, tuple(id for id in near if id not in removed))
    name, result = going[0].id or None if going else None, project.result
    parts = [
        with_faces(
            Part(id, Rect.around(piece), boundary=piece, house=name),
            _believing(piece, surface),
            result.settings,
        )
        for piece, id in zip(pieces, free_ids(result.parts), strict=False)
    ]
    return with_parts(project, parts, removed)


def erased(project: Project, area: shapely.Geometry, part_ids: tuple[int, ...]) -> Project:
    """The project with an area cut out of some parts, which keep their roofs elsewhere."""
    changed, removed, ids = [], [], free_ids(project.result.parts)
    for part in parts_with_ids(project, part_ids):
        if common(part.polygon, area).area > 1e-3:
            pieces = [p for p in polygons_of(without(part.polygon, area)) if not is_sliver(p)]
            changed += [
                replace(part.cut_to(p), id=next(ids) if n else part.id)
                for n, p in enumerate(pieces)
            ]
            removed += [] if pieces else [part.id]
    return with_parts(project, changed, removed)


def _believing(area: shapely.Geometry, surface: Surface) -> Surface:
    """The surface with evidence of a building in an area, since the user says that one is there."""
    cells = surface.dem.cells_in(area)
    if not len(cells[0]) or surface.evidence[cells].mean() > 0.5:
        return surface
    evidence = surface.evidence.copy()
    evidence[cells] = 1
    return replace(surface, evidence=evidence)


def _refitted(project: Project, parts: list[Part], finding: Finding, surface: Surface) -> Project:
    """With new faces. If those leave the patch as wrong as it was, it becomes a part of its own."""
    settings, dem = project.result.settings, surface.dem
    fitted = [with_faces(part, surface, settings, simplify=False) for part in parts]
    off = 0
    for part in fitted:
        cells = dem.cells_in(common(part.polygon, finding.polygon))
        off += (np.abs(part.heights(*dem.centres(*cells)) - dem.heights[cells]) > 1).sum()
    if finding.whole or off * dem.pixel**2 < finding.area / 3:
        return with_parts(project, fitted)
    patch = common(_straightened(finding.polygon, dem.pixel), joined(polygons_of_parts(parts), 0))
    cut = erased(project, patch, tuple(part.id for part in parts))
    return with_outline(cut, patch, surface, parts[0].house)


def _straightened(patch: shapely.Geometry, pixel: float) -> shapely.Geometry:
    """A patch of cells with straight sides: its rectangle if it nearly fills that."""
    pieces = []
    for piece in polygons_of(patch):
        yards = [ring for ring in piece.interiors if shapely.Polygon(ring).area > 10]
        piece = shapely.Polygon(piece.exterior, yards)
        rect = Rect.around(piece)
        # The rectangle touches the outer corners of the cells' staircase.
        slack = pixel * abs(np.sin(2 * rect.angle)) / 2
        box = rect.polygon().buffer(-slack, join_style="mitre")
        fills = not yards and box.area > 0 and piece.area > _NEARLY_RECTANGULAR * box.area
        pieces.append(box if fills else piece.simplify(1.5 * pixel))
    return joined(pieces, 0)
