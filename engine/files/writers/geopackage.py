"""A GeoPackage with the layers `parts`, `buildings` and `roof_faces`."""

import errno
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.writers.tables import FACE_COLUMNS, Table, building_table, face_row, part_table
from engine.files.writers.world import in_world, output_crs
from engine.model.project import Project
from engine.quality.slopes import roof_faces
from engine.surface.frame import Frame

_DTYPES = {str: object, int: np.int64, float: np.float64, bool: np.bool_}


def write_geopackage(project: Project, path: Path) -> None:
    frame, parts, buildings = project.result.frame, project.kept_parts, project.kept_buildings
    rectangles = [part.rect.polygon() for part in parts]
    footprints = [shapely.orient_polygons(building.footprint) for building in buildings]
    faces = [(building.id, face) for building in buildings for face in roof_faces(building)]
    face_table = Table.of(FACE_COLUMNS, ({"building": id} | face_row(face) for id, face in faces))
    layers = [
        ("parts", "Polygon", rectangles, part_table(project, parts)),
        ("buildings", "MultiPolygon", footprints, building_table(project, buildings)),
        ("roof_faces", "Polygon Z", [face.polygon for _, face in faces], face_table),
    ]
    # GDAL works in a scratch folder: it misreads some paths, and does not say that a disk is full.
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch, "draft.gpkg")
            for name, geometry_type, shapes, table in layers:
                write_layer(draft, name, geometry_type, shapes, table, frame)
            write_whole(path, draft.read_bytes())
    except OSError as error:
        cause = f"It could not be put together in the temporary folder ({error.strerror})."
        raise InputError(path, cause, "Free some space there.") from error


def write_layer(
    path: Path,
    name: str,
    geometry_type: str,
    shapes: Sequence[shapely.Geometry],
    table: Table,
    frame: Frame,
) -> None:
    """Add shapes in local metres to a GeoPackage. GDAL's failures become `OSError`."""
    values: list[np.ndarray] = []
    gaps = []
    for column, kind in table.columns.items():
        cells = [row[column] for row in table.rows]
        values.append(np.array([kind() if c is None else c for c in cells], _DTYPES[kind]))
        gaps.append(np.array([cell is None for cell in cells], bool))
    crs = output_crs(frame)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                str(path),
                shapely.to_wkb(in_world(shapes, frame)),
                values,
                list(table.columns),
                field_mask=gaps,
                layer=name,
                driver="GPKG",
                geometry_type=geometry_type,
                promote_to_multi=geometry_type.startswith("Multi"),
                crs=crs.to_wkt() if crs else None,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns of anything newer
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(errno.EIO, str(error)) from error
