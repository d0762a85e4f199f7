"""The parts and solids of a large area, kept on disk in chunks, of which few are held at a time."""

import pickle
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from engine.files.atomic import write_whole
from engine.model.part import polygons_of_parts
from engine.model.project import Project
from engine.surface.dem import Bounds

_MOST_HELD = 9


class ChunkStore:
    """A run's chunks on disk.

    Each chunk is a project of whole blocks. In the order of their numbers, the ids rise. The folder
    must be this run's own, since what lies in it is unpickled.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._boxes: dict[int, np.ndarray] = {}
        self._recent = lru_cache(_MOST_HELD)(self._read)

    def __iter__(self) -> Iterator[Project]:
        return map(self._read, sorted(self._boxes))

    def __len__(self) -> int:
        return len(self._boxes)

    def put(self, number: int, chunk: Project) -> None:
        if chunk.result.parts:
            write_whole(self._folder / str(number), pickle.dumps(chunk))
            self._boxes[number] = shapely.total_bounds(polygons_of_parts(chunk.result.parts))

    def added_to(self, project: Project, bounds: Bounds | None = None) -> Project:
        """The project with the parts, solids and fits of all chunks, or of those in a box."""
        numbers = sorted(self._boxes)
        if bounds is not None:
            boxes = shapely.box(*np.reshape([self._boxes[n] for n in numbers], (-1, 4)).T)
            numbers = np.array(numbers)[shapely.intersects(boxes, shapely.box(*bounds))].tolist()
        chunks = [self._recent(number) for number in numbers]
        result = replace(
            project.result,
            parts=tuple(part for chunk in chunks for part in chunk.result.parts),
            buildings=tuple(each for chunk in chunks for each in chunk.result.buildings),
        )
        return replace(
            project, result=result, fits={k: v for c in chunks for k, v in c.fits.items()}
        )

    def _read(self, number: int) -> Project:
        return pickle.loads((self._folder / str(number)).read_bytes())
