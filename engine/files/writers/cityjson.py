"""CityJSON 2.0, with one LoD2 Solid for each building."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from engine.files.atomic import write_whole
from engine.files.writers.tables import building_table
from engine.files.writers.world import epsg_code
from engine.model.building import Building, Face
from engine.model.project import Project
from engine.surface.frame import Frame

STEP = 0.0001  # metres; the buildings' own lattice, so that no vertex moves
_SURFACES = {"roof": "RoofSurface", "wall": "WallSurface", "ground": "GroundSurface"}


def write_cityjson(project: Project, path: Path) -> None:
    frame, buildings = project.result.frame, project.kept_buildings
    numbering: dict[tuple[int, ...], int] = {}
    objects: dict[str, Any] = {}
    ids = {building.id for building in buildings}
    for building, row in zip(buildings, building_table(project, buildings).rows, strict=True):
        numbers = _vertex_numbers(building, numbering)
        solids = [_solid(shell, numbers) for shell in _shells(building)]
        objects[building.id] = whole = {"type": "Building", "attributes": row}
        if len(solids) == 1:
            whole["geometry"] = solids
            continue
        # A Building may not be a MultiSolid, so a footprint in several pieces gets children.
        children = {_free_id(building.id, ids): solid for solid in solids}
        whole["children"] = list(children)
        for id, solid in children.items():
            objects[id] = {"type": "BuildingPart", "parents": [building.id], "geometry": [solid]}
    vertices = [key[:3] for key in numbering]
    document = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {
            "scale": [STEP / frame.metres_per_unit] * 3,
            "translate": [float(frame.origin_x), float(frame.origin_y), 0.0],
        },
        "metadata": _metadata(frame, np.array(vertices) * STEP),
        "CityObjects": objects,
        "vertices": vertices,
    }
    write_whole(path, json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")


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


def _vertex_numbers(building: Building, numbering: dict[tuple[int, ...], int]) -> dict[int, int]:
    """Neighbours share vertices. Two of one building stay two, or its shell could be pinched."""
    lattice = np.rint(building.vertices / STEP).astype(np.int64).tolist()
    seen: Counter[tuple[int, ...]] = Counter()
    numbers = {}
    for index in sorted({i for face in building.faces for ring in face.rings for i in ring}):
        point = tuple(lattice[index])
        seen[point] += 1
        numbers[index] = numbering.setdefault((*point, seen[point]), len(numbering))
    return numbers


def _shells(building: Building) -> list[Sequence[Face]]:
    if shapely.get_num_geometries(building.footprint) == 1:
        return [building.faces]
    links = [(f.rings[0][0], i) for f in building.faces for ring in f.rings for i in ring]
    size = len(building.vertices)
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(size, size))
    piece_of = csgraph.connected_components(graph, directed=False)[1]
    shells: dict[int, list[Face]] = {}
    for face in building.faces:
        shells.setdefault(piece_of[face.rings[0][0]], []).append(face)
    return list(shells.values())


def _solid(faces: Sequence[Face], numbers: dict[int, int]) -> dict[str, Any]:
    kinds = list(_SURFACES)
    return {
        "type": "Solid",
        "lod": "2",
        "boundaries": [[[[numbers[i] for i in ring] for ring in face.rings] for face in faces]],
        "semantics": {
            "surfaces": [{"type": name} for name in _SURFACES.values()],
            "values": [[kinds.index(face.kind) for face in faces]],
        },
    }


def _free_id(parent: str, taken: set[str]) -> str:
    number = 1
    while (id := f"{parent}-{number}") in taken:
        number += 1
    taken.add(id)
    return id
