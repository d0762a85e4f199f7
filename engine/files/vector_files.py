"""From the path that a user gives to the vector files that GDAL can be trusted to read."""

import glob
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from engine.errors import InputError
from engine.files.probing import damaged, first_bytes
from engine.files.text import whole_text

_JSON = (".geojson", ".json")
_GML = (".gml", ".xml")
SUFFIXES = (".gpkg", ".shp", ".fgb", ".gdb", *_JSON, *_GML, ".zip")
FORMATS = "Give polygons in a GeoPackage, GeoJSON, Shapefile, GML or File Geodatabase."
# Beside other files, .json and .xml are mostly metadata.
_SUFFIX_GROUPS = (".gpkg", ".shp", ".fgb", ".gdb", ".geojson", ".gml"), (".json", ".xml")


class VectorFile(NamedTuple):
    path: Path  # perhaps a copy
    name: str  # in its archive or folder; empty if it was given by itself
    text: str | None  # of GeoJSON


def may_hold_vectors(path: Path) -> bool:
    """Whether a file or a folder may hold polygons, by the names alone.

    A GeoPackage may hold a raster instead.
    """
    if path.is_dir():
        names: list[PurePath] = [path, *path.iterdir()]
    elif zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = map(PurePosixPath, archive.namelist())
            names = [name for member in members for name in (member, member.parent)]
    else:
        return path.suffix.lower() in SUFFIXES[:-1]
    return any(name.suffix.lower() in _SUFFIX_GROUPS[0] for name in names)


@contextmanager
def vector_files(path: Path) -> Iterator[list[VectorFile]]:
    """The file itself, or those in a folder or zip. Copies last as long as the context."""
    given, path = path, path.absolute()
    if path.parent.suffix.lower() == ".gdb":  # a file dialog cannot pick the folder
        path = path.parent
    if not path.is_dir():
        first_bytes(given)
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(given, "Polygons cannot be read from this kind of file.", FORMATS)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            if path.suffix.lower() == ".zip" and path.is_file():
                path = _unzipped(path, Path(scratch, "zip"))
            files = [
                _as_gdal_needs(file, "" if file == path else file.name, Path(scratch, str(number)))
                for number, file in enumerate(_listed(path))
            ]
        except OSError as error:
            cause = f"It could not be copied to the temporary folder ({error.strerror})."
            raise InputError(given, cause, "Free some space there.") from error
        yield files


def _unzipped(path: Path, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(
                name.lower().endswith(".gdbtable") and "/" not in name
                for name in archive.namelist()
            ):
                folder = folder.with_suffix(".gdb")  # zipped from inside
            archive.extractall(folder)  # which keeps every member inside the folder
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise damaged(path) from error
    except (RuntimeError, NotImplementedError) as error:
        cause = "It needs a password, or is packed in a way that cannot be read."
        raise InputError(path, cause, "Unpack it, and give what it holds.") from error
    folder.mkdir(exist_ok=True)
    return folder


def _listed(path: Path) -> list[Path]:
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
        and (file.suffix.lower() != ".xml" or _is_gml(file))
    ]
    groups = ([f for f in files if f.suffix.lower() in group] for group in _SUFFIX_GROUPS)
    return next(filter(None, groups), [])


def _is_gml(path: Path) -> bool:
    """Other XML may describe a web service or further files, which GDAL would follow."""
    with path.open("rb") as file:
        start = file.read(8192)
    return b"opengis.net/gml" in start and not re.search(
        rb"<OGR\w+DataSource|Capabilities\s", start
    )


def _as_gdal_needs(path: Path, name: str, folder: Path) -> VectorFile:
    """The file, or a copy in that new folder.

    GDAL reads JSON only as UTF-8 and writes an index beside GML, and pyogrio takes a path with
    certain signs for a URL.
    """
    suffix = path.suffix.lower()
    if suffix in _GML and not _is_gml(path):
        raise InputError(path, "It is not GML.", FORMATS)
    if suffix not in _JSON + _GML and not re.search("[!;]", str(path)):
        return VectorFile(path, name, None)
    folder.mkdir()
    copy = folder / (re.sub("[!;]", "_", path.stem) + suffix)
    text = whole_text(path) if suffix in _JSON else None
    if text is not None:
        copy.write_bytes(text.encode())
    elif path.is_dir():
        shutil.copytree(path, copy)
    else:
        pattern = glob.escape(path.stem) + (".???" if suffix == ".shp" else path.suffix)
        for file in path.parent.glob(pattern):
            shutil.copyfile(file, copy.with_suffix(file.suffix.lower()))
    return VectorFile(copy, name, text)
