"""One part for each kind of roof, on a rectangle and on an L."""

import shapely

from engine.faces.editing import as_free_faces
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof, roof_on_rectangle
from engine.roofs.catalogue import GALLERY

RECT = Rect.from_sides(30, 30, 14, 9, 0.4)
ELL = shapely.Polygon(zip(*RECT.to_map([0, 14, 14, 6, 6, 0], [0, 0, 4, 4, 9, 9]), strict=True))
_VALUES = {"gutter": 15, "ridge": 18, "hip": 2, "ridge_offset": 3}
_SHED = (0, 0, 15), (1, 0, 15), (1, 1, 18), (0, 1, 18)
_HIPPED = Part(1, RECT, GALLERY[6].roof(RECT, _VALUES))
PARTS = [
    *(Part(1, RECT, model.roof(RECT, _VALUES)) for model in GALLERY.values()),
    Part(1, RECT, Roof(15, 18, 2, 3, 4, 1)),
    Part(1, RECT, roof_on_rectangle(RECT, [_SHED], "images", "shed")),
    _HIPPED.cut_to(ELL),
    as_free_faces(_HIPPED.cut_to(ELL)),
]
