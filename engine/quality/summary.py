"""The figures of a whole result."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from engine.model.result import Result
from engine.model.roof import FAMILIES


def summary_of(result: Result, chunks: Iterable[Result] | None = None) -> dict[str, Any]:
    """Counts and totals, over `chunks` if given. `rmse_m` pools the buildings' own by area."""
    totals: dict[str, float] = defaultdict(int)
    families: Counter[str | None] = Counter()
    for chunk in chunks or [result]:
        families.update(part.family for part in chunk.parts)
        for building in chunk.buildings:
            area = building.footprint.area
            measured = 0 if building.rmse is None else area * (1 - building.nodata_share)
            totals["buildings"] += 1
            totals["fallbacks"] += building.fallback is not None
            totals["area"] += area
            totals["volume"] += building.volume
            totals["measured"] += measured
            totals["squares"] += measured * (building.rmse or 0) ** 2
    measured = totals["measured"]
    return {
        "parts": families.total(),
        "buildings": totals["buildings"],
        "skipped": len(result.skipped),
        "fallbacks": totals["fallbacks"],
        "area_m2": round(totals["area"], 1),
        "volume_m3": round(totals["volume"], 1),
        "rmse_m": round(math.sqrt(totals["squares"] / measured), 3) if measured else None,
        "roof_types": {family: families[family] for family in FAMILIES},
        "energy": {row.stage: row.energy for row in result.trace},
        "iterations": {row.stage: row.iteration for row in result.trace},
    }
