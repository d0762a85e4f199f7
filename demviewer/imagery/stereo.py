"""The images that are open, and the method on show."""

import re
from typing import Literal

from PySide6.QtCore import QObject, Signal

from demviewer.document.document import Document
from demviewer.document.site import Site
from demviewer.imagery.sources import Imagery
from engine.errors import InputError
from engine.settings import parameters_of
from engine.settings.facets import FacetSettings

Method = Literal["fit", "facets"]
_IN_THE_WINDOW = {
    **{name.replace("_", "-"): f"“{p.label}”" for name, p in parameters_of(FacetSettings).items()},
    "cameras": "its cameras, with Images › Open cameras",
}


class Stereo(QObject):
    changed = Signal()  # other images, or none
    method_changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self.imagery: Imagery | None = None
        self.method: Method = "fit"

    @property
    def site(self) -> Site | None:
        """The one that the open images show; None if there are none."""
        return self.document.site if self.imagery else None

    def show(self, imagery: Imagery | None) -> None:
        self.imagery = imagery
        self.changed.emit()

    def set_method(self, method: Method) -> None:
        if method != self.method:
            self.method = method
            self.method_changed.emit()


def without_flags(text: str) -> str:
    """The engine's advice names flags of the command line; here they are fields and menus."""
    return re.sub(r"--([a-z-]+)", lambda flag: _IN_THE_WINDOW.get(flag[1], flag[0]), text)


def in_words(error: InputError) -> str:
    subject = "" if error.subject in ("outline", "heights") else f"{error.subject}: "
    return without_flags(f"{subject}{error.cause} {error.remedy}")
