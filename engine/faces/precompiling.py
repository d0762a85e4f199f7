"""Compiling the kernels of roofs and faces on another core, while the footprints compile theirs.

numba compiles one kernel at a time in a process, so this takes a second one. It hands the kernels
over through the cache. If it fails or is late, they are compiled when they are first called.
"""

import atexit
import gc
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from engine.faces import chain
from engine.faces.stage import with_faces
from engine.geometry.rectangle import Rect
from engine.kernel_cache import cache_folder, cache_root
from engine.model.part import Part
from engine.roofs.stage import roof_sampler
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface

SHED = Rect.from_sides(10, 10, 10, 8, 0)


def dem_of_a_shed() -> Dem:
    """The least on which every kernel has work."""
    heights = np.zeros((40, 40), np.float32)
    heights[12:28, 10:30] = 5
    return Dem(heights, 0.5)


@cache
def precompile_roofs() -> None:
    """Start that process, unless the cache has the kernels. It ends with this one at the latest."""
    if any(cache_folder(chain.__name__).rglob("*.nbc")):
        return
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return  # it is a program that embeds Python, such as QGIS
    paths = [str(Path(__file__).parents[2]), *sys.path]
    environment = {
        "PYTHONPATH": os.pathsep.join(paths),
        "DEMVIEWER_CACHE": str(cache_root().parent),
    }
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        atexit.register(process.wait)
        atexit.register(process.kill)


if __name__ == "__main__":
    gc.disable()  # the compiler's objects mostly live to the end
    dem = dem_of_a_shed()
    surface = Surface(dem, dem.heights, 0 * dem.heights, np.sign(dem.heights), 0.0)
    roof_sampler([Part(1, SHED)], surface, Settings(workers=1))
    with_faces(Part(1, SHED), surface, Settings(workers=1))
