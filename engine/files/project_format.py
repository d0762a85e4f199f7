"""A project as a JSON document, and back.

Every later release must read what this one writes. `project_records` names the keys. `VERSION`
rises when an older release could not open a file whole, and `project_migration` gains a step.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from engine.errors import InputError
from engine.files.exact_json import exact_json
from engine.files.project_migration import migrated
from engine.files.project_records import (
    BUILDING,
    FINDING_LIST,
    NUMBER,
    PART,
    PROJECT_KEYS,
    RESULT_KEYS,
    REVIEW,
    Codec,
    Key,
    Record,
    by_part_id,
    fields_in,
    list_of,
    record_of,
    written,
)
from engine.model.finding import FindingList
from engine.model.house import houses_of
from engine.model.images import ImageSource
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Chunks, Project, Review
from engine.model.result import Result
from engine.quality.residuals import fits_of
from engine.settings import Settings, parameters_of

FORMAT = "demviewer project"
VERSION = 2
_OF_A_CHUNK: dict[str, Callable[[Project], object]] = {
    "parts": lambda chunk: list_of(PART).write(chunk.result.parts),
    "buildings": lambda chunk: list_of(BUILDING).write(chunk.result.buildings),
    "houses": lambda chunk: _review_records(chunk)["houses"],
    "fits": lambda chunk: by_part_id(NUMBER).write(chunk.fits),
}


def document_of(project: Project, folder: Path, chunks: Chunks | None = None) -> Iterator[str]:
    """The text, piece by piece. Paths become relative to `folder`, which holds no link."""
    of_sources, of_project = _file_keys(folder)
    settings = project.result.settings
    document = {
        "format": FORMAT,
        "version": VERSION,
        "files": written(project.sources, of_sources) | written(project, of_project),
        "settings": {name: getattr(settings, name) for name in parameters_of(Settings)},
        **written(project.result, RESULT_KEYS),
        **written(replace(project, fits=fits_of(project)), PROJECT_KEYS),
        **_review_records(project),
    }
    if chunks is None:
        yield exact_json(document)
        return
    if project.findings:
        buildings = (each for chunk in chunks for each in chunk.result.buildings)
        document["findings"] = FINDING_LIST.write(
            FindingList.of(project.findings.findings, buildings)
        )
    yield exact_json({key: value for key, value in document.items() if key not in _OF_A_CHUNK})[:-1]
    for key, record_of_chunk in _OF_A_CHUNK.items():
        opening, closing = exact_json(document[key])  # the project's own are empty
        entries = filter(None, (exact_json(record_of_chunk(chunk))[1:-1] for chunk in chunks))
        yield f',"{key}":{opening}{next(entries, "")}'
        yield from (f",{more}" for more in entries)
        yield closing
    yield "}"


def project_of(document: Record, folder: Path) -> Project:
    """A document that makes no sense raises one of Python's own errors."""
    document = migrated(document)
    of_sources, of_project = _file_keys(folder)
    settings, complaints = _settings_of(document["settings"])
    held = fields_in(document, RESULT_KEYS)
    held["warnings"] = (*held["warnings"], *complaints)
    result = Result(settings=settings, **held)
    return Project(
        Sources(**fields_in(document["files"], of_sources)),
        result,
        _reviews_of(document, held["parts"]),
        **fields_in(document["files"], of_project),
        **fields_in(document, PROJECT_KEYS),
    )


def _file_keys(folder: Path) -> tuple[tuple[Key, ...], tuple[Key, ...]]:
    """The keys under "files": those of the sources, and those of the project itself."""
    path = Codec(lambda each: _relative(each, folder), lambda name: _absolute(name, folder))
    of_sources = (
        Key("dems", "dems", list_of(path)),
        Key("dtm", "dtm", path),
        Key("vegetation_mask", "vegetation_mask", path),
        Key("footprints", "footprints", path),
        Key("orthophoto", "orthophoto", path),
        Key("marks", "marks", path),
        Key("aoi", "aoi", path),
    )
    images = record_of(
        ImageSource,
        Key("cameras", "cameras", path),
        Key("images", "images", list_of(path)),
        Key("demo", "demo"),
    )
    return of_sources, (Key("reference", "reference", path), Key("stereo", "images", images))


def _review_records(project: Project) -> Record:
    """Each house with its review. A program may also have reviewed single parts."""
    houses, singles = [], dict(project.reviews)
    for house in houses_of(project.result.parts).values():
        shared, *others = {project.reviews.get(id) for id in house.part_ids}
        review = None if others else shared
        houses.append({"id": house.id, "review": review and REVIEW.write(review)})
        for id in house.part_ids if review else ():
            singles.pop(id, None)
    return {"houses": houses, "part_reviews": by_part_id(REVIEW).write(singles)}


def _reviews_of(document: Record, parts: Sequence[Part]) -> dict[int, Review]:
    houses = {
        each["id"]: REVIEW.read(each["review"]) for each in document["houses"] if each["review"]
    }
    reviews = {part.id: houses[part.house] for part in parts if part.house in houses}
    return reviews | by_part_id(REVIEW).read(document["part_reviews"])


def _settings_of(stored: Record) -> tuple[Settings, list[str]]:
    """A setting that the file lacks gets its default. No setting keeps the results from opening."""
    declared, usable, complaints = parameters_of(Settings), {}, []
    for name, value in stored.items():
        try:
            usable[name] = declared[name].checked(name, value)
        except KeyError, InputError:
            complaints.append(f"This release cannot use the project's setting {name} = {value!r}.")
    return Settings(**usable), complaints


def _relative(path: Path, folder: Path) -> str:
    # The name may be a link, whose suffix and sidecar files count, so only its folder is resolved.
    absolute = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(absolute, folder)).as_posix()
    except ValueError:  # on another drive
        return absolute.as_posix()


def _absolute(name: str, folder: Path) -> Path:
    return Path(os.path.normpath(folder / name))
