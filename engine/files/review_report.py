"""The review report: one HTML file with the findings, the figures and the maps."""

import base64
import os
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, replace
from importlib import resources
from pathlib import Path

import jinja2
import shapely

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.project_dem import coarse_dem, project_dem, with_surface
from engine.files.writers import maps
from engine.files.writers.preview import preview
from engine.files.writers.tables import Row, building_table, finding_table
from engine.files.writers.world import output_crs
from engine.model.building import Building
from engine.model.finding import FindingList
from engine.model.project import Project
from engine.progress import Progress, no_progress
from engine.quality.comparison import FIGURE_LABELS, Comparison
from engine.quality.findings import find_faults
from engine.quality.flags import Assessment, assess
from engine.quality.summary import summary_of
from engine.settings import Settings

CLOSE_UPS = 9
LISTED_FINDINGS = 50


@dataclass(frozen=True)
class _Case:
    building: Building
    row: Row
    assessment: Assessment


def write_review_report(
    project: Project,
    path: str | os.PathLike[str],
    comparison: Comparison | None = None,
    progress: Progress = no_progress,
) -> None:
    """The DEM is read again if need be. If it cannot be, the page says so and has no maps."""
    warnings, has_dem = list(project.result.warnings), True
    try:
        project = with_surface(project, progress)
    except InputError as error:
        warnings.append(f"There are no maps. {Path(error.subject).name}: {error.cause}")
        has_dem = False
    progress("reporting", 0.0)
    result, surface = project.result, project.result.surface
    rows = building_table(project, result.buildings).rows
    cases = [
        _Case(b, row, assess(b, surface)) for b, row in zip(result.buildings, rows, strict=True)
    ]
    if comparison and surface and result.buildings:
        found = find_faults(
            result.buildings, result.parts, surface, comparison.reference, project.searched
        )
        project = replace(project, findings=FindingList.of(found, result.buildings))
    findings, table = finding_table(project)
    queue = [(f, row) for f, row in zip(findings, table.rows, strict=True) if not row["dismissed"]]
    weights: dict[str | None, float] = defaultdict(float)
    for finding, _ in queue:
        weights[finding.building] += finding.weight
    cases.sort(key=lambda case: (-weights[case.building.id], -case.assessment.score))
    missed = [finding.polygon for finding, _ in queue if finding.kind == "missed"]
    overviews = _overviews(project, missed, comparison, progress) if has_dem else {}
    close_ups: list[tuple[Row, bytes]] = []
    for finding, row in queue[:CLOSE_UPS] if has_dem else ():
        progress("reporting", 0.6 + 0.4 * len(close_ups) / CLOSE_UPS)
        dem = project_dem(project, _around(finding.polygon))
        if dem.heights.size:
            near = [
                b
                for b in project.kept_buildings
                if b.footprint.intersects(shapely.box(*dem.bounds))
            ]
            close_ups.append((row, maps.close_up(dem, near, finding.polygon)))
    listed = [
        (row, result.frame.to_world(finding.polygon.point_on_surface().coords[0]))
        for place, (finding, row) in enumerate(zip(findings, table.rows, strict=True))
        if place < LISTED_FINDINGS or row["note"]
    ]
    crs, defaults = output_crs(result.frame), asdict(Settings())
    page = _template().render(
        name=_name_of(project),
        crs=crs.name if crs else "no CRS",
        summary=summary_of(result),
        statuses=Counter(row["review"] for row in rows),
        flags=Counter(flag for case in cases for flag in case.assessment.flags),
        comparison=comparison,
        labels=FIGURE_LABELS,
        overviews=overviews,
        close_ups=close_ups,
        cases=cases,
        findings=listed,
        open_count=len(queue),
        dismissed_count=len(findings) - len(queue),
        skipped=result.skipped,
        warnings=warnings,
        seed=result.settings.seed,
        settings={
            n: v for n, v in asdict(result.settings).items() if v != defaults[n] and n != "seed"
        },
    )
    write_whole(Path(path), page)


def _overviews(
    project: Project,
    missed: list[shapely.Polygon],
    comparison: Comparison | None,
    progress: Progress,
) -> dict[str, bytes]:
    dem, buildings = coarse_dem(project), project.kept_buildings
    pictures = {"Roofs": preview(dem, [project])}
    progress("reporting", 0.2)
    if buildings or missed:
        pictures["Residuals"] = maps.residual_map(dem, buildings, missed)
    progress("reporting", 0.4)
    if comparison:
        pictures["Errors against the reference"] = maps.error_map(comparison)
    return pictures


def _around(area: shapely.Geometry) -> tuple[float, float, float, float]:
    """A square with some of the neighbourhood."""
    left, bottom, right, top = area.bounds
    x, y, reach = (left + right) / 2, (bottom + top) / 2, max(right - left, top - bottom) / 2 + 6
    return x - reach, y - reach, x + reach, y + reach


def _template() -> jinja2.Template:
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters["png"] = lambda png: "data:image/png;base64," + base64.b64encode(png).decode()
    pages.filters["number"] = lambda n, decimals=0: "n/a" if n is None else f"{n:,.{decimals}f}"
    text = resources.files("engine.files").joinpath("review_report.html").read_text("utf-8")
    return pages.from_string(text)


def _name_of(project: Project) -> str:
    if project.rough_dem:
        return project.images.name if project.images else "Images"
    return ", ".join(dem.name for dem in project.sources.dems[:3]) or "Demo town"
