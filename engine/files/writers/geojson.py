"""The footprints as GeoJSON, in longitude and latitude as RFC 7946 asks."""

from pathlib import Path

import pyproj
import shapely
from shapely.geometry import mapping

from engine.files.atomic import write_whole
from engine.files.exact_json import exact_json
from engine.files.writers.tables import building_table, part_table
from engine.files.writers.world import in_world
from engine.model.project import Project


def write_geojson(project: Project, path: Path) -> None:
    """Write the footprints in WGS84.

    A result with no CRS keeps its own coordinates. One with no roofs gives its rectangles.
    """
    frame = project.result.frame
    if project.result.buildings:
        table = building_table(project, project.kept_buildings)
        shapes = in_world([building.footprint for building in project.kept_buildings], frame)
    else:
        table = part_table(project, project.kept_parts)
        shapes = in_world([part.polygon for part in project.kept_parts], frame)
    if frame.crs:
        to_degrees = pyproj.Transformer.from_crs(
            pyproj.CRS(frame.crs).to_2d(), 4326, always_xy=True
        )
        shapes = shapely.transform(shapes, to_degrees.transform, interleaved=False)
    # Ten decimals of a degree are 0.01 mm, which keeps the finest edge of a footprint.
    shapes = shapely.orient_polygons(shapely.transform(shapes, lambda points: points.round(10)))
    features = [
        {"type": "Feature", "id": row["id"], "properties": row, "geometry": mapping(shape)}
        for row, shape in zip(table.rows, shapes, strict=True)
    ]
    write_whole(path, exact_json({"type": "FeatureCollection", "features": features}) + "\n")
