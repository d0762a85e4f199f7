"""The cameras.json format, which docs/cameras.md describes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.imagery.frame_camera import Distortion, FrameCamera

_DISTORTION = "distortion_k1_k2_p1_p2_k3"


class CameraSet(NamedTuple):
    """Cameras by image name, in the CRS's own coordinates."""

    crs: pyproj.CRS | None
    cameras: Mapping[str, FrameCamera]


def parse_cameras_json(document: Any, path: Path) -> CameraSet:
    if "images" not in document and "projection_type" in str(document):
        cause = "This is OpenDroneMap's list of lenses, which holds no positions."
        raise InputError(path, cause, "Give opensfm/reconstruction.json instead.")
    entries = document["images"]
    crs = pyproj.CRS(document["crs"]).to_2d() if document.get("crs") else None
    if crs and not crs.is_projected:
        remedy = "Give the cameras in a projected CRS, such as the local UTM zone."
        raise InputError(path, f"Its CRS, {crs.name}, is not projected.", remedy)
    cameras = {str(entry["file"]).replace("\\", "/"): _camera(entry) for entry in entries}
    if len(cameras) < len(entries):
        raise InputError(path, "It lists an image twice.", "Keep one camera for each image.")
    return CameraSet(crs, cameras)


def write_cameras_json(path: Path, cameras: Mapping[str, FrameCamera]) -> None:
    """Cameras in a local frame, by the name of their image."""
    entries = [
        {
            "file": name,
            "width": camera.shape[1],
            "height": camera.shape[0],
            "K": camera.calibration.tolist(),
            "R": camera.rotation.tolist(),
            "C": camera.centre.tolist(),
            _DISTORTION: list(camera.distortion),
        }
        for name, camera in cameras.items()
    ]
    write_whole(path, json.dumps({"crs": None, "images": entries}, indent=1))


def checked_camera(name: str, camera: FrameCamera) -> FrameCamera:
    """The camera itself, or a ValueError that says what no real camera has."""
    k, r = camera.calibration, camera.rotation
    arrays = {"K": k, "R": r, "C": camera.centre, "distortion": np.array(camera.distortion)}
    for (key, array), shape in zip(arrays.items(), [(3, 3), (3, 3), (3,), (5,)], strict=True):
        if array.shape != shape or not np.isfinite(array).all():
            raise ValueError(f"{key} of {name} must be {' x '.join(map(str, shape))} numbers")
    if min(camera.shape) < 2:
        raise ValueError(f"the width and height of {name} must be its size in pixels")
    if min(k[0, 0], k[1, 1]) <= 0 or not np.allclose(k[2], (0, 0, 1)):
        raise ValueError(f"K of {name} must have positive focal lengths and end in 0, 0, 1")
    if not np.allclose(r @ r.T, np.eye(3), atol=1e-3) or np.linalg.det(r) < 0:
        raise ValueError(f"R of {name} is not a rotation")
    return camera


def _camera(entry: Any) -> FrameCamera:
    name = entry["file"]
    for key in entry:
        if key.startswith("dist") and key != _DISTORTION:  # ignoring it would bend every roof
            raise ValueError(f"'{key}' of {name} must be named '{_DISTORTION}'")
    terms = entry.get(_DISTORTION) or Distortion()
    if len(terms) != len(Distortion._fields):
        raise ValueError(f"{_DISTORTION} of {name} must be 5 numbers")
    k, r, c = (np.array(entry[key], dtype=float) for key in "KRC")
    shape = int(entry["height"]), int(entry["width"])
    return checked_camera(name, FrameCamera(shape, k, r, c, Distortion(*map(float, terms))))
