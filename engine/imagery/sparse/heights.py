"""The heights at which a pixel of one image can show in another, from the cameras alone."""

import numpy as np

from engine.imagery.camera import Camera
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.rpc import RpcCamera

_FRAME_KNOTS, _RPC_KNOTS = 25, 3  # a satellite's epipolar curves are all but straight
_BASE_TO_DISTANCE = 0.01, 2.0
_LEAST_DIP = 0.15  # the sine of a line of sight's angle below the horizon
_BEYOND_THE_FRAME = 0.3  # of an image's side, which a distorting lens may take in
_LEAST_RPC_REACH = 200.0  # metres


def possible_heights(first: Camera, second: Camera, pixels: np.ndarray) -> np.ndarray:
    """(n, knots), rising in about even steps of parallax; NaN for a pixel that has none.

    For RPCs it is the range that they were made for. For frame cameras it is the stretch of the
    line of sight that lies in the second camera's field.
    """
    if isinstance(first, RpcCamera):
        middle, reach = first.rpc.ground_offset[2], abs(first.rpc.ground_scale[2])
        reach = max(reach, _LEAST_RPC_REACH)
        return heights_between(middle - reach, middle + reach, first, len(pixels))
    assert isinstance(first, FrameCamera) and isinstance(second, FrameCamera)
    rays = first.locate(pixels, first.centre[2] - 1) - first.centre
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    base = first.centre - second.centre
    # A point at distance 1 / nearness is seen along ray + nearness * base, so each side of the
    # second image bounds the nearness linearly.
    across, down, forward = second.calibration @ second.rotation
    rows, columns = second.shape
    low, high = -_BEYOND_THE_FRAME, 1 + _BEYOND_THE_FRAME
    sides = np.array(
        [
            across - low * columns * forward,
            high * columns * forward - across,
            down - low * rows * forward,
            high * rows * forward - down,
        ]
    )
    rates = sides @ base
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = -(rays @ sides.T) / rates
        least, most = np.divide(_BASE_TO_DISTANCE, np.linalg.norm(base))
        far = limits[:, rates > 0].max(axis=1, initial=least)
        near = limits[:, rates < 0].min(axis=1, initial=most)
        heights = first.centre[2] + rays[:, 2:] / np.linspace(far, near, _FRAME_KNOTS, axis=1)
    return np.where(((far < near) & (rays[:, 2] < -_LEAST_DIP))[:, None], heights, np.nan)


def heights_between(low: float, high: float, camera: Camera, count: int) -> np.ndarray:
    """(count, knots): the same even steps for every pixel."""
    knots = _RPC_KNOTS if isinstance(camera, RpcCamera) else _FRAME_KNOTS
    return np.tile(np.linspace(low, high, knots), (count, 1))
