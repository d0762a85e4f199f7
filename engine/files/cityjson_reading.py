"""Anyone's CityJSON, from 1.0 to 2.0, as city objects whose vertices are in the local frame."""

import gzip
import json
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj

from engine.errors import InputError
from engine.files.probing import damaged, first_bytes
from engine.progress import Progress, no_progress
from engine.surface.frame import Frame

MOST_BYTES = 400_000_000  # of text; once parsed, it takes ten times as much memory
_VERSIONS = "1.0", "1.1", "2.0"
_EXPORT_AGAIN = "Export it again, or look for the fault with cjval."

CityObject = dict[str, Any]


class CityFamily(NamedTuple):
    """A city object with all its descendants, as CityJSON 2.0 on vertices of their own."""

    id: str
    objects: dict[str, CityObject]
    vertices: np.ndarray  # (n, 3) in local metres


def read_city_families(
    path: Path, frame: Frame, progress: Progress = no_progress
) -> tuple[list[CityFamily], list[str]]:
    """Each top-level object, and a note on each assumption and loss."""
    try:
        header, *features = _documents(path)
        if not isinstance(header, dict) or header.get("type") != "CityJSON":
            remedy = "Give a CityJSON file; citygml-tools converts CityGML to it."
            raise InputError(path, "It is not CityJSON.", remedy)
        if (version := str(header.get("version"))[:3]) not in _VERSIONS:
            remedy = "Convert it to version 2.0, for example with `cjio upgrade`."
            raise InputError(path, f"It is CityJSON {version}, which is not read.", remedy)
        notes: list[str] = []
        to_local = _placing(header, frame, path, notes)
        families = []
        for number, document in enumerate((header, *features)):
            vertices = to_local(np.array(document["vertices"], float).reshape(-1, 3))
            objects = document["CityObjects"]
            for done, family in enumerate(_families(objects, vertices, path)):
                progress("reading", (number + done / len(objects)) / (len(features) + 1))
                families.append(family)
        if any(d.get("appearance") or d.get("geometry-templates") for d in (header, *features)):
            notes.append("Its textures, materials and templates are not read, and not exported.")
        return families, notes
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        lack = f": {error} is missing" if isinstance(error, KeyError) else ""
        raise InputError(path, f"It is not valid CityJSON{lack}.", _EXPORT_AGAIN) from error
    except MemoryError as error:
        raise _too_large(path) from error


def renumbered(boundaries: Any, number: Callable[[int], int]) -> Any:
    """Nested lists of vertex numbers, with each number replaced."""
    if isinstance(boundaries, list):
        return [renumbered(item, number) for item in boundaries]
    return number(boundaries)


def geometries_of(city_object: CityObject) -> Iterator[dict[str, Any]]:
    """All that refer to vertices: its geometries, and the places of its addresses."""
    yield from city_object.get("geometry", [])
    yield from (a["location"] for a in city_object.get("address", []) if "location" in a)


def _documents(path: Path) -> list[Any]:
    """One, or in a CityJSON text sequence a header and its features."""
    packed = first_bytes(path).startswith(b"\x1f\x8b")
    if path.stat().st_size > MOST_BYTES:
        raise _too_large(path)
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise damaged(path) from error
    if len(content) > MOST_BYTES:
        raise _too_large(path)
    encoding = json.detect_encoding(content)
    if not re.match(r"[\s\x1e]*{", content[:4096].decode(encoding, "replace")):
        return [None]
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        cause = "It holds a letter in an unknown encoding."
        raise InputError(path, cause, "Save the file as UTF-8.") from error
    documents, decoder, gap = [], json.JSONDecoder(), re.compile(r"[\s\x1e]*")
    end = 0
    try:
        while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = f"It is damaged or cut short: line {error.lineno}, column {error.colno} is no JSON."
        raise InputError(path, cause, "Copy or download it again.") from error
    return documents


def _too_large(path: Path) -> InputError:
    cause = f"It is too large to hold in memory; the limit is {MOST_BYTES / 1e6:,.0f} MB of text."
    return InputError(path, cause, "Cut out a district, for example with `cjio subset --bbox`.")


