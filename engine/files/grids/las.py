"""LAS and LAZ point clouds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import laspy
import numpy as np
import pyproj
from laspy.errors import LaspyException
from lazrs import LazrsError

from engine.files.grids.gridding import Cloud
from engine.files.grids.sheet import crs_beside
from engine.files.probing import damaged
from engine.progress import Progress

_NOISE_CLASSES = 7, 18
_HORIZONTAL_UNIT_KEY, _VERTICAL_CRS_KEY, _VERTICAL_UNIT_KEY = 3076, 4096, 4099
_UNITS = {9001: "metre", 9002: "foot", 9003: "US survey foot"}
_LOCAL_FEET = 'LOCAL_CS["Unknown",UNIT["foot",0.3048]]'
_POINTS_A_CHUNK = 1_000_000


def las_cloud(path: Path, name: str, progress: Progress) -> Cloud:
    with _opened(path, name) as reader:
        header = reader.header
    directories = header.vlrs.get("GeoKeyDirectoryVlr")
    keys = {key.id: key.value_offset for directory in directories for key in directory.geo_keys}
    crs = _stated_crs(header) or crs_beside(path)
    if crs is None and keys.get(_HORIZONTAL_UNIT_KEY) in (9002, 9003):
        crs = pyproj.CRS(_LOCAL_FEET)
    chunks = _chunks(path, name, progress)
    return Cloud(name, chunks, header.point_count, crs, _height_unit(keys), scattered=True)


def _stated_crs(header: laspy.LasHeader) -> pyproj.CRS | None:
    try:
        crs = header.parse_crs()
    except pyproj.exceptions.CRSError:
        return None
    # For a projection with no EPSG code, laspy answers with the degrees that it is based on.
    return None if crs and crs.is_geographic and abs(header.maxs[:2]).max() > 360 else crs


def _height_unit(keys: dict[int, int]) -> str:
    if keys.get(_VERTICAL_UNIT_KEY) in _UNITS:
        return _UNITS[keys[_VERTICAL_UNIT_KEY]]
    try:
        vertical = pyproj.CRS.from_epsg(keys[_VERTICAL_CRS_KEY])
    except (KeyError, pyproj.exceptions.CRSError):
        return ""
    return vertical.axis_info[0].unit_name if vertical.is_vertical else ""


def _chunks(path: Path, name: str, progress: Progress) -> Iterator[np.ndarray]:
    """Without the points that are withheld or classed as noise."""
    with _opened(path, name) as reader:
        total, count = reader.header.point_count, 0
        for points in reader.chunk_iterator(_POINTS_A_CHUNK):
            unwanted = np.isin(points.classification, _NOISE_CLASSES)
            unwanted |= np.asarray(points.withheld, bool)
            yield np.column_stack([points.x, points.y, points.z])[~unwanted]
            count += len(points)
            progress("reading", count / total)
    if count < total:
        raise damaged(name)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[laspy.LasReader]:
    try:
        with laspy.open(path) as reader:
            yield reader
    except (LaspyException, LazrsError, ValueError, OSError) as error:
        raise damaged(name) from error
