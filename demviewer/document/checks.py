"""What checking the buildings has found."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QObject, Signal

from demviewer.document.faults import FoundFaults
from engine.editing.solids import houses_without_solid
from engine.model.building import Building, Outline
from engine.model.result import Result
from engine.quality.comparison import Comparison
from engine.quality.flags import Assessment
from engine.wording import counted

_MOST_NAMED = 5


class Checks(QObject):
    """The worker makes them, so they follow an edit after a moment. Each value is immutable."""

    changed = Signal()

    assessments: Mapping[Building, Assessment]
    faults: FoundFaults
    reference: tuple[Outline, ...]
    comparison: Comparison | None  # with the reference

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.clear()

    def clear(self) -> None:
        self.update(assessments={}, faults=FoundFaults(), reference=(), comparison=None)

    def update(self, **values: Any) -> None:
        vars(self).update(values)
        self.changed.emit()


def short_name(house_id: str) -> str:
    """A house's number, or the id of its given footprint."""
    return house_id.removeprefix("building-")


def no_solid_warnings(result: Result) -> list[str]:
    """A sentence on the houses that have no solid, if there are any."""
    names = [short_name(house.id) for house in houses_without_solid(result)]
    if not names:
        return []
    listed = ", ".join(names[:_MOST_NAMED]) + (" and more" if len(names) > _MOST_NAMED else "")
    return [
        f"No solid could be made for {counted(len(names), 'house')} ({listed}), which the exports "
        "therefore lack. Look for parts that lie under another house or off the DEM, or refit them."
    ]
