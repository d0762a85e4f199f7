"""A height profile as CSV."""

from pathlib import Path

import numpy as np

from engine.files.atomic import refuse_to_overwrite, write_whole
from engine.model.project import Project
from engine.terrain.measuring import Profile

_HEADER = "distance_m,x,y,dem_m,ground_m,model_m,slope_degrees"


def write_profile(profile: Profile, project: Project, path: Path) -> None:
    """x and y are in the CRS and its unit. An unknown value is left empty."""
    refuse_to_overwrite(project.files, [path])
    places = project.result.frame.to_world(np.column_stack([profile.x, profile.y]))
    heights = profile.dem, profile.ground, profile.model
    table = np.column_stack([profile.distance, places, *heights, profile.slope])
    rows = (",".join("" if np.isnan(value) else f"{value:z.3f}" for value in row) for row in table)
    write_whole(path, "\r\n".join([_HEADER, *rows, ""]))
