"""A layer of a vector file: its geometries, and its columns as plain values."""

import glob
import json
import math
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from engine.errors import InputError
from engine.files.probing import first_bytes
from engine.files.text import whole_text
from engine.solids.cleaning import named

_JSON_SUFFIXES = (".geojson", ".json")
_SUFFIXES = (".gpkg", ".shp", ".zip", ".fgb", *_JSON_SUFFIXES)
_FORMATS = "Give a GeoPackage, GeoJSON or Shapefile with polygons."
_LARGEST_EXACT_FLOAT = 2**53


class Features(NamedTuple):
    geometries: np.ndarray
    numbers: list[int]  # the format's own feature ids
    columns: dict[str, list]
    crs: str | None


def read_polygon_layer(path: Path, notes: list[str]) -> Features:
    """At least one of its geometries is a polygon. What was chosen or lost is added to `notes`."""
    first_bytes(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(path, "Footprints cannot be read from this kind of file.", _FORMATS)
    text = whole_text(path) if path.suffix.lower() in _JSON_SUFFIXES else None
    try:
        with _as_gdal_needs(path, text) as readable, warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", RuntimeWarning
            )  # GDAL's, on rings and ids that are mended
            warnings.filterwarnings("ignore", "Measured", UserWarning)
            layer = _footprint_layer(readable, notes)
            features = None if layer is None else _read(readable, layer)
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise _refusal(path, text) from error
    if features is None or not (shapely.get_dimensions(features.geometries) == 2).any():
        raise InputError(path, "It holds no polygon.", _FORMATS)
    lost = len(re.findall(r'"geometry"\s*:\s*{', text or "")) - len(features.numbers)
    if lost > 0:
        notes.append(f'Entries whose type is not "Feature" are left out ({lost}).')
    return features


@contextmanager
def _as_gdal_needs(path: Path, text: str | None) -> Iterator[Path]:
    """The file, or a copy: GDAL reads JSON only as UTF-8, and pyogrio takes a path for a URL."""
    path = path.absolute()
    if text is None and not re.search("[!;]", str(path)) and path.suffix != ".ZIP":
        yield path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch, "given" + path.suffix.lower())
        try:
            if text is not None:
                copy.write_bytes(text.encode())
            else:
                pattern = glob.escape(path.stem) + (
                    ".???" if copy.suffix == ".shp" else path.suffix
                )
                for file in path.parent.glob(pattern):
                    shutil.copyfile(file, copy.with_suffix(file.suffix.lower()))
        except OSError as error:
            cause = f"It could not be copied to the temporary folder ({error.strerror})."
            raise InputError(path, cause, "Free some space there.") from error
        yield copy


def _refusal(path: Path, text: str | None) -> InputError:
    try:
        json.loads(text or "{}")
    except json.JSONDecodeError as error:
        return InputError(path, f"It is not valid JSON ({error}).", "Mend it, or export it again.")
    remedy = _FORMATS
    if path.suffix.lower() == ".shp":
        remedy = "Keep a Shapefile's .shx, .dbf, .prj and .cpg files beside it."
    return InputError(path, "It is damaged, or is not a file of footprints.", remedy)


def _read(path: Path, layer: str) -> Features:
    meta, numbers, shapes, values = pyogrio.raw.read(
        path, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
    )
    columns = {
        str(name): _column(path, layer, name, dtype, column, numbers)
        for name, dtype, column in zip(meta["fields"], meta["dtypes"], values, strict=True)
    }
    return Features(
        shapely.from_wkb(shapes, on_invalid="fix"), numbers.tolist(), columns, meta["crs"]
    )


def _footprint_layer(path: Path, notes: list[str]) -> str | None:
    """Of several, the one named like buildings, else the first that is declared to be polygons."""
    kinds = {
        str(name): kind
        for name, kind in pyogrio.list_layers(path)
        if kind and "Point" not in kind and "LineString" not in kind
    }
    if not kinds:
        return None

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
