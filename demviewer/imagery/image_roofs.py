"""Roofs accepted with no DEM under them. The project keeps them, apart from its buildings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path

from demviewer.actions.saving import suggested_path
from demviewer.dialogs import file_to_write
from demviewer.document.document import Document
from demviewer.workbench import Workbench
from engine.files.exports import EXPORTS
from engine.model.building import Outline
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import ImageRoof, Project
from engine.model.result import Result
from engine.progress import Progress
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.wording import counted

_CITYJSON = EXPORTS["cityjson"]


def why_not_export(document: Document) -> str:
    return "" if document.project.image_roofs else "No roof has been accepted without a DEM."


def announce(bench: Workbench) -> None:
    """No map shows them, so the user is told that a project has some."""
    if roofs := bench.document.project.image_roofs:
        news = f"This project also holds {counted(len(roofs), 'roof')} fitted without a DEM."
        bench.window.banner.tell(news, offer=("Export", partial(export, bench)))


def export(bench: Workbench) -> None:
    """A file has one CRS, so roofs from images of different places go into a file each."""
    roofs, window = bench.document.project.image_roofs, bench.window
    suggestion = suggested_path(bench, "").with_name(_CITYJSON.file_name)
    path = file_to_write(window, "Export the roofs", suggestion, _CITYJSON.label)
    if path is None:
        return
    frames = list(dict.fromkeys(roof.frame for roof in roofs))
    stem, dot, suffixes = path.name.partition(".")
    names = (path.with_name(f"{stem}-{number}{dot}{suffixes}") for number in count(2))
    paths = [path, *islice((name for name in names if not name.exists()), len(frames) - 1)]

    def write(progress: Progress) -> None:
        for frame, each in zip(frames, paths, strict=True):
            _write([roof for roof in roofs if roof.frame == frame], each, progress)

    news = f"The roofs are exported to {', '.join(each.name for each in paths)}."
    bench.worker.start("Exporting", write, lambda _: window.banner.tell(news), cancellable=False)


def _write(roofs: Sequence[ImageRoof], path: Path, progress: Progress) -> None:
    from engine.imagery.direct.buildings import flagged, level_ground  # too slow for every start

    outlines = [Outline(str(number), roof.outline) for number, roof in enumerate(roofs, 1)]
    parts: list[Part] = []
    buildings = []
    for roof, outline in zip(roofs, outlines, strict=True):
        progress("solids", len(parts) / len(roofs))
        parts.append(replace(roof.part, id=len(parts) + 1, outline=outline.id, house=outline.id))
        solids = build_buildings(parts[-1:], level_ground(outline.area, roof.ground), outlines)
        buildings += [flagged(building, roof.flags) for building in solids]
    result = Result(roofs[0].frame, Settings(), tuple(parts), tuple(buildings))
    _CITYJSON.write(Project(Sources(), result), path)
