"""Back from local metres to the CRS of the outputs."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from engine.files.grids.projection import is_upside_down, output_wkt
from engine.surface.frame import Frame

_SAME_DEFINITION = 70  # PROJ's confidence when only names differ


def in_world(shapes: Sequence[shapely.Geometry], frame: Frame) -> np.ndarray:
    return shapely.transform(np.array(shapes, dtype=object), frame.to_world, include_z=None)


def output_crs(frame: Frame) -> pyproj.CRS | None:
    """The CRS of the outputs.

    Any vertical part is in the horizontal unit, as the heights of the outputs are.
    """
    if frame.crs is None:
        return None
    crs = pyproj.CRS(frame.crs)
    units = [axis.unit_conversion_factor for axis in crs.axis_info]
    return crs if math.isclose(units[0], units[-1], rel_tol=1e-5) else pyproj.CRS(output_wkt(crs))


@lru_cache(maxsize=16)
def azimuth_of_y(frame: Frame) -> float:
    """Degrees from grid north to the y axis: 0, or 180 in a CRS of westings and southings."""
    crs = output_crs(frame)
    return 180.0 if crs and is_upside_down(crs.to_2d(), frame.origin_x, frame.origin_y) else 0.0


@lru_cache(maxsize=16)  # searching PROJ's database in vain takes long
def epsg_code(frame: Frame) -> int | None:
    """The code of the whole CRS, or else that of its horizontal part."""
    crs = output_crs(frame)
    if crs is None:
        return None
    flat = crs.to_2d()
    flat = flat.source_crs if flat.is_bound and flat.source_crs else flat
    code = crs.to_epsg(_SAME_DEFINITION) or (flat != crs and flat.to_epsg(_SAME_DEFINITION))
    return code or _with_axes_swapped(flat).to_epsg(_SAME_DEFINITION)


def crs_label(frame: Frame) -> str:
    """One line that PROJ understands, or "none"."""
    crs, code = output_crs(frame), epsg_code(frame)
    return f"EPSG:{code}" if code else crs.to_wkt() if crs else "none"


def _with_axes_swapped(crs: pyproj.CRS) -> pyproj.CRS:
    """A .prj file drops the axis order, which no output follows anyway: all put easting first."""
    definition = crs.to_json_dict()
    definition.get("coordinate_system", {}).get("axis", []).reverse()
    return pyproj.CRS.from_json_dict(definition)
