"""Settings of the roof stage."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class RoofSettings:
    roofs: str = parameter(
        "jump",
        str,
        "Roof method",
        "Lafarge's 13 models with jumps, his six-parameter roof under Metropolis, or Ortner's "
        "symmetric profile.",
        choices=("jump", "metropolis", "profile"),
        basic=True,
    )
