"""How far the roofs lie from the DEM, cell by cell, as a picture to drape over them."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from demviewer.document.site import Site
from demviewer.document.symbology import UNKNOWN, Scale, rgb
from demviewer.panes.scene.shapes import Drape
from engine.editing.nearby import bounds_of
from engine.model.building import Building
from engine.model.part import Part
from engine.quality.colours import RESIDUAL_COLOURS
from engine.quality.residuals import model_heights, plan_of
from engine.tiles.grid import widened

RESIDUAL_SCALE = Scale("Roof − DEM, m", RESIDUAL_COLOURS, -1, 1)


def residual_drape(members: Sequence[Building | Part], site: Site) -> Drape:
    """A cell whose middle lies beside a roof takes the colour of the nearest one under it."""
    bounds = bounds_of([plan_of(member) for member in members])
    dem = site.finest_over(bounds).shifted(*np.negative(site.inputs.footprint_shift))
    dem = dem.crop(widened(bounds, 2 * dem.pixel))
    solids, parts = ([m for m in members if isinstance(m, kind)] for kind in (Building, Part))
    model = np.fmax(model_heights(solids, dem), model_heights(parts, dem))
    if min(model.shape) < 2 or np.isnan(model).all():
        return Drape(np.full((2, 2, 3), rgb(UNKNOWN), np.uint8), bounds)
    nearest = ndimage.distance_transform_edt(
        np.isnan(model), return_distances=False, return_indices=True
    )
    residuals = (model - dem.heights)[*nearest]
    colours = RESIDUAL_SCALE.rgba(residuals)[..., :3]
    colours[np.isnan(residuals)] = rgb(UNKNOWN)
    return Drape(colours, dem.bounds, smooth=False)
