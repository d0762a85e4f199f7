"""The folder that `demviewer facets` leaves: the facets, their buildings, a project, a report."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine.files.atomic import write_whole
from engine.files.exports import EXPORTS, export_notes
from engine.files.project import save_project, set_aside_edited
from engine.files.writers.geopackage import OutputLayer, write_layers
from engine.files.writers.tables import Table
from engine.imagery.facets.result import FacetResult
from engine.model.images import Facet
from engine.model.project import Project
from engine.settings.facets import FacetSettings
from engine.surface.frame import Frame

FACETS, PROJECT, REPORT = "facets.gpkg", "project.demv", "report.json"
_CITYJSON = EXPORTS["cityjson"]
FACET_FILES = FACETS, PROJECT, REPORT, _CITYJSON.file_name
_COLUMNS = dict.fromkeys(("slope_deg", "aspect_deg", "score", "area_m2"), float) | {"plain": bool}


def write_facets(facets: Sequence[Facet], frame: Frame, path: Path) -> None:
    """A GeoPackage with the layer `facets`, which may be empty."""
    rows = ({name: getattr(facet, name) for name in _COLUMNS} for facet in facets)
    polygons = [facet.polygon for facet in facets]
    write_layers(
        [OutputLayer("facets", "Polygon Z", polygons, Table.of(_COLUMNS, rows))], frame, path
    )


def write_facet_run(
    folder: Path, result: FacetResult, project: Project, settings: FacetSettings, started: float
) -> dict[str, Any]:
    """Write all of `FACET_FILES`, and return the report. `started` is a `time.perf_counter()`."""
    warnings = [*result.notes, *set_aside_edited(folder / PROJECT)]
    write_facets(result.facets, result.frame, folder / FACETS)
    save_project(project, folder / PROJECT)
    _CITYJSON.write(project, folder / _CITYJSON.file_name)
    if project.result.buildings:
        warnings += export_notes(project, ["cityjson"])
    elif result.facets:
        warnings.append("No facets lie together over an area as large as a house.")
    warnings += [f"{skipped.id}: {skipped.reason}" for skipped in project.result.skipped]
    report = {
        "settings": asdict(settings),
        "warnings": warnings,
        "figures": {
            "facets": len(result.facets),
            "area_m2": round(sum(facet.area_m2 for facet in result.facets), 1),
            "buildings": len(project.result.buildings),
        },
        "alignment": asdict(result.alignment) if result.alignment else None,
        "seconds": {"total": round(time.perf_counter() - started, 2)},
    }
    write_whole(folder / REPORT, json.dumps(report, indent=2) + "\n")
    return report
