"""Settings for areas too large to be worked in one piece."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class TileSettings:
    tile_size: float | None = parameter(
        None,
        float,
        "Tile size",
        "Cut the area into overlapping tiles of this side; by default, only when it is large.",
        unit="m",
        low=50,
        high=5000,
    )
