"""The figures of a whole result."""

import math
from collections import Counter
from typing import Any

from engine.model.result import Result
from engine.model.roof import FAMILIES


def summary_of(result: Result) -> dict[str, Any]:
    """`rmse_m` pools the buildings' own, each by the area that has data."""
    buildings = result.buildings
    fitted = [
        (b.footprint.area * (1 - b.nodata_share), b.rmse) for b in buildings if b.rmse is not None
    ]
    area = sum(share for share, _ in fitted)
    squares = sum(share * rmse**2 for share, rmse in fitted)
    families = Counter(part.family for part in result.parts if part.roof)
    return {
        "parts": len(result.parts),
        "buildings": len(buildings),
        "skipped": len(result.skipped),
        "fallbacks": sum(building.fallback is not None for building in buildings),
        "area_m2": round(sum(building.footprint.area for building in buildings), 1),
        "volume_m3": round(sum(building.volume for building in buildings), 1),
        "rmse_m": round(math.sqrt(squares / area), 3) if area else None,
        "roof_types": {family: families[family] for family in FAMILIES},
        "energy": {row.stage: row.energy for row in result.trace},
        "iterations": {row.stage: row.iteration for row in result.trace},
    }
