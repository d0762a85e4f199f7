"""Lafarge's 13 roof models (section 3.1 and Annex B)."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.geometry.rectangle import Rect
from engine.model.roof import Roof
from engine.roofs.shape import form_ranges, shape_of, to_roof


@dataclass(frozen=True)
class RoofModel:
    """Besides `gutter` and `ridge`, a model may free a `ridge_offset` and a `hip`, in metres."""

    number: int
    name: str
    offset_field: str = ""  # the fields of `Roof` that hold the form parameters
    hip_field: str = ""

    def ranges(self, rect: Rect) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each form parameter."""
        offsets, hips = form_ranges(self.number, rect.length, rect.width)
        return {name: (0.0, top) for name, top in (("ridge_offset", offsets), ("hip", hips)) if top}

    def values(self, roof: Roof) -> dict[str, float]:
        fields = {"ridge_offset": self.offset_field, "hip": self.hip_field}
        form = {name: getattr(roof, field) for name, field in fields.items() if field}
        return {"gutter": roof.gutter, "ridge": roof.ridge} | form

    def roof(self, rect: Rect, values: Mapping[str, float]) -> Roof:
        """Values are brought into range; a missing form parameter takes the middle of its range."""
        form = {
            name: min(max(float(values.get(name, high / 2)), low), high)
            for name, (low, high) in self.ranges(rect).items()
        }
        gutter = float(values["gutter"])
        ridge = max(float(values.get("ridge", gutter)), gutter)
        offset, hip = form.get("ridge_offset", 0.0), form.get("hip", 0.0)
        shape = shape_of(self.number, rect.length, rect.width, gutter, ridge, offset, hip)
        return to_roof(shape, rect)


MODELS: dict[int, RoofModel] = {
    model.number: model
    for model in (
        RoofModel(1, "Flat"),
        RoofModel(2, "Gable"),
        RoofModel(3, "Off-centre gable or shed", offset_field="a"),
        RoofModel(4, "One hip", hip_field="c"),
        RoofModel(5, "The other hip", hip_field="d"),
        RoofModel(6, "Hipped", hip_field="c"),
        RoofModel(7, "Off-centre hipped", offset_field="a", hip_field="c"),
        RoofModel(8, "Gable, crosswise"),
        RoofModel(9, "One hip, crosswise", hip_field="a"),
        RoofModel(10, "The other hip, crosswise", hip_field="b"),
        RoofModel(11, "Hipped, crosswise", hip_field="a"),
        RoofModel(12, "Off-centre gable or shed, crosswise", offset_field="c"),
        RoofModel(13, "Off-centre hipped, crosswise", offset_field="c", hip_field="a"),
    )
}

# One of a pair frees a single parameter of the other; the two gables also neighbour each other.
NEIGHBOURING_MODELS = (
    *((1, 2), (1, 8), (2, 8)),
    *((2, 3), (2, 4), (2, 5), (2, 6), (3, 7), (6, 7)),
    *((8, 12), (8, 9), (8, 10), (8, 11), (12, 13), (11, 13)),
)
