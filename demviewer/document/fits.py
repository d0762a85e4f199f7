"""How well each roof fits a DEM that is not in memory."""

from collections.abc import Collection, Iterable, Mapping

from engine.model.part import Part
from engine.quality.residuals import part_fits
from engine.surface.dem import Dem


class Fits:
    """They go by shape and not by id, so they stay right through undo and later runs."""

    def __init__(self) -> None:
        self._by_shape: dict[tuple, float] = {}

    def learn(self, parts: Iterable[Part], fits: Mapping[int, float]) -> None:
        self._by_shape |= {(p.rect, p.roof): fits[p.id] for p in parts if p.id in fits}

    def measure(self, parts: Collection[Part], dem: Dem) -> None:
        self.learn(parts, part_fits(parts, dem))

    def of(self, part: Part) -> float | None:
        """Its RMSE, where that has been measured."""
        return self._by_shape.get((part.rect, part.roof))

    def by_id(self, parts: Iterable[Part]) -> dict[int, float]:
        return {part.id: fit for part in parts if (fit := self.of(part)) is not None}
