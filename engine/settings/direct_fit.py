"""Settings of the direct fit of a roof to images. They are no part of a DEM's run."""

from dataclasses import dataclass

from engine.settings import parameters_of
from engine.settings.parameter import parameter

MEASURES = ("sad", "ssd", "saturated")


@dataclass(frozen=True, kw_only=True)
class DirectFitSettings:
    """A value out of range raises `InputError`."""

    measure: str = parameter(
        "sad",
        str,
        "Score",
        "How grey levels are compared: absolute, squared, or absolute up to a cap.",
        choices=MEASURES,
        basic=True,
    )
    model: str = parameter(
        "auto",
        str,
        "Model",
        "The polyhedron to fit. With auto, the four-triangle test chooses.",
        choices=("auto", "one-facet", "multi-facet"),
        basic=True,
    )
    ridge: str = parameter(
        "auto",
        str,
        "Ridge",
        "With hough, the ridge keeps to a line found in the first image, if there is one: six "
        "parameters. With free, it has eight. With auto, the better fit is kept.",
        choices=("auto", "hough", "free"),
    )
    outlier_pass: bool = parameter(
        True,
        bool,
        "Outlier pass",
        "Fit again without the pixels that disagree, such as chimneys and dormers.",
        basic=True,
    )
    views: int = parameter(4, int, "Views", "The most images to use for one roof.", low=2, high=12)
    population: int = parameter(
        40, int, "Population", "Roofs in each generation.", low=10, high=1000
    )
    generations: int = parameter(
        80, int, "Generations", "The most generations of one evolution.", low=1, high=10_000
    )
    seed: int = parameter(
        0, int, "Seed", "The same seed and settings give the same result.", low=0, high=2**31 - 1
    )

    def __post_init__(self) -> None:
        for name, declaration in parameters_of(DirectFitSettings).items():
            declaration.checked(name, getattr(self, name))
