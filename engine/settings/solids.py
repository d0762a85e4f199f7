"""Settings of the step from roofed parts to closed buildings."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class SolidSettings:
    mend: bool = parameter(
        True,
        bool,
        "Mend parts",
        "Square up neighbouring parts, close the gaps between them and join their wings.",
    )
