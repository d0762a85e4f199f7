"""Write a rendered pair as a user would bring it: images, cameras, outlines and a DEM."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
import rasterio
import shapely
from rasterio.transform import from_origin

from engine.demo.town import Town
from engine.files.cameras_json import write_cameras_json
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View
from engine.progress import Progress, no_progress

_STRIP_ROWS = 128


class PairFiles(NamedTuple):
    images: tuple[Path, ...]
    cameras: Path
    footprints: Path
    dem: Path


def write_demo_pair(
    folder: Path, town: Town, views: Sequence[View], progress: Progress = no_progress
) -> PairFiles:
    """`views` come from `aerial_pair` or `satellite_pair`. No file has a CRS."""
    folder.mkdir(parents=True, exist_ok=True)
    images = tuple(folder / f"{view.name}.tif" for view in views)
    others = (folder / name for name in ("cameras.json", "footprints.geojson", "dem.tif"))
    files, cameras = PairFiles(images, *others), {}
    for done, (view, path) in enumerate(zip(views, images, strict=True)):
        assert isinstance(view.camera, FrameCamera)
        cameras[path.name] = view.camera
        rows, strips = view.camera.shape[0], []
        for top in range(0, rows, _STRIP_ROWS):
            progress("rendering", (done + top / rows) / len(views))
            strips.append(view.image[top : top + _STRIP_ROWS, :])
        PIL.Image.fromarray(np.vstack(strips)).save(path, compression="tiff_adobe_deflate")
    write_cameras_json(files.cameras, cameras)
    _write_outlines(files.footprints, town)
    rows, columns = town.dem.heights.shape
    left, _, _, top = town.dem.bounds
    grid = from_origin(left, top, town.dem.pixel, town.dem.pixel)
    with rasterio.open(
        files.dem, "w", "GTiff", columns, rows, 1, transform=grid, dtype="float32"
    ) as raster:
        raster.write(town.dem.heights[::-1], 1)
    return files


def _write_outlines(path: Path, town: Town) -> None:
    """One for each part, as the direct fit wants complex buildings to be divided."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": part.id},
            "geometry": shapely.geometry.mapping(part.rect.polygon()),
        }
        for part in town.parts
    ]
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection), encoding="utf-8")