def _placing(
    header: dict[str, Any], frame: Frame, path: Path, notes: list[str]
) -> Callable[[np.ndarray], np.ndarray]:
    """The function from stored vertices to local metres."""
    transform = header.get("transform") or {"scale": 1, "translate": 0}
    scale, translate = (np.array(transform[name], float) for name in ("scale", "translate"))
    crs = _stated_crs(header.get("metadata") or {}, path) if frame.crs else None
    if frame.crs and crs is None:
        notes.append("It names no CRS, and is taken to be in the DEM's.")
    change = crs and pyproj.Transformer.from_crs(
        crs.to_2d(), pyproj.CRS(frame.crs).to_2d(), always_xy=True
    )
    metres = frame.metres_per_unit
    if crs:
        lengths = [axis for axis in crs.axis_info if axis.direction == "up" or crs.is_projected]
        metres = lengths[-1].unit_conversion_factor if lengths else 1.0

    def to_local(stored: np.ndarray) -> np.ndarray:
        x, y, z = (stored * scale + translate).T
        plan = frame.to_local(np.column_stack(change.transform(x, y) if change else (x, y)))
        local = np.column_stack([plan, z * metres])
        if not (np.abs(local) < 1e9).all():
            cause = "Some of its vertices have no place in the DEM's CRS."
            raise InputError(path, cause, "Check its transform and its referenceSystem.")
        return local

    return to_local


def _stated_crs(metadata: dict[str, Any], path: Path) -> pyproj.CRS | None:
    name = metadata.get("referenceSystem") or metadata.get("referenceSystemWkt")
    try:
        return pyproj.CRS(re.sub("^https:", "http:", str(name))) if name else None
    except pyproj.exceptions.CRSError as error:
        remedy = "Assign the right one, for example with `cjio crs_assign`."
        raise InputError(path, f"Its CRS, {str(name)[:80]}, is not known.", remedy) from error


def _families(
    objects: dict[str, CityObject], vertices: np.ndarray, path: Path
) -> Iterator[CityFamily]:
    """A group is no ancestor: its members stand by themselves."""
    children: dict[str, dict[str, None]] = {name: {} for name in objects}
    for name, city_object in objects.items():
        children[name] |= dict.fromkeys(c for c in city_object.get("children", []) if c in objects)
        for parent in filter(objects.__contains__, city_object.get("parents", [])):
            children[parent][name] = None
    for name, city_object in objects.items():
        if city_object["type"] == "CityObjectGroup":
            children[name] = {}
    descendants = {child for own in children.values() for child in own}
    taken: set[str] = set()
    for root in sorted(objects, key=descendants.__contains__):  # any left over are in a loop
        names = [] if root in taken else [root]
        for name in names:
            taken.add(name)
            names += [
                child for child in children[name] if child not in taken and child not in names
            ]
        if names:
            yield _family({name: objects[name] for name in names}, vertices, path)


def _family(objects: dict[str, CityObject], vertices: np.ndarray, path: Path) -> CityFamily:
    root, numbers = next(iter(objects)), dict[int, int]()

    def number(index: int) -> int:
        if type(index) is not int or not 0 <= index < len(vertices):
            cause = f"{root} refers to vertex {str(index)[:20]}, which is not there."
            raise InputError(path, cause, _EXPORT_AGAIN)
        return numbers.setdefault(index, len(numbers))

    for city_object in objects.values():
        _upgrade(city_object)
        for geometry in geometries_of(city_object):
            geometry["boundaries"] = renumbered(geometry["boundaries"], number)
    return CityFamily(root, objects, vertices[list(numbers)])


def _upgrade(city_object: CityObject) -> None:
    """To version 2.0, without what refers to parts of the file that are not kept."""
    city_object.pop("geographicalExtent", None)
    if isinstance(city_object.get("address"), dict):
        city_object["address"] = [city_object["address"]]
    if "members" in city_object:
        city_object["children"] = city_object.pop("members")
    if "geometry" in city_object:
        city_object["geometry"] = [
            geometry
            for geometry in city_object["geometry"]
            if geometry["type"] != "GeometryInstance"
        ]
    for geometry in geometries_of(city_object):
        geometry["lod"] = str(geometry.get("lod", 1))
        for key in "material", "texture":
            geometry.pop(key, None)
