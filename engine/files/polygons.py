"""The polygons of a vector file in the local frame, read only as far as they are near a DEM."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely

from engine.errors import InputError
from engine.files.features import Features, VectorLayer, opened_layer
from engine.files.vector_files import FORMATS
from engine.surface.dem import Bounds
from engine.surface.frame import Frame

NEAR = 50.0  # metres; what lies farther from the DEM is only counted
_MOST_READ_WHOLE = 2000


@dataclass(frozen=True)
class Polygons:
    features: Features  # in local metres; some may be broken, or no polygons
    notes: tuple[str, ...]  # on what was chosen, assumed or lost
    distant: int = 0  # how many more lie far from the DEM
    elsewhere: str = ""  # if none meets the DEM: where they are, and what to check

    @property
    def areas(self) -> np.ndarray:
        """The valid polygons that the features are made of."""
        shapes = self.features.geometries
        shapes = shapes[np.isfinite(shapely.bounds(shapes)).all(axis=1)]
        valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
        pieces = shapely.get_parts(shapely.get_parts(valid))
        return pieces[shapely.area(pieces) > 0]


def read_polygons(
    path: Path, frame: Frame, layer_words: Sequence[str], dem: Bounds | None = None
) -> Polygons:
    """Read a vector file's polygons into a frame.

    Of several layers, one with any of those words in its name is read. With the bounds of a DEM,
    the file's spatial index picks out the features near it.
    """
    notes: list[str] = []
    with opened_layer(path, layer_words, notes) as layer:
        first = features = layer.read(most=_MOST_READ_WHOLE if dem else None)
        crs = _source_crs(first, notes) if frame.crs else None
        total = len(first.numbers)
        try:
            if dem and total == _MOST_READ_WHOLE:
                total, features = layer.count(), _read_near(layer, _widened(dem), frame, crs)
            local = _in_frame(features.geometries, crs, frame)
        except pyproj.exceptions.ProjError as error:
            cause = "Its CRS cannot be converted to the DEM's."
            raise InputError(path, cause, "Save it in the DEM's CRS.") from error
        if not any((shapely.get_dimensions(f.geometries) == 2).any() for f in (first, features)):
            raise InputError(path, "It holds no polygon.", FORMATS)
        if (lost := layer.entries() - total) > 0:
            notes.append(f'Entries whose type is not "Feature" are left out ({lost}).')
    features = features._replace(geometries=local)
    if dem is None:
        return Polygons(features, tuple(notes))
    near = features.chosen(~_is_apart(local, _widened(dem)))
    meets = not _is_apart(near.geometries, dem, unplaced=True).all()
    elsewhere = "" if meets else _elsewhere(first.geometries, crs, frame, dem)
    return Polygons(near, tuple(notes), total - len(near.numbers), elsewhere)


def _widened(box: Bounds) -> Bounds:
    return box[0] - NEAR, box[1] - NEAR, box[2] + NEAR, box[3] + NEAR


def _is_apart(shapes: np.ndarray, box: Bounds, unplaced: bool = False) -> np.ndarray:
    """By their bounds. Those that have no geometry count as `unplaced` says."""
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    apart = (bounds[:, :2] >= box[2:]).any(axis=1) | (bounds[:, 2:] <= box[:2]).any(axis=1)
    return np.where(np.isnan(bounds).any(axis=1), unplaced, apart)


def _read_near(layer: VectorLayer, box: Bounds, frame: Frame, crs: pyproj.CRS | None) -> Features:
    box = tuple(frame.to_world(np.reshape(box, (2, 2))).ravel().tolist())
    if crs:
        box = _transformer(crs, frame).transform_bounds(*box, direction="INVERSE")
    # Across the date line, or outside the file's projection, no box stands for the DEM.
    return layer.read(box=box if np.isfinite(box).all() and box[0] < box[2] else None)


def _in_frame(shapes: np.ndarray, crs: pyproj.CRS | None, frame: Frame) -> np.ndarray:
    if crs:
        shapes = shapely.transform(shapes, _transformer(crs, frame).transform, interleaved=False)
    return shapely.transform(shapes, frame.to_local)


def _transformer(crs: pyproj.CRS, frame: Frame) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs.to_2d(), pyproj.CRS(frame.crs).to_2d(), always_xy=True)


def _source_crs(features: Features, notes: list[str]) -> pyproj.CRS | None:
    """None when the coordinates are the DEM's own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on geometries without coordinates
        bounds = shapely.bounds(features.geometries).reshape(-1, 4)
        longitude, latitude = np.nanmedian(np.abs(bounds[:, :2]), axis=0)
        size = np.nanmedian(bounds[:, 2] - bounds[:, 0])
    in_degrees = longitude <= 360 and latitude <= 90 and size < 1
    crs = pyproj.CRS(features.crs) if features.crs else None
    # GeoJSON implies WGS84 whatever it holds, and GeoPackage has names for "undefined".
    if crs and (crs.is_projected or (crs.is_geographic and in_degrees)):
        return crs
    if in_degrees:
        notes.append("It names no CRS; its coordinates were taken as WGS84 degrees.")
        return pyproj.CRS(4326)
    notes.append("It names no CRS that fits its coordinates; they were taken to be in the DEM's.")
    return None


def _elsewhere(shapes: np.ndarray, crs: pyproj.CRS | None, frame: Frame, dem: Bounds) -> str:
    if frame.crs is None:
        return "The DEM has no CRS, so they must be in its own coordinates. Or assign it its CRS."
    local = shapely.bounds(_in_frame(shapes, crs, frame))
    local = shapely.box(*local[np.isfinite(local).all(axis=1)].T)
    gap = shapely.distance(local, shapely.box(*dem)).min(initial=np.inf)
    away = "" if np.isinf(gap) else f"{gap / 1000:,.0f} km" if gap >= 2000 else f"{gap:,.0f} m"
    where = (
        f"The file's CRS is {_label(crs) if crs else 'not stated'}, and the DEM's is "
        f"{_label(pyproj.CRS(frame.crs))}" + (f"; they lie about {away} apart." if away else ".")
    )
    if crs and not _is_apart(_in_frame(shapes, None, frame), dem, unplaced=True).all():
        return f"{where} Their coordinates would fit the DEM's CRS: assign that to the file."
    return f"{where} Check that each has the right CRS, and that they are of the same place."


def _label(crs: pyproj.CRS) -> str:
    flat = crs.to_2d()
    code = flat.to_epsg()
    return f"{flat.name} (EPSG:{code})" if code else flat.name
