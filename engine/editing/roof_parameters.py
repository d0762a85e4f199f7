"""A roof as the few named numbers that sliders and handles change."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.faces.editing import plane_through, with_plane
from engine.model.part import Part
from engine.model.roof import FreeRoof, Roof
from engine.roofs.catalogue import GALLERY
from engine.roofs.forms import FLAT
from engine.surface.survey import Surface

_LEAST_HEIGHT = 0.5  # above the ground
_HEADROOM = 5.0  # above the DEM and the present roof
_LABELS = {
    "gutter": "Gutter",
    "ridge": "Ridge",
    "ridge_offset": "Ridge offset",
    "kerb": "Kerb",
    "hip": "Hip",
    "a": "Side run a",
    "b": "Side run b",
    "c": "End run c",
    "d": "End run d",
}
FACE_PARAMETERS = "face_height", "face_slope", "face_direction"
_STEEPEST = 80.0  # degrees
_OPPOSITE = {"a": "b", "b": "a", "c": "d", "d": "c"}


@dataclass(frozen=True)
class RoofParameter:
    """A number that shapes a roof, with its range."""

    label: str
    value: float
    low: float
    high: float
    unit: str = "m"

    def clamped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def roof_parameters(
    part: Part, surface: Surface, face: int | None = None
) -> dict[str, RoofParameter]:
    """The parameters of a part's roof by name, and those of one of its free faces."""
    roof, rect = part.roof, part.rect
    if roof is None:
        return {}
    cells = surface.dem.nearest_cells(*rect.to_map(*_grid(rect.length, rect.width)))
    low = min(float(surface.ground[cells].max()) + _LEAST_HEIGHT, roof.gutter)
    high = max(float(surface.filled[cells].max()), roof.ridge) + _HEADROOM
    of_face = {} if face is None else _face_parameters(part, face, low, high)
    if _is_level(roof):
        return {"gutter": RoofParameter("Height", roof.gutter, low, high)} | of_face
    values = {"gutter": roof.gutter, "ridge": roof.ridge}
    ranges = dict.fromkeys(values, (low, high))
    if isinstance(roof, Roof) and roof.model:
        values = GALLERY[roof.model].values(roof)
        ranges |= {"kerb": (roof.gutter, roof.ridge)} if "kerb" in values else {}
        ranges |= GALLERY[roof.model].ranges(rect)
    elif isinstance(roof, Roof):
        values |= {name: getattr(roof, name) for name in "abcd"}
        ranges |= {name: (0.0, rect.width if name in "ab" else rect.length) for name in "abcd"}
    return {
        name: RoofParameter(_LABELS[name], values[name], *ranges[name]) for name in ranges
    } | of_face


def with_parameter(part: Part, name: str, value: float, face: int | None = None) -> Part:
    """The part with one parameter set.

    A gutter raised past the ridge takes it along, and the reverse.
    """
    roof = part.roof
    assert roof is not None
    if name in FACE_PARAMETERS:
        assert face is not None
        values = _face_values(part, face) | {name: value}
        return with_plane(part, face, plane_through(part.faces[face], *values.values()))
    gutter, ridge = roof.gutter, roof.ridge
    if name == "gutter":
        gutter, ridge = value, value if _is_level(roof) else max(ridge, value)
    elif name == "ridge":
        gutter, ridge = min(gutter, value), value
    if isinstance(roof, FreeRoof):
        scale = 1 if _is_level(roof) else (ridge - gutter) / (roof.ridge - roof.gutter)
        faces = []
        for each in roof.faces:
            k, a, b = each.plane
            faces.append(
                replace(each, plane=(gutter + (k - roof.gutter) * scale, a * scale, b * scale))
            )
        return replace(part, roof=replace(roof, faces=tuple(faces)))
    if roof.model:
        model = GALLERY[roof.model]
        values = model.values(roof) | {name: value, "gutter": gutter, "ridge": ridge}
        return replace(part, roof=model.roof(part.rect, values))
    runs = {side: getattr(roof, side) for side in _OPPOSITE}
    if name in runs:
        room = (part.rect.width if name in "ab" else part.rect.length) - value
        runs |= {name: value, _OPPOSITE[name]: min(runs[_OPPOSITE[name]], room)}
    return replace(part, roof=Roof(gutter, ridge, **runs))


def _face_values(part: Part, index: int) -> dict[str, float]:
    """A level face would tilt across its part."""
    face = part.faces[index]
    (x, y), azimuth = face.polygon.centroid.coords[0], face.azimuth
    azimuth = -math.degrees(part.rect.angle) % 360 if azimuth is None else azimuth
    return dict(zip(FACE_PARAMETERS, (float(face.heights(x, y)), face.slope, azimuth), strict=True))


def _face_parameters(part: Part, index: int, low: float, high: float) -> dict[str, RoofParameter]:
    height, slope, direction = _face_values(part, index).values()
    parameters = [
        RoofParameter("Face height", height, low, high),
        RoofParameter("Face slope", slope, 0.0, max(slope, _STEEPEST), "°"),
    ]
    if part.faces[index].azimuth is not None:
        parameters.append(RoofParameter("Face direction", direction, 0.0, 360.0, "°"))
    return dict(zip(FACE_PARAMETERS, parameters, strict=False))


def _is_level(roof: Roof | FreeRoof) -> bool:
    return roof.model == FLAT if isinstance(roof, Roof) else roof.ridge - roof.gutter < 1e-6


def _grid(length: float, width: float) -> tuple[np.ndarray, ...]:
    return tuple(np.meshgrid(np.linspace(0, length, 7), np.linspace(0, width, 7)))
