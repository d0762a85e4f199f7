"""The real sites that have reference footprints."""

from pathlib import Path

import numpy as np

from engine.files.inputs import read_inputs
from engine.files.polygons import read_polygons
from engine.model.inputs import Sources
from engine.settings import Settings
from engine.surface.dem import Dem

UNLABELLED = -1
LIDAR = (
    *("delft_campus", "delft_centre", "amsterdam_jordaan", "gothenburg", "fusa"),
    *("queenstown", "montpellier", "london_barbican"),
)
MATCHED = ("berlin_blocks", "vietnam_factory", "vietnam_village", "flair_vendee", "flair_normandy")
# Each fold leaves out one matched survey and a third of the lidar sites.
FOLDS = {
    "berlin": ("berlin_blocks", "delft_campus", "queenstown", "gothenburg"),
    "vietnam": ("vietnam_factory", "vietnam_village", "delft_centre", "london_barbican", "fusa"),
    "flair": ("flair_vendee", "flair_normandy", "amsterdam_jordaan", "montpellier"),
}


def network_for(site: str, held_out: Path | None) -> Path | None:
    """Of the networks in that folder, the one that has not seen the site."""
    fold = next((fold for fold, sites in FOLDS.items() if site in sites), "")
    return held_out and held_out.absolute() / f"{fold}.npz"


def read_site(folder: Path) -> tuple[Dem, np.ndarray]:
    """A site's DSM and labels, from dsm.tif, footprints.geojson and any aoi.geojson."""
    dem = read_inputs(Sources((folder / "dsm.tif",)), Settings()).dem

    def burnt(name: str) -> np.ndarray:
        inside = np.zeros(dem.heights.shape, bool)
        for shape in read_polygons(folder / name, dem.frame, ()).features.geometries:
            inside[dem.cells_in(shape)] = True
        return inside

    labels = burnt("footprints.geojson").astype(np.int8)
    if (folder / "aoi.geojson").exists():
        labels[~burnt("aoi.geojson")] = UNLABELLED
    return dem, labels
