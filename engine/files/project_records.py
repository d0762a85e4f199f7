"""The records of a project file: which key holds which field, and in what form.

A key is never renamed or given another meaning; the field behind it may be. To store a new field,
give it a default and add its `Key` here. A file that lacks the key then opens with that default.
"""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from engine.files.exact_json import exact_json
from engine.geometry.rectangle import Rect
from engine.model.building import Building, Face, Outline, Skipped
from engine.model.face import RoofFace
from engine.model.finding import Finding, FindingList, FindingReview
from engine.model.images import ROUGH_DEM_NAME, Facet, FacetSet
from engine.model.original import Original
from engine.model.part import Part
from engine.model.project import Review
from engine.model.roof import FreeRoof, Roof
from engine.model.trace import TraceRow
from engine.surface.dem import Dem
from engine.surface.frame import Frame
from engine.surface.marks import Mark

Record = dict[str, Any]


class Codec(NamedTuple):
    """How a value becomes JSON, and back. None is always null."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


PLAIN = Codec(lambda value: value, _frozen)
NUMBER = Codec(float, float)
GEOMETRY = Codec(
    lambda shape: shapely.to_wkb(shape, hex=True, byte_order=1, flavor="iso"), shapely.from_wkb
)
POINTS = Codec(lambda array: array, lambda rows: np.array(rows, dtype=float).reshape(-1, 3))


class Key(NamedTuple):
    """A key of a record, and the field that it holds."""

    name: str
    field: str
    codec: Codec = PLAIN


def written(value: object, keys: tuple[Key, ...]) -> Record:
    """The record of some of a value's fields."""
    held = ((key, getattr(value, key.field)) for key in keys)
    return {key.name: None if each is None else key.codec.write(each) for key, each in held}


def fields_in(record: Record, keys: tuple[Key, ...]) -> Record:
    """The fields that a record holds, by their names."""
    held = ((key, record[key.name]) for key in keys if key.name in record)
    return {key.field: None if each is None else key.codec.read(each) for key, each in held}


def record_of(kind: Callable[..., Any], *keys: Key) -> Codec:
    return Codec(lambda value: written(value, keys), lambda each: kind(**fields_in(each, keys)))


def list_of(item: Codec) -> Codec:
    """Each item becomes text at once, which takes less memory than its record."""
    return Codec(
        lambda values: [exact_json(item.write(value)) for value in values],
        lambda records: tuple(map(item.read, records)),
    )


def by_part_id(item: Codec) -> Codec:
    return Codec(
        lambda values: {str(id): item.write(values[id]) for id in sorted(values)},
        lambda records: {int(id): item.read(record) for id, record in records.items()},
    )


def _checked_part(**fields: Any) -> Part:
    if fields["rect"] is None:
        raise ValueError("a part has no rectangle")
    return Part(**fields)


def _checked_building(**fields: Any) -> Building:
    building = Building(**fields)
    corners = (index for face in building.faces for ring in face.rings for index in ring)
    if not all(0 <= index < len(building.vertices) for index in corners):
        raise ValueError("a face names a vertex that is not there")
    return building


def _write_roof(roof: Roof | FreeRoof) -> Record:
    kind = "catalogue" if isinstance(roof, Roof) else "free"
    return {"kind": kind} | _ROOFS[kind].write(roof)


