"""Writing region facets: facets.gpkg, and a report of how they were found."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.writers.geopackage import write_layer
from engine.files.writers.tables import Table
from engine.imagery.facets.result import FacetResult
from engine.settings.facets import FacetSettings

_COLUMNS = dict.fromkeys(("slope_deg", "aspect_deg", "score", "area_m2"), float)


def write_facets(result: FacetResult, path: Path) -> None:
    """A GeoPackage with the layer `facets`, which may be empty."""
    rows = ({name: getattr(facet, name) for name in _COLUMNS} for facet in result.facets)
    polygons = [facet.polygon for facet in result.facets]
    table = Table.of(_COLUMNS, rows)
    try:  # GDAL misreads some paths, such as those with "!", so it never sees the user's
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch, "facets.gpkg")
            write_layer(draft, "facets", "Polygon Z", polygons, table, result.frame)
            content = draft.read_bytes()
    except OSError as error:
        cause = f"It could not be put together in the temporary folder ({error.strerror})."
        raise InputError(path, cause, "Free some space there.") from error
    write_whole(path, content)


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
