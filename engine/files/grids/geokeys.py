"""The GeoKeys that state units, which GeoTIFF and LAS share.

A unit key may contradict the EPSG code beside it. That is how older programs write "this CRS, but
in feet", and neither GDAL nor laspy says so.
"""

import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import pyproj
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from engine.files.grids import projection
from engine.files.grids.units import StatedUnit

GeoKeys = Mapping[int, int]
PROJECTED_CRS, HORIZONTAL_UNIT, VERTICAL_CRS, VERTICAL_UNIT = 3072, 3076, 4096, 4099
_DIRECTORY_TAG = 34735


def tiff_geokeys(path: Path) -> GeoKeys:
    """The keys of a TIFF or BigTIFF whose value is one number."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        start = file.read(16)
        # Pillow tells a BigTIFF only by its little-endian signature.
        header = b"II+\0" + start[4:] if b"+" in start[2:4] else b"II*\0" + start[4:8]
        tags = ImageFileDirectory_v2(header, prefix=start[:2])
        file.seek(tags.next)
        tags.load(file)
        numbers = tags.get(_DIRECTORY_TAG, ())
    entries = zip(*[iter(numbers[4:])] * 4, strict=False)
    return {key: value for key, location, _, value in entries if location == 0}


def keyed_unit(keys: GeoKeys, key: int) -> tuple[StatedUnit, ...]:
    """One statement, or none if the key is absent or holds no EPSG unit of length."""
    unit = _units_by_code().get(str(keys.get(key)))
    return (StatedUnit(f"its GeoKey {key}", unit.name, unit.conv_factor),) if unit else ()


def keyed_crs(keys: GeoKeys, key: int) -> pyproj.CRS | None:
    return _crs_of_code(keys[key]) if key in keys else None


def in_keyed_unit(
    crs: pyproj.CRS, keys: GeoKeys, x: float, y: float
) -> tuple[pyproj.CRS, tuple[str, ...]]:
    """A projected CRS in the unit of GeoKey 3076, with a note if that is not its own.

    The key is overruled only if it would move (x, y) out of the area that the CRS is meant for.
    """
    stated = keyed_unit(keys, HORIZONTAL_UNIT)
    if not stated or not crs.is_projected:
        return crs, ()
    flat, (keyed,) = crs.to_2d(), stated
    own = StatedUnit("its CRS", flat.axis_info[0].unit_name, projection.linear_unit(flat))
    if keyed.agrees_with(own):
        return crs, ()
    changed = projection.with_unit(flat, keyed.name, keyed.metres or 1)
    note = (
        f"The file states two units for x and y: its CRS, {flat.name}, says {own.name}, and "
        f"{keyed.source} says {keyed.name}."
    )
    if _is_in_area(flat, flat, x, y) and not _is_in_area(flat, changed, x, y):
        return crs, (f"{note} The first is taken, as only then does the data lie in that CRS.",)
    changed = projection.with_heights(changed, projection.vertical_part(crs))
    return changed, (f"{note} The second is taken.",)


def _is_in_area(meant: pyproj.CRS, crs: pyproj.CRS, x: float, y: float) -> bool:
    area, margin = meant.area_of_use, 0.25
    if area is None:
        return True
    longitude, latitude = projection.transformer(crs, projection.WGS84).transform(x, y)
    width = (area.east - area.west) % 360 or 360  # it may cross the date line
    along = (longitude - area.west + margin) % 360 <= width + 2 * margin
    return along and area.south - margin <= latitude <= area.north + margin


@cache
def _crs_of_code(code: int) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_epsg(code)
    except pyproj.exceptions.CRSError:
        return None


@cache
def _units_by_code() -> dict[str, pyproj.database.Unit]:
    units = pyproj.database.get_units_map(auth_name="EPSG", category="linear")
    return {unit.code: unit for unit in units.values()}
