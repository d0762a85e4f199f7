"""Footprints that users give, as clean outlines in the local frame."""

from collections.abc import Iterator
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import shapely

from engine.model.building import Attributes, Outline, Skipped
from engine.solids.cleaning import cleaned, named
from engine.surface.dem import Bounds
from engine.surface.frame import Frame

if TYPE_CHECKING:
    from engine.files.features import Features

_ID_FIELDS = ("id", "identificatie", "identifier", "gml_id", "uuid", "fid", "objectid", "gid")
_LAYER_WORDS = "building", "footprint", "pand", "gebaeude", "gebäude", "batiment", "bâtiment"


class GivenOutlines(NamedTuple):
    outlines: tuple[Outline, ...]
    skipped: tuple[Skipped, ...]  # those that cannot be used
    notes: tuple[str, ...]  # on each assumption and repair; first, that none meets the DEM


def read_outlines(
    path: str | PathLike[str],
    frame: Frame,
    dem: Bounds | None = None,
    aoi: shapely.Geometry | None = None,
) -> GivenOutlines:
    """Read footprints: the usable ones, the skipped ones, and notes.

    With the bounds of a DEM, those far from it are only counted, and so are any off an `aoi`.
    """
    from engine.files.polygons import read_polygons  # slow to load

    path = Path(path)
    polygons = read_polygons(path, frame, _LAYER_WORDS, dem if aoi is None else aoi.bounds)
    table, notes, distant = polygons.features, list(polygons.notes), polygons.distant
    place = "the DEM" if aoi is None else "the area of interest"
    ids = _ids(table, notes)
    outlines, skipped, repairs = cleaned(
        [
            Outline(ids[row], area, _attributes(table, row))
            for row, area in enumerate(table.geometries)
        ]
    )
    if aoi is not None:
        inner = aoi.buffer(-0.01)  # so that a neighbour which only touches it stays out
        shapely.prepare(inner)
        inside = tuple(outline for outline in outlines if inner.intersects(outline.area))
        outlines, distant = inside, distant + len(outlines) - len(inside)
    if polygons.elsewhere:
        notes.insert(0, f"None of its footprints meets {place}. {polygons.elsewhere}")
    elif distant:
        notes.append(f"Footprints away from {place} are left out ({distant:,}).")
    return GivenOutlines(outlines, skipped, tuple(f"{path.name}: {n}" for n in (*notes, *repairs)))


def _attributes(table: Features, row: int) -> Attributes:
    return {name: column[row] for name, column in table.columns.items()}


def _ids(table: Features, notes: list[str]) -> list[str]:
    """One for each feature, all different. A feature without one is called by its number."""
    field = next(_id_fields(table.columns), None)
    if field is None:
        return _distinct([str(number) for number in table.numbers])
    given = [_as_id(value) for value in table.columns[field]]
    wanted = [name or f"feature-{n}" for name, n in zip(given, table.numbers, strict=True)]
    ids = _distinct(wanted)
    if new := [name for name, before in zip(ids, given, strict=True) if name != before]:
        notes.append(f"Where {field} is missing or repeated, ids were made up: {named(new)}.")
    return ids


def _id_fields(columns: dict[str, list]) -> Iterator[str]:
    """The fields that may name a footprint, the likeliest first."""
    for usual in _ID_FIELDS:
        yield from (n for n in columns if n.lower() == usual and any(map(_as_id, columns[n])))
    for name, values in columns.items():
        # A street_id is shared by many footprints; a building_id is not.
        if name.endswith(("_id", "Id", "ID")) and 2 * len(set(values) - {None}) > len(values):
            yield name


def _as_id(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _distinct(wanted: list[str]) -> list[str]:
    reserved, ids = set(wanted), []
    suffixes: dict[str, Iterator[int]] = {}
    for stem in wanted:
        name = stem
        while stem in suffixes and name in reserved:
            name = f"{stem}-{next(suffixes[stem])}"
        suffixes.setdefault(stem, count(2))
        reserved.add(name)
        ids.append(name)
    return ids
