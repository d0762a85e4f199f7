"""Somebody else's city model as a project: buildings as they came, and parts to edit them by."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.cityjson_reading import CityFamily, read_city_families
from engine.files.exact_json import exact_json
from engine.files.inputs import MOST_CELLS_A_RUN, OpenedSources
from engine.geometry.overlay import common, joined, polygons_of, without
from engine.geometry.rectangle import Rect
from engine.model.building import Attributes, Building, Face
from engine.model.face import RoofFace
from engine.model.inputs import Sources
from engine.model.original import Original
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.model.roof import FreeRoof, family_of
from engine.progress import Progress, no_progress
from engine.quality.residuals import model_heights, rmse_of
from engine.settings import Settings
from engine.solids.faces import FaceTable
from engine.surface.dem import Bounds, Dem
from engine.surface.limits import check_workable
from engine.wording import counted

_NESTING = {
    "MultiSurface": 0,
    "CompositeSurface": 0,
    "Solid": 1,
    "MultiSolid": 2,
    "CompositeSolid": 2,
}
_SHELLS = "Building", "BuildingPart"  # and not their rooms, storeys or installations
_STEEPEST_ROOF = 0.05  # the upward share of a face's normal
_CRUMB = 0.01  # m²
_OTHER_DATUM = 1.0  # metres


def checked_city_model(
    path: Path,
    opened: OpenedSources,
    bounds: Bounds,
    settings: Settings,
    progress: Progress = no_progress,
) -> Project:
    """The model on the surveyed part of a DEM inside `bounds`, with no sources yet."""
    left, bottom, right, top = bounds
    if (right - left) * (top - bottom) > MOST_CELLS_A_RUN * opened.dem.pixel**2:
        cause = f"A model is checked on {MOST_CELLS_A_RUN:,} cells at most, and this area has more."
        raise InputError(opened.dem.name, cause, "Check it district by district, with --aoi.")
    inputs = opened.read(bounds)
    check_workable(inputs.dem)
    project = read_city_model(path, inputs.dem, settings, opened.aoi, progress)
    surface = inputs.surveyed(progress)
    warnings = project.result.warnings + inputs.dem.notes + inputs.notes + surface.notes
    return replace(project, result=replace(project.result, warnings=warnings, surface=surface))


def read_city_model(
    path: Path,
    dem: Dem,
    settings: Settings,
    aoi: shapely.Geometry | None = None,
    progress: Progress = no_progress,
) -> Project:
    """The buildings on the DEM or in the `aoi`, under their own ids, with no sources or surface.

    Every object of the file is among its `originals`, so that an export loses none.
    """
    families, notes = read_city_families(path, dem.frame, progress)
    area = shapely.box(*dem.bounds) if aoi is None else aoi
    shapely.prepare(area)
    houses = [family for family in families if family.objects[family.id]["type"] in _SHELLS]
    near = [
        f for f in houses if area.intersects(shapely.multipoints(f.vertices[:, :2]).convex_hull)
    ]
    built: dict[str, tuple[Building, list[Part]]] = {}
    ids = count(1)
    for done, family in enumerate(near):
        progress("measuring", done / len(near))
        try:
            if house := _house(family, ids):
                built[family.id] = house
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            cause = f"The geometry of {family.id} does not have the form that its type needs."
            raise InputError(path, cause, "Look for the fault with cjval.") from error
    if not built:
        raise _nothing_to_check(path, houses, near, dem)
    buildings, offsets = zip(
        *(_measured(building, dem) for building, _ in built.values()), strict=True
    )
    unchecked = {
        "Buildings outside the area": len(houses) - len(near),
        "Buildings with no roof of LoD1 or finer": len(near) - len(built),
        "Objects that are no buildings": len(families) - len(houses),
    }
    notes += [
        f"{kind} are exported, but not checked ({n:,})." for kind, n in unchecked.items() if n
    ]
    known = [offset for offset in offsets if offset is not None]
    if len(known) >= 3 and abs(typical := float(np.median(known))) > _OTHER_DATUM:
        notes.append(
            f"Its typical roof lies {abs(typical):.1f} m {'above' if typical > 0 else 'below'} the "
            "DEM. Check that the two have the same height datum and unit."
        )
    originals = tuple(
        Original(
            family.id,
            str(exact_json(family.objects)),  # plain text, which a project file quotes
            family.vertices,
            built[family.id][0].part_ids if family.id in built else (),
            _attributes(family),
        )
        for family in families
    )
    parts = tuple(part for _, own in built.values() for part in own)
    warnings = tuple(f"{path.name}: {note}" for note in notes)
    result = Result(dem.frame, settings, parts, buildings, warnings=warnings)
    return Project(Sources(), result, searched=aoi, originals=originals)


def _nothing_to_check(
    path: Path, houses: list[CityFamily], near: list[CityFamily], dem: Dem
) -> InputError:
    placed = [house.vertices[0, :2] for house in houses if len(house.vertices)]
    if near or not placed:
        cause = "It holds no building with a roof of LoD1 or finer."
        return InputError(path, cause, "Give a model with Solids or MultiSurfaces.")
    gap = shapely.distance(shapely.multipoints(placed), shapely.box(*dem.bounds))
    cause = f"Of its {counted(len(houses), 'building')}, none lies in the area to check."
    return InputError(
        path, cause, f"The nearest is {gap:,.0f} m from the DEM: check the CRS of both."
    )


def _house(family: CityFamily, ids: Iterator[int]) -> tuple[Building, list[Part]] | None:
    faces = _faces(family)
    rings = ([family.vertices[list(ring)] for ring in f.rings] for f in faces if f.kind == "roof")
    roofs = _seen_from_above([RoofFace.through(*face) for face in rings])
    covers = polygons_of(joined([roof.polygon for roof in roofs]), _CRUMB) if roofs else []
    parts = []
    for cover in (cover.simplify(1e-4) for cover in covers):
        own = tuple(roof for roof in roofs if cover.intersects(roof.polygon.point_on_surface()))
        if own:
            roof = FreeRoof(own, "imported", family_of(own))
            parts.append(Part(next(ids), Rect.around(cover), roof, boundary=cover, house=family.id))
    if not parts:
        return None
    used = sorted({index for face in faces for ring in face.rings for index in ring})
    number = {index: place for place, index in enumerate(used)}
    vertices = family.vertices[used]
    ground, levels = float(vertices[:, 2].min()), np.vstack([roof.rings[0] for roof in roofs])[:, 2]
    middles = [float(roof.heights(*roof.polygon.centroid.coords[0])) for roof in roofs]
    plans = [part.polygon for part in parts]
    building = Building(
        family.id,
        tuple(part.id for part in parts),
        plans[0] if len(plans) == 1 else shapely.union_all(plans),
        vertices,
        tuple(Face(f.kind, tuple(tuple(number[i] for i in r) for r in f.rings)) for f in faces),
        ground,
        float(levels.min()),
        float(levels.max()),
        float(np.dot([roof.polygon.area for roof in roofs], np.subtract(middles, ground))),
        family_of(roofs),
        None,
        1.0,
        attributes=_attributes(family),
    )
    return building, parts


def _measured(building: Building, dem: Dem) -> tuple[Building, float | None]:
    """With its fit to the DEM, and the median height of its roof over that."""
    near = dem.crop(building.footprint.bounds)
    model = model_heights([building], near)
    errors = (model - near.heights)[np.isfinite(model)]
    known = errors[np.isfinite(errors)]
    if not len(known):
        return building, None
    fitted = replace(building, rmse=rmse_of(known), nodata_share=1 - len(known) / len(errors))
    return fitted, float(np.median(known))


def _faces(family: CityFamily) -> list[Face]:
    """Of the finest geometries. A face's kind follows from its slope where no semantics tell it."""
    surfaces = [
        (tuple(tuple(ring) for ring in rings if len(set(ring)) >= 3), label)
        for geometry in _finest_geometries(family)
        for rings, label in _surfaces(geometry)
        if rings and len(set(rings[0])) >= 3
    ]
    if not surfaces:
        return []
    table = FaceTable(family.vertices, [Face("wall", rings) for rings, _ in surfaces])
    sizes, floor = np.linalg.norm(table.normals, axis=1), table.corners[:, 2].min()
    faces = []
    for (rings, label), size, normal, centre in zip(
        surfaces, sizes, table.normals, table.centres, strict=True
    ):
        if size < 1e-8:
            continue
        upward = normal[2] / size
        if abs(upward) < _STEEPEST_ROOF or label in ("WallSurface", "OuterCeilingSurface"):
            faces.append(Face("wall", rings))
        elif label == "GroundSurface" or (label != "RoofSurface" and centre[2] < floor + 0.3):
            faces.append(Face("ground", rings))
        else:  # whichever way it is turned; an underside is hidden by what lies over it
            faces.append(Face("roof", rings if upward > 0 else tuple(r[::-1] for r in rings)))
    return faces


