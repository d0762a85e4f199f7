"""The project file: a zip, whose checksum shows damage, around one JSON document."""

import io
import itertools
import json
import os
import zipfile
import zlib
from compression.zstd import ZstdError
from dataclasses import replace
from pathlib import Path

import shapely

from engine.errors import InputError
from engine.files.atomic import replacing, write_whole
from engine.files.project_format import FORMAT, VERSION, document_of, project_of
from engine.files.project_records import Record
from engine.model.project import Chunks, Project, optional_files
from engine.processes import ProcessPool
from engine.progress import Progress

SUFFIX = ".demv"
_MEMBER = "project.json"
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    ZstdError,
    EOFError,
    RuntimeError,
    KeyError,
    ValueError,
)
_SENSELESS = (LookupError, ValueError, TypeError, AttributeError, shapely.errors.ShapelyError)
_RESTORE = "Open a backup or an autosave, or run the DEM again."


def save_project(project: Project, path: str | os.PathLike[str]) -> None:
    """Write it whole. On an `InputError` the old file is as it was."""
    save_in_chunks(project, Path(path), None)


def save_in_chunks(project: Project, path: Path, chunks: Chunks | None) -> None:
    """Save a project whose parts, solids and fits are in chunks, if there are any."""
    with replacing(path) as draft:
        _write_archive(project, _folder_of(path), chunks, draft)


def project_file(project: Project, path: Path, pool: ProcessPool) -> bytes:
    """What `save_project` would write there, made in a worker process."""
    project = replace(project, result=replace(project.result, surface=None))

    def encode(progress: Progress) -> bytes:
        _write_archive(project, _folder_of(path), None, content := io.BytesIO())
        return content.getvalue()

    return pool.call(encode)


def _write_archive(
    project: Project, folder: Path, chunks: Chunks | None, target: Path | io.BytesIO
) -> None:
    member = zipfile.ZipInfo(_MEMBER)  # its fixed date makes equal projects equal files
    member.compress_type, member.compress_level = zipfile.ZIP_DEFLATED, 3
    with (
        zipfile.ZipFile(target, "w") as archive,
        archive.open(member, "w", force_zip64=chunks is not None) as text,
    ):
        for piece in document_of(project, folder, chunks):
            text.write(piece.encode())


def open_project(path: str | os.PathLike[str]) -> Project:
    """Read it without its DEM, so `result.surface` is None."""
    path = Path(path)
    document = _document_in(path)
    try:
        if document["format"] != FORMAT or document["version"] < 1:
            raise ValueError("it names another format")
        if document["version"] > VERSION:
            cause = (
                f"A newer demviewer wrote it, in format {document['version']}; "
                f"this one reads up to format {VERSION}."
            )
            raise InputError(path, cause, "Update demviewer.")
        return project_of(document, _folder_of(path))
    except _SENSELESS as error:
        cause = f"The project is damaged ({type(error).__name__}: {error})."
        raise InputError(path, cause, _RESTORE) from error


def missing_files(project: Project) -> tuple[Path, ...]:
    """The files it refers to that are no longer there, the DEMs first."""
    return tuple(path for path in project.files if not os.access(path, os.F_OK))


def relocated(project: Project, old: Path, new: Path) -> Project:
    """The project with `new` for `old`.

    Other missing files follow if they have made the same move.
    """
    moves = {old: new}
    for path in set(missing_files(project)) - {old}:
        if path.anchor == old.anchor:
            beside = Path(os.path.normpath(new.parent / os.path.relpath(path, old.parent)))
            moves[path] = beside if beside.exists() else path

    def moved(path: Path | None) -> Path | None:
        return None if path is None else moves.get(path, path)

    files: Record = {name: moved(path) for name, path in optional_files(project.sources).items()}
    dems = tuple(moves.get(path, path) for path in project.sources.dems)
    sources = replace(project.sources, dems=dems, **files)
    if images := project.images:
        pictures = tuple(moves.get(path, path) for path in images.images)
        images = replace(images, cameras=moved(images.cameras), images=pictures)
    return replace(project, sources=sources, reference=moved(project.reference), images=images)


def set_aside_edited(path: Path) -> list[str]:
    """Keep a copy of a project that somebody corrected or reviewed, and say so."""
    if not path.exists():
        return []
    try:
        old = open_project(path)
        by_hand = old.reviews or old.finding_reviews or old.region or old.marks
        if not by_hand and not any(part.edited or part.locked for part in old.result.parts):
            return []
    except InputError:
        pass  # a newer release's, perhaps, so it may hold work too
    names = (path.with_stem(f"{path.stem}-earlier-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not name.exists())
    write_whole(kept, path.read_bytes())
    return [f"The earlier {path.name} may hold edits or reviews, so it is kept as {kept.name}."]


def _folder_of(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent


def _document_in(path: Path) -> Record:
    try:
        if path.is_dir():
            raise InputError(path, "It is a folder.", f"Name the project{SUFFIX} file in it.")
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read(_MEMBER))
    except FileNotFoundError as error:
        raise InputError(path, "There is no such file.", "Check the path.") from error
    except PermissionError as error:
        raise InputError(path, "You may not read it.", "Check its permissions.") from error
    except (OSError, *_UNREADABLE) as error:
        if path.suffix.lower() != SUFFIX:
            remedy = f"Give the project{SUFFIX} that `demviewer run` or the window wrote."
            raise InputError(path, "It is not a demviewer project.", remedy) from error
        raise InputError(path, "It is damaged, or not a demviewer project.", _RESTORE) from error
