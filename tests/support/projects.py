"""A hamlet with known figures, as a project and as the files that it could have come from."""

import json
from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
import shapely

from engine.files.writers.geotiff import write_heights
from engine.geometry.rectangle import Rect
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.model.roof import Roof
from engine.quality.residuals import model_heights
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem
from engine.surface.frame import Frame
from engine.surface.survey import Surface

GROUND = 10.0
UTM = Frame(pyproj.CRS(32631).to_wkt(), 500_000.0, 5_700_000.0)
FEET = Frame(pyproj.CRS(2263).to_wkt(), 990_000.0, 200_000.0, 1200 / 3937)
GABLE = Part(1, Rect.from_sides(15, 12, 16, 8, 0), Roof(15, 18, 4, 4, model=2))  # ridge runs east
FLAT = Part(2, Rect.from_sides(45, 14, 10, 10, 0), Roof(16, 16, model=1))
HIPPED = Part(3, Rect.from_sides(28, 36, 14, 8, 0.5), Roof(14, 17, 4, 4, 4, 4, model=6))
PARTS = GABLE, FLAT, HIPPED
VOLUMES = [16 * 8 * 6.5, 600.0, 14 * 8 * 4 + 6 * 8 * 1.5 + 8 * 8]


def surface_under(parts: Sequence[Part] = PARTS, frame: Frame = UTM) -> Surface:
    """60 by 50 m of level ground, with exactly these roofs on it."""
    ground = np.full((100, 120), GROUND, np.float32)
    roofs = model_heights(parts, Dem(ground, 0.5))
    heights = np.fmax(roofs, ground)
    evidence = np.isfinite(roofs).astype(np.float32)
    return Surface(Dem(heights, 0.5, frame), heights.copy(), ground, evidence, 0.02)


def hamlet(frame: Frame = UTM, parts: Sequence[Part] = PARTS) -> Project:
    surface = surface_under(PARTS, frame)
    result = Result(
        frame, Settings(), tuple(parts), build_buildings(parts, surface), surface=surface
    )
    return Project(Sources(), result)


def with_result(project: Project, **changes) -> Project:
    return replace(project, result=replace(project.result, **changes))


def hamlet_on_disk(folder: Path, frame: Frame = UTM) -> Project:
    """With `dsm.tif` and `footprints.geojson` in the folder, and no surface in memory."""
    project = hamlet(frame)
    dem = project.result.surface.dem
    write_heights(dem.heights, dem, folder / "dsm.tif")
    write_outlines(folder / "footprints.geojson", [part.rect.polygon() for part in PARTS], frame)
    return replace(with_result(project, surface=None), sources=Sources((folder / "dsm.tif",)))


def write_outlines(path: Path, areas: Sequence[shapely.Geometry], frame: Frame = UTM) -> Path:
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"house-{number}"},
            "geometry": shapely.transform(area, frame.to_world).__geo_interface__,
        }
        for number, area in enumerate(areas, 1)
    ]
    crs = {"type": "name", "properties": {"name": frame.crs}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def spelt_out(value):
    """Every field, with its type, so that `==` sees any change."""
    if is_dataclass(value):
        return type(value), [spelt_out(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict):
        return {key: spelt_out(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value), [spelt_out(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.tolist()
    return value.wkb if isinstance(value, shapely.Geometry) else (type(value), value)
