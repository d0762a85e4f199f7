"""Settings of the faces stage."""

from dataclasses import dataclass

from engine.settings.parameter import parameter


@dataclass(frozen=True, kw_only=True)
class FaceSettings:
    faces: bool = parameter(
        True,
        bool,
        "Find faces",
        "After the catalogue roofs, find the planes and walls that the DEM really has. A preset "
        "and profile roofs go without.",
    )
    w_edge: float = parameter(
        0.1,
        float,
        "Cost of an edge",
        "The area of roof that each metre of step or wall must put right; more gives straighter "
        "faces.",
        unit="m²",
        low=0,
        high=100,
    )
    w_face: float = parameter(
        1.0,
        float,
        "Cost of a face",
        "The area of roof that each face must put right; more gives fewer faces.",
        unit="m²",
        low=0,
        high=1000,
    )
    regularity: float = parameter(
        1.0,
        float,
        "Regularity",
        "The strength of the prior on shape. More gives squarer outlines and plainer roofs, and "
        "less follows the DEM more closely.",
        low=0.01,
        high=10,
    )
