"""Each of the 13 roof models as a small picture from above, to label a chart's axis."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from PIL import ImageColor

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.quality.colours import ROOF_COLOURS
from engine.roofs.catalogue import MODELS

_HOUSE = Rect.from_sides(0, 0, 10, 8, 0)
_FILLED = 0.84  # of a cell of the chart
_TO_SUN = np.array([-0.45, -0.6, 0.66])  # from the top left, as y runs down a matrix


@cache
def roof_picture(model: int) -> tuple[tuple[np.ndarray, str], ...]:
    """The shaded faces: each a ring within the unit square about the origin, and a colour."""
    typical = {
        name: 0.25 * high if name == "ridge_offset" else 3.0
        for name, (_, high) in MODELS[model].ranges(_HOUSE).items()
    }
    part = Part(0, _HOUSE, MODELS[model].roof(_HOUSE, typical | {"gutter": 0.0, "ridge": 3.5}))
    colour = np.array(ImageColor.getrgb(ROOF_COLOURS[part.family or "flat"]))
    faces = []
    for ring in (face.rings[0] for face in part.faces):
        normal = np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)
        light = 0.62 + 0.55 * (normal @ _TO_SUN) / np.linalg.norm(normal) * np.sign(normal[2])
        shade = bytes(np.clip(colour * light, 0, 255).astype(np.uint8)).hex()
        faces.append((_FILLED * ring[:, :2] / (_HOUSE.length, _HOUSE.width), f"#{shade}"))
    return tuple(faces)


def pictures_at(
    places: Mapping[int, tuple[float, float]], height: float = 1.0
) -> list[tuple[np.ndarray, str]]:
    """The faces of each model's picture, one unit wide, about the place given for it."""
    return [
        (ring * (1.0, height) + place, colour)
        for model, place in places.items()
        for ring, colour in roof_picture(model)
    ]
