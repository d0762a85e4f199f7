"""The roof models as an editor sees them: named parameters, and their ranges (Annex B)."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.geometry.rectangle import Rect
from engine.model.roof import Roof
from engine.roofs.forms import FORMS
from engine.roofs.shape import form_ranges, shape_of, to_roof


@dataclass(frozen=True)
class RoofModel:
    """Besides `gutter` and `ridge`, a model may free a `ridge_offset` and a `hip`, in metres."""

    number: int
    name: str

    def ranges(self, rect: Rect) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each form parameter."""
        offsets, hips = form_ranges(self.number, rect.length, rect.width)
        return {name: (0.0, top) for name, top in (("ridge_offset", offsets), ("hip", hips)) if top}

    def values(self, roof: Roof) -> dict[str, float]:
        form, values = FORMS[self.number], {"gutter": roof.gutter, "ridge": roof.ridge}
        offset, *hips = (roof.c, roof.a, roof.b) if form.turned else (roof.a, roof.c, roof.d)
        if form.off_centre:
            values["ridge_offset"] = offset
        if any(form.hips):
            values["hip"] = hips[form.hips.index(True)]
        return values

    def roof(self, rect: Rect, values: Mapping[str, float]) -> Roof:
        """The roof of this model on a rectangle.

        Values are brought into range; a missing form parameter takes the middle of its range.
        """
        form = {
            name: min(max(float(values.get(name, high / 2)), low), high)
            for name, (low, high) in self.ranges(rect).items()
        }
        gutter = float(values["gutter"])
        ridge = max(float(values.get("ridge", gutter)), gutter)
        offset, hip = form.get("ridge_offset", 0.0), form.get("hip", 0.0)
        shape = shape_of(self.number, rect.length, rect.width, gutter, ridge, offset, hip)
        return to_roof(shape, rect)


@dataclass(frozen=True)
class DeckModel(RoofModel):
    """Four equal slopes up to a flat top. A mansard has gentle slopes above its `kerb` instead."""

    def ranges(self, rect: Rect) -> dict[str, tuple[float, float]]:
        return {"hip": (0.02 * rect.width, 0.48 * rect.width)}

    def values(self, roof: Roof) -> dict[str, float]:
        values = {"gutter": roof.gutter, "ridge": roof.ridge, "hip": roof.a}
        return values | ({"kerb": roof.ridge - roof.upper_rise} if self.number == MANSARD else {})

    def roof(self, rect: Rect, values: Mapping[str, float]) -> Roof:
        low, high = self.ranges(rect)["hip"]
        run = min(max(float(values.get("hip", high / 3)), low), high)
        gutter = float(values["gutter"])
        kerb = ridge = max(float(values.get("ridge", gutter)), gutter)
        if self.number == MANSARD:
            # Any lower, and the upper slopes would be the steeper.
            lowest = gutter + (ridge - gutter) * run / (rect.width / 2)
            kerb = min(max(float(values.get("kerb", (lowest + 2 * ridge) / 3)), lowest), ridge)
        return Roof(gutter, ridge, run, run, run, run, self.number, ridge - kerb)


DECK, MANSARD = 14, 15
MODELS = {number: RoofModel(number, form.name) for number, form in FORMS.items()}  # Lafarge's
GALLERY = MODELS | {
    DECK: DeckModel(DECK, "Flat-topped hip"),
    MANSARD: DeckModel(MANSARD, "Mansard"),
}
