"""LAS and LAZ point clouds."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import laspy
import numpy as np
import pyproj
from laspy.errors import LaspyException
from lazrs import LazrsError

from engine.errors import InputError
from engine.files.grids import geokeys, projection
from engine.files.grids.gridding import Cloud
from engine.files.grids.sidecars import crs_beside, parsed_crs
from engine.files.grids.units import unit_of_vertical_crs
from engine.files.probing import damaged, first_bytes
from engine.progress import Progress

_NOISE_CLASSES = 7, 18
_POINTS_A_CHUNK = 1_000_000
_RECORD_HEADER, _EXTENDED_RECORD_HEADER = 54, 60  # bytes
_MOST_POINTS_A_BYTE = 1000  # far more than LAZ packs of the dullest cloud


def las_cloud(path: Path, name: str, progress: Progress) -> Cloud:
    _check_counts(path, name)
    with _opened(path, name) as reader:
        header = reader.header
    directories = header.vlrs.get("GeoKeyDirectoryVlr")
    keys = {key.id: key.value_offset for directory in directories for key in directory.geo_keys}
    crs, notes = _crs(header, keys, path)
    units = geokeys.keyed_unit(keys, geokeys.VERTICAL_UNIT)
    vertical = geokeys.keyed_crs(keys, geokeys.VERTICAL_CRS)
    if vertical and vertical.is_vertical:
        units += unit_of_vertical_crs(vertical)
        if crs and projection.is_on_earth(crs) and len(crs.axis_info) == 2:
            crs = projection.with_heights(crs, vertical)
    chunks = _chunks(path, name, progress)
    return Cloud(name, chunks, header.point_count, crs, units, notes, scattered=True)


def _check_counts(path: Path, name: str) -> None:
    """laspy believes a header, and would read billions of records from beyond the file's end."""
    start, size = first_bytes(path).ljust(255, b"\0"), path.stat().st_size
    header_size, first_point, records, point_format, point_size, points = struct.unpack_from(
        "<HIIBHI", start, 94
    )
    extended = 0
    if start[25] >= 4:  # the minor version
        extended, points = struct.unpack_from("<IQ", start, 243)
    compressed = point_format >= 128
    needs = {
        "variable length records": (records, _RECORD_HEADER, min(first_point, size) - header_size),
        "extended records": (extended, _EXTENDED_RECORD_HEADER, size),
        "points": (points, 1 / _MOST_POINTS_A_BYTE if compressed else point_size, size),
    }
    for things, (count, bytes_each, room) in needs.items():
        if count and count * bytes_each > room:
            cause = f"Its header counts {count:,} {things}, so the file is damaged or cut short."
            raise InputError(name, cause, "Copy or download it again.")


def _crs(
    header: laspy.LasHeader, keys: geokeys.GeoKeys, path: Path
) -> tuple[pyproj.CRS | None, tuple[str, ...]]:
    if crs := _stated_crs(header) or crs_beside(path):
        return geokeys.in_keyed_unit(crs, keys, *(header.mins + header.maxs)[:2] / 2)
    for unit in geokeys.keyed_unit(keys, geokeys.HORIZONTAL_UNIT):
        if unit.metres != 1:
            return parsed_crs(f'LOCAL_CS["Unknown",UNIT["{unit.name}",{unit.metres}]]'), ()
    return None, ()


def _stated_crs(header: laspy.LasHeader) -> pyproj.CRS | None:
    try:
        crs = header.parse_crs()
    except pyproj.exceptions.CRSError:
        return None
    # For a projection with no EPSG code, laspy answers with the degrees that it is based on.
    return None if crs and crs.is_geographic and abs(header.maxs[:2]).max() > 360 else crs


def _chunks(path: Path, name: str, progress: Progress) -> Iterator[np.ndarray]:
    """x, y, z and class, without the points that are withheld or classed as noise."""
    with _opened(path, name) as reader:
        total, count = reader.header.point_count, 0
        for points in reader.chunk_iterator(_POINTS_A_CHUNK):
            classes = np.asarray(points.classification)
            unwanted = np.isin(classes, _NOISE_CLASSES) | np.asarray(points.withheld, bool)
            yield np.column_stack([points.x, points.y, points.z, classes])[~unwanted]
            count += len(points)
            progress("reading", count / total)
    if count < total:
        raise damaged(name)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[laspy.LasReader]:
    try:
        with laspy.open(path) as reader:
            yield reader
    except (LaspyException, LazrsError, ValueError, OSError, MemoryError, OverflowError) as error:
        raise damaged(name) from error
