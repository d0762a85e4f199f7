"""Frame cameras and their images, from cameras.json or OpenDroneMap's reconstruction.json."""

import json
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from engine.errors import InputError
from engine.files.stereo.cameras_json import CameraSet, parse_cameras_json
from engine.files.stereo.cameras_odm import parse_reconstruction
from engine.files.stereo.images import open_image
from engine.files.text import whole_text
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View
from engine.surface.frame import Frame

_IMAGE_FOLDERS = (".", "images", "..", "../images")
_IMAGE_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".png", ".jp2")
_FORMATS = "Give a cameras.json (see docs/cameras.md) or OpenDroneMap's reconstruction.json."


def read_views(
    path: str | Path, frame: Frame | None = None, images: Sequence[str | Path] | None = None
) -> tuple[tuple[View, ...], Frame]:
    """The views in `frame`, or else in a frame of their own. No pixel is read yet.

    With `images`, only those files are opened, in that order, wherever they lie.
    """
    path = Path(path)
    crs, cameras = _parse(path)
    if frame is None:
        x, y, _ = np.mean([camera.centre for camera in cameras.values()], axis=0)
        unit = crs.axis_info[0].unit_conversion_factor if crs else 1.0
        frame = Frame(crs.to_wkt() if crs else None, math.floor(x), math.floor(y), unit)
    if images is None:
        files = _find_images(path, list(cameras))
    else:
        files = [(_name_of(Path(image), cameras, path), Path(image)) for image in images]
    to_frame = None
    if crs and frame.crs and crs != pyproj.CRS(frame.crs):
        to_frame = pyproj.Transformer.from_crs(crs, frame.crs, always_xy=True)
    views = []
    for name, file in files:
        image = open_image(file)
        camera = _resized(_in_frame(cameras[name], frame, to_frame), image.shape, file)
        if not np.isfinite(camera.rotation).all():
            cause = "The cameras lie far outside the area of the DEM's CRS."
            raise InputError(path, cause, "Check their CRS, and that both show the same place.")
        views.append(View(file.name, camera, image))
    return tuple(views), frame


def _parse(path: Path) -> CameraSet:
    try:
        document: Any = json.loads(whole_text(path))
    except ValueError as error:
        raise InputError(path, f"It is not valid JSON ({error}).", _FORMATS) from error
    parse = parse_reconstruction if isinstance(document, list) else parse_cameras_json
    try:
        found = parse(document, path)
    except KeyError as error:
        raise InputError(path, f"The entry {error} is missing.", _FORMATS) from error
    except (TypeError, ValueError, AttributeError, pyproj.exceptions.ProjError) as error:
        raise InputError(path, f"An entry is malformed ({error}).", _FORMATS) from error
    if not found.cameras:
        raise InputError(path, "It lists no camera.", _FORMATS)
    return found


def _find_images(path: Path, names: list[str]) -> list[tuple[str, Path]]:
    folders = [path.parent / folder for folder in _IMAGE_FOLDERS]
    # OpenSfM may name a shot without its file's suffix.
    suffixes = ("", *_IMAGE_SUFFIXES, *map(str.upper, _IMAGE_SUFFIXES))
    files = []
    for name in names:
        # macOS spells an accent as a character of its own.
        stems = [name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]
        places = (f / (stem + suffix) for stem in stems for f in folders for suffix in suffixes)
        file = next((place for place in places if place.is_file()), None)
        if file is None:
            remedy = "Put it beside this file or in a folder named images, or remove its entry."
            raise InputError(path, f"The image {name} is missing.", remedy)
        files.append((name, file))
    return files


def _name_of(image: Path, cameras: Mapping[str, FrameCamera], path: Path) -> str:
    """The entry that names this very file, else one with its name, else one with its stem."""
    matches = (
        [name for name in cameras if (path.parent / name).resolve() == image.resolve()]
        or [name for name in cameras if Path(name).name == image.name]
        or [name for name in cameras if image.stem in (name, Path(name).stem)]
    )
    if len(matches) != 1:
        cause = f"It has {'several cameras' if matches else 'no camera'} for {image.name}."
        raise InputError(path, cause, f"Give images that it lists, such as {next(iter(cameras))}.")
    return matches[0]


def _in_frame(
    camera: FrameCamera, frame: Frame, to_frame: pyproj.Transformer | None
) -> FrameCamera:
    """Over the ground that one image covers, a change of CRS is as good as affine."""
    if to_frame is None:
        return replace(camera, centre=frame.to_local(camera.centre))
    assert to_frame.source_crs is not None
    x, y, z = (camera.centre + np.eye(4, 3, k=-1)).T
    z = z * to_frame.source_crs.axis_info[0].unit_conversion_factor / frame.metres_per_unit
    moved = frame.to_local(np.column_stack([*to_frame.transform(x, y), z]))
    with np.errstate(invalid="ignore"):
        rotation = camera.rotation @ np.linalg.inv((moved[1:] - moved[0]).T)
    return replace(camera, centre=moved[0], rotation=rotation)


def _resized(camera: FrameCamera, shape: tuple[int, int], file: Path) -> FrameCamera:
    """The camera for a scaled copy of its image."""
    down, across = np.divide(shape, camera.shape)
    if abs(down - across) * min(camera.shape) > max(1.0, down):
        sizes = (*shape[::-1], *camera.shape[::-1])
        cause = "It has {} x {} pixels, but its camera is for {} x {}.".format(*sizes)
        raise InputError(file, cause, "Give the image as it was oriented, not cropped or turned.")
    scaling = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    return replace(camera, shape=shape, calibration=scaling @ camera.calibration)
