"""Bringing the document of an older project file up to the present format, one step at a time."""

import json

import shapely

from engine.files.exact_json import exact_json
from engine.files.project_records import RECT, ROOF, Record
from engine.model.roof import roof_on_rectangle

# Settings that format 1 did not have, at the values under which a run works as it did then.
SETTINGS_OF_FORMAT_1 = {"buildings": "blocks", "faces": False}


def migrated(document: Record) -> Record:
    """The document in the present format. The one given is changed."""
    for step in (_from_format_1,)[document["version"] - 1 :]:
        step(document)
    return document


def _from_format_1(document: Record) -> None:
    houses = _houses_by_part(document["buildings"])
    for part in document["parts"]:
        part["house"] = houses.get(part["id"])
        part["roof"] = part["roof"] and _roof_of_format_1(part["roof"], part["rect"])
    document["houses"], document["part_reviews"] = [], document.pop("reviews")
    document["searched"] = document.pop("region")
    document["settings"] = SETTINGS_OF_FORMAT_1 | document["settings"]


def _houses_by_part(buildings: list[Record]) -> dict[int, str]:
    """Each building becomes a house. Pieces that share a part become one, named by the largest."""
    houses: dict[int, str] = {}
    for building in sorted(buildings, key=lambda each: -shapely.from_wkb(each["footprint"]).area):
        ids = building["part_ids"]
        name = next((houses[id] for id in ids if id in houses), building["id"])
        houses |= {id: name for id in ids if id not in houses}
    return houses


def _roof_of_format_1(roof: Record, rect: Record) -> Record:
    if roof["kind"] == "parametric":
        return roof | {"kind": "catalogue"}
    free = roof_on_rectangle(RECT.read(rect), roof["facets"], roof["source"], roof["shape"])
    return json.loads(exact_json(ROOF.write(free)))
