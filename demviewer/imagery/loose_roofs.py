"""Roofs accepted with no DEM. They belong to no project, so only an export keeps them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import shapely
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand

from demviewer.dialogs import ask, file_to_write
from demviewer.imagery.offer import Offer
from demviewer.imagery.stereo import Stereo
from demviewer.workbench import Workbench
from engine.files.exports import EXPORTS
from engine.imagery.direct.buildings import flagged, level_ground
from engine.model.building import Outline
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.progress import Progress
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.frame import Frame

_SAME_PLACE = 0.5  # intersection over union
_CITYJSON = EXPORTS["cityjson"]


def same_place(part: Part, others: Sequence[Part]) -> Part | None:
    """The one that has about the same rectangle."""
    area, middle = part.polygon, (part.rect.x, part.rect.y)
    near = [p for p in others if math.dist((p.rect.x, p.rect.y), middle) < part.rect.length]
    shares = {p: (area & p.polygon).area / (area | p.rect.polygon()).area for p in near}
    return max((p for p in near if shares[p] >= _SAME_PLACE), key=shares.__getitem__, default=None)


class LooseRoofs(QObject):
    changed = Signal()

    def __init__(self, bench: Workbench, stereo: Stereo) -> None:
        super().__init__(stereo)
        self._bench, self._stereo = bench, stereo
        self.offers: tuple[Offer, ...] = ()
        self._exported: tuple[Offer, ...] = ()
        self._steps: list[_Step] = []
        stereo.changed.connect(self._forget)

    @property
    def parts(self) -> tuple[Part, ...]:
        return tuple(offer.part for offer in self.offers)

    @property
    def unsaved(self) -> bool:
        return bool(self.offers) and self.offers != self._exported

    def add(self, text: str, offer: Offer) -> None:
        """Undoably. It takes the place of an earlier roof of the same building."""
        replaced = same_place(offer.part, self.parts)
        after = (*(each for each in self.offers if each.part is not replaced), offer)
        self._steps.append(_Step(text, self._set, self.offers, after))
        self._bench.document.undo_stack.push(self._steps[-1])

    def may_discard(self, retry: Callable[[], object]) -> bool:
        """Whether they may go now. If the user exports first, `retry` is called after that."""
        if not self.unsaved:
            return True
        answer = ask(
            self._bench.window,
            "Export the roofs that were fitted without a DEM?",
            "They belong to no project, and are lost otherwise.",
            ["Export", "Discard"],
        )
        if answer == "Export":
            self.export(then=retry)
        return answer == "Discard"

    def why_not_export(self) -> str:
        return "" if self.offers else "No roof has been accepted without a DEM."

    def export(self, then: Callable[[], object] | None = None) -> None:
        imagery, offers, window = self._stereo.imagery, self.offers, self._bench.window
        assert imagery is not None
        suggestion = (imagery.source.path or Path.home() / "demo").with_name(_CITYJSON.file_name)
        path = file_to_write(window, "Export the roofs", suggestion, _CITYJSON.label)
        if path is None:
            return

        def written(_: None) -> None:
            self._exported = offers
            window.banner.tell(f"The roofs are exported to {path.name}.")
            if then:
                then()

        work = partial(_write, offers, imagery.frame, path)
        self._bench.worker.start("Exporting", work, written, cancellable=False)

    def _set(self, offers: tuple[Offer, ...]) -> None:
        self.offers = offers
        self.changed.emit()

    def _forget(self) -> None:
        for step in self._steps:
            step.before = step.after = ()  # the stack may still hold it
        self._steps, self.offers = [], ()


class _Step(QUndoCommand):
    def __init__(
        self,
        text: str,
        restore: Callable[[tuple[Offer, ...]], None],
        before: tuple[Offer, ...],
        after: tuple[Offer, ...],
    ) -> None:
        super().__init__(text)
        self._restore, self.before, self.after = restore, before, after

    def redo(self) -> None:
        if self.after:
            self._restore(self.after)

    def undo(self) -> None:
        if self.after:
            self._restore(self.before)


def _write(offers: Sequence[Offer], frame: Frame, path: Path, progress: Progress) -> None:
    outlines = [
        Outline(str(number), shapely.Polygon(offer.fit.polyhedron.vertices[:4, :2]))
        for number, offer in enumerate(offers, 1)
    ]
    parts: list[Part] = []
    buildings = []
    for offer, outline in zip(offers, outlines, strict=True):
        progress("solids", len(parts) / len(offers))
        parts.append(replace(offer.part, id=len(parts) + 1, outline=outline.id))
        solids = build_buildings(parts[-1:], level_ground(outline.area, offer.ground), outlines)
        buildings += [flagged(building, offer.flags) for building in solids]
    result = Result(frame, Settings(), tuple(parts), tuple(buildings))
    _CITYJSON.write(Project(Sources(), result), path)
