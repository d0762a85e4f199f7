"""Writing region facets: facets.gpkg, and a report of how they were found."""

import json
from dataclasses import asdict
from pathlib import Path

from engine.files.atomic import write_whole
from engine.files.writers.geopackage import Layer, write_layers
from engine.files.writers.tables import Table
from engine.imagery.facets.result import FacetResult
from engine.settings.facets import FacetSettings

_COLUMNS = dict.fromkeys(("slope_deg", "aspect_deg", "score", "area_m2"), float) | {"plain": bool}


def write_facets(result: FacetResult, path: Path) -> None:
    """A GeoPackage with the layer `facets`, which may be empty."""
    rows = ({name: getattr(facet, name) for name in _COLUMNS} for facet in result.facets)
    polygons = [facet.polygon for facet in result.facets]
    write_layers(
        [Layer("facets", "Polygon Z", polygons, Table.of(_COLUMNS, rows))], result.frame, path
    )


def write_facet_report(
    result: FacetResult, settings: FacetSettings, seconds: float, path: Path
) -> None:
    report = {
        "settings": asdict(settings),
        "warnings": result.notes,
        "figures": {
            "facets": len(result.facets),
            "area_m2": round(sum(facet.area_m2 for facet in result.facets), 1),
        },
        "alignment": asdict(result.alignment) if result.alignment else None,
        "seconds": {"total": round(seconds, 2)},
    }
    write_whole(path, json.dumps(report, indent=2) + "\n")
