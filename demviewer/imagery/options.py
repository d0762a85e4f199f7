"""The settings of an image method, which are no part of a project, and a form for them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from demviewer.document.document import Document
from demviewer.panes.setting_fields import SettingsForm
from engine.settings import parameters_of
from engine.settings.parameter import parameter

Group = TypeVar("Group")
_LIMITS = {"unit": "m", "low": -500, "high": 9000}


@dataclass(frozen=True)
class Heights:
    """Between which to seek a roof. One that is not given follows the DEM."""

    low: float | None = parameter(
        None, float, "Ground", "The lowest height searched; with no DEM, walls end here.", **_LIMITS
    )
    high: float | None = parameter(
        None, float, "Highest", "A height above the highest roof, and below the cameras.", **_LIMITS
    )

    def __post_init__(self) -> None:
        for name, declared in parameters_of(Heights).items():
            declared.checked(name, getattr(self, name))


class Options(QObject, Generic[Group]):
    """Holds a group of settings in the way that the document holds those of a run."""

    settings_changed = Signal()

    def __init__(self, settings: Group) -> None:
        super().__init__()
        self.settings = settings

    def set_settings(self, settings: Group) -> None:
        self.settings = settings
        self.settings_changed.emit()


class OptionsForm(SettingsForm):
    def __init__(self, options: Options, names: Iterable[str] | None = None) -> None:
        """All the group's settings, unless some are named."""
        super().__init__(cast(Document, options), ())
        declared = parameters_of(type(options.settings))
        for name in declared if names is None else names:
            self._add(name, declared[name])
        self._show()


def basic_and_other_forms(options: Options) -> tuple[QWidget, QWidget]:
    declared = parameters_of(type(options.settings))
    basic = [name for name in declared if declared[name].basic]
    return OptionsForm(options, basic), OptionsForm(
        options, (n for n in declared if n not in basic)
    )
