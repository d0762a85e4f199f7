"""The tiles of a folder: where each lies, and how far the projects beside them have come."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
import shapely
from rasterio.transform import Affine

from engine.errors import InputError
from engine.files.grids.describing import raster_sheets
from engine.files.grids.finding import find_sheets
from engine.files.grids.resampling import Placement
from engine.files.project import SUFFIX, open_project
from engine.model.house import houses_of
from engine.model.project import Project
from engine.progress import Progress, no_progress
from engine.surface.frame import Frame

_RASTERS = (".tif", ".tiff", ".asc", ".img", ".bil", ".flt", ".hgt", ".dem", ".sdat", ".jp2")
_CLOUDS = (".las", ".laz")
_SLOW_TO_PLACE = (".xyz", ".zip", ".gz")  # they have no header, and must be read
_SAME_GROUND = 0.5  # of the smaller tile
_SEARCHED = 0.95  # of a tile's area
_FARTHEST = 100_000  # metres; a file from farther away is of another survey

Georeference = tuple[tuple[int, int], Affine, pyproj.CRS | None]


@dataclass(frozen=True, eq=False)
class ProjectSummary:
    """What the list of tiles needs to know of a project. Places are in its CRS."""

    path: Path | None
    dems: frozenset[Path]
    searched: shapely.Geometry | None  # None for all of its DEMs
    houses: np.ndarray  # (n, 2)
    judged: np.ndarray  # for each house, whether it is accepted or rejected


@dataclass(frozen=True, eq=False)
class TileFile:
    path: Path
    outline: shapely.Polygon  # in local metres of the open DEM
    is_open: bool


@dataclass(frozen=True)
class TileProgress:
    done: bool = False  # a run has searched all of it
    houses: int = 0
    judged: int = 0
    project: Path | None = None

    @property
    def status(self) -> str:
        """One of "new", "begun", "done" and "reviewed"."""
        if not self.done:
            return "begun" if self.houses else "new"
        return "reviewed" if 0 < self.houses == self.judged else "done"


def tiles_around(dems: Sequence[Path], frame: Frame, progress: Progress) -> list[TileFile]:
    """The open files, and those of their kind in the same folders, in the order of their names.

    Of files that cover the same ground, as a DSM and its terrain model do, only one is a tile.
    """
    opened = [file for path in dems for file in (_files_in(path) if path.is_dir() else [path])]
    kinds = {(f.parent, f.suffix) for f in opened if f.suffix.lower() in _RASTERS + _CLOUDS}
    beside = {file for folder, suffix in kinds for file in _listed(folder, f"*{suffix}")}
    files, tiles = [*opened, *beside.difference(opened)], []
    for number, file in enumerate(files):
        progress("", number / len(files))
        if outline := _outline_of(file, frame):
            tiles.append(TileFile(file, outline, number < len(opened)))
    return sorted(_one_for_each_place(tiles), key=lambda tile: _natural_order(tile.path))


def projects_beside(tiles: Iterable[TileFile], progress: Progress) -> list[ProjectSummary]:
    """Those in the tiles' folders and in the folders below, as `demviewer run` writes them."""
    summaries = []
    for folder in {tile.path.parent for tile in tiles}:
        for path in *_listed(folder, f"*{SUFFIX}"), *_listed(folder, f"*/*{SUFFIX}"):
            progress("", 0.0)
            with suppress(InputError, OSError):  # opening it will say what is wrong
                summaries.append(_stored_summary(path, path.stat().st_mtime_ns))
    return summaries


def project_summary(project: Project, path: Path | None) -> ProjectSummary:
    frame, houses = project.result.frame, houses_of(project.result.parts).values()
    places = np.reshape([house.parts[0].rect[:2] for house in houses], (-1, 2))
    return ProjectSummary(
        path,
        frozenset(dem.resolve() for dem in project.sources.dems),
        None if project.searched is None else shapely.transform(project.searched, frame.to_world),
        frame.to_world(places),
        np.array([project.review_of(house).status != "open" for house in houses], bool),
    )


