"""Write a rendered pair as a user would bring it: images, cameras, outlines and a DEM."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
import shapely

from engine.demo.town import Town
from engine.files.atomic import prepare_folder, replacing, write_whole
from engine.files.stereo.cameras_json import write_cameras_json
from engine.files.writers.geotiff import write_heights
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View
from engine.progress import Progress, no_progress
from engine.surface.frame import Frame

_STRIP_ROWS = 128


class PairFiles(NamedTuple):
    images: tuple[Path, ...]
    cameras: Path
    footprints: Path
    dem: Path


def write_demo_pair(
    folder: Path, town: Town, views: Sequence[View], progress: Progress = no_progress
) -> PairFiles:
    """Write the demo town's images, cameras, footprints and DEM.

    `views` come from `aerial_pair` or `satellite_pair`. No file has a CRS.
    """
    prepare_folder(folder)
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
        with replacing(path) as draft:
            PIL.Image.fromarray(np.vstack(strips)).save(draft, compression="tiff_adobe_deflate")
    write_cameras_json(files.cameras, cameras)
    _write_outlines(files.footprints, town)
    write_heights(town.dem.heights, replace(town.dem, frame=Frame()), files.dem)
    return files


def _write_outlines(path: Path, town: Town) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"id": number},
            "geometry": shapely.geometry.mapping(piece),
        }
        for number, piece in enumerate(_outlines(town), start=1)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    write_whole(path, json.dumps(collection))


def _outlines(town: Town) -> Iterator[shapely.Geometry]:
    """Wings that run into each other share an outline. Those that only adjoin do not."""
    for building in town.buildings:
        wings = [part.rect.polygon() for part in building]
        whole = shapely.union_all(wings, grid_size=0.001).simplify(0.01)
        yield from [whole] if whole.area < sum(shapely.area(wings)) - 1 else wings
