"""CityJSON 2.0, with one Solid for each building. Imported ones stay as they were until edited."""

import json
import math
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.files.atomic import replacing
from engine.files.cityjson_reading import geometries_of, renumbered
from engine.files.exact_json import Json, exact_json
from engine.files.writers.tables import GivenColumns, building_table, given_columns
from engine.files.writers.world import epsg_code
from engine.model.building import Face
from engine.model.house import House, houses_of
from engine.model.original import Original
from engine.model.project import Chunks, Project
from engine.surface.frame import Frame

LATTICE = 0.0001  # metres; the buildings' vertices lie on it
_SURFACES = {"roof": "RoofSurface", "wall": "WallSurface", "ground": "GroundSurface"}


def write_cityjson(
    project: Project, path: Path, lod: int = 2, chunks: Chunks | None = None
) -> None:
    """Write the project's buildings, or those of `chunks`, one chunk at a time."""
    frame, given = project.result.frame, given_columns(project)
    # A round number of CRS units, as other programs expect, and never coarser than the lattice.
    scale = 10.0 ** math.floor(math.log10(LATTICE / frame.metres_per_unit) + 1e-9)
    step, origin = (
        scale * frame.metres_per_unit,
        [float(frame.origin_x), float(frame.origin_y), 0.0],
    )
    transform = {"scale": [scale] * 3, "translate": origin}
    count, extremes = 0, np.zeros((0, 3))
    with (
        replacing(path) as draft,
        draft.open("w", encoding="ascii", newline="") as text,
        tempfile.TemporaryFile("w+", dir=draft.parent) as spool,
    ):
        text.write(exact_json({"type": "CityJSON", "version": "2.0", "transform": transform})[:-1])
        text.write(',"CityObjects":{')
        for chunk in [project] if chunks is None else chunks:
            numbering = _Numbering(count)
            if objects := _city_objects(chunk, given, lod, step, numbering):
                text.write("," * bool(count) + exact_json(objects)[1:-1])
            if len(vertices := numbering.vertices()):
                spool.write(
                    "," * bool(count) + json.dumps(vertices.tolist(), separators=(",", ":"))[1:-1]
                )
                extremes = np.vstack([extremes, vertices.min(axis=0), vertices.max(axis=0)])
                count += len(vertices)
        text.write(f'}},"metadata":{exact_json(_metadata(frame, extremes * step))},"vertices":[')
        spool.seek(0)
        shutil.copyfileobj(spool, text)
        text.write("]}\n")


class _Numbering:
    """Neighbours share vertices. Two of one building stay two, or its shell could be pinched."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._places: dict[tuple[int, ...], int] = {}

    def numbers_of(self, vertices: np.ndarray, used: Iterable[int], step: float) -> dict[int, int]:
        lattice = np.rint(vertices / step).astype(np.int64).tolist()
        seen: Counter[tuple[int, ...]] = Counter()
        numbers = {}
        for index in used:
            point = tuple(lattice[index])
            seen[point] += 1
            place = self._places.setdefault((*point, seen[point]), len(self._places))
            numbers[index] = self._first + place
        return numbers

    def vertices(self) -> np.ndarray:
        return np.array(list(self._places), np.int64).reshape(-1, 4)[:, :3]


def _city_objects(
    project: Project, given: GivenColumns, lod: int, step: float, numbering: _Numbering
) -> dict[str, Json]:
    buildings, objects = project.kept_buildings, {}
    unedited, rewritten = _unedited_and_rewritten(project)
    for building, row in zip(
        buildings, building_table(project, buildings, given).rows, strict=True
    ):
        if rewritten.issuperset(building.part_ids):
            used = sorted({i for face in building.faces for ring in face.rings for i in ring})
            solid = _solid(building.faces, numbering.numbers_of(building.vertices, used, step), lod)
            objects[building.id] = exact_json(
                {"type": "Building", "attributes": row, "geometry": [solid]}
            )
    return objects | _as_they_came(unedited, step, numbering)


def _unedited_and_rewritten(project: Project) -> tuple[list[Original], set[int]]:
    """The imported objects that are written as they came, and the parts that are not in those."""
    houses, unedited = houses_of(project.result.parts), []
    rewritten = {id for building in project.result.buildings for id in building.part_ids}
    for original in project.originals:
        house = houses.get(original.id, House(original.id, ()))
        if not original.part_ids:
            unedited.append(original)
        elif set(house.part_ids) == set(original.part_ids) and not any(
            p.edited for p in house.parts
        ):
            rewritten -= set(house.part_ids)
            if project.review_of(house).status != "rejected":
                unedited.append(original)
    return unedited, rewritten


def _as_they_came(
    originals: Sequence[Original], step: float, numbering: _Numbering
) -> dict[str, Json]:
    """Their city objects. Links to what was removed go, and so do those to what was edited."""
    families = [json.loads(original.city_objects) for original in originals]
    present, objects = {name for family in families for name in family}, {}
    for original, family in zip(originals, families, strict=True):
        numbers = numbering.numbers_of(original.vertices, range(len(original.vertices)), step)
        for name, city_object in family.items():
            for geometry in geometries_of(city_object):
                geometry["boundaries"] = renumbered(geometry["boundaries"], numbers.__getitem__)
            for link in {"parents", "children"} & city_object.keys():
                city_object[link] = [other for other in city_object[link] if other in present]
            objects[name] = exact_json(city_object)
    return objects


def _metadata(frame: Frame, points: np.ndarray) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    if code := epsg_code(frame):
        metadata["referenceSystem"] = f"https://www.opengis.net/def/crs/EPSG/0/{code}"
    elif frame.crs:
        metadata["referenceSystemWkt"] = frame.crs
    if len(points):
        corners = frame.to_world([points.min(axis=0), points.max(axis=0)])
        metadata["geographicalExtent"] = corners.round(4).ravel().tolist()
    return metadata


def _solid(faces: Sequence[Face], numbers: dict[int, int], lod: int) -> dict[str, Any]:
    kinds = list(_SURFACES)
    return {
        "type": "Solid",
        "lod": str(lod),
        "boundaries": [[[[numbers[i] for i in ring] for ring in face.rings] for face in faces]],
        "semantics": {
            "surfaces": [{"type": name} for name in _SURFACES.values()],
            "values": [[kinds.index(face.kind) for face in faces]],
        },
    }
