"""A hamlet of five buildings as files, small enough to run in the window in a second."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

from engine.files.inputs import read_inputs
from engine.files.project import save_project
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
from engine.surface.survey import survey

WEST, SOUTH, PIXEL, GROUND = 85_000.0, 446_000.0, 0.5, 10.0
SHAPE = (140, 160)
QUICK = Settings(iterations=20_000, roof_iterations=2_000, workers=1, faces=False)

GABLE = Part(1, Rect.from_sides(18, 15, 18, 10, 0), Roof(15, 19, 5, 5, model=2))
HIPPED = Part(2, Rect.from_sides(55, 15, 20, 10, 0), Roof(15, 18, 5, 5, 4, 4, model=6))
WING = Part(3, Rect.from_sides(20, 55, 20, 8, 0), Roof(16, 19, 4, 4, model=2))
ANNEX = Part(4, Rect.from_sides(14, 45, 12.4, 8, np.pi / 2), Roof(14, 14, model=1))
HALL = Part(5, Rect.from_sides(58, 54, 16, 12, 0), Roof(18, 18, model=1))
SHED = Part(6, Rect.from_sides(45, 34, 10, 7, 0), Roof(14, 14, model=1))
GABLE, HIPPED, WING, HALL, SHED = (
    replace(part, house=f"building-{part.id}") for part in (GABLE, HIPPED, WING, HALL, SHED)
)
ANNEX = replace(ANNEX, house=WING.house)
TRUTH = (GABLE, HIPPED, WING, ANNEX, HALL, SHED)
# The stored project has the hall 3 m too low, and misses the shed.
STORED = (GABLE, HIPPED, WING, ANNEX, replace(HALL, roof=Roof(15, 15, model=1)))


@dataclass(frozen=True)
class Hamlet:
    dem: Path
    project: Path


def heights(parts: tuple[Part, ...] = TRUTH, blur: float = 0.0) -> np.ndarray:
    roofs = model_heights(parts, Dem(np.zeros(SHAPE, np.float32), PIXEL))
    noise = np.random.default_rng(0).normal(0, 0.03, SHAPE)
    return (gaussian_filter(np.nan_to_num(roofs, nan=GROUND), blur) + noise).astype(np.float32)


def write_raster(path: Path, values: np.ndarray, placed: bool = True) -> Path:
    """`values` is (rows, columns) or (bands, rows, columns), with row 0 south."""
    bands = values.reshape(-1, *SHAPE)[:, ::-1]
    grid = rasterio.Affine(PIXEL, 0, WEST, 0, -PIXEL, SOUTH + SHAPE[0] * PIXEL)
    place = {"crs": "EPSG:28992", "transform": grid} if placed else {}
    size = {"height": SHAPE[0], "width": SHAPE[1], "count": len(bands)}
    with rasterio.open(path, "w", driver="GTiff", dtype=values.dtype, **size, **place) as raster:
        raster.write(bands)
    return path


def write_outlines(path, areas):
    features = [
        {
            "type": "Feature",
            "properties": {"id": name},
            "geometry": shapely.geometry.mapping(shapely.affinity.translate(area, WEST, SOUTH)),
        }
        for name, area in areas.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:28992"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def write_hamlet(folder: Path) -> Hamlet:
    sources = Sources((write_raster(folder / "hamlet.tif", heights()),))
    save_project(Project(sources, _stored_result()), folder / "hamlet.demv")
    return Hamlet(sources.dems[0], folder / "hamlet.demv")


@cache
def _stored_result() -> Result:
    with TemporaryDirectory() as folder:
        path = write_raster(Path(folder) / "hamlet.tif", heights())
        dem = read_inputs(Sources((path,)), QUICK).dem
    surface = survey(dem)
    return Result(dem.frame, QUICK, STORED, build_buildings(STORED, surface), surface=surface)
