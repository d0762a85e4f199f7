"""A project's buildings in the formats that other programs read. None needs the DEM."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from engine.errors import InputError
from engine.files.atomic import prepare_outputs
from engine.files.writers.cityjson import write_cityjson
from engine.files.writers.geojson import write_geojson
from engine.files.writers.geopackage import write_geopackage
from engine.files.writers.meshes import write_glb, write_obj
from engine.files.writers.prisms import with_prisms
from engine.files.writers.spreadsheet import write_building_csv
from engine.files.writers.world import epsg_code
from engine.model.project import Project
from engine.progress import Progress, no_progress


class Export(NamedTuple):
    label: str
    file_name: str
    write: Callable[[Project, Path], None]


EXPORTS = {
    "cityjson": Export("CityJSON 2.0", "buildings.city.json", write_cityjson),
    "gpkg": Export("GeoPackage", "footprints.gpkg", write_geopackage),
    "geojson": Export("GeoJSON in WGS84", "buildings.geojson", write_geojson),
    "obj": Export("OBJ mesh", "buildings.obj", write_obj),
    "glb": Export("GLB mesh", "buildings.glb", write_glb),
    "csv": Export("CSV table", "buildings.csv", write_building_csv),
}
FORMATS = tuple(EXPORTS)


def write_exports(
    project: Project,
    folder: str | os.PathLike[str],
    formats: Iterable[str] = FORMATS,
    progress: Progress = no_progress,
    *,
    lod: int = 2,
) -> list[Path]:
    """Write each format under its usual name. Only the CSV lists rejected buildings.

    With `lod` 1, each solid is a prism with a flat top and the same volume.
    """
    if lod not in (1, 2):
        raise InputError("lod", f"There is no level of detail {lod!r}.", "Give 1 or 2.")
    names = [formats] if isinstance(formats, str) else formats
    chosen = [_export_named(name) for name in dict.fromkeys(names)]
    prepare_outputs(Path(folder), [export.file_name for export in chosen], project.files)
    paths = [Path(folder, export.file_name) for export in chosen]
    project = with_prisms(project) if lod == 1 else project
    for done, (export, path) in enumerate(zip(chosen, paths, strict=True)):
        progress("exporting", done / len(chosen))
        if export.write is write_cityjson:  # the one format that names its level of detail
            write_cityjson(project, path, lod)
        else:
            export.write(project, path)
    return paths


def export_notes(project: Project, formats: Iterable[str] = FORMATS) -> list[str]:
    """What the user should be told about these exports."""
    result, chosen, notes = project.result, set(formats), []
    if rejected := len(result.buildings) - len(project.kept_buildings):
        notes.append(f"Rejected buildings ({rejected}) are left out; only the CSV lists them.")
    if result.parts and not result.buildings:
        notes.append("With no roofs there are no solids: the rectangles are in the layer `parts`.")
    outdated = project.findings and not project.findings.is_of(result.buildings)
    if "gpkg" in chosen and outdated and result.surface is None:
        notes.append("The buildings were edited since they were checked, so `findings` is empty.")
    if "geojson" in chosen and result.frame.crs is None:
        notes.append("With no CRS, the GeoJSON keeps the DEM's coordinates and is not in WGS84.")
    if "cityjson" in chosen and result.frame.crs and epsg_code(result.frame) is None:
        notes.append(
            "The CRS has no EPSG code, so the CityJSON gives it as WKT, which most programs "
            "ignore: assign the CRS there."
        )
    return notes


def _export_named(name: str) -> Export:
    if name not in EXPORTS:
        raise InputError(name, "There is no such format.", f"Choose from {', '.join(FORMATS)}.")
    return EXPORTS[name]