FRAME = record_of(
    Frame,
    Key("crs", "crs"),
    Key("origin_x", "origin_x"),
    Key("origin_y", "origin_y"),
    Key("metres_per_unit", "metres_per_unit"),
)
RECT = record_of(
    Rect,
    Key("x", "x", NUMBER),
    Key("y", "y", NUMBER),
    Key("vx", "vx", NUMBER),
    Key("vy", "vy", NUMBER),
    Key("ratio", "ratio", NUMBER),
)
ROOF_FACE = record_of(RoofFace, Key("polygon", "polygon", GEOMETRY), Key("plane", "plane"))
_ROOFS = {
    "catalogue": record_of(
        Roof,
        Key("gutter", "gutter"),
        Key("ridge", "ridge"),
        Key("a", "a"),
        Key("b", "b"),
        Key("c", "c"),
        Key("d", "d"),
        Key("model", "model"),
        Key("upper_rise", "upper_rise"),
    ),
    "free": record_of(
        FreeRoof,
        Key("faces", "faces", list_of(ROOF_FACE)),
        Key("source", "source"),
        Key("shape", "shape"),
    ),
}
ROOF = Codec(_write_roof, lambda record: _ROOFS[record["kind"]].read(record))
PART = record_of(
    _checked_part,
    Key("id", "id"),
    Key("house", "house"),
    Key("rect", "rect", RECT),
    Key("boundary", "boundary", GEOMETRY),
    Key("roof", "roof", ROOF),
    Key("outline", "outline"),
    Key("locked", "locked"),
    Key("edited", "edited"),
    Key("confidence", "confidence"),
)
FACE = record_of(Face, Key("kind", "kind"), Key("rings", "rings"))
BUILDING = record_of(
    _checked_building,
    Key("id", "id"),
    Key("part_ids", "part_ids"),
    Key("footprint", "footprint", GEOMETRY),
    Key("vertices", "vertices", POINTS),
    Key("faces", "faces", list_of(FACE)),
    Key("ground", "ground"),
    Key("gutter", "gutter"),
    Key("ridge", "ridge"),
    Key("volume", "volume"),
    Key("roof_type", "roof_type"),
    Key("rmse", "rmse"),
    Key("nodata_share", "nodata_share"),
    Key("fallback", "fallback"),
    Key("confidence", "confidence"),
    Key("attributes", "attributes"),
)
OUTLINE = record_of(
    Outline, Key("id", "id"), Key("area", "area", GEOMETRY), Key("attributes", "attributes")
)
SKIPPED = record_of(Skipped, Key("id", "id"), Key("reason", "reason"))
TRACE_ROW = record_of(
    TraceRow,
    Key("stage", "stage"),
    Key("iteration", "iteration"),
    Key("temperature", "temperature"),
    Key("terms", "terms"),
    Key("count", "count"),
    Key("variance", "variance"),
    Key("acceptance", "acceptance"),
    Key("change", "change"),
)
REVIEW = record_of(Review, Key("status", "status"), Key("note", "note"))
MARK = record_of(Mark, Key("polygon", "polygon", GEOMETRY), Key("class", "kind"))
FINDING = record_of(
    Finding,
    Key("kind", "kind"),
    Key("polygon", "polygon", GEOMETRY),
    Key("height", "height", NUMBER),
    Key("certainty", "certainty", NUMBER),
    Key("building", "building"),
    Key("part", "part"),
    Key("whole", "whole"),
    Key("by_reference", "by_reference"),
    Key("outline", "outline"),
)
FINDING_LIST = record_of(
    FindingList, Key("findings", "findings", list_of(FINDING)), Key("checksum", "checksum")
)
FINDING_REVIEW = record_of(
    FindingReview,
    Key("kind", "kind"),
    Key("polygon", "polygon", GEOMETRY),
    Key("dismissed", "dismissed"),
    Key("note", "note"),
)
ORIGINAL = record_of(
    Original,
    Key("id", "id"),
    Key("city_objects", "city_objects"),
    Key("vertices", "vertices", POINTS),
    Key("part_ids", "part_ids"),
    Key("attributes", "attributes"),
)
FACET = record_of(
    Facet,
    Key("polygon", "polygon", GEOMETRY),
    Key("plane", "plane"),
    Key("score", "score", NUMBER),
    Key("plain", "plain"),
)
FACET_SET = record_of(
    FacetSet,
    Key("facets", "facets", list_of(FACET)),
    Key("metres_per_pixel", "metres_per_pixel", NUMBER),
    Key("offset", "offset", NUMBER),
)
GRID = Codec(  # a row of little-endian float32 is one text in base 64
    lambda grid: [base64.b64encode(row.astype("<f4").tobytes()).decode() for row in grid],
    lambda rows: np.array([np.frombuffer(base64.b64decode(row), "<f4") for row in rows], "f4"),
)
ROUGH_DEM = record_of(
    partial(Dem, name=ROUGH_DEM_NAME),
    Key("heights", "heights", GRID),
    Key("pixel", "pixel", NUMBER),
    Key("frame", "frame", FRAME),
    Key("left", "left", NUMBER),
    Key("bottom", "bottom", NUMBER),
)

# These two share the top of the document with the files, the settings and the reviews.
RESULT_KEYS = (
    Key("frame", "frame", FRAME),
    Key("parts", "parts", list_of(PART)),
    Key("buildings", "buildings", list_of(BUILDING)),
    Key("outlines", "outlines", list_of(OUTLINE)),
    Key("skipped", "skipped", list_of(SKIPPED)),
    Key("warnings", "warnings"),
    Key("seconds", "seconds"),
    Key("trace", "trace", list_of(TRACE_ROW)),
)
PROJECT_KEYS = (
    Key("region", "region", GEOMETRY),
    Key("searched", "searched", GEOMETRY),
    Key("marks", "marks", list_of(MARK)),
    Key("fits", "fits", by_part_id(NUMBER)),
    Key("facets", "facets", FACET_SET),
    Key("rough_dem", "rough_dem", ROUGH_DEM),
    Key("findings", "findings", FINDING_LIST),
    Key("finding_reviews", "finding_reviews", list_of(FINDING_REVIEW)),
    Key("originals", "originals", list_of(ORIGINAL)),
)
