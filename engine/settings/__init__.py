"""Every parameter of a run, each declared once in the module of its stage. Imports no numpy."""

from dataclasses import dataclass, fields

from engine.settings.faces import FaceSettings
from engine.settings.footprints import FootprintSettings
from engine.settings.parameter import Parameter
from engine.settings.reading import ReadingSettings
from engine.settings.roofs import RoofSettings
from engine.settings.run import RunSettings
from engine.settings.solids import SolidSettings
from engine.settings.tiles import TileSettings

GROUPS: dict[str, type] = {
    "Run": RunSettings,
    "Reading": ReadingSettings,
    "Footprints": FootprintSettings,
    "Roofs": RoofSettings,
    "Faces": FaceSettings,
    "Solids": SolidSettings,
    "Large areas": TileSettings,
}


def parameters_of(group: type) -> dict[str, Parameter]:
    """The declarations of one group, or of `Settings`, by name."""
    return {field.name: field.metadata["parameter"] for field in fields(group)}


@dataclass(frozen=True, kw_only=True)
class Settings(
    TileSettings,
    SolidSettings,
    FaceSettings,
    RoofSettings,
    FootprintSettings,
    ReadingSettings,
    RunSettings,
):
    """The settings of a run. A value out of range raises `InputError`."""

    def __post_init__(self) -> None:
        for name, declaration in parameters_of(Settings).items():
            object.__setattr__(self, name, declaration.checked(name, getattr(self, name)))
        self.check_footprint_limits()

    @property
    def finds_faces(self) -> bool:
        """Whether the faces stage runs. The papers' own methods stay exact."""
        return self.faces and self.preset is None and self.roofs != "profile"
