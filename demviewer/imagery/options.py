"""The settings of an image method, which are no part of a project."""

from dataclasses import dataclass
from typing import TypeVar

from PySide6.QtCore import QObject, Signal

from engine.settings import parameters_of
from engine.settings.parameter import parameter

Group = TypeVar("Group")
_LIMITS = {"unit": "m", "low": -500, "high": 9000}


@dataclass(frozen=True)
class Heights:
    """Between which to seek a roof. One that is not given follows the DEM or the images."""

    low: float | None = parameter(
        None, float, "Lowest", "A height below the lowest gutter.", **_LIMITS
    )
    high: float | None = parameter(
        None, float, "Highest", "A height above the highest roof, and below the cameras.", **_LIMITS
    )

    def __post_init__(self) -> None:
        for name, declared in parameters_of(Heights).items():
            declared.checked(name, getattr(self, name))


class Options[Group](QObject):
    """Holds a group of settings in the way that the document holds those of a run."""

    settings_changed = Signal()

    def __init__(self, settings: Group) -> None:
        super().__init__()
        self.settings = settings

    def set_settings(self, settings: Group) -> None:
        self.settings = settings
        self.settings_changed.emit()
