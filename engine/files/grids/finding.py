"""From the paths that a user gives to sheets: folders, archives, and the kind of each file."""

import gzip
import os
import shutil
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from engine.errors import InputError
from engine.files.grids.describing import ColourPhotoError, raster_sheets, with_sidecars
from engine.files.grids.esri_ascii import esri_sheet, is_esri_ascii
from engine.files.grids.gridding import Cloud, Gridder, TooFewPointsError
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import Sheet
from engine.files.grids.sidecars import sidecars_of
from engine.files.grids.xyz import is_xyz, xyz_cloud
from engine.files.probing import damaged, first_bytes, unreadable
from engine.files.text import open_text
from engine.progress import Progress

# A folder is read for the first of these groups that it holds, so that a VRT beside its tiles, a
# preview or a read-me is not taken for one more tile.
_SUFFIX_GROUPS = (
    (".tif", ".tiff", ".asc", ".img", ".bil", ".flt", ".hgt", ".dem", ".sdat", ".jp2", ".nc"),
    (".las", ".laz"),
    (".xyz",),
    (".zip", ".gz"),
    (".vrt",),
    (".png",),
    (".txt", ".csv"),
)
_OTHER_TEXT_RASTERS = ("<", "DSAA", "north:")  # VRT, Surfer and GRASS, which GDAL reads
_DEEPEST_ARCHIVE = 3
_MANY_FILES = 50


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    listed: bool = False  # found in a folder or an archive, rather than named


@dataclass(frozen=True)
class Found:
    sheets: tuple[Sheet, ...]
    notes: tuple[str, ...]  # on what was left out
    scratch: Scratch  # holds the files of the sheets that were unpacked or gridded


_remembered: deque[tuple[object, Found]] = deque(maxlen=3)


def find_sheets(
    paths: Sequence[Path],
    progress: Progress,
    band: int | None = None,
    point_pixel: float | None = None,
) -> Found:
    """A run opens its DEM several times, so the last that were slow to open are remembered."""
    try:
        key = band, point_pixel, [(path, _versions(path)) for path in paths]
    except OSError as error:
        raise unreadable(error.filename, error) from error
    for known, found in list(_remembered):
        if known == key and all(sheet.path.exists() for sheet in found.sheets):
            return found
    found = _found(paths, progress, band, point_pixel)
    if found.scratch.is_used or len(found.sheets) >= _MANY_FILES:
        _remembered.append((key, found))
    return found


def _versions(path: Path) -> list[tuple[Path, int, int]]:
    """It changes with the file and its sidecars, or with any file of a folder."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path, *sidecars_of(path)]
    states = ((file.absolute(), file.stat()) for file in files if os.access(file, os.R_OK))
    return [(file, state.st_mtime_ns, state.st_size) for file, state in states]


def _found(
    paths: Sequence[Path], progress: Progress, band: int | None, point_pixel: float | None
) -> Found:
    scratch = Scratch()
    files = [file for path in paths for file in _files(_File(path, str(path)), scratch)]
    files = list({file.path.resolve(): file for file in files}.values())
    sheets: list[Sheet] = []
    clouds: list[tuple[Cloud, _File]] = []
    photos: list[InputError] = []
    scant: list[InputError] = []

    def file_progress(stage: str, share: float) -> None:
        progress(stage, min((len(sheets) + len(photos) + len(scant) + share) / len(files), 1))

    for file in files:
        file_progress("reading", 0.0)
        try:
            with _named_as_given(file):
                content = _content(file, band, scratch, file_progress)
        except ColourPhotoError as photo:
            if not file.listed:
                raise
            photos.append(photo)
        else:
            if isinstance(content, Cloud):
                clouds.append((content, file))
            else:
                sheets += content
    gridder = Gridder(scratch, point_pixel)
    for cloud, file in sorted(clouds, key=lambda entry: -entry[0].expected_count):
        try:
            with _named_as_given(file):
                sheets.append(with_sidecars(gridder.sheet(cloud), file.path))
        except TooFewPointsError as error:
            scant.append(error)
    if not sheets:
        raise (scant + photos)[0]
    notes = _left_out("Colour pictures", photos) + _left_out("Files with too few points", scant)
    return Found(tuple(sheets), notes + gridder.notes, scratch)


@contextmanager
def _named_as_given(file: _File) -> Iterator[None]:
    """An error names the user's file, and not its copy in the scratch folder."""
    try:
        yield
    except InputError as error:
        error.subject = error.subject.replace(str(file.path), file.name)
        raise


