"""A roof move's ratio, taken apart for a reader. The kernels compute it in one piece."""

import math

import numpy as np

from engine.annealing.factors import (
    FORWARD,
    JACOBIAN,
    REFERENCE,
    REVERSE,
    UNIT_JACOBIAN,
    Factor,
    Term,
    density_of,
    one_in,
    step_density,
    symmetric,
)
from engine.annealing.wording import exponential, plain
from engine.roofs.forms import FLAT, FREE, MODEL_COUNT
from engine.roofs.moves import (
    FINEST_FORM_STEP,
    FINEST_HEIGHT_STEP,
    log_guide_density,
    log_reference_density,
)
from engine.roofs.shape import Shape, form_ranges, parameter_count, run_and_span


def ratio_factors(
    move: str, old: Shape, new: Shape, site: np.void, matrix: np.ndarray, guides: np.ndarray
) -> tuple[Factor, ...]:
    """The factors of a roof move's Green ratio.

    `matrix` is the jump matrix as the move found it, and `guides` the part's best fits.
    """
    if move == "height":
        step = max(abs(new.gutter - old.gutter), abs(new.ridge - old.ridge))
        way = one_in(1 if old.model == FLAT else 4, "way")
        span = site["highest"] - site["lowest"]
        return symmetric(way, step_density(step, FINEST_HEIGHT_STEP, span))
    if move == "form":
        step = float(np.abs(np.subtract(new[4:], old[4:])).max())
        which = one_in(3 if old.model == FREE else parameter_count(old.model) - 2, "parameter")
        return symmetric(which, step_density(step, FINEST_FORM_STEP, site["length"] / 2))
    if move == "jump":
        return _jump_factors(old, new, site, matrix)
    if move == "guided_jump":
        back, there = (_guided_terms(shape, site, guides) for shape in (old, new))
        reference = _between_models(old, new, site)
    else:
        back, there = ((_form_density(shape, site),) for shape in (old, new))
        reference = _quotient(math.log(there[0].value), math.log(back[0].value), "new", "old")
    return reference, Factor.of(REVERSE, *back), Factor.of(FORWARD, *there), UNIT_JACOBIAN


def _jump_factors(old: Shape, new: Shape, site: np.void, matrix: np.ndarray) -> tuple[Factor, ...]:
    """Lafarge's equation 17: a parameter that both models have is rescaled, and others drawn."""
    there, back = (
        [density_of(f"for M{a} → M{b}", float(matrix[a - 1, b - 1]))]
        for a, b in ((old.model, new.model), (new.model, old.model))
    )
    rescaled = []
    headroom = site["highest"] - old.gutter
    ranges = (
        (headroom * (model != FLAT), *form_ranges(model, site["length"], site["width"]))
        for model in (old.model, new.model)
    )
    for name, before, after in zip(("rise", "ridge offset", "hip"), *ranges, strict=True):
        if before and after:
            if before != after:
                text = f"{plain(after, 4)} m / {plain(before, 4)} m for the {name}"
                rescaled.append(Term(after / before, text))
        elif span := before or after:
            (there if after else back).append(Term(1 / span, f"1/{plain(span, 4)} m {name}"))
    jacobian = Factor.of(JACOBIAN, *rescaled) if rescaled else UNIT_JACOBIAN
    reference = _between_models(old, new, site)
    return reference, Factor.of(REVERSE, *back), Factor.of(FORWARD, *there), jacobian


def _between_models(old: Shape, new: Shape, site: np.void) -> Factor:
    """Each model's density is one over the volume of its parameters."""
    after, before = (log_reference_density(shape.model, site) for shape in (new, old))
    return _quotient(after, before, f"in M{new.model}", f"in M{old.model}")


def _quotient(log_after: float, log_before: float, after: str, before: str) -> Factor:
    formula = f"{exponential(log_after)} {after} / {exponential(log_before)} {before}"
    return Factor(REFERENCE, formula, log_after - log_before)


def _guided_terms(shape: Shape, site: np.void, guides: np.ndarray) -> tuple[Term, ...]:
    best = Shape(*guides[shape.model - 1].item())
    density = math.exp(log_guide_density(shape, best, site))
    return one_in(MODEL_COUNT, "model"), density_of(f"about the best M{shape.model}", density)


def _form_density(shape: Shape, site: np.void) -> Term:
    """Under the reference law of the six-parameter roof: two directions, an offset, two hips."""
    run, span = run_and_span(shape.turned, site["length"], site["width"])
    text = f"1/2 direction × 1/{plain(span, 4)} m offset × 2/({plain(run, 4)} m)² hips"
    return Term(1 / (span * run**2), text)
