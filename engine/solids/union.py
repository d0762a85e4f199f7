"""The union of a house's parts as closed shells, with simpler roofs where that fails."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import shapely

from engine.geometry.overlay import common, joined
from engine.model.part import Part
from engine.solids.linework import TICKS_PER_METRE
from engine.solids.plan import Envelope, Notch, RoofPiece
from engine.solids.shell import Shell, ShellBuilder
from engine.solids.validity import fault_of

# In ticks. Another weld resolves a near miss in another way, and a wide one removes the short
# edges that fold a face.
WELDS = (15, 28, 60, 85, 7, 2, 120)
NOTCH_ROUNDS = 4
SMALLEST_NOTCH = 100
STEEPEST = 1e3  # rise over run; a steeper facet is a wall
STEEPEST_LID = 2.0

GroundUnder = Callable[[np.ndarray], float]
"""The height of the floor for a house with these (n, 2) corners."""


class NoSolid(Exception):
    """Not even a prism could be raised."""


def shells_of(
    parts: Sequence[Part],
    clips: Sequence[shapely.Geometry | None],
    pinholes: Sequence[shapely.Polygon],
    ground: GroundUnder,
) -> tuple[list[Shell], str | None]:
    """A sound shell for each connected piece, and what was given up for it, if anything.

    Each part is cut to its clip; None leaves it whole. The roofs around pinholes close them.
    """
    for facets, fallback in _ever_simpler(parts, clips, pinholes):
        for weld in WELDS:
            # What GEOS cannot node or triangulate, a validator could not either.
            with suppress(shapely.errors.GEOSException):
                shells = _raise(facets, weld, ground)
                if shells is not None and not any(fault_of(*shell) for shell in shells):
                    return shells, fallback
    raise NoSolid


def _ever_simpler(
    parts: Sequence[Part],
    clips: Sequence[shapely.Geometry | None],
    pinholes: Sequence[shapely.Polygon],
) -> Iterator[tuple[list[RoofPiece], str | None]]:
    facets = [_facets_of(part, clip) for part, clip in zip(parts, clips, strict=True)]
    every = [facet for own in facets for facet in own]
    yield every + [_lid(pinhole, every) for pinhole in pinholes if every], None

    flat = [_levelled(own) for own in facets if own]
    yield flat, "The roofs could not be joined, so each part has a flat roof at its mean height."

    area, plane = _levelled(flat)
    prism = RoofPiece(area.buffer(-0.05, join_style="mitre").simplify(0.02), plane)
    yield [prism], "The parts could not be joined, so the house has one flat roof."


def _facets_of(part: Part, clip: shapely.Geometry | None) -> list[RoofPiece]:
    facets = []
    for face in part.faces:
        area = face.polygon
        if not area.is_valid:
            area = shapely.make_valid(area, method="structure", keep_collapsed=False)
        if clip is not None:
            area = common(area, clip)
        if area.area > 0 and np.hypot(*face.plane[1:]) < STEEPEST:
            facets.append(RoofPiece(area, np.array(face.plane)))
    return facets


def _lid(pinhole: shapely.Polygon, facets: Sequence[RoofPiece]) -> RoofPiece:
    """The roof with the longest edge on a hole carries on over it, level if it is steep."""
    rim = pinhole.buffer(0.001, join_style="bevel")
    edges = shapely.intersection([facet.area for facet in facets], rim)
    longest = int(shapely.area(edges).argmax())
    plane = facets[longest].plane
    if np.hypot(*plane[1:]) > STEEPEST_LID and not edges[longest].is_empty:
        plane = np.array([plane @ (1, *edges[longest].centroid.coords[0]), 0, 0])
    return RoofPiece(pinhole, plane)


def _levelled(facets: Sequence[RoofPiece]) -> RoofPiece:
    areas = [facet.area for facet in facets]
    heights = [plane @ (1, *area.centroid.coords[0]) for area, plane in facets]
    return RoofPiece(
        joined(areas), np.array([np.average(heights, weights=shapely.area(areas)), 0, 0])
    )


def _raise(facets: Sequence[RoofPiece], weld: float, ground: GroundUnder) -> list[Shell] | None:
    """None when notches keep calling for more notches."""
    if not any(facet.area.area for facet in facets):
        return []
    envelope = Envelope(facets)
    notches: list[Notch] = []
    radius = max(SMALLEST_NOTCH, 4 * weld)  # or the weld would close it
    for turn in range(NOTCH_ROUNDS):
        builders = []
        for plan in envelope.plans(weld, notches):
            points = [point for cell in plan.cells for ring in cell for point in ring]
            builders.append(ShellBuilder(plan, ground(plan.points[points] / TICKS_PER_METRE)))
        # A cut into a very sharp wedge only moves its tip, so later rounds fill instead.
        needed = [notch for builder in builders for notch in builder.notches(radius, turn == 0)]
        if not needed:
            return [builder.shell() for builder in builders]
        notches += needed
    return None
