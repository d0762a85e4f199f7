"""A GeoPackage with the layers `parts`, `buildings`, `roof_faces` and `findings`."""

import errno
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.atomic import replacing
from engine.files.writers.tables import (
    Table,
    building_table,
    face_table,
    finding_table,
    given_columns,
    part_table,
)
from engine.files.writers.world import in_world, output_crs
from engine.model.project import Chunks, Project
from engine.quality.residuals import roofs_of
from engine.surface.frame import Frame

_DTYPES = {str: object, int: np.int64, float: np.float64, bool: np.bool_}


class OutputLayer(NamedTuple):
    name: str
    geometry_type: str
    shapes: Sequence[shapely.Geometry]  # in local metres
    table: Table


def write_geopackage(project: Project, path: Path, chunks: Chunks | None = None) -> None:
    """Write the project's four layers, with the buildings of `chunks` if given."""
    write_layers(_layers_of(project, chunks), project.result.frame, path)


def write_layers(layers: Iterable[OutputLayer], frame: Frame, path: Path) -> None:
    # GDAL works in a scratch folder: it misreads some paths, and does not say that a disk is full.
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            whole = Path(scratch, "draft.gpkg")
            begun = set[str]()
            for layer in layers:  # one that comes again goes on
                _add_layer(layer, frame, whole, append=layer.name in begun)
                begun.add(layer.name)
            with replacing(path) as draft:
                shutil.copyfile(whole, draft)
    except OSError as error:
        cause = f"It could not be put together in the temporary folder ({error.strerror})."
        raise InputError(path, cause, "Free some space there.") from error


def _layers_of(project: Project, chunks: Chunks | None) -> Iterator[OutputLayer]:
    """One at a time, as a city's take much memory."""
    given = given_columns(project)
    for chunk in chain([project], chunks or ()):
        parts, buildings = chunk.kept_parts, chunk.kept_buildings
        yield OutputLayer("parts", "Polygon", [p.polygon for p in parts], part_table(chunk, parts))
        footprints = [shapely.orient_polygons(building.footprint) for building in buildings]
        table = building_table(chunk, buildings, given)
        yield OutputLayer("buildings", "MultiPolygon", footprints, table)
        roofs = roofs_of(buildings)
        table = face_table(roofs, buildings, project.result.frame)
        yield OutputLayer("roof_faces", "Polygon Z", roofs.polygons.tolist(), table)
    findings, table = finding_table(project)
    yield OutputLayer("findings", "MultiPolygon", [finding.polygon for finding in findings], table)


def _add_layer(layer: OutputLayer, frame: Frame, path: Path, append: bool) -> None:
    """GDAL's failures become `OSError`."""
    import pyogrio  # slow to load

    name, geometry_type, shapes, table = layer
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
                append=append,
                driver="GPKG",
                geometry_type=geometry_type,
                promote_to_multi=geometry_type.startswith("Multi"),
                crs=crs.to_wkt() if crs else None,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns of anything newer
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(errno.EIO, str(error)) from error
