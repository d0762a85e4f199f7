"""Where no building is sought: under a mask, and outside the area of interest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.rasters import DemSource, Layer, open_layer
from engine.files.vector_files import may_hold_vectors
from engine.surface.dem import Dem

_MASK_WORDS = "mask", "veg", "tree", "canopy", "forest"
_AOI_WORDS = "aoi", "area", "boundary", "extent"


@dataclass(frozen=True, eq=False)
class PolygonMask:
    """A mask given as polygons. It reads like a raster that is 1 inside the polygons."""

    polygons: shapely.STRtree  # in local metres
    notes: tuple[str, ...]

    def read(self, dem: Dem) -> np.ndarray:
        mask = np.zeros(dem.heights.shape, np.float32)
        for polygon in self.polygons.geometries[self.polygons.query(shapely.box(*dem.bounds))]:
            mask[dem.cells_in(polygon)] = 1
        return mask


def open_mask(path: Path, dem: DemSource | Dem) -> Layer | PolygonMask:
    """Open a mask of polygons or a raster. Its cells above 0 are masked."""
    if not may_hold_vectors(path):
        return open_layer(path, dem, "nearest")
    from engine.files.features import NoLayerError  # slow to load
    from engine.files.polygons import read_polygons

    try:
        polygons = read_polygons(path, dem.frame, _MASK_WORDS, dem.bounds)
    except NoLayerError:
        if path.suffix.lower() != ".gpkg":
            raise
        return open_layer(path, dem, "nearest")
    notes = polygons.notes
    if polygons.elsewhere:
        notes += (f"None of its polygons meets the DEM, so it masks nothing. {polygons.elsewhere}",)
    return PolygonMask(shapely.STRtree(polygons.areas), tuple(f"{path.name}: {n}" for n in notes))


def read_aoi(path: Path, dem: DemSource | Dem) -> tuple[shapely.Geometry, tuple[str, ...]]:
    """The part of the DEM that lies in a file's polygons, and a note on each assumption."""
    from engine.files.polygons import read_polygons  # slow to load

    polygons = read_polygons(path, dem.frame, _AOI_WORDS, dem.bounds)
    pieces = shapely.get_parts(shapely.intersection(polygons.areas, shapely.box(*dem.bounds)))
    area = shapely.union_all(pieces[shapely.area(pieces) > 0])
    if not area.area:
        remedy = polygons.elsewhere or "Give polygons that cover some of it."
        raise InputError(path, "The area of interest lies outside the DEM.", remedy)
    return area, tuple(f"{path.name}: {note}" for note in polygons.notes)
