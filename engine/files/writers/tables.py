"""The attributes that every export shares. Lengths are in metres, whatever the CRS's unit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from engine.files.writers.world import azimuth_of_y
from engine.model.building import Building, Outline
from engine.model.face import RoofFace
from engine.model.finding import Finding
from engine.model.house import block_ids
from engine.model.part import Part
from engine.model.project import Project, Review
from engine.quality.residuals import fits_of
from engine.quality.review_queue import review_of_finding, review_queue, with_current_findings
from engine.solids.heights import RoofFaces
from engine.surface.frame import Frame

Cell = str | int | float | bool | None
Row = dict[str, Cell]

BUILDING_COLUMNS: dict[str, type] = {
    "id": str,
    "roof_type": str,
    "ground_m": float,
    "gutter_m": float,
    "ridge_m": float,
    "height_m": float,
    "area_m2": float,
    "volume_m3": float,
    "rmse_m": float,
    "nodata_share": float,
    "part_count": int,
    "fallback": str,
    "review": str,
    "note": str,
    "block": str,
    "confidence": float,
    "roof_source": str,
}
PART_COLUMNS: dict[str, type] = {
    "id": int,
    "building": str,
    "roof_type": str,
    "ground_m": float,
    "gutter_m": float,
    "ridge_m": float,
    "slope_deg": float,
    "azimuth_deg": float,
    "rmse_m": float,
    "length_m": float,
    "width_m": float,
    "edited": bool,
    "locked": bool,
    "review": str,
    "note": str,
    "roof_source": str,
}
FACE_COLUMNS: dict[str, type] = {
    "building": str,
    "area_m2": float,
    "slope_deg": float,
    "azimuth_deg": float,
    "lowest_m": float,
    "highest_m": float,
}
FINDING_COLUMNS: dict[str, type] = {
    "rank": int,
    "kind": str,
    "building": str,
    "area_m2": float,
    "height_m": float,
    "certainty": float,
    "description": str,
    "source": str,
    "dismissed": bool,
    "note": str,
}
_RESERVED = ("fid", "geom", "x", "y")  # by the GeoPackage and the CSV


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, type]
    rows: list[Row]

    @classmethod
    def of(cls, columns: Mapping[str, type], rows: Iterable[Mapping[str, Cell]]) -> Table:
        """A table of some rows. Each cell takes its column's type; what a row lacks is None."""
        typed = [{n: _typed(row.get(n), kind) for n, kind in columns.items()} for row in rows]
        return cls(columns, typed)


GivenColumns = Mapping[str, tuple[str, type]]
"""For each attribute of the given footprints, the name and the type of its column."""


def given_columns(project: Project) -> GivenColumns:
    """Those of the buildings; or of the footprints, where the buildings are kept in chunks."""
    owners = with_given_attributes(project, project.result.buildings) or project.result.outlines
    return {
        given: (written, _common_type(owner.attributes.get(given) for owner in owners))
        for given, written in _given_names(owners).items()
    }


def building_table(
    project: Project, buildings: Sequence[Building], given: GivenColumns | None = None
) -> Table:
    """Our figures, then the attributes of the given footprints."""
    buildings = with_given_attributes(project, buildings)
    given = given_columns(project) if given is None else given
    columns = BUILDING_COLUMNS | dict(given.values())
    blocks = block_ids(project.result.buildings)
    sources = {part.id: part.source for part in project.result.parts}
    rows = (
        _building_row(building, project.review_of(building))
        | {"block": blocks[building.id]}
        | {"roof_source": ", ".join(sorted({sources.get(id) or "" for id in building.part_ids}))}
        | {written: building.attributes.get(name) for name, (written, _) in given.items()}
        for building in buildings
    )
    return Table.of(columns, rows)


def with_given_attributes(project: Project, buildings: Sequence[Building]) -> Sequence[Building]:
    """The buildings with the attributes that they came with.

    An imported building keeps its attributes, though an edit has built its solid anew.
    """
    given = {original.id: original.attributes for original in project.originals}
    return [
        replace(building, attributes=given[building.id]) if building.id in given else building
        for building in buildings
    ]


def finding_table(project: Project) -> tuple[list[Finding], Table]:
    """The open findings in the order of the queue, then the dismissed ones, and a row for each."""
    project = with_current_findings(project)
    findings = review_queue(project) + review_queue(project, dismissed=True)
    rows = (
        {
            "rank": rank,
            "kind": finding.kind,
            "building": finding.building,
            "area_m2": round(finding.area, 2),
            "height_m": finding.height,
            "certainty": finding.certainty,
            "description": finding.sentence,
            "source": "reference" if finding.by_reference else "dem",
            "dismissed": (review := review_of_finding(project, finding)).dismissed,
            "note": review.note,
        }
        for rank, finding in enumerate(findings, 1)
    )
    return findings, Table.of(FINDING_COLUMNS, rows)


