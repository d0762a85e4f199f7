"""What was assumed on reading, the warnings of a run, and the footprints that were skipped."""

from functools import partial

from PySide6.QtWidgets import QFrame, QPlainTextEdit, QStackedWidget

from demviewer.advice import without_flags
from demviewer.document.checks import no_solid_warnings
from demviewer.widgets import EmptyState
from demviewer.workbench import Workbench
from demviewer.workspaces import REVIEW


def install(bench: Workbench) -> None:
    bench.window.add_pane("Notes", NotesPane(bench), "bottom", [REVIEW])


class NotesPane(QStackedWidget):
    """Lists the assumptions, the warnings and the skipped footprints.

    A note that is new also shows in the banner.
    """

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.notes: list[str] = []
        self._window = bench.window
        document = self._document = bench.document
        self.text = QPlainTextEdit(readOnly=True)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setAcceptDrops(False)
        self.addWidget(EmptyState("information-outline", "There are no assumptions or warnings."))
        self.addWidget(self.text)
        document.opened.connect(self.notes.clear)
        document.site_changed.connect(self._show)
        document.project_changed.connect(self._show)

    def _show(self) -> None:
        site, result = self._document.site, self._document.project.result
        if site is None or not self._document.solids_ready:
            return
        skipped = dict.fromkeys((*site.inputs.skipped, *result.skipped))
        sentences = site.refusal, *site.dem.notes, *site.inputs.notes, *result.warnings
        notes = list(dict.fromkeys(map(without_flags, filter(None, sentences))))
        notes += no_solid_warnings(result)
        if skipped:
            notes.append(f"{len(skipped)} of the given footprints got no building.")
        new = [note for note in notes if note not in self.notes]
        lines = [f"• {note}" for note in notes] + [f"    {s.id}: {s.reason}" for s in skipped]
        if self.text.toPlainText() != "\n".join(lines):
            self.text.setPlainText("\n".join(lines))
        self.notes[:] = notes
        self.setCurrentIndex(int(bool(notes)))
        self._window.retitle_pane(self, f"Notes ({len(notes)})" if notes else "Notes")
        if new:
            more = len(lines) > 1
            offer = ("All notes", partial(self._window.show_pane, self)) if more else None
            self._window.banner.tell(new[0], warning=True, offer=offer)
