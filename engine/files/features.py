"""A layer of a vector file: its geometries, and its columns as plain values."""

import json
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from engine.errors import InputError
from engine.files.vector_files import FORMATS, VectorFile, vector_files
from engine.solids.cleaning import named
from engine.surface.dem import Bounds

_LARGEST_EXACT_FLOAT = 2**53
# GML from a web service names its schema by address, which GDAL would fetch.
pyogrio.set_gdal_config_options({"GML_DOWNLOAD_SCHEMA": False, "GML_DOWNLOAD_WFS_SCHEMA": False})


class NoLayerError(InputError):
    """A file in which no layer of polygons can be found."""


class Features(NamedTuple):
    geometries: np.ndarray
    numbers: list[int]  # the format's own feature ids
    columns: dict[str, list]
    crs: str | None

    def chosen(self, wanted: np.ndarray) -> Features:
        """Those for which `wanted` is true."""
        columns = {name: list(compress(values, wanted)) for name, values in self.columns.items()}
        numbers = list(compress(self.numbers, wanted))
        return Features(self.geometries[wanted], numbers, columns, self.crs)


@dataclass(frozen=True)
class VectorLayer:
    file: VectorFile
    name: str
    kind: str  # of its geometries, as declared

    @property
    def label(self) -> str:
        """The layer's name, with its file, if that is one of several and has another name."""
        file = self.file.name
        return self.name if Path(file).stem in ("", self.name) else f"{file}/{self.name}"

    def count(self) -> int:
        return pyogrio.read_info(self.file.path, self.name, force_feature_count=True)["features"]

    def entries(self) -> int:
        """How many geometries the text of GeoJSON holds, of which GDAL may skip some; else 0."""
        return len(re.findall(r'"geometry"\s*:\s*{', self.file.text or ""))

    def read(self, most: int | None = None, box: Bounds | None = None) -> Features:
        """The first `most` features, or those that touch a box in the layer's own CRS."""
        path, layer = self.file.path, self.name
        meta, numbers, shapes, values = pyogrio.raw.read(
            path,
            layer=layer,
            max_features=most,
            bbox=box,
            force_2d=True,
            return_fids=True,
            datetime_as_string=True,
        )
        columns = {
            str(name): _column(path, layer, name, dtype, column, numbers)
            for name, dtype, column in zip(meta["fields"], meta["dtypes"], values, strict=True)
        }
        return Features(
            shapely.from_wkb(shapes, on_invalid="fix"), numbers.tolist(), columns, meta["crs"]
        )


@contextmanager
def opened_layer(path: Path, words: Sequence[str], notes: list[str]) -> Iterator[VectorLayer]:
    """A vector file's layer: of several, the one named with any of the words, else the first
    declared to be polygons.

    Such a choice is added to `notes`. Failures to read become `InputError`.
    """

    def preference(layer: VectorLayer) -> tuple[bool, bool]:
        return any(word in layer.label.lower() for word in words), "Polygon" in layer.kind

    with vector_files(path) as files, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on rings and ids that are mended
        warnings.filterwarnings("ignore", "Measured|Non-linear", UserWarning)
        try:
            layers = [
                VectorLayer(file, str(name), kind)
                for file in files
                for name, kind in pyogrio.list_layers(file.path)
                if kind and "Point" not in kind and "LineString" not in kind
            ]
            if not layers:
                raise NoLayerError(path, "It holds no polygon.", FORMATS)
            layer = max(layers, key=preference)
            if len(layers) > 1:
                labels = named([layer.label for layer in layers])
                notes.append(f"Of the layers {labels}, {layer.label} was read.")
            yield layer
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            raise _refusal(path, files[0]) from error


def _refusal(path: Path, file: VectorFile) -> InputError:
    try:
        json.loads(file.text or "{}")
    except json.JSONDecodeError as error:
        return InputError(path, f"It is not valid JSON ({error}).", "Mend it, or export it again.")
    remedy = FORMATS
    if file.path.suffix.lower() == ".shp":
        remedy = "Keep a Shapefile's .shx, .dbf, .prj and .cpg files beside it."
    return NoLayerError(path, "It is damaged, or is not a file of polygons.", remedy)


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
