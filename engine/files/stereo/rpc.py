"""A satellite image with the RPCs of its tags or of a sidecar file."""

from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.files.stereo.images import open_image, opened_image
from engine.imagery.rpc import Rpc, RpcCamera
from engine.imagery.view import View
from engine.surface.frame import Frame


def read_rpc_view(path: str | Path, frame: Frame) -> View:
    """The image, with a camera that works in `frame`."""
    path = Path(path)
    rpc = read_rpc(path)
    if frame.crs is None:
        cause = "Its RPCs place it on the Earth, but the DEM has no CRS."
        raise InputError(path, cause, "Give a georeferenced DEM.")
    image = open_image(path)
    return View(path.name, RpcCamera(rpc, image.shape, frame), image)


def read_rpc(path: Path) -> Rpc:
    """GDAL finds the tags, NAME.RPB, NAME_RPC.TXT, NAME.aux.xml and the vendors' XML files."""
    with opened_image(path) as image:
        tags = image.tags(ns="RPC")
    if not tags:
        raise InputError(
            path,
            "It has no camera: there are no complete RPCs in its tags or in a sidecar.",
            f"Put {path.stem}.RPB or {path.stem}_RPC.TXT beside it, or give --cameras.",
        )

    def numbers(names: str, suffix: str, count: int) -> np.ndarray:
        """Words past `count` are units."""
        rows = [tags[f"{name}_{suffix}"].split()[:count] for name in names.split()]
        values = np.array(rows, dtype=float).reshape(len(rows), count)
        divides = suffix in ("SCALE", "DEN_COEFF")
        if not np.isfinite(values).all() or (divides and not values.any(axis=1).all()):
            raise ValueError(f"a {suffix} is zero or no number")
        return values.squeeze()

    try:
        return Rpc(
            ground_offset=numbers("LONG LAT HEIGHT", "OFF", 1),
            ground_scale=numbers("LONG LAT HEIGHT", "SCALE", 1),
            pixel_offset=numbers("SAMP LINE", "OFF", 1),
            pixel_scale=numbers("SAMP LINE", "SCALE", 1),
            numerators=numbers("SAMP LINE", "NUM_COEFF", 20),
            denominators=numbers("SAMP LINE", "DEN_COEFF", 20),
        )
    except (KeyError, ValueError) as error:
        cause = f"Its RPCs are incomplete or damaged ({error})."
        raise InputError(path, cause, "Restore them from the image's delivery.") from error
