"""Given footprints made fit to build on: valid, free of spikes, and clear of each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.geometry.overlay import common, joined, without
from engine.model.building import Outline, Skipped

SMALLEST_AREA = 1.0  # m²
THINNEST = 0.2  # metres; a thinner spike or slit is a slip of the pen
SHORTEST_SPIKE = 0.5
NOTABLE_OVERLAP = 0.01  # m²; less is rounding, and is trimmed without a word
_MOST_NAMED = 20


def cleaned(
    given: Sequence[Outline],
) -> tuple[tuple[Outline, ...], tuple[Skipped, ...], tuple[str, ...]]:
    """The usable outlines in their order, the others with the reason, and notes on the repairs."""
    outlines, skipped, invalid, spiky = [], [], [], []
    for outline in given:
        if reason := _unusable(outline.area):
            skipped.append(Skipped(outline.id, reason))
            continue
        valid = _polygons_in(outline.area)
        area = _without_spikes(valid)
        if area.area < SMALLEST_AREA:
            reason = f"It is under {SMALLEST_AREA:g} m², or under {THINNEST:g} m wide."
            skipped.append(Skipped(outline.id, reason))
            continue
        if not outline.area.is_valid:
            invalid.append(outline.id)
        if area is not valid:
            spiky.append(outline.id)
        outlines.append(replace(outline, area=area))
    outlines, swallowed, trimmed = _without_overlaps(outlines)
    repairs = {
        "Invalid footprints were repaired": invalid,
        "Spikes were removed from footprints": spiky,
        "Footprints that overlap others were trimmed": trimmed,
    }
    notes = (f"{repair}: {named(ids)}." for repair, ids in repairs.items() if ids)
    return tuple(outlines), (*skipped, *swallowed), tuple(notes)


def named(names: Sequence[str]) -> str:
    """A list for a sentence, cut short when it is long."""
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _unusable(geometry: shapely.Geometry | None) -> str | None:
    if geometry is None or geometry.is_empty:
        return "It has no geometry."
    if shapely.get_dimensions(geometry) < 2:
        return f"It is a {geometry.geom_type}, not a polygon."
    if not (np.abs(shapely.get_coordinates(geometry)) < 1e9).all():
        return "Its coordinates have no place in the DEM's CRS."
    return None


def _polygons_in(geometry: shapely.Geometry) -> shapely.Geometry:
    if geometry.is_valid and geometry.geom_type == "Polygon":
        return geometry
    valid = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    pieces = shapely.get_parts(shapely.get_parts(valid))
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def _without_spikes(area: shapely.Geometry) -> shapely.Geometry:
    """The very same object when it has none."""

    def grown(shape: shapely.Geometry, *distances: float) -> shapely.Geometry:
        for distance in distances:
            shape = shape.buffer(distance, join_style="mitre")
        return shape

    opened = grown(area, -THINNEST / 2, THINNEST / 2)
    if not area.is_empty and not grown(opened, SHORTEST_SPIKE).covers(area):
        area = common(opened, area)
    closed = grown(area, THINNEST / 2, -THINNEST / 2)
    if not area.is_empty and not grown(closed.boundary, SHORTEST_SPIKE).covers(area.boundary):
        area = closed
    return area


def _without_overlaps(outlines: list[Outline]) -> tuple[list[Outline], list[Skipped], list[str]]:
    """The smaller of two keeps what they share, so that one inside another is not lost."""
    areas = np.array([outline.area for outline in outlines], dtype=object)
    tree = shapely.STRtree(areas.copy())
    done = np.zeros(len(areas), bool)
    swallowed, trimmed = {}, {}
    for index in np.argsort(shapely.area(areas).round(3), kind="stable"):
        whole, name = areas[index], outlines[index].id
        near = np.sort(tree.query(whole))
        near = near[done[near]]
        shared = np.array([common(other, whole).area for other in areas[near]])
        if shared.sum() > 1e-4:
            rest = without(whole, joined(areas[near[shared > 0]], 0))
            areas[index] = common(_without_spikes(rest), rest)
            if areas[index].area < SMALLEST_AREA:
                other = outlines[near[shared.argmax()]].id
                swallowed[index] = Skipped(name, f"It is covered by footprint {other}.")
                continue
            if shared.sum() > NOTABLE_OVERLAP:
                trimmed[index] = f"{name} (by {shared.sum():.2f} m²)"
        done[index] = True
    kept = [replace(outlines[index], area=areas[index]) for index in np.flatnonzero(done)]
    return kept, [swallowed[i] for i in sorted(swallowed)], [trimmed[i] for i in sorted(trimmed)]
