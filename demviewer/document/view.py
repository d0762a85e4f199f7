"""How the map and the 3D view show the document. None of it is saved."""

from dataclasses import replace
from typing import Any

import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.document.symbology import DisplayOptions


class ViewState(QObject):
    display_changed = Signal()
    profile_changed = Signal()
    section_changed = Signal()
    focus_requested = Signal(tuple)  # bounds that both views should fly to
    overview_requested = Signal()
    menu_requested = Signal(object, object)  # at a point of the screen, for local (x, y) or None
    cursor_moved = Signal(object)  # local (x, y) on the map, (x, y, z) in 3D, or else None
    viewport_changed = Signal(tuple, float)  # the map's bounds and its metres per screen pixel

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.display = DisplayOptions()
        self.profile: shapely.LineString | None = None
        self.section: shapely.LineString | None = None  # under the plane that cuts the 3D view

    def set_display(self, **changes: Any) -> None:
        self.display = replace(self.display, **changes)
        self.display_changed.emit()

    def set_profile(self, line: shapely.LineString | None) -> None:
        """A new line sets the section too, unless the user took that away from the last one."""
        follows = self.section is not None or self.profile is None
        self.profile = line
        self.profile_changed.emit()
        if follows and (line is None or line.length):
            self.set_section(line)

    def set_section(self, line: shapely.LineString | None) -> None:
        self.section = line
        self.section_changed.emit()

    def clear(self) -> None:
        """Forget what belongs to one DEM."""
        self.set_display(heights=None)
        self.set_profile(None)
        self.set_section(None)
