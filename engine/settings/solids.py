"""Settings of the step from roofed parts to closed buildings."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class SolidSettings:
    buildings: str = parameter(
        "houses",
        str,
        "Buildings",
        "Cut each block into houses where its roofs step or part, or keep all that touches as one.",
        choices=("houses", "blocks"),
    )
    mend: bool = parameter(
        True,
        bool,
        "Mend parts",
        "Where rectangles are kept, square them up, close their gaps and join their wings.",
    )