def _finest_geometries(family: CityFamily) -> list[dict[str, Any]]:
    """The finest of each part, or the building's own if that is finer than all of theirs."""

    def detail(geometry: dict[str, Any]) -> tuple[float, int]:
        return float(geometry["lod"]), _NESTING[geometry["type"]]

    finest = {}
    for name, city_object in family.objects.items():
        usable = [g for g in city_object.get("geometry", []) if g["type"] in _NESTING]
        if city_object["type"] in _SHELLS and usable and detail(max(usable, key=detail))[0] >= 1:
            finest[name] = max(usable, key=detail)
    own = finest.pop(family.id, None)
    level = max((int(detail(geometry)[0]) for geometry in finest.values()), default=0)
    if own is None or int(detail(own)[0]) < level:
        return list(finest.values())
    return [own, *(finest.values() if int(detail(own)[0]) == level else ())]


def _surfaces(geometry: dict[str, Any]) -> Iterator[tuple[list[list[int]], str | None]]:
    """The rings of each surface, and its semantic type."""
    semantics = geometry.get("semantics") or {}

    def within(boundaries: list, values: Any, depth: int) -> Iterator[tuple[list, str | None]]:
        for place, item in enumerate(boundaries):
            value = values[place] if values and place < len(values) else None
            if depth:
                yield from within(item, value, depth - 1)
            else:
                yield item, None if value is None else semantics["surfaces"][value]["type"]

    return within(geometry["boundaries"], semantics.get("values"), _NESTING[geometry["type"]])


