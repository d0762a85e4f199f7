"""The reconstruction.json of OpenDroneMap and OpenSfM."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from scipy.spatial.transform import Rotation

from engine.errors import InputError
from engine.files.grids.projection import utm_zone
from engine.files.stereo.cameras_json import CameraSet, checked_camera
from engine.imagery.frame_camera import Distortion, FrameCamera

_PINHOLE_LENSES = ("perspective", "brown", "radial", "simple_radial")
_WHOLE_METRE = 1e-3
_ZONE_REACH = 1.0  # degrees of longitude, more than any flight spans


def parse_reconstruction(document: Any, path: Path) -> CameraSet:
    """The cameras in OpenSfM's reconstruction.json.

    Several reconstructions are each oriented alone, so only the largest is taken.
    """
    if not document:
        return CameraSet(None, {})
    block = max(document, key=lambda reconstruction: len(reconstruction["shots"]))
    cameras = {
        name: checked_camera(name, _camera(shot, block["cameras"][shot["camera"]], path))
        for name, shot in sorted(block["shots"].items())
    }
    reference = block.get("reference_lla") or {}
    longitude, latitude, altitude = (
        float(reference.get(key, 0)) for key in ("longitude", "latitude", "altitude")
    )
    if longitude == latitude == 0:  # flown without GPS
        return CameraSet(None, cameras)
    return _georeferenced(cameras, longitude, latitude, altitude, "topocentric" in path.name)


def _camera(shot: Any, lens: Any, path: Path) -> FrameCamera:
    kind = lens.get("projection_type", "perspective")
    if kind not in _PINHOLE_LENSES:
        remedy = "Process the images again with --camera-lens brown."
        raise InputError(path, f"Its {kind} lens is not supported.", remedy)
    width, height = int(lens["width"]), int(lens["height"])
    side = max(width, height)  # OpenSfM's unit of length in the image
    focal_x = lens["focal_x"] if "focal_x" in lens else lens["focal"]
    calibration = [
        [focal_x * side, 0, lens.get("c_x", 0) * side + (width - 1) / 2],
        [0, lens.get("focal_y", focal_x) * side, lens.get("c_y", 0) * side + (height - 1) / 2],
        [0, 0, 1],
    ]
    rotation = Rotation.from_rotvec(shot["rotation"]).as_matrix()
    centre = -rotation.T @ np.array(shot["translation"], dtype=float)
    distortion = Distortion(*(float(lens.get(term, 0)) for term in Distortion._fields))
    return FrameCamera((height, width), np.array(calibration, float), rotation, centre, distortion)


def _georeferenced(
    cameras: dict[str, FrameCamera],
    longitude: float,
    latitude: float,
    altitude: float,
    topocentric: bool,
) -> CameraSet:
    """OpenSfM's axes are true east and north. OpenDroneMap turns them to the UTM grid's.

    The file does not say which it holds, but OpenDroneMap's origin is a whole UTM metre. That also
    tells its zone, which is the first photo's, and so may be the one beside the origin's.
    """
    zones = [utm_zone(longitude + degrees, latitude) for degrees in (0, -_ZONE_REACH, _ZONE_REACH)]
    gridded = [zone for zone in zones if not topocentric and _is_whole(zone, longitude, latitude)]
    crs = (gridded or zones)[0]
    to_utm = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    origin = np.array([*to_utm.transform(longitude, latitude, errcheck=True), altitude])
    axes = np.eye(3)
    if not gridded:
        for axis, azimuth in enumerate((90, 0)):
            one_metre_on = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, 1)[:2]
            axes[:2, axis] = to_utm.transform(*one_metre_on) - origin[:2]
    moved = {
        name: replace(
            camera,
            centre=origin + axes @ camera.centre,
            rotation=camera.rotation @ np.linalg.inv(axes),
        )
        for name, camera in cameras.items()
    }
    return CameraSet(crs, moved)


def _is_whole(zone: pyproj.CRS, longitude: float, latitude: float) -> bool:
    point = np.array(pyproj.Proj(zone)(longitude, latitude))
    return bool(np.abs(point - point.round()).max() <= _WHOLE_METRE)
