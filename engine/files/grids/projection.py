"""What a CRS says about lengths, and the CRS in which to work."""

import math
import re
from functools import lru_cache

import numpy as np
import pyproj
from pyproj.database import query_crs_info
from pyproj.enums import PJType

SCALE_TOLERANCE = 0.01  # a projection that stretches lengths by less is true to scale
_SMALLEST_METRIC_CELL = 0.01
WGS84 = pyproj.CRS.from_epsg(4326)


def crs_or_degrees(
    crs: pyproj.CRS | None, x: float, y: float, cell: float
) -> tuple[pyproj.CRS | None, tuple[str, ...]]:
    """The stated CRS, or else a guess.

    With no CRS, tiny cells at a possible longitude and latitude can only be degrees.
    """
    if crs is None and cell < _SMALLEST_METRIC_CELL and abs(x) <= 360 and abs(y) <= 90:
        return WGS84, ("It states no CRS; its coordinates are taken as WGS 84 degrees.",)
    return crs, ()


def is_on_earth(crs: pyproj.CRS | None) -> bool:
    """False for none, and for a local CRS that states no more than a unit."""
    return crs is not None and (crs.is_projected or crs.is_geographic)


def linear_unit(crs: pyproj.CRS | None) -> float:
    """Metres per unit of x and y; 1 where these are no lengths, or nothing is stated."""
    if crs is None or crs.is_geographic or not crs.axis_info:
        return 1.0
    return crs.axis_info[0].unit_conversion_factor


def vertical_part(crs: pyproj.CRS | None) -> pyproj.CRS | None:
    """The vertical CRS of a compound one."""
    parts = crs.sub_crs_list if crs else []
    return next((part for part in parts if part.is_vertical), None)


@lru_cache(maxsize=64)
def with_heights(crs: pyproj.CRS, vertical: pyproj.CRS | None) -> pyproj.CRS:
    """A horizontal CRS joined with a vertical one, under their common EPSG code if there is one."""
    if vertical is None:
        return crs
    return _identified(pyproj.crs.CompoundCRS(f"{crs.name} + {vertical.name}", [crs, vertical]))


@lru_cache(maxsize=64)
def with_unit(crs: pyproj.CRS, name: str, metres: float) -> pyproj.CRS:
    """The same datum and projection, with the axes in another unit."""
    definition = crs.to_json_dict()
    inner = definition.get("source_crs", definition)
    for axis in inner["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    for key in "id", "ids":
        inner.pop(key, None)
    stem = re.sub(r" \((ft|ftUS|m)\)$", "", inner["name"])
    inner["name"] = f"{stem} in {name}"
    changed = pyproj.CRS.from_json_dict(definition)
    # PROJ finds a vertical CRS only by its name, which differs by the unit at its end.
    namesakes = query_crs_info("EPSG", PJType.VERTICAL_CRS) if not changed.is_projected else []
    listed = (pyproj.CRS.from_epsg(info.code) for info in namesakes if info.name.startswith(stem))
    return next(filter(changed.equals, listed), None) or _identified(changed)


def with_coded_parts(crs: pyproj.CRS) -> pyproj.CRS:
    """A compound CRS that names the EPSG code of each part, and not just that of the whole."""
    if not crs.is_compound:
        return crs
    return pyproj.crs.CompoundCRS(crs.name, [_identified(part) for part in crs.sub_crs_list])


def _identified(crs: pyproj.CRS) -> pyproj.CRS:
    """The registry's entry for the same definition, if it has one."""
    code = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_epsg()
    return pyproj.CRS.from_epsg(code) if code else pyproj.CRS(crs.to_wkt())


def metres_per_unit_at(crs: pyproj.CRS | None, x: float, y: float) -> np.ndarray:
    """Along x and along y: the CRS's unit where it is true to scale, and else on the ground."""
    if crs is None or is_true_to_scale(crs, x, y):
        return np.full(2, linear_unit(crs))
    return np.hypot(*_steps_on_ground(crs, x, y))


def is_true_to_scale(crs: pyproj.CRS, x: float, y: float) -> bool:
    """Whether lengths, angles and handedness on the map are those on the ground."""
    if not crs.is_projected:
        return not crs.is_geographic
    if "pseudo-mercator" in crs.name.lower():
        return False
    steps = _steps_on_ground(crs, x, y) / linear_unit(crs)
    if not np.isfinite(steps).all():
        return True  # far outside the projection, its unit is all there is to go by
    stretches = np.linalg.svd(steps, compute_uv=False)
    return bool(np.linalg.det(steps) > 0 and np.abs(stretches - 1).max() <= SCALE_TOLERANCE)


def local_utm(crs: pyproj.CRS, x: float, y: float) -> pyproj.CRS | None:
    """The CRS of the UTM zone at a point. None when the point is not on the globe."""
    longitude, latitude = transformer(crs, WGS84).transform(x, y)
    if not (math.isfinite(longitude) and abs(latitude) <= 90):
        return None
    return utm_zone(longitude, latitude)


def utm_zone(longitude: float, latitude: float) -> pyproj.CRS:
    zone = int((longitude + 180) % 360 // 6) + 1
    return pyproj.CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


@lru_cache(maxsize=64)
def output_wkt(crs: pyproj.CRS, heights_of: pyproj.CRS | None = None) -> str:
    """The outputs' CRS as WKT, with the height datum of `heights_of`, or its own, in the unit of x
    and y as outputs are.
    """
    flat, vertical = _identified(crs.to_2d()), vertical_part(heights_of or crs)
    if vertical is None or vertical.datum is None or vertical.datum.name.lower() == "unknown":
        return flat.to_wkt()
    if not math.isclose(linear_unit(vertical), linear_unit(flat)):
        vertical = with_unit(vertical, flat.axis_info[0].unit_name, linear_unit(flat))
    return with_heights(flat, _identified(vertical)).to_wkt()


def is_upside_down(crs: pyproj.CRS, x: float, y: float) -> bool:
    """Whether x runs west and y south, as in South Africa. A polar grid has a north of its own."""
    if not crs.is_projected or len({axis.direction for axis in crs.axis_info[:2]}) == 1:
        return False
    (east, _), (_, north) = _steps_on_ground(crs, x, y) / linear_unit(crs)
    return bool(east < -0.9 and north < -0.9)


@lru_cache(maxsize=64)
def transformer(source: pyproj.CRS | str, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(pyproj.CRS(source).to_2d(), target.to_2d(), always_xy=True)


def _steps_on_ground(crs: pyproj.CRS, x: float, y: float) -> np.ndarray:
    """Columns: the metres east and north that one unit of x, and one of y, cover."""
    step = 1e-5 if crs.is_geographic else 1.0
    to_degrees = transformer(crs, crs.geodetic_crs)
    angles = np.array(to_degrees.transform([x, x + step, x], [y, y, y + step]))
    degrees_per_unit = math.degrees(to_degrees.target_crs.axis_info[0].unit_conversion_factor)  # type: ignore[union-attr]
    longitudes, latitudes = angles * degrees_per_unit
    geod = crs.get_geod() or pyproj.Geod(ellps="WGS84")
    azimuths, _, lengths = geod.inv(
        longitudes[[0, 0]], latitudes[[0, 0]], longitudes[1:], latitudes[1:]
    )
    return np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))]) * lengths / step