def _seen_from_above(faces: list[RoofFace]) -> list[RoofFace]:
    """Faces that do not overlap in plan, with those that share a plane joined."""
    planes = defaultdict(list)
    for face in faces:
        valid = shapely.make_valid(face.polygon, method="structure", keep_collapsed=False)
        planes[tuple(np.round(face.plane, 3))].append(replace(face, polygon=valid))
    faces = [
        replace(first, polygon=joined([face.polygon for face in (first, *others)]))
        if others
        else first
        for first, *others in planes.values()
    ]
    areas = np.array([face.polygon for face in faces], dtype=object)
    for one, other in shapely.STRtree(areas.copy()).query(areas, "intersects").T.tolist():
        if one < other and (shared := common(areas[one], areas[other])).area > _CRUMB:
            x, y = shared.centroid.coords[0]
            lower = one if faces[one].heights(x, y) < faces[other].heights(x, y) else other
            areas[lower] = without(areas[lower], shared)
    return [
        replace(face, polygon=piece)
        for face, area in zip(faces, areas, strict=True)
        for piece in polygons_of(area, 1e-6)
    ]


def _attributes(family: CityFamily) -> Attributes:
    """As a table can hold them: lists and objects become their JSON."""
    attributes = family.objects[family.id].get("attributes")
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        for name, value in (attributes.items() if isinstance(attributes, dict) else ())
    }