def progress_of(tile: TileFile, frame: Frame, projects: Iterable[ProjectSummary]) -> TileProgress:
    """How far the work on a tile has come, in the project that has come farthest with it."""
    outline = shapely.transform(tile.outline, frame.to_world)
    path = tile.path.resolve()
    names = {path, *path.parents}  # a project may name its folder

    def progress_in(project: ProjectSummary) -> TileProgress:
        inside = shapely.intersects_xy(outline, *project.houses.T)
        searched = outline if project.searched is None else project.searched & outline
        done = searched.area >= _SEARCHED * outline.area
        return TileProgress(
            done, int(inside.sum()), int(project.judged[inside].sum()), project.path
        )

    found = (progress_in(project) for project in projects if project.dems & names)
    return max(found, key=lambda each: (each.judged, each.done), default=TileProgress())


@lru_cache(maxsize=4096)
def _stored_summary(path: Path, version: int) -> ProjectSummary:
    return project_summary(open_project(path), path)


def _one_for_each_place(tiles: Sequence[TileFile]) -> list[TileFile]:
    """The open ones, and at each other place the file whose name is most like theirs."""
    kept = [tile for tile in tiles if tile.is_open]
    if not kept:
        return []
    first = kept[0]
    near = [t for t in tiles if not t.is_open and t.outline.dwithin(first.outline, _FARTHEST)]
    near.sort(key=lambda tile: -SequenceMatcher(None, tile.path.name, first.path.name).ratio())
    ranked = kept + near
    outlines = np.array([tile.outline for tile in ranked])
    tree, is_kept = shapely.STRtree(outlines), np.array([tile.is_open for tile in ranked])
    for index in range(len(kept), len(ranked)):
        meeting = tree.query(outline := outlines[index])
        others = outlines[meeting[is_kept[meeting]]]
        shared = shapely.area(shapely.intersection(others, outline))
        is_kept[index] = all(shared < _SAME_GROUND * np.minimum(shapely.area(others), outline.area))
    return [ranked[index] for index in np.flatnonzero(is_kept)]


def _listed(folder: Path, pattern: str) -> list[Path]:
    with suppress(OSError):
        return [path for path in folder.glob(pattern) if not path.name.startswith(".")]
    return []


def _files_in(folder: Path) -> list[Path]:
    """As a folder is read: its own files of the first kind that it has, or else those below."""
    for pattern in "*", "**/*":
        files = _listed(folder, pattern)
        for suffixes in _RASTERS, _CLOUDS, _SLOW_TO_PLACE:
            if tiles := [file for file in files if file.suffix.lower() in suffixes]:
                return tiles
    return []


def _outline_of(path: Path, frame: Frame) -> shapely.Polygon | None:
    """None for a file that cannot be read, or has no place."""
    with suppress(InputError, OSError, pyproj.exceptions.ProjError):
        if boxes := [
            Placement(*each, frame).box for each in _placed(path, path.stat().st_mtime_ns)
        ]:
            return shapely.box(*np.min(boxes, axis=0)[:2], *np.max(boxes, axis=0)[2:])
    return None


@lru_cache(maxsize=4096)
def _placed(path: Path, version: int) -> list[Georeference]:
    if path.suffix.lower() in _CLOUDS:
        return _cloud_extent(path)
    quick = path.suffix.lower() in _RASTERS
    sheets = raster_sheets(path, path.name) if quick else find_sheets([path], no_progress).sheets
    return [(sheet.shape, sheet.transform, sheet.crs) for sheet in sheets if sheet.transform]


def _cloud_extent(path: Path) -> list[Georeference]:
    """From its header alone, as a raster of one cell."""
    import laspy  # slow to load

    from engine.files.grids.las import las_cloud

    crs = las_cloud(path, path.name, no_progress).crs  # which also checks the header
    with laspy.open(path) as reader:
        (left, bottom, _), (right, top, _) = reader.header.mins, reader.header.maxs
    grid = Affine(right - left, 0, left, 0, bottom - top, top)
    return [((1, 1), grid, crs)] if grid.determinant else []


def _natural_order(path: Path) -> list[str]:
    """So that tile 9 comes before tile 10."""
    return [
        piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", str(path))
    ]
