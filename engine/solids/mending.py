"""The repairs that turn separately fitted parts into the roofs of one building."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.model.part import Part
from engine.model.roof import Roof
from engine.progress import Progress, no_progress
from engine.roofs.fit import refitted
from engine.solids.draft import Draft
from engine.solids.gaps import close_gaps, make_flush
from engine.solids.squaring import square_up
from engine.solids.wings import join_wing


def mend(draft: Draft, progress: Progress = no_progress) -> None:
    """Gaps close after the other repairs, because those may also draw a side back."""
    keys, before, settled = draft.movable(), dict(draft.parts), set[int]()
    repairs: tuple[Callable[[Draft, int], None], ...] = (
        square_up,
        make_flush,
        partial(join_wing, settled=settled),
        close_gaps,
        partial(_refit_heights, before=before, settled=settled),
    )
    for turn, repair in enumerate(repairs):
        for done, key in enumerate(keys):
            progress("solids", (turn + done / len(keys)) / len(repairs))
            repair(draft, key)


def _refit_heights(draft: Draft, key: int, before: dict[int, Part], settled: set[int]) -> None:
    """Slopes stretch with a moved side, and then miss the DEM."""
    part, roof = draft.parts[key], draft.parts[key].roof
    if key in settled or part.rect == before[key].rect:
        return
    if isinstance(roof, Roof) and roof.ridge > roof.gutter:
        others = [draft.parts[other].rect for other in draft.neighbours(key, 0)]
        roof = refitted(roof, part.rect, draft.surface, others)
        draft.improve([[replace(part, roof=roof)]], 0)
