"""Settings of the region facets. They are no part of a run's `Settings`."""

from dataclasses import dataclass, fields

from engine.errors import InputError
from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class FacetSettings:
    """A value out of range raises `InputError`."""

    tolerance: float = parameter(
        10.0,
        float,
        "DEM tolerance",
        "How far above or below the DEM a facet may lie.",
        unit="m",
        low=0.5,
        high=1000,
        basic=True,
    )
    max_area: float = parameter(
        2000.0,
        float,
        "Largest region",
        "Larger regions are not matched, and facets are not merged beyond this size.",
        unit="m²",
        low=1,
        high=1e6,
        basic=True,
    )
    min_area: float = parameter(
        5.0,
        float,
        "Smallest region",
        "Smaller regions are not matched, and smaller facets are dropped.",
        unit="m²",
        low=0.1,
        high=1e6,
    )
    min_height: float = parameter(
        2.0,
        float,
        "Least height",
        "Facets nearer to the ground are dropped; 0 keeps the ground's facets too.",
        unit="m",
        low=0,
        high=1000,
    )
    min_similarity: float = parameter(
        0.3,
        float,
        "Least similarity",
        "How alike two regions must be in area, bounding box and moments; 1 is identical.",
        low=0,
        high=1,
    )
    min_overlap: float = parameter(
        0.6,
        float,
        "Least overlap",
        "Intersection over union of two regions, once both are projected on their plane.",
        low=0.1,
        high=1,
    )
    min_score: float = parameter(
        0.6,
        float,
        "Least score",
        "The mean correlation of the two images that a facet must reach.",
        low=0,
        high=1,
    )
    image_resolution: float | None = parameter(
        None,
        float,
        "Image resolution",
        "Metres per pixel at which the images are compared; by default their own, but no finer "
        "than 0.25 m.",
        unit="m",
        low=0.01,
        high=30,
    )
    complete: bool = parameter(
        True,
        bool,
        "Complete the facets",
        "Spread facets over unmatched neighbouring regions, and merge those in one plane.",
    )

    def __post_init__(self) -> None:
        for field in fields(self):
            value = field.metadata["parameter"].checked(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        if self.max_area <= self.min_area:
            cause = f"{self.max_area:g} m2 is not above min_area, {self.min_area:g} m2."
            raise InputError("max_area", cause, "Raise --max-area or lower --min-area.")
