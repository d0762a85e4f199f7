"""Footprints that users give, as clean outlines in the local frame."""

import json
import math
import warnings
from collections.abc import Iterator
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from engine.errors import InputError
from engine.model.building import Attributes, Outline, Skipped
from engine.solids.cleaning import cleaned, named
from engine.surface.frame import Frame

SUFFIXES = (".gpkg", ".geojson", ".json", ".shp", ".zip", ".fgb")
_FORMATS = "Give a GeoPackage, GeoJSON or Shapefile with polygons."
_ID_FIELDS = ("id", "identificatie", "identifier", "gml_id", "uuid", "fid", "objectid", "gid")
_LARGEST_EXACT_FLOAT = 2**53


class _Table(NamedTuple):
    geometries: np.ndarray
    numbers: list[int]  # the format's own feature ids
    columns: dict[str, list]
    crs: str | None


def read_outlines(
    path: str | PathLike[str], frame: Frame
) -> tuple[tuple[Outline, ...], tuple[Skipped, ...], tuple[str, ...]]:
    """The usable outlines, those that were skipped, and a note on each assumption and repair."""
    path, notes = Path(path), list[str]()
    table = _read_table(path, notes)
    if not (shapely.get_dimensions(table.geometries) == 2).any():
        raise InputError(path, "It holds no polygon.", _FORMATS)
    areas = _in_frame(path, table, frame, notes)
    outlines, skipped, repairs = cleaned(
        [
            Outline(name, area, _attributes(table, row))
            for row, (name, area) in enumerate(zip(_ids(table, notes), areas, strict=True))
        ]
    )
    return outlines, skipped, tuple(f"{path.name}: {note}" for note in (*notes, *repairs))


def _read_table(path: Path, notes: list[str]) -> _Table:
    if not path.is_file():
        raise InputError(path, "There is no such file.", "Check the path of the footprints.")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, "Footprints cannot be read from this kind of file.", _FORMATS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, on rings and ids that are mended below
            layer = _footprint_layer(path, notes)
            meta, numbers, shapes, values = pyogrio.raw.read(
                path, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            columns = {
                str(name): _column(path, layer, name, dtype, column, numbers)
                for name, dtype, column in zip(meta["fields"], meta["dtypes"], values, strict=True)
            }
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        remedy = _FORMATS
        if path.suffix.lower() == ".shp":
            remedy = "Keep a Shapefile's .shx, .dbf, .prj and .cpg files beside it."
        raise InputError(path, "It is damaged, or is not a file of footprints.", remedy) from error
    return _Table(geometries, numbers.tolist(), columns, meta["crs"])


def _footprint_layer(path: Path, notes: list[str]) -> str:
    """Of several, the one named like buildings, else the first that is declared to be polygons."""
    kinds = {
        str(name): kind
        for name, kind in pyogrio.list_layers(path)
        if kind and "Point" not in kind and "LineString" not in kind
    }
    if not kinds:
        raise InputError(path, "It holds no polygon.", _FORMATS)

    def preference(name: str) -> tuple[bool, bool]:
        named_so = any(word in name.lower() for word in ("building", "footprint", "pand"))
        return named_so, "Polygon" in kinds[name]

    layer = max(kinds, key=preference)
    if len(kinds) > 1:
        notes.append(f"Of the layers {named(list(kinds))}, {layer} was read.")
    return layer


def _column(
    path: Path, layer: str, name: str, dtype: str, values: np.ndarray, numbers: np.ndarray
) -> list:
    """Whole numbers and flags arrive as floats when one is missing, and are restored."""
    if values.dtype.kind != "f" or not dtype.startswith(("int", "bool")):
        return [_plain(value) for value in values]
    known = ~np.isnan(values)
    present = values[known].astype(bool if dtype == "bool" else np.int64)
    if np.abs(values[known]).max(initial=0) >= _LARGEST_EXACT_FLOAT:
        present = pyogrio.raw.read(path, layer=layer, columns=[name], fids=numbers[known])[3][0]
    restored = np.full(len(values), None)
    restored[known] = present.tolist()
    return restored.tolist()


def _plain(value: Any) -> str | int | float | bool | None:
    """A value that every export can hold."""
    if isinstance(value, np.floating):
        value = float(str(value))  # float32's 0.1 stays 0.1
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, bytes):
        return value.hex()
    return value if value is None or isinstance(value, str | int) else str(value)


def _attributes(table: _Table, row: int) -> Attributes:
    return {name: column[row] for name, column in table.columns.items()}


def _ids(table: _Table, notes: list[str]) -> list[str]:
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


def _in_frame(path: Path, table: _Table, frame: Frame, notes: list[str]) -> np.ndarray:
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


def _source_crs(table: _Table, notes: list[str]) -> pyproj.CRS | None:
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
