"""A last check that a result looks like a town, for the faults of input that nobody foresaw."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from engine.model.building import Building
from engine.model.house import block_ids
from engine.model.result import Result

_FEWEST_BLOCKS = 3  # from which their median means something
_TALLEST_USUAL = 100.0  # metres, as all lengths here
_LOWEST_USUAL = 2.2
_MOST_SLENDER = 1.7  # height over width; a town's median is under 1
_FLATTEST = 1 / 25
_SMALLEST_USUAL = 12.0  # m²
_LARGEST_BLOCK = 120_000.0  # m²
_MOST_COVERED = 0.75  # of the DEM, by one block
_SPIKE_HEIGHT, _SPIKE_SLENDERNESS = 60.0, 8.0
_WORST_USUAL_FIT = 4.0
_MOST_NAMED = 5


class _Blocks(NamedTuple):
    """Touching houses count as one, since a house in a terrace is often taller than wide."""

    areas: np.ndarray
    heights: np.ndarray  # the mean of each

    @property
    def slenderness(self) -> np.ndarray:
        return self.heights / np.sqrt(self.areas)


def sense_warnings(result: Result, chunks: Iterable[Result] | None = None) -> tuple[str, ...]:
    """What is unlikely about the buildings, each with its likely cause and remedy.

    Those of a large area come in `chunks`.
    """
    areas, volumes, needles, errors = list[float](), list[float](), list[str](), list[float]()
    for buildings in (chunk.buildings for chunk in chunks or [result]):
        names = block_ids(buildings)
        block = np.unique([names[building.id] for building in buildings], return_inverse=True)[1]
        areas += np.bincount(block, [building.footprint.area for building in buildings]).tolist()
        volumes += np.bincount(block, [building.volume for building in buildings]).tolist()
        needles += [building.id for building in buildings if _is_needle(building)]
        errors += [building.rmse for building in buildings if building.rmse is not None]
    if not areas:
        return ()
    blocks = _Blocks(np.array(areas), np.divide(volumes, areas))
    scale = next(_wrong_scale(blocks), None)
    return (
        *_one_building(blocks, result),
        *([scale] if scale else _strays(needles)),
        *_misfit(errors),
    )


def _wrong_scale(blocks: _Blocks) -> Iterator[str]:
    """The likeliest reading first."""
    area, height, slenderness = map(np.median, (blocks.areas, blocks.heights, blocks.slenderness))
    typical = f"The typical building is {height:,.1f} m high on {area:,.0f} m²"
    several = len(blocks.areas) >= _FEWEST_BLOCKS
    if area < _SMALLEST_USUAL and (several or area < _SMALLEST_USUAL / 2):
        yield (
            f"{typical}, which is too small for a house. The pixel size or the unit of the CRS is "
            "probably wrong: give --pixel-size."
        )
    if (several and slenderness > _MOST_SLENDER) or height > _TALLEST_USUAL * (1 if several else 2):
        yield (
            f"{typical}, which is very tall. Unless these are towers, the heights are in feet "
            "(give --z-scale 0.3048), decimetres (0.1) or centimetres (0.01), the pixel size is "
            "too small, or the file is a hillshade or picture."
        )
    if several and height < _LOWEST_USUAL:
        yield (
            f"{typical}, which is too low for a house. Unless these are solar panels or "
            "vehicles, the height unit is wrong (check --z-scale), or the DEM is a terrain model."
        )
    if len(blocks.areas) > _FEWEST_BLOCKS and slenderness < _FLATTEST / 1.5:
        yield (
            f"{typical}, which is very wide. Unless these are halls, the pixel size is too large, "
            "as when feet are read as metres: give --pixel-size."
        )


def _one_building(blocks: _Blocks, result: Result) -> Iterator[str]:
    largest, covered = blocks.areas.max(), 0.0
    if result.surface is not None:
        dem = result.surface.dem
        covered = largest / (np.isfinite(dem.heights).sum() * dem.pixel**2)
    if not result.outlines and (largest > _LARGEST_BLOCK or covered > _MOST_COVERED):
        yield (
            f"One block of {largest:,.0f} m² covers much of the area. Unless it is a hall, the "
            "ground was taken too low: the DEM may have a collar of undeclared nodata (for zeros, "
            "give --zeros nodata), or the terrain model may not belong to it."
        )


def _is_needle(building: Building) -> bool:
    width = building.footprint.area**0.5
    return building.ridge - building.ground > max(_SPIKE_HEIGHT, _SPIKE_SLENDERNESS * width)


def _strays(spikes: list[str]) -> Iterator[str]:
    if spikes:
        yield (
            f"Some buildings are needles of over {_SPIKE_HEIGHT:g} m ({len(spikes)}): "
            f"{', '.join(spikes[:_MOST_NAMED])}. Unless they are masts or chimneys, the DEM holds "
            "noise such as birds or clouds: remove it, or cover it with --vegetation-mask."
        )


def _misfit(errors: list[float]) -> Iterator[str]:
    if len(errors) >= _FEWEST_BLOCKS and (typical := np.median(errors)) > _WORST_USUAL_FIT:
        yield (
            f"The typical roof misses the DEM by {typical:.1f} m, so these are hardly roofs. The "
            "file may be a hillshade or picture, hold noise, or have another height unit."
        )
