"""Digests of a tile's work and of the engine, by which finished tiles are recognised."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
import shapely

_ENGINE = Path(__file__).parent.parent
_WEIGHTS = ".npz", ".npy"


def digest_of(value: object) -> str:
    """A hash of plain values, arrays and geometries, however nested in dataclasses and
    containers.
    """
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    """The `repr` of an array or a geometry would leave most of it out."""
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    elif isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, shapely.Geometry):
        yield value.wkb
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield f"{value!r},".encode()


@cache
def engine_fingerprint(folder: Path = _ENGINE) -> str:
    """A hash of the engine.

    It changes with the code and the trained weights, so that versions are never mixed.
    """
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*"), key=Path.as_posix):
        if path.suffix == ".py":
            digest.update(path.read_text("utf-8").encode())  # whatever its line endings
        elif path.suffix in _WEIGHTS:
            digest.update(path.read_bytes())
    return digest.hexdigest()
