"""The forms of Lafarge's 13 roof models (section 3.1). All else about a model derives from here."""

from typing import NamedTuple

FREE, FLAT = 0, 1  # the six-parameter roof, and the first model


class Form(NamedTuple):
    name: str
    turned: bool = False  # the ridge runs along the rectangle's width
    off_centre: bool = False
    hips: tuple[bool, bool] = (False, False)  # at the ridge's start and end; two are equal


_START, _END, _BOTH = (True, False), (False, True), (True, True)

# Project files store these numbers, so a new model takes the next one.
FORMS = {
    FLAT: Form("Flat"),
    2: Form("Gable"),
    3: Form("Off-centre gable or shed", off_centre=True),
    4: Form("One hip", hips=_START),
    5: Form("The other hip", hips=_END),
    6: Form("Hipped", hips=_BOTH),
    7: Form("Off-centre hipped", off_centre=True, hips=_BOTH),
    8: Form("Gable, crosswise", turned=True),
    9: Form("One hip, crosswise", turned=True, hips=_START),
    10: Form("The other hip, crosswise", turned=True, hips=_END),
    11: Form("Hipped, crosswise", turned=True, hips=_BOTH),
    12: Form("Off-centre gable or shed, crosswise", turned=True, off_centre=True),
    13: Form("Off-centre hipped, crosswise", turned=True, off_centre=True, hips=_BOTH),
}
MODEL_COUNT = len(FORMS)


def without_hips(model: int) -> int:
    """The model with the same ridge and gable ends. `FREE` and `FLAT` are their own."""
    if model in (FREE, FLAT):
        return model
    return _model_with(FORMS[model].turned, FORMS[model].off_centre, (False, False)) or model


def neighbouring_models() -> set[tuple[int, int]]:
    """Pairs of which one frees a single parameter of the other, and the two gables (3.2.4)."""
    gables = [_model_with(turned, False, (False, False)) for turned in (False, True)]
    pairs = {(FLAT, gables[0]), (FLAT, gables[1]), (gables[0], gables[1])}
    for model, form in FORMS.items():
        simpler = without_hips(model), _model_with(form.turned, False, form.hips)
        pairs |= {(other, model) for other in simpler if model != FLAT and other not in (0, model)}
    return pairs


def _model_with(turned: bool, off_centre: bool, hips: tuple[bool, bool]) -> int:
    """The sloping model of that form; 0 if there is none."""
    alike = (n for n, form in FORMS.items() if n != FLAT and form[1:] == (turned, off_centre, hips))
    return next(alike, 0)
