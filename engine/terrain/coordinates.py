"""From a coordinate that a user types to a place on the DEM."""

import re

import numpy as np
import pyproj

from engine.errors import InputError
from engine.surface.dem import Bounds
from engine.surface.frame import Frame

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_AXIS = rf"(?:[xy]\s*[=:]?\s*)?({_NUMBER})\s*°?\s*([nsew]?)"
_PAIR = re.compile(rf"\(?\s*{_AXIS}(?:\s*[,;]\s*|\s+){_AXIS}\s*\)?")
_SUBJECT = "The coordinate"


def locate(text: str, frame: Frame, bounds: Bounds) -> tuple[float, float]:
    """The local point of "x y" in the DEM's CRS, or of a latitude and a longitude.

    Either order is taken, whichever lies inside the bounds.
    """
    first, second = _numbers_in(text)
    candidates = [(first, second), (second, first)]
    crs = pyproj.CRS(frame.crs) if frame.crs else None
    if crs and crs.is_projected and max(abs(first), abs(second)) <= 360:
        projection = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        candidates += [projection.transform(second, first), projection.transform(first, second)]
    left, bottom, right, top = bounds
    for x, y in frame.to_local(candidates).tolist():
        if left <= x <= right and bottom <= y <= top:
            return x, y
    (west, south), (east, north) = frame.to_world(np.reshape(bounds, (2, 2)))
    remedy = f"Give x from {west:.0f} to {east:.0f}, and y from {south:.0f} to {north:.0f}."
    raise InputError(_SUBJECT, "It lies outside the DEM.", remedy)


def _numbers_in(text: str) -> tuple[float, float]:
    """Commas are decimal marks if both numbers have one and something else parts them."""
    text = text.strip().lower().replace("−", "-").replace("\u2009", "")
    if re.fullmatch(r"[^,.]*\d,\d+\D*[\s;]\D*\d+,\d[^,.]*", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if (match := _PAIR.fullmatch(text)) is None:
        remedy = "Type x and y, such as 84900 447500, or degrees, such as 52.012, 4.359."
        raise InputError(_SUBJECT, "It is not two numbers.", remedy)
    first, second = (float(match[i]) * (-1 if match[i + 1] in ("s", "w") else 1) for i in (1, 3))
    return first, second
