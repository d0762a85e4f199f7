"""Marks as a vector file: polygons whose field `class` is building, not_building or ground."""

import re
from collections.abc import Sequence
from pathlib import Path

import pyproj
import shapely
from shapely.geometry import mapping

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.exact_json import exact_json
from engine.files.writers.geopackage import OutputLayer, write_layers
from engine.files.writers.tables import Table
from engine.files.writers.world import in_world
from engine.surface.frame import Frame
from engine.surface.marks import MARK_KINDS, Mark, MarkKind
from engine.wording import counted

FIELD = "class"
_KINDS = "building, not_building or ground"


def read_marks(path: Path, frame: Frame) -> tuple[tuple[Mark, ...], tuple[str, ...]]:
    """The marks in the file's order and in local metres, and a note on each assumption."""
    from engine.files.polygons import read_polygons  # slow to load

    path = Path(path)
    polygons = read_polygons(path, frame, ["mark"])
    table, notes = polygons.features, list(polygons.notes)
    field = next((name for name in table.columns if name.strip().lower() == FIELD), None)
    if field is None:
        remedy = f"Add a text field of that name, which holds {_KINDS}."
        raise InputError(path, f'It has no field "{FIELD}".', remedy)
    marks = []
    shapes = table.geometries
    for number, shape, value in zip(table.numbers, shapes, table.columns[field], strict=True):
        if shape is None or shapely.get_dimensions(shape) < 2:
            continue
        area = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        parts = [part for part in shapely.get_parts(area) if part.area > 0]
        if parts:
            marks.append(Mark(shapely.union_all(parts), _kind(value, number, path)))
    if left_out := len(shapes) - len(marks):
        notes.append(f"Left out for having no area: {counted(left_out, 'mark')}.")
    return tuple(marks), tuple(f"{path.name}: {note}" for note in notes)


def write_marks(marks: Sequence[Mark], frame: Frame, path: Path) -> None:
    """Write a GeoPackage in the DEM's CRS, or GeoJSON in longitude and latitude."""
    path, polygons = Path(path), [mark.polygon for mark in marks]
    if path.suffix.lower() == ".gpkg":
        table = Table({FIELD: str}, [{FIELD: mark.kind} for mark in marks])
        write_layers([OutputLayer("marks", "MultiPolygon", polygons, table)], frame, path)
        return
    if path.suffix.lower() not in (".geojson", ".json"):
        cause = "Marks cannot be written to this kind of file."
        raise InputError(path, cause, "End its name in .gpkg or .geojson.")
    shapes = in_world(polygons, frame)
    if frame.crs:
        crs = pyproj.CRS(frame.crs).to_2d()
        to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        shapes = shapely.transform(shapes, to_degrees.transform, interleaved=False)
    features = [
        {"type": "Feature", "properties": {FIELD: mark.kind}, "geometry": mapping(shape)}
        for mark, shape in zip(marks, shapely.orient_polygons(shapes), strict=True)
    ]
    write_whole(path, exact_json({"type": "FeatureCollection", "features": features}) + "\n")


def _kind(value: object, number: int, path: Path) -> MarkKind:
    """Capitals, spaces and hyphens are forgiven."""
    word = re.sub(r"[\s-]+", "_", str(value).strip().lower())
    for kind in MARK_KINDS:
        if word == kind:
            return kind
    found = "has no class" if value is None else f"has the class {value!r}"
    raise InputError(path, f"Feature {number} {found}.", f"Make it {_KINDS}.")
