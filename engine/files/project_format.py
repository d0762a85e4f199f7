"""A project as a JSON document, and back.

Every later release must read what this one writes. A record's keys are its class's fields, so a
new field needs a default, and a field is never renamed. `VERSION` rises when an older release
could not open a file whole.
"""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.exact_json import exact_json
from engine.geometry.rectangle import Rect
from engine.model.building import Building, Face, Outline, Skipped
from engine.model.face import RoofFace
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import STATUSES, Project, Review
from engine.model.result import Result
from engine.model.roof import FreeRoof, Roof, roof_on_rectangle
from engine.model.trace import TraceRow
from engine.quality.residuals import fits_of
from engine.settings import Settings, parameters_of
from engine.surface.frame import Frame

FORMAT = "demviewer project"
VERSION = 1

Record = dict[str, Any]
Value = TypeVar("Value")


def document_of(project: Project, folder: Path) -> str:
    """Paths become relative to `folder`, which holds no link."""
    result, sources = project.result, project.sources
    document = {
        "format": FORMAT,
        "version": VERSION,
        "files": {
            "dems": [_relative(path, folder) for path in sources.dems],
            "dtm": _relative(sources.dtm, folder),
            "vegetation_mask": _relative(sources.vegetation_mask, folder),
            "footprints": _relative(sources.footprints, folder),
            "orthophoto": _relative(project.orthophoto, folder),
            "reference": _relative(project.reference, folder),
        },
        "frame": _record(result.frame),
        "settings": _record(result.settings),
        "region": _wkb(project.region),
        "parts": [exact_json(_part_record(part)) for part in result.parts],
        "buildings": [exact_json(_building_record(building)) for building in result.buildings],
        "outlines": [_record(outline, area=_wkb(outline.area)) for outline in result.outlines],
        "skipped": [_record(skipped) for skipped in result.skipped],
        "reviews": {str(id): _record(review) for id, review in project.reviews.items()},
        "fits": {str(id): fit for id, fit in fits_of(project).items()},
        "warnings": result.warnings,
        "seconds": result.seconds,
        "trace": [_record(row) for row in result.trace],
    }
    return exact_json(document)


def project_of(document: Record, folder: Path) -> Project:
    """A document that makes no sense raises one of Python's own errors."""
    files = document["files"]

    def located(role: str) -> Path | None:
        return None if files[role] is None else _absolute(files[role], folder)

    settings, complaints = _settings_of(document["settings"])
    result = Result(
        frame=_built(Frame, document["frame"]),
        settings=settings,
        parts=tuple(map(_part_of, document["parts"])),
        buildings=tuple(map(_building_of, document["buildings"])),
        outlines=tuple(
            _built(Outline, record, area=shapely.from_wkb(record["area"]))
            for record in document["outlines"]
        ),
        skipped=tuple(_built(Skipped, record) for record in document["skipped"]),
        warnings=(*document["warnings"], *complaints),
        seconds=dict(document["seconds"]),
        trace=tuple(_built(TraceRow, record) for record in document["trace"]),
    )
    reviews = {int(id): _built(Review, record) for id, record in document["reviews"].items()}
    if any(review.status not in STATUSES for review in reviews.values()):
        raise ValueError("a review has an unknown status")
    dems = tuple(_absolute(name, folder) for name in files["dems"])
    return Project(
        Sources(dems, located("dtm"), located("vegetation_mask"), located("footprints")),
        result,
        reviews,
        orthophoto=located("orthophoto"),
        reference=located("reference"),
        region=shapely.from_wkb(document["region"]),
        fits={int(id): float(fit) for id, fit in document["fits"].items()},
    )


def _record(value: Any, **converted: Any) -> Record:
    return {field.name: getattr(value, field.name) for field in fields(value)} | converted


def _built(kind: type[Value], record: Record, **converted: Any) -> Value:
    known = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(
        **{name: _frozen(record[name]) for name in known & set(record) - set(converted)},
        **converted,
    )


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _part_record(part: Part) -> Record:
    roof = None
    if isinstance(part.roof, FreeRoof):
        faces = [{"polygon": _wkb(face.polygon), "plane": face.plane} for face in part.faces]
        roof = _record(part.roof, kind="free", faces=faces)
    elif part.roof:
        roof = _record(part.roof, kind="parametric")
    return _record(part, rect=part.rect._asdict(), roof=roof, boundary=_wkb(part.boundary))


def _part_of(record: Record) -> Part:
    rect = Rect(*(float(record["rect"][name]) for name in Rect._fields))
    roof = record["roof"] and _roof_of(record["roof"], rect)
    return _built(
        Part, record, rect=rect, roof=roof, boundary=shapely.from_wkb(record.get("boundary"))
    )


def _roof_of(record: Record, rect: Rect) -> Roof | FreeRoof:
    if record["kind"] == "facets":
        return roof_on_rectangle(rect, record["facets"], record["source"], record["shape"])
    if record["kind"] == "free":
        faces = (
            RoofFace(shapely.from_wkb(f["polygon"]), tuple(f["plane"])) for f in record["faces"]
        )
        return _built(FreeRoof, record, faces=tuple(faces))
    return _built({"parametric": Roof}[record["kind"]], record)


def _building_record(building: Building) -> Record:
    faces = [_record(face) for face in building.faces]
    return _record(building, footprint=_wkb(building.footprint), faces=faces)


def _building_of(record: Record) -> Building:
    vertices = np.array(record["vertices"], dtype=float).reshape(-1, 3)
    faces = tuple(_built(Face, face) for face in record["faces"])
    if not all(0 <= i < len(vertices) for face in faces for ring in face.rings for i in ring):
        raise ValueError("a face names a vertex that is not there")
    footprint = shapely.from_wkb(record["footprint"])
    return _built(Building, record, footprint=footprint, vertices=vertices, faces=faces)


def _settings_of(stored: Record) -> tuple[Settings, list[str]]:
    """A setting that the file lacks gets its default. No setting keeps the results from opening."""
    declared, usable, complaints = parameters_of(Settings), {}, []
    for name, value in stored.items():
        try:
            usable[name] = declared[name].checked(name, value)
        except (KeyError, InputError):
            complaints.append(f"This release cannot use the project's setting {name} = {value!r}.")
    return Settings(**usable), complaints


def _wkb(geometry: shapely.Geometry | None) -> str | None:
    return shapely.to_wkb(geometry, hex=True, byte_order=1, flavor="iso")


def _relative(path: Path | None, folder: Path) -> str | None:
    if path is None:
        return None
    # The name may be a link, whose suffix and sidecar files count, so only its folder is resolved.
    absolute = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(absolute, folder)).as_posix()
    except ValueError:  # on another drive
        return absolute.as_posix()


def _absolute(name: str, folder: Path) -> Path:
    return Path(os.path.normpath(folder / name))
