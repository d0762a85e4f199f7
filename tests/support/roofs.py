"""Small scenes with known roofs, and runs of the roof stage on them."""

from dataclasses import replace

import numpy as np

from engine.annealing.driver import Annealing
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.roofs.stage import roof_sampler, settled_parts
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface

HOUSE = Rect.from_sides(20, 20, 16, 9, 0.4)


def dem_of(*parts, noise=0.03, seed=0):
    """40 m of level ground at height 0, with these parts on it."""
    dem = Dem(np.zeros((80, 80), np.float32), 0.5)
    for part in parts:
        cells = dem.cells_in(part.rect.polygon())
        roof = part.heights(*dem.centres(*cells))
        dem.heights[cells] = np.maximum(dem.heights[cells], roof)
    dem.heights[:] += np.random.default_rng(seed).normal(0, noise, dem.heights.shape)
    return dem


def surface_of(dem, ground=0.0, noise=0.03):
    """With the true ground, so that the roofs alone are on trial."""
    ground = np.broadcast_to(ground, dem.heights.shape).astype(np.float32)
    filled = np.where(np.isnan(dem.heights), ground, dem.heights)
    return Surface(dem, filled, ground, (filled - ground > 2).astype(np.float32), noise)


def roofless(parts):
    return tuple(replace(part, roof=None) for part in parts)


def annealing_of(parts, surface, keep_history=False, **changes):
    settings = Settings(faces=False, **changes)
    return Annealing(roof_sampler(parts, surface, settings), settings, keep_history)


def annealed(parts, surface, **changes):
    annealing = annealing_of(parts, surface, **changes)
    annealing.advance(annealing.planned)
    return settled_parts(annealing.sampler.parts(), surface, annealing.settings)


def annealed_roof(rect, surface, **changes):
    return annealed([Part(1, rect)], surface, **changes)[0].roof
