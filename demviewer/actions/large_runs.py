"""Runs on an area that does not fit in memory: how large a region may be, and tiles for all."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import shapely
from PySide6.QtWidgets import QFileDialog

from demviewer.dialogs import ask
from demviewer.document.run import TILES
from demviewer.document.site import Site
from demviewer.workbench import Workbench
from engine.editing.reruns import Rerun
from engine.files.inputs import open_sources
from engine.files.project_dem import measured_fits
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.settings import Settings
from engine.tiles.planning import TilePlan
from engine.wording import counted


def install(bench: Workbench) -> None:
    bench.worker.changed.connect(partial(_follow_tiles, bench))
    bench.document.opened.connect(partial(bench.worker.cancel, TILES))


def why_not_on_region(site: Site, region: shapely.Geometry) -> str:
    if site.source is None or site.cells_in(region.bounds) <= MOST_CELLS_IN_ONE_PIECE:
        return ""
    most = MOST_CELLS_IN_ONE_PIECE * site.pixel**2 / 1e6
    return (
        f"The region is too large to watch. Mark one of under {most:.2g} km², "
        "or clear it to run everything in tiles."
    )


def offer_tiles(bench: Workbench, ask_what_to_keep: Callable[[], list[Part] | None]) -> None:
    """Ask whether to run everything in tiles.

    An area past the limits is refused before anything is asked.
    """
    site, settings = bench.document.site, bench.document.settings
    assert site is not None

    def count(progress: Progress) -> int:
        opened = site.source or open_sources(site.sources, settings, progress)
        return len(TilePlan(opened, settings).tiles)

    def go_on(tiles: int) -> None:
        folder = _confirmed_folder(bench, site, tiles)
        if folder and (keep := ask_what_to_keep()) is not None:
            _run_in_tiles(bench, site, settings, keep, folder)

    bench.worker.start("Planning the tiles", count, go_on, key=TILES)


def _confirmed_folder(bench: Workbench, site: Site, tiles: int) -> Path | None:
    from engine.tiles.area import TILE_FOLDER  # too slow to load at every start

    preferences, name = bench.window.preferences, _usual_folder(site)
    folder = Path(str(preferences.value(f"tiles/{_key(name)}", name)))
    left, bottom, right, top = site.bounds
    size = f"{(right - left) / 1000:.3g} × {(top - bottom) / 1000:.3g} km"
    while True:
        resumes = any((folder / TILE_FOLDER).glob("*.npy"))
        fate = (
            "Those finished earlier with the same settings are taken up again from"
            if resumes
            else "A stopped run can be resumed, since the finished ones are kept in"
        )
        answer = ask(
            bench.window,
            f"Run all {size}, in {counted(tiles, 'tile')}?",
            f"The buildings appear once every tile is done. {fate} {folder}.\n\n"
            "To watch a run on a part instead, cancel, press G and mark a region.",
            ["Resume" if resumes else "Run everything", "Another folder…"],
        )
        if answer != "Another folder…":
            return folder if answer else None
        title = "Keep the tiles in"
        if chosen := QFileDialog.getExistingDirectory(bench.window, title, str(folder.parent)):
            folder = Path(chosen)
            preferences.setValue(f"tiles/{_key(name)}", chosen)


def _usual_folder(site: Site) -> Path:
    """Beside the DEM, but never among the files of a mosaic, which its rasters would join."""
    dems = site.sources.dems or (Path.home() / "demo-town",)
    source = dems[0] if len(dems) == 1 else dems[0].parent
    parent = source.parent if os.access(source.parent, os.W_OK) else Path.home()
    return parent / f"{source.stem}-run"


def _key(folder: Path) -> str:
    """A path as one name, since slashes nest the preferences."""
    return os.fsencode(folder).hex()


def _run_in_tiles(
    bench: Workbench, site: Site, settings: Settings, keep: list[Part], folder: Path
) -> None:
    revision = bench.document.history.current

    def work(progress: Progress) -> Project:
        from engine.tiles.area import reconstruct_area

        marked = site.with_painted(revision.work.marks)
        opened = marked.source or open_sources(site.sources, settings, progress)
        opened = replace(opened, marks=marked.marks_of_file + marked.painted)
        result = reconstruct_area(opened, settings, folder, progress=progress)
        found = Project(site.sources, result, searched=site.inputs.aoi)
        found = replace(found, fits=measured_fits(found, progress))
        rerun = Rerun(revision.completed(progress), tuple(keep))
        return rerun.concluded(found, (), marked.surfaces, progress)

    bench.runner.discard()
    bench.window.banner.hide()
    bench.worker.start("Running everything", work, bench.document.take_result, key=TILES)


def _follow_tiles(bench: Workbench) -> None:
    """A cancelled run counts until its thread has ended, so that two never share a folder."""
    tiling = any(task.key == TILES for task in bench.worker.tasks)
    if tiling != bench.document.run.tiling:
        bench.document.run.set_tiling(tiling)
