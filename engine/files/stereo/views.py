"""The views that an `ImageSource` names, whatever their kind of camera."""

import math
from pathlib import Path

import pyproj

from engine.errors import InputError
from engine.files.grids.projection import local_utm
from engine.files.stereo.cameras import read_views
from engine.files.stereo.rpc import read_rpc, read_rpc_view
from engine.imagery.view import View
from engine.model.images import ImageSource
from engine.surface.frame import Frame


def open_views(source: ImageSource, frame: Frame | None = None) -> tuple[tuple[View, ...], Frame]:
    """Two or more views in `frame`, or else in a frame of their own. No pixel is read yet."""
    if source.cameras:
        views, frame = read_views(source.cameras, frame, source.images or None)
    elif source.images:
        frame = frame or _frame_under(source.images[0])
        views = tuple(read_rpc_view(path, frame) for path in source.images)
    else:
        remedy = "Give --cameras, or else --images that carry RPCs."
        raise InputError("cameras", "There are none.", remedy)
    if len(views) < 2:
        raise InputError(source.files[-1], "One image gives no heights.", "Give two or more.")
    return views, frame


def _frame_under(image: Path) -> Frame:
    """In the UTM zone of the middle of its RPCs' ground."""
    longitude, latitude, _ = read_rpc(image).ground_offset
    degrees = pyproj.CRS("EPSG:4326")
    utm = local_utm(degrees, longitude, latitude)
    if utm is None:
        raise InputError(image, "Its RPCs place it nowhere on the Earth.", "Restore its RPCs.")
    x, y = pyproj.Transformer.from_crs(degrees, utm, always_xy=True).transform(longitude, latitude)
    return Frame(utm.to_wkt(), math.floor(x), math.floor(y))
