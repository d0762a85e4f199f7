"""Taking a roof that was fitted to images into a project."""

from collections.abc import Sequence
from dataclasses import replace

from engine.editing.houses import houses_with, reviewed, with_parts
from engine.editing.nearby import parts_meeting
from engine.editing.parts import drawn
from engine.model.part import Part
from engine.model.project import Project

_SAME_PLACE = 0.5  # intersection over union
_NOTED = "From the images:"


def same_place(part: Part, others: Sequence[Part]) -> Part | None:
    """The one of the others that has about the same polygon."""

    def share(other: Part) -> float:
        return (part.polygon & other.polygon).area / (part.polygon | other.polygon).area

    best = max(parts_meeting(others, part.polygon), key=share, default=None)
    return best if best and share(best) >= _SAME_PLACE else None


def rival_of(project: Project, fitted: Part) -> Part | None:
    """The part that a fitted one would replace. One fitted to clicked corners has the id 0."""
    parts = project.result.parts
    if fitted.id:
        return next((p for p in parts if p.id == fitted.id and p.polygon == fitted.polygon), None)
    return same_place(fitted, parts)


def with_image_fit(project: Project, fitted: Part, flags: Sequence[str]) -> Project:
    """The fitted part in its rival's place, or else as a new one. Its flags go into the note."""
    holder = rival_of(project, fitted) or drawn(fitted.rect, project.result)
    part = replace(holder, rect=fitted.rect, roof=fitted.roof, boundary=fitted.boundary)
    project = with_parts(project, [part])
    (house,) = houses_with(project, [part.id])
    own_words, _, earlier = project.review_of(house).note.partition(_NOTED)
    others = earlier.strip() if len(house.parts) > 1 else ""  # which may be about another part
    doubts = " ".join([others, *(flag for flag in flags if flag not in others)]).strip()
    note = f"{own_words.strip()} {_NOTED} {doubts}" if doubts else own_words
    return reviewed(project, [part.id], note=note.strip())
