"""Adding a DEM to a project of images alone. The work moves into the DEM's frame, and stays."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from PySide6.QtWidgets import QFileDialog

from demviewer.actions.missing_setting import ask_for_setting
from demviewer.dialogs import ANY_FILE, show_error
from demviewer.document.document import Document
from demviewer.document.site import Site, read_site, surveyed
from demviewer.workbench import Workbench
from engine.editing.frames import FrameChange, in_frame
from engine.editing.solids import with_solids
from engine.errors import InputError, MissingSettingError
from engine.model.inputs import Sources
from engine.model.project import Project
from engine.progress import Progress
from engine.settings import Settings
from engine.surface.dem import Dem

DEM_PATTERNS = "*.tif *.tiff *.vrt *.asc *.xyz *.png *.zip *.las *.laz"
_OTHER_DATUM = 5.0  # metres between the heights of the images and of the DEM


class _WithDem(NamedTuple):
    site: Site
    project: Project
    news: str


def why_not_add_dem(document: Document) -> str:
    site = document.site
    return "" if site and site.rough_dem else "Only a project of images alone lacks a DEM."


def choose_dem(bench: Workbench) -> None:
    folder, kinds = bench.window.preferences.last_folder(), f"DEMs ({DEM_PATTERNS});;{ANY_FILE}"
    names, _ = QFileDialog.getOpenFileNames(bench.window, "Add a DEM", str(folder), kinds)
    if names:
        add_dem(bench, [Path(name) for name in names])


def add_dem(bench: Workbench, paths: Sequence[Path], settings: Settings | None = None) -> None:
    """A DEM that cannot be read, or that lies elsewhere, changes nothing."""
    document, sources = bench.document, Sources(tuple(paths))
    revision, reading = document.history.current, settings or document.settings

    def show(added: _WithDem) -> None:
        if why_not_add_dem(document):
            return
        if document.history.current is not revision:  # it was edited meanwhile
            add_dem(bench, paths, reading)
            return
        document.open(added.site, added.project, document.history.path, stored=False)
        bench.window.banner.tell(added.news)

    def fail(error: Exception) -> None:
        if not isinstance(error, MissingSettingError):
            show_error(bench.window, error)
        elif answered := ask_for_setting(bench.window, error, reading):
            add_dem(bench, paths, answered)

    def when_idle(added: _WithDem) -> None:
        document.editor.when_idle(partial(show, added))

    work = partial(_with_dem, revision.work, sources, reading)
    bench.worker.start(f"Adding {paths[0].name}", work, when_idle, fail, key="open")


def _with_dem(
    project: Project, sources: Sources, settings: Settings, progress: Progress
) -> _WithDem:
    site, rough = read_site(sources, settings, progress), project.rough_dem
    assert rough is not None
    dem, change = site.dem, FrameChange(rough.frame, site.dem.frame)
    if site.refusal:
        raise InputError(dem.name, "It cannot carry the houses.", site.refusal)
    shared = _shared_points(rough, dem, change)
    if not len(shared):
        cause = "It has no heights in the place that the images show."
        raise InputError(dem.name, cause, "Check its CRS and that of the cameras.")
    site = site if site.source else surveyed(site, progress)
    offset = _datum_offset(project, dem, shared, progress)
    news = f"{dem.name} is added, and the houses now stand on its ground."
    x, y, z = shared.T
    apart = float(np.median(z - offset - dem.heights[dem.nearest_cells(x, y)]))
    if abs(offset) >= 0.05:
        news += f" Their roofs are moved by {-offset:+.1f} m, to its datum."
    if abs(apart) > _OTHER_DATUM:
        news += f" The images lie {apart:+.0f} m from its heights: check the datums of both."
    moved = in_frame(replace(project, sources=sources, rough_dem=None), change, offset)
    moved = replace(moved, result=replace(moved.result, settings=settings))
    bare = replace(moved, result=replace(moved.result, parts=()))
    return _WithDem(site, with_solids(moved, bare, site.surfaces, progress), news)


def _shared_points(rough: Dem, dem: Dem, change: FrameChange) -> np.ndarray:
    """(n, 3): the rough DEM's cells on which the real one has heights, in the latter's frame."""
    cells = np.nonzero(np.isfinite(rough.heights))
    places = change.points(np.column_stack(rough.centres(*cells)))
    points = np.column_stack([places, change.height_scale * rough.heights[cells]])
    points = points[shapely.intersects_xy(shapely.box(*dem.bounds), *places.T)]
    return points[np.isfinite(dem.heights[dem.nearest_cells(*points[:, :2].T)])]


def _datum_offset(project: Project, dem: Dem, shared: np.ndarray, progress: Progress) -> float:
    """RPCs have ellipsoidal heights, which few DEMs do. Frame cameras are taken at their word."""
    from engine.files.stereo.views import open_views  # too slow for every start
    from engine.imagery.repointing import pointed

    if not (project.images and project.images.has_rpcs):
        return 0.0
    views, _ = open_views(project.images, dem.frame)
    return pointed(views, shapely.Point(np.median(shared[:, :2], axis=0)), dem, progress).offset
