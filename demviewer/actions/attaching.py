"""The files that go with a DEM: those a run uses, an orthophoto, and reference footprints."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from PySide6.QtCore import QObject

from demviewer.actions.adding_dem import choose_dem, why_not_add_dem
from demviewer.actions.opening import open_paths, show_site
from demviewer.dialogs import MASKS, OUTLINES, RASTERS, ask, file_to_open
from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, MapLayer, Picture
from demviewer.document.site import Site, read_site
from demviewer.document.standard_layers import outlines_in_view
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.orthophoto import read_orthophoto
from engine.files.outlines import read_outlines
from engine.progress import Progress
from engine.surface.dem import Dem

ORTHOPHOTO = MapLayer("orthophoto", "Orthophoto", 5)
REFERENCE = MapLayer("reference", "Reference footprints", 62)
_ATTACHING = "attaching"  # the key of the worker's task
_OUTLINE_SUFFIXES = ".gpkg", ".geojson", ".shp", ".fgb", ".gml"
_ORTHOPHOTO_SIDE, _DETAIL_SIDE = 3000, 1600


@dataclass(frozen=True)
class Attachment:
    title: str
    kinds: str
    tip: str


ATTACHMENTS = {  # by their fields in `Sources` or `Project`
    "footprints": Attachment("Footprints", OUTLINES, "Build on these outlines."),
    "dtm": Attachment("Terrain model", RASTERS, "Use this DTM in place of the estimated ground."),
    "vegetation_mask": Attachment("Vegetation mask", MASKS, "No building is sought under it."),
    "orthophoto": Attachment("Orthophoto", RASTERS, "Show it, and tell trees from roofs by it."),
    "marks": Attachment("Marks", OUTLINES, "Polygons of building, not_building and ground."),
    "aoi": Attachment("Area of interest", OUTLINES, "Work only inside these polygons."),
    "reference": Attachment("Reference", OUTLINES, "Compare the result with these footprints."),
}


def install(bench: Workbench) -> None:
    bench.window.menu("File").addSeparator()
    bench.add_action(
        "add dem",
        "DEM…",
        partial(choose_dem, bench),
        menu="File/Add",
        tip="For a project of images alone. Its houses stay, and stand on the DEM.",
        why_not=partial(why_not_add_dem, bench.document),
    )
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
    _Follower(bench)
    bench.document.detail_changed.connect(partial(_sharpen_orthophoto, bench))
    bench.document.detail_changed.connect(partial(_draw_reference, bench))


def attached(document: Document, field: str) -> Path | None:
    return getattr(document.project if field == "reference" else document.project.sources, field)


def attach(bench: Workbench, field: str, path: Path | None) -> None:
    """Give the project one of its optional files, as one undoable step.

    None removes the file. One that cannot be read changes nothing.
    """
    if bench.worker.is_busy_with("open") or bench.worker.is_busy_with(_ATTACHING):
        bench.worker.after(["open", _ATTACHING], partial(attach, bench, field, path))
        return
    document, site = bench.document, bench.document.site
    assert site is not None
    changes: dict[str, Any] = {field: path}
    if field != "reference":
        changes = {"sources": replace(document.project.sources, **changes)}

    def read(progress: Progress) -> Site | None:
        if path and field in _SHOWN:
            _SHOWN[field][0](path, site.dem)
        sources = changes.get("sources")
        return read_site(sources, site.settings, progress) if sources else None

    def take(new: Site | None) -> None:
        if new:
            show_site(bench, new)
        step = f"{'Add' if path else 'Remove'} the {ATTACHMENTS[field].title.lower()}"
        document.editor.set_fields(step, **changes)

    def done(new: Site | None) -> None:
        document.editor.when_idle(partial(take, new))

    bench.worker.start(f"Reading {path.name}" if path else "Reading", read, done, key=_ATTACHING)


class _Follower(QObject):
    """Reads and shows the files that the project names, after opening, a step or an undo."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        self._asked: dict[str, object] = {}  # what was last read, or is being read
        bench.document.opened.connect(self._forget)
        bench.document.project_changed.connect(self._follow)

    def _forget(self) -> None:
        self._asked.clear()
        self._bench.worker.cancel(_ATTACHING)

    def _follow(self) -> None:
        bench, document, site = self._bench, self._bench.document, self._bench.document.site
        if site is None:
            return
        sources = document.project.sources
        if self._is_new("sources", sources) and sources != site.sources:
            work = partial(read_site, sources, site.settings)
            show = partial(show_site, bench)
            bench.worker.start("Reading", work, show, key="sources", cancellable=False)
        for field in _SHOWN:
            if self._is_new(field, path := attached(document, field)):
                self._show(field, path, site.dem)

    def _is_new(self, key: str, value: object) -> bool:
        if key in self._asked and self._asked[key] == value:
            return False
        self._asked[key] = value
        self._bench.worker.cancel(key)
        return True

    def _show(self, field: str, path: Path | None, dem: Dem) -> None:
        read, show = _SHOWN[field]
        if path is None:
            show(self._bench, None)
        else:
            title, done = f"Reading {path.name}", partial(show, self._bench)
            self._bench.worker.start(title, lambda _: read(path, dem), done, key=field)


def _why_not(document: Document, field: str) -> str:
    return document.why_not.measurable() or (
        "" if field == "reference" else document.why_not.idle()
    )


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


def _read_orthophoto(path: Path, dem: Dem) -> Picture:
    return Picture(read_orthophoto(path, dem.frame, dem.bounds, _ORTHOPHOTO_SIDE), dem.bounds)


def _show_orthophoto(bench: Workbench, picture: Picture | None) -> None:
    if picture:
        bench.document.layers.put(ORTHOPHOTO, Content((picture,)))
        _sharpen_orthophoto(bench)
    else:
        bench.document.layers.remove(ORTHOPHOTO.key)


def _sharpen_orthophoto(bench: Workbench) -> None:
    """Over a large area, the piece in view lies on top of the picture of the whole."""
    document = bench.document
    path, detail = document.project.sources.orthophoto, document.site and document.site.detail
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
    outlines = read_outlines(path, dem.frame, dem.bounds)[0]
    if not shapely.intersects(shapely.box(*dem.bounds), [each.area for each in outlines]).any():
        raise InputError(path, "None of its footprints lies on the DEM.", "Check its CRS.")
    return tuple(outlines)


def _show_reference(bench: Workbench, outlines: tuple | None) -> None:
    bench.document.checks.update(reference=outlines or ())
    _draw_reference(bench)


def _draw_reference(bench: Workbench) -> None:
    site, outlines = bench.document.site, bench.document.checks.reference
    if site and outlines:
        draw = partial(outlines_in_view, outlines, site, symbology.REFERENCE)
        bench.document.layers.put(REFERENCE, draw)
    else:
        bench.document.layers.remove(REFERENCE.key)


_SHOWN: dict[str, tuple[Callable[[Path, Dem], Any], Callable[[Workbench, Any], None]]] = {
    "orthophoto": (_read_orthophoto, _show_orthophoto),
    "reference": (_read_reference, _show_reference),
}
