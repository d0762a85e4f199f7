"""The edits of a project. Each keeps every house connected, with its id and its review."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import shapely

from engine.editing.cutting import is_sliver, pieces_along
from engine.editing.grouping import Regrouping, connected_groups, every_house, groups_by_touch
from engine.geometry.overlay import common, polygons_of
from engine.model.house import House, houses_of
from engine.model.part import Part, free_ids
from engine.model.project import Project, Review


class EditRefused(Exception):
    """An edit that cannot be made. Its message tells the user why."""


def parts_with_ids(project: Project, part_ids: Collection[int]) -> list[Part]:
    wanted = set(part_ids)
    return [part for part in project.result.parts if part.id in wanted]


def houses_with(project: Project, part_ids: Collection[int]) -> list[House]:
    """The whole houses that those parts are in."""
    wanted = set(part_ids)
    names = {part.house for part in parts_with_ids(project, wanted)} - {None}
    return every_house([p for p in project.result.parts if p.house in names or p.id in wanted])


def with_parts(
    project: Project, changed: Iterable[Part] = (), removed: Iterable[int] = ()
) -> Project:
    """Replace, add and remove parts. The changed ones are marked as edited.

    A new part that names no house joins the one that it mostly lies in, or else founds one.
    """
    return _edited(Regrouping(project), project, changed, removed)


def with_merged(project: Project, whole: Part, part_ids: Collection[int]) -> Project:
    """Put one part in the place of several. A house that it swallows leaves its note behind."""
    work, ids = Regrouping(project), set(part_ids)
    swallowed = [h.id for h in houses_with(project, ids) if h.id and ids.issuperset(h.part_ids)]
    if whole.house:
        work.join([whole.house, *swallowed], into=whole.house)
    return _edited(work, project, [whole], ids - {whole.id})


def detached(project: Project, part_ids: Collection[int]) -> Project:
    """Take parts out of their houses, into new ones that inherit the reviews."""
    work = Regrouping(project)
    chosen = houses_of(parts_with_ids(project, part_ids)).values()
    leaving = [each for each in chosen if len(each.parts) < len(work.house(each.id).parts)]
    if not leaving:
        raise EditRefused("That is a whole house already. Select the parts that should leave it.")
    for house in leaving:
        work.detach([replace(part, edited=True) for part in house.parts])
    return work.project()


def joined_houses(project: Project, part_ids: Collection[int]) -> Project:
    """Make one house of those that the parts are in."""
    houses = [house for house in houses_with(project, part_ids) if house.id]
    if len(houses) < 2:
        raise EditRefused("Select parts of two or more houses.")
    pieces = connected_groups([part for house in houses for part in house.parts])
    if len(pieces) > max(len(connected_groups(house.parts)) for house in houses):
        raise EditRefused("These houses do not touch. Draw the part between them first.")
    work = Regrouping(project)
    for part in parts_with_ids(project, part_ids):
        work.put(replace(part, edited=True))
    work.join(house.id for house in houses)
    return work.project()


def cut_outlines(house: House, stroke: shapely.LineString) -> list[shapely.Polygon]:
    """The outlines that a stroke makes of a house; none if it misses, or leaves only a sliver."""
    pieces = [each for each in pieces_along(house.outline, stroke) if not is_sliver(each)]
    return pieces if len(pieces) > len(polygons_of(house.outline)) else []


def cut_house(project: Project, name: str, stroke: shapely.LineString) -> Project:
    """Make several houses of one, along a line. The parts that it cuts keep their roofs."""
    work, new_ids = Regrouping(project), free_ids(project.result.parts)
    house = work.house(name)
    outlines = cut_outlines(house, stroke) if house.parts else []
    if not outlines:
        raise EditRefused("The line does not cut the house in two. Draw it from wall to wall.")
    sides: list[list[Part]] = [[] for _ in outlines]
    for part in house.parts:
        shares = _shares_of(part, outlines)
        for (side, polygon), id in zip(shares, chain([part.id], new_ids), strict=False):
            piece = part.cut_to(polygon) if len(shares) > 1 else part
            sides[side].append(replace(piece, id=id, edited=True))
    first, *others = filter(None, sides)
    for part in first:
        work.put(part)
    for parts in others:
        work.detach(parts)
    return work.project()


def reviewed(project: Project, part_ids: Collection[int], **changes: Any) -> Project:
    """Set the `status` or the `note` of the houses that the parts are in."""
    reviews = dict(project.reviews)
    for house in houses_with(project, part_ids):
        reviews |= dict.fromkeys(house.part_ids, replace(project.review_of(house), **changes))
    blank = Review()
    reviews = {id: review for id, review in reviews.items() if review != blank}
    return project if reviews == project.reviews else replace(project, reviews=reviews)


def locked(project: Project, part_ids: Collection[int], lock: bool) -> Project:
    """Lock or unlock the houses that the parts are in."""
    ids = {id for house in houses_with(project, part_ids) for id in house.part_ids}
    parts = tuple(replace(p, locked=lock) if p.id in ids else p for p in project.result.parts)
    return replace(project, result=replace(project.result, parts=parts))


def _edited(
    work: Regrouping, project: Project, changed: Iterable[Part], removed: Iterable[int]
) -> Project:
    changed, removed = list(changed), list(removed)
    if not changed and not removed:
        return project
    for part_id in removed:
        work.remove(part_id)
    for part in changed:
        house = work.parts.get(part.id, part).house  # a drag may have begun before a regrouping
        work.put(replace(part, house=house, edited=True))
    if groups_by_touch(project.result):
        work.join_newly_touching(part.id for part in changed)
    return work.project()


def _shares_of(
    part: Part, outlines: Sequence[shapely.Polygon]
) -> list[tuple[int, shapely.Polygon]]:
    """A part's pieces, the largest first, each with the index of the outline that holds it.

    A part that the line only grazes has one piece.
    """
    pieces = [
        (side, piece)
        for side, outline in enumerate(outlines)
        for piece in polygons_of(common(part.polygon, outline))
    ]
    pieces.sort(key=lambda pair: -pair[1].area)
    wide = [(side, piece) for side, piece in pieces if not is_sliver(piece)]
    return wide if len(wide) > 1 else pieces[:1] or [(0, part.polygon)]
