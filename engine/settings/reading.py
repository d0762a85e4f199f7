"""Settings that say how a file's numbers become metres."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    pixel_size: float | None = parameter(
        None,
        float,
        "Pixel size",
        "Metres per pixel; by default, what the file states.",
        unit="m",
        low=0.001,
        high=10_000,
    )
    z_scale: float | None = parameter(
        None,
        float,
        "Height unit",
        "Metres per stored height unit; by default, what the file states.",
        unit="m",
        low=1e-6,
        high=1000,
    )
