"""Footprints that users give, as clean outlines in the local frame."""

import warnings
from collections.abc import Iterator
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import shapely

from engine.errors import InputError
from engine.model.building import Attributes, Outline, Skipped
from engine.solids.cleaning import cleaned, named
from engine.surface.frame import Frame

if TYPE_CHECKING:
    from engine.files.features import Features

_ID_FIELDS = ("id", "identificatie", "identifier", "gml_id", "uuid", "fid", "objectid", "gid")


def read_outlines(
    path: str | PathLike[str], frame: Frame
) -> tuple[tuple[Outline, ...], tuple[Skipped, ...], tuple[str, ...]]:
    """The usable outlines, those that were skipped, and a note on each assumption and repair."""
    from engine.files.features import read_polygon_layer  # slow to load

    path, notes = Path(path), list[str]()
    table = read_polygon_layer(path, notes)
    areas = _in_frame(path, table, frame, notes)
    outlines, skipped, repairs = cleaned(
        [
            Outline(name, area, _attributes(table, row))
            for row, (name, area) in enumerate(zip(_ids(table, notes), areas, strict=True))
        ]
    )
    return outlines, skipped, tuple(f"{path.name}: {note}" for note in (*notes, *repairs))


def _attributes(table: "Features", row: int) -> Attributes:
    return {name: column[row] for name, column in table.columns.items()}


def _ids(table: "Features", notes: list[str]) -> list[str]:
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


def _in_frame(path: Path, table: "Features", frame: Frame, notes: list[str]) -> np.ndarray:
    geometries = table.geometries
    try:
        source = frame.crs and _source_crs(table, notes)
        if source:
            change = pyproj.Transformer.from_crs(source, frame.crs, always_xy=True)
            geometries = shapely.transform(geometries, change.transform, interleaved=False)
    except pyproj.exceptions.ProjError as error:
        cause = "Its CRS cannot be converted to the DEM's."
        raise InputError(path, cause, "Save the footprints in the DEM's CRS.") from error
    return shapely.transform(geometries, frame.to_local)


def _source_crs(table: "Features", notes: list[str]) -> pyproj.CRS | None:
    """None when the coordinates are the DEM's own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on geometries without coordinates
        bounds = shapely.bounds(table.geometries)
        longitude, latitude = np.nanmedian(np.abs(bounds[:, :2]), axis=0)
        size = np.nanmedian(bounds[:, 2] - bounds[:, 0])
    in_degrees = longitude <= 360 and latitude <= 90 and size < 0.1
    crs = pyproj.CRS(table.crs) if table.crs else None
    # GeoJSON implies WGS84 whatever it holds, and GeoPackage has names for "undefined".
    if crs and (crs.is_projected or (crs.is_geographic and in_degrees)):
        return crs
    if in_degrees:
        notes.append("It names no CRS; its coordinates were taken as WGS84 degrees.")
        return pyproj.CRS(4326)
    notes.append("It names no CRS that fits its coordinates; they were taken to be in the DEM's.")
    return None