def part_table(project: Project, parts: Sequence[Part]) -> Table:
    homes = {id: building for building in project.result.buildings for id in building.part_ids}
    fits = fits_of(project)
    rows = (
        _part_row(part, homes.get(part.id), fits.get(part.id), project.result.frame)
        | _review_cells(project.reviews.get(part.id, Review()))
        for part in parts
    )
    return Table.of(PART_COLUMNS, rows)


def face_table(roofs: RoofFaces, buildings: Sequence[Building], frame: Frame) -> Table:
    corners, face = shapely.get_coordinates(roofs.polygons, include_z=True, return_index=True)
    starts = np.searchsorted(face, np.arange(len(roofs.polygons)))
    lowest, highest = (pick.reduceat(corners[:, 2], starts) for pick in (np.minimum, np.maximum))
    rows: list[Row] = [
        {"building": buildings[owner].id, "lowest_m": _rounded(low), "highest_m": _rounded(high)}
        | _face_cells(each, frame)
        for each, owner, low, high in zip(roofs.each(), roofs.owners, lowest, highest, strict=True)
    ]
    return Table(FACE_COLUMNS, rows)


def _face_cells(face: RoofFace, frame: Frame) -> Row:
    azimuth = face.azimuth
    return {
        "area_m2": round(face.area, 3),
        "slope_deg": round(face.slope, 2),
        "azimuth_deg": None if azimuth is None else round(azimuth + azimuth_of_y(frame), 2) % 360,
    }


def _building_row(building: Building, review: Review) -> Row:
    return {
        "id": building.id,
        "roof_type": building.roof_type,
        "ground_m": _rounded(building.ground),
        "gutter_m": _rounded(building.gutter),
        "ridge_m": _rounded(building.ridge),
        "height_m": _rounded(building.ridge - building.ground),
        "area_m2": _rounded(building.footprint.area),
        "volume_m3": _rounded(building.volume),
        "rmse_m": _rounded(building.rmse),
        "nodata_share": _rounded(building.nodata_share),
        "part_count": len(building.part_ids),
        "fallback": building.fallback,
        "confidence": _rounded(building.confidence),
        **_review_cells(review),
    }


def _part_row(part: Part, home: Building | None, fit: float | None, frame: Frame) -> Row:
    row: Row = {
        "id": part.id,
        "length_m": _rounded(part.rect.length),
        "width_m": _rounded(part.rect.width),
        "rmse_m": _rounded(fit),
        "roof_source": part.source,
        "edited": part.edited,
        "locked": part.locked,
    }
    if home is not None:
        row |= {"building": home.id, "ground_m": _rounded(home.ground)}
    if part.roof is not None:
        row["roof_type"] = part.family
        row |= {"gutter_m": _rounded(part.roof.gutter), "ridge_m": _rounded(part.roof.ridge)}
    if faces := part.faces:
        row |= _face_cells(max(faces, key=lambda face: round(face.area, 3)), frame)
    return row


def _review_cells(review: Review) -> Row:
    return {"review": review.status, "note": review.note}


def _given_names(buildings: Sequence[Building | Outline]) -> dict[str, str]:
    """A name that is taken, in any case of letters, gets the prefix `given_`."""
    given = list(dict.fromkeys(name for building in buildings for name in building.attributes))
    if all(building.attributes.get("id") == building.id for building in buildings):
        given = [name for name in given if name != "id"]  # our own column says the same
    taken = {*BUILDING_COLUMNS, *_RESERVED, ""}
    spoken_for = {name.casefold() for name in given}
    names = {}
    for name in given:
        written = name
        while written.casefold() in (taken if written == name else taken | spoken_for):
            written = f"given_{written}"
        names[name] = written
        taken.add(written.casefold())
    return names


def _common_type(cells: Iterable[Cell]) -> type:
    known = [cell for cell in cells if cell is not None]
    kinds = {type(cell) for cell in known}
    if any(isinstance(cell, int) and abs(cell) >= 2**63 for cell in known):
        return str
    if kinds == {int, float}:
        return float
    return kinds.pop() if len(kinds) == 1 and kinds < {int, float, bool} else str


def _typed(cell: Cell, kind: type) -> Cell:
    if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return kind(cell)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 3)