def _left_out(kind: str, errors: Sequence[InputError]) -> tuple[str, ...]:
    names = ", ".join(Path(error.subject).name for error in errors[:5])
    return (f"{kind} are left out ({len(errors)}): {names}.",) if errors else ()


def _content(
    file: _File, band: int | None, scratch: Scratch, progress: Progress
) -> Cloud | list[Sheet]:
    """By content, since names such as .txt, .asc and .dem are used for several formats."""
    path, name = file.path, file.name
    if first_bytes(path).startswith(b"LASF"):
        from engine.files.grids.las import las_cloud  # slow to load

        return las_cloud(path, name, progress)
    with open_text(path) as text:
        start = text.read(20_000)
    is_text = "\0" not in start and start.count("\ufffd") < len(start) / 10
    if is_text and not start.lstrip().startswith(_OTHER_TEXT_RASTERS):
        if is_esri_ascii(start):
            return [with_sidecars(esri_sheet(path, name, scratch, progress), path)]
        in_lines = "\n" in start[:1000] and "{" not in start  # unlike a USGS DEM, or JSON
        if path.suffix.lower() in (".xyz", ".csv") or (in_lines and is_xyz(start)):
            return xyz_cloud(path, name, progress)
    return raster_sheets(path, name, band)


def _files(file: _File, scratch: Scratch, depth: int = 0) -> Iterator[_File]:
    if file.path.is_dir():
        for path in _tiles_in(file.path, file.name):
            name = str(Path(file.name) / path.relative_to(file.path))
            yield from _files(_File(path, name, listed=True), scratch, depth)
        return
    start = first_bytes(file.path)
    if file.path.suffix.lower() == ".demv":
        raise InputError(file.name, "It is a project, not a DEM.", "Give the DEM it was made from.")
    if not start.startswith((b"PK\3\4", b"PK\5\6", b"\x1f\x8b")):
        yield file
        return
    if depth == _DEEPEST_ARCHIVE:
        raise InputError(file.name, "It is one of many archives inside each other.", "Unpack it.")
    try:
        unpacked = (_unzip if start.startswith(b"PK") else _gunzip)(file, scratch)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise damaged(file.name) from error
    except (RuntimeError, NotImplementedError) as error:
        cause = "It needs a password, or is packed in a way that cannot be read."
        raise InputError(file.name, cause, "Unpack it, and open what it holds.") from error
    yield from _files(_File(unpacked, file.name, file.listed), scratch, depth + 1)


def _tiles_in(folder: Path, name: str) -> list[Path]:
    """Those of the folder itself or, if it has none, those below it."""
    for pattern in "*", "**/*":
        paths = [
            path
            for path in sorted(folder.glob(pattern))
            if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        if grids := [path for path in paths if path.name.lower() == "hdr.adf"]:
            return grids
        # Loose text and pictures beside a subfolder of tiles are its read-me and previews.
        for group in _SUFFIX_GROUPS[:-2] if pattern == "*" else _SUFFIX_GROUPS:
            if tiles := [path for path in paths if path.suffix.lower() in group and path.is_file()]:
                return tiles
    remedy = "Choose a folder or zip with GeoTIFF, ESRI ASCII, XYZ, LAS or LAZ files."
    raise InputError(name, "It holds no elevation file.", remedy)


def _unzip(file: _File, scratch: Scratch) -> Path:
    with zipfile.ZipFile(file.path) as archive:
        folder = scratch.folder(file.name, sum(member.file_size for member in archive.infolist()))
        archive.extractall(folder)  # which keeps every member inside the folder
    return folder


def _gunzip(file: _File, scratch: Scratch) -> Path:
    folder = scratch.folder(file.name, 10 * file.path.stat().st_size)
    target = folder / file.path.stem
    with gzip.open(file.path) as packed, target.open("wb") as unpacked:
        shutil.copyfileobj(packed, unpacked)
    for sidecar in filter(Path.is_file, sidecars_of(file.path.with_name(target.name))):
        shutil.copy(sidecar, folder)
    return target
