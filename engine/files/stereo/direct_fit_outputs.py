"""The folder that `demviewer fit-images` leaves."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine.files.atomic import (
    write_whole,
)
from engine.files.exports import EXPORTS, export_notes
from engine.files.stereo.direct_fit_inputs import DirectFitInputs, DirectFitSources
from engine.imagery.direct.buildings import OutlineFit
from engine.imagery.direct.fit import RoofFit
from engine.model.building import Skipped
from engine.model.inputs import Sources
from engine.model.project import Project
from engine.model.result import Result
from engine.settings import Settings
from engine.settings.direct_fit import DirectFitSettings
from engine.solids.cleaning import named
from engine.surface.frame import Frame

REPORT = "report.json"
_CITYJSON = EXPORTS["cityjson"]
FIT_FILES = (REPORT, _CITYJSON.file_name)


def write_direct_fit(
    folder: Path,
    sources: DirectFitSources,
    inputs: DirectFitInputs,
    settings: DirectFitSettings,
    fits: Sequence[OutlineFit],
    seconds: float,
) -> dict[str, Any]:
    """Write the buildings and the report, and return the report."""
    built = [fit for fit in fits if fit.buildings]
    skipped = [*inputs.skipped] + [
        Skipped(fit.outline.id, f"{fit.failure.cause} {fit.failure.remedy}")
        for fit in fits
        if fit.failure
    ]
    parts = tuple(part for fit in built for part in fit.parts)
    buildings = tuple(building for fit in built for building in fit.buildings)
    project = Project(Sources(), Result(inputs.frame, Settings(), parts, buildings))
    _CITYJSON.write(project, folder / _CITYJSON.file_name)
    report = {
        "inputs": [str(path) for path in sources.files],
        "seed": settings.seed,
        "settings": asdict(settings),
        "warnings": [
            *inputs.notes,
            *export_notes(project, ["cityjson"]),
            *_grouped("{} {}: {}", [(fit.outline.id, flag) for fit in built for flag in fit.flags]),
            *_grouped("{} {} got no roof. {}", [(each.id, each.reason) for each in skipped]),
        ],
        "skipped": [asdict(outline) for outline in skipped],
        "figures": {
            "buildings": len(buildings),
            "flagged": sum(len(fit.buildings) for fit in built if fit.flags),
            "skipped": len(skipped),
        },
        "buildings": [
            {
                "id": fit.outline.id,
                "flags": list(fit.flags),
                "seconds": round(fit.seconds, 3),
                "roofs": [_roof_entry(roof, inputs.frame) for roof in fit.roofs],
            }
            for fit in built
        ],
        "seconds": {
            "roofs": round(sum(fit.seconds for fit in fits), 3),
            "total": round(seconds, 3),
        },
    }
    write_whole(folder / REPORT, json.dumps(report, indent=2) + "\n")
    return report


def _grouped(layout: str, remarks: list[tuple[str, str]]) -> list[str]:
    """Each remark once, with the outlines that it is about."""
    ids = defaultdict(list)
    for outline, remark in remarks:
        ids[remark].append(outline)
    return [
        layout.format("Outline" if len(names) == 1 else "Outlines", named(names), remark)
        for remark, names in ids.items()
    ]


def _roof_entry(fit: RoofFit, frame: Frame) -> dict[str, Any]:
    vertices = frame.to_world(fit.polyhedron.vertices).round(3).tolist()
    return {
        "model": fit.polyhedron.model,
        "roof_type": fit.polyhedron.family,
        "parameters": fit.parameters,
        "vertices": dict(zip("ABCDMN", vertices, strict=False)),
        "score": round(fit.score, 4),
        "correlation": round(fit.correlation, 3),
        "outlier_share": round(fit.outlier_share, 3),
        "generations": fit.generations,
        "views": [view.name for view in fit.views],
    }
