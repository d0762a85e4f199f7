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
    resolution: float | None = parameter(
        None,
        float,
        "Working resolution",
        "Resample the DEM to cells of this size; by default it keeps its own, or gets 0.5 m if "
        "they are finer than 0.2 m.",
        unit="m",
        low=0.05,
        high=100,
    )
    band: int | None = parameter(
        None,
        int,
        "Band",
        "The band that holds the heights; by default the one named so, or else the first.",
        low=1,
        high=65_535,
    )
    zeros: str = parameter(
        "auto",
        str,
        "Zeros",
        "What a stored 0 is: nodata, as in the collar of a clipped raster, or a height, as is the "
        "ground in a model of heights above it. With auto, the raster's content decides.",
        choices=("auto", "nodata", "height"),
    )
