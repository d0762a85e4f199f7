"""The files that go with a DEM: those a run uses, an orthophoto, and reference footprints."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import shapely

from demviewer.actions.opening import open_paths, read_with
from demviewer.dialogs import OUTLINES, RASTERS, ask, file_to_open
from demviewer.document import look
from demviewer.document.document import Document
from demviewer.document.layers import Content, Layer, Picture
from demviewer.document.standard_layers import outlines_in_view
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.orthophoto import read_orthophoto
from engine.files.outlines import read_outlines
from engine.surface.dem import Dem

ORTHOPHOTO = Layer("orthophoto", "Orthophoto", 5)
REFERENCE = Layer("reference", "Reference footprints", 62)
_OUTLINE_SUFFIXES = ".gpkg", ".geojson", ".shp"
_ORTHOPHOTO_SIDE, _DETAIL_SIDE = 3000, 1600


@dataclass(frozen=True)
class Attachment:
    title: str
    kinds: str
    tip: str


ATTACHMENTS = {  # by their fields in `Sources` or `Project`
    "footprints": Attachment("Footprints", OUTLINES, "Build on these outlines."),
    "dtm": Attachment("Terrain model", RASTERS, "Use this DTM in place of the estimated ground."),
    "vegetation_mask": Attachment("Vegetation mask", RASTERS, "No building where it is above 0."),
    "orthophoto": Attachment("Orthophoto", RASTERS, "Show it on the map, and drape it in 3D."),
    "reference": Attachment("Reference", OUTLINES, "Compare the result with these footprints."),
}


def install(bench: Workbench) -> None:
    bench.window.menu("File").addSeparator()
    for field, attachment in ATTACHMENTS.items():
        why_not = partial(_why_not, bench.document, field)
        bench.add_action(
            f"add {field}",
            f"{attachment.title}…",
            partial(_choose, bench, field),
            menu="File/Add",
            tip=attachment.tip,
            why_not=why_not,
        )
        bench.add_action(
            f"remove {field}",
            f"Remove the {attachment.title.lower()}",
            partial(attach, bench, field, None),
            icon="close",
            why_not=why_not,
        )
    bench.window.dropped.connect(partial(_take_drop, bench))
    bench.document.opened.connect(partial(_show_those_of_the_project, bench))
    bench.document.detail_changed.connect(partial(_sharpen_orthophoto, bench))
    bench.document.detail_changed.connect(partial(_draw_reference, bench))


def attached(document: Document, field: str) -> Path | None:
    return getattr(document.project if field in _SHOWN else document.project.sources, field)


def attach(bench: Workbench, field: str, path: Path | None) -> None:
    """None removes the file. One that cannot be read changes nothing."""
    document = bench.document
    if field not in _SHOWN:
        changes: dict[str, Any] = {field: path}
        read_with(bench, replace(document.project.sources, **changes))
        return
    read, show = _SHOWN[field]
    assert document.site is not None
    dem = document.site.dem

    def take(content: Any) -> None:
        show(bench, content)
        if attached(document, field) != path:
            document.attach(**{field: path})
        if field == "orthophoto":
            _sharpen_orthophoto(bench)

    bench.worker.cancel(field)
    if path is None:
        take(None)
    else:
        bench.worker.start(f"Reading {path.name}", lambda _: read(path, dem), take, key=field)


def _why_not(document: Document, field: str) -> str:
    return document.why_not_viewable() or ("" if field in _SHOWN else document.why_busy())


def _take_drop(bench: Workbench, paths: Sequence[Path]) -> None:
    """Footprints join the open DEM. Anything else is opened in its place."""
    if len(paths) != 1 or paths[0].suffix.lower() not in _OUTLINE_SUFFIXES:
        open_paths(bench, paths)
        return
    uses = {"Build on them": "footprints", "Compare with them": "reference"}
    field = "footprints"
    if bench.document.site:
        question = f"What are the footprints in {paths[0].name} for?"
        explanation = "The next run can take them as its outlines, or be judged against them."
        if (answer := ask(bench.window, question, explanation, list(uses))) is None:
            return
        field = uses[answer]
    if reason := _why_not(bench.document, field):
        bench.window.banner.tell(f"{paths[0].name} was not added. {reason}", warning=True)
    else:
        attach(bench, field, paths[0].absolute())


def _choose(bench: Workbench, field: str) -> None:
    attachment, folder = ATTACHMENTS[field], bench.window.preferences.last_folder()
    if path := file_to_open(bench.window, attachment.title, folder, attachment.kinds):
        attach(bench, field, path)


def _show_those_of_the_project(bench: Workbench) -> None:
    for field in _SHOWN:
        attach(bench, field, attached(bench.document, field))


def _read_orthophoto(path: Path, dem: Dem) -> Picture:
    return Picture(read_orthophoto(path, dem.frame, dem.bounds, _ORTHOPHOTO_SIDE), dem.bounds)


def _show_orthophoto(bench: Workbench, picture: Picture | None) -> None:
    if picture:
        bench.document.layers.put(ORTHOPHOTO, Content((picture,)))
    else:
        bench.document.layers.remove(ORTHOPHOTO.key)


def _sharpen_orthophoto(bench: Workbench) -> None:
    """Over a large area, the piece in view lies on top of the picture of the whole."""
    document = bench.document
    path, detail = document.project.orthophoto, document.site and document.site.detail
    if path is None or not detail or not document.layers.get(ORTHOPHOTO.key):
        return
    whole = document.layers.content(ORTHOPHOTO.key).drawings[:1]
    side = min(2 * max(detail.heights.shape), _DETAIL_SIDE)

    def draw() -> Content:
        with suppress(InputError):  # the photo ends before this piece
            piece = read_orthophoto(path, detail.frame, detail.bounds, side)
            return Content((*whole, Picture(piece, detail.bounds)))
        return Content(whole)

    if whole:  # it is empty while the layer is hidden
        document.layers.put(ORTHOPHOTO, draw)


def _read_reference(path: Path, dem: Dem) -> tuple:
    outlines, _, _ = read_outlines(path, dem.frame)
    if not shapely.intersects(shapely.box(*dem.bounds), [each.area for each in outlines]).any():
        raise InputError(path, "None of its footprints lies on the DEM.", "Check its CRS.")
    return tuple(outlines)


def _show_reference(bench: Workbench, outlines: tuple | None) -> None:
    bench.document.set_findings(reference=outlines or ())
    _draw_reference(bench)


def _draw_reference(bench: Workbench) -> None:
    site, outlines = bench.document.site, bench.document.findings.reference
    if site and outlines:
        draw = partial(outlines_in_view, outlines, site, look.REFERENCE)
        bench.document.layers.put(REFERENCE, draw)
    else:
        bench.document.layers.remove(REFERENCE.key)


_SHOWN: dict[str, tuple[Callable[[Path, Dem], Any], Callable[[Workbench, Any], None]]] = {
    "orthophoto": (_read_orthophoto, _show_orthophoto),
    "reference": (_read_reference, _show_reference),
}
