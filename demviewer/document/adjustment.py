"""Setting one parameter of a roof, by a drag or by a typed value."""

from functools import partial
from typing import TYPE_CHECKING

from demviewer.worker import Worker
from engine.editing.houses import parts_with_ids, with_parts
from engine.editing.roof_parameters import FACE_PARAMETERS, with_parameter
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface

if TYPE_CHECKING:
    from demviewer.document.document import Document


class Adjustment:
    """Drafts start from the part as it was, so a ridge that was pushed up comes down again.

    A face's neighbours take a while to follow it, so the worker sets a face's parameters.
    """

    def __init__(self, document: Document, worker: Worker, part: Part, name: str) -> None:
        self.value: float | None = None  # the last that was previewed
        self._document, self._worker = document, worker
        self._part, self._name, self._face = part, name, document.selection.face_index
        self._working = self._shown = self._committed = False

    @property
    def ended(self) -> bool:
        """Whether it was committed, or its draft cancelled."""
        return self._committed or (self._shown and not self._document.draft)

    def preview(self, value: float) -> None:
        """Show the part as a draft. Of the values that pile up, the last counts."""
        self.value = value
        if self._name not in FACE_PARAMETERS:
            self._show(value, self._changed(self._part, value))
        elif not self._working and not self.ended:
            self._working = True
            work = partial(self._changed, self._part, value)
            self._worker.start("", lambda _: work(), partial(self._show, value))

    def commit(self, text: str, value: float, merge: bool = False) -> None:
        """Take the step. With `merge`, it joins one just before on the same parameter."""
        if self.ended:
            return
        self._committed = True
        editor, part = self._document.editor, self._part
        key = f"{part.id} {self._face} {self._name}" if merge else ""
        if self._name not in FACE_PARAMETERS:
            editor.change_parts(text, [self._changed(part, value)], merge_key=key)
            return

        name, face = self._name, self._face

        def change(project: Project, surface: Surface, progress: Progress) -> Project:
            now = [p for p in parts_with_ids(project, [part.id]) if len(p.faces) > (face or 0)]
            return with_parts(project, [with_parameter(each, name, value, face) for each in now])

        editor.change_on_surface(text, [part], change, merge_key=key)

    def _changed(self, part: Part, value: float) -> Part:
        return with_parameter(part, self._name, value, self._face)

    def _show(self, value: float, part: Part) -> None:
        self._working = False
        if not self.ended:
            self._shown = True
            self._document.show_draft([part])
            if self.value is not None and self.value != value:
                self.preview(self.value)
