"""Why something cannot be done to the document now. Each answer is "" when it can."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from engine.model.part import Part

if TYPE_CHECKING:
    from demviewer.document.document import Document

_MOST_CELLS_EDITED = 1_000_000  # of a large area; more would take too long to survey


class Availability:
    def __init__(self, document: Document) -> None:
        self._document = document

    def viewable(self) -> str:
        return "" if self._document.site else "Open a DEM first."

    def measurable(self) -> str:
        """The rough ground of images is there to be looked at, and no more."""
        return "Add a DEM first." if self._document.project.rough_dem else self.viewable()

    def idle(self) -> str:
        run = self._document.run
        return "Wait for the run to end, or stop it." if run.active or run.tiling else ""

    def runnable(self) -> str:
        site = self._document.site
        if site is None:
            return self.viewable()
        behind = site.sources != self._document.project.sources
        return self.idle() or site.refusal or ("Its files are not read yet." if behind else "")

    def reviewable(self) -> str:
        """Houses that stand on the rough ground of images can be reviewed, though nothing runs."""
        site = self._document.site
        return "" if site and site.rough_dem else self.runnable()

    def editable(self) -> str:
        document, site = self._document, self._document.site
        ready = site and (site.rough_dem or ((site.surface or site.source) and document.run.warm))
        reason = "" if ready else "It is still being prepared."
        if self.too_spread(document.selection.parts):
            reason = "The selected buildings lie too far apart to be changed in one step."
        return self.reviewable() or reason

    def too_spread(self, parts: Sequence[Part]) -> bool:
        """Whether the piece of a large area under them would take too long to survey."""
        site = self._document.site
        if site is None or site.source is None or not parts:
            return False
        x, y = [part.rect.x for part in parts], [part.rect.y for part in parts]
        return site.cells_in((min(x), min(y), max(x), max(y))) > _MOST_CELLS_EDITED
