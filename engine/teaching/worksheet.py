"""One proposal worked out line by line, from the factors of its ratio to the random draw."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.annealing.factors import log_product
from engine.annealing.sampler import Proposal
from engine.annealing.wording import exponential, move_in_words, plain, signed
from engine.model.part import Part
from engine.roofs.catalogue import MODELS
from engine.wording import counted

_CAPTIONS = {
    "birth": "A new rectangle is drawn blindly.",
    "guided birth": "A new rectangle is set on a likely wall.",
    "death": "The dashed rectangle is to go.",
    "guided death": "The dashed rectangle is to go; a guided birth could bring it back.",
    "split": "The dashed rectangle is cut in two.",
    "merge": "The two dashed rectangles become one.",
}


class WorksheetLine(NamedTuple):
    name: str
    working: str
    value: str
    is_result: bool = False


def heading_of(proposal: Proposal, number: int) -> str:
    verdict = "impossible" if proposal.impossible else _verdict(proposal)
    return f"Proposal {number:,}: {move_in_words(proposal.move)}, {verdict}"


def caption_of(proposal: Proposal) -> str:
    """What the drawing shows."""
    sentences = [_change_in_words(proposal)]
    if proposal.block:
        sentences.append("The dotted box is the active block.")
    if proposal.impossible_before:
        sentences.append(f"Passed: {counted(proposal.impossible_before, 'impossible proposal')}.")
    return " ".join(sentences)


def worksheet(proposal: Proposal) -> list[WorksheetLine]:
    """The lines in which a proposal is worked out. Empty for a proposal that is impossible."""
    if proposal.impossible:
        return []
    lines = [
        WorksheetLine(
            f"{'÷' if factor.divides else '×'} {factor.name}",
            factor.formula,
            exponential(factor.log_value),
        )
        for factor in proposal.factors
    ]
    log_ratio = log_product(proposal.factors)
    change, temperature = sum(proposal.changes.values()), proposal.temperature
    ratio, boltzmann = exponential(log_ratio), exponential(-change / temperature)
    terms = ", ".join(f"{n}\xa0{signed(v)}" for n, v in proposal.changes.items() if abs(v) >= 1e-9)
    exponent = f"exp({plain(-change, 4)} / {plain(temperature, 4)})"
    green = exponential(log_ratio - change / temperature)
    lines += [
        WorksheetLine("= Move's ratio", "", ratio, True),
        WorksheetLine("ΔE", terms or "no term changes", signed(change)),
        WorksheetLine("× exp(−ΔE / T)", exponent, boltzmann),
        WorksheetLine("= Green ratio", f"{ratio} × {boltzmann}", green, True),
        WorksheetLine(
            "Probability",
            "the Green ratio, or 1 if that is more",
            exponential(min(log_ratio - change / temperature, 0.0)),
        ),
    ]
    if proposal.draw is not None:
        side = "under" if proposal.accepted else "over"
        working = f"{side} the probability: {_verdict(proposal)}"
        lines.append(WorksheetLine("Random draw", working, plain(proposal.draw, 4), True))
    return lines


def _verdict(proposal: Proposal) -> str:
    return "accepted" if proposal.accepted else "refused"


def _change_in_words(proposal: Proposal) -> str:
    if proposal.impossible:
        return f"It cannot be made: {proposal.impossible}."
    if any(part.roof for part in proposal.removed + proposal.added):
        return f"{_roof_in_words(proposal.removed)} → {_roof_in_words(proposal.added)}."
    return _CAPTIONS.get(proposal.move, "Dashed: as it was. Solid: as proposed.")


def _roof_in_words(parts: Sequence[Part]) -> str:
    if not parts:
        return "Open ground"
    if roof := parts[0].catalogue_roof:
        name = (
            f"M{roof.model} {MODELS[roof.model].name.lower()}" if roof.model else "Six parameters"
        )
        return f"{name} ({roof.gutter:.2f} to {roof.ridge:.2f}\xa0m)"
    face = parts[0].faces[0]
    height = float(face.heights(*face.polygon.centroid.coords[0]))
    return f"A plane at {height:.2f} m, sloping {face.slope:.0f}°"
