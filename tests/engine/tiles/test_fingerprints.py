from dataclasses import replace

import numpy as np
import shapely

from engine.files.inputs import open_sources
from engine.surface.colours import Orthophoto
from engine.surface.marks import Mark
from engine.tiles.fingerprints import engine_fingerprint
from engine.tiles.planning import TilePlan


def test_the_engines_fingerprint_follows_its_weights(tmp_path):
    prints = set()
    for weight in 1.0, 2.0:
        np.savez(tmp_path / "weights.npz", weight)
        prints.add(engine_fingerprint.__wrapped__(tmp_path))
    assert len(prints) == 2


def test_a_tiles_key_follows_every_input_but_the_dems_name(town):
    plan = TilePlan(open_sources(town.sources, town.settings), town.settings)
    search = plan.search(plan.tiles[0], {}, 1)
    dem, disc = search.inputs.dem, shapely.Point(20, 20).buffer(9)
    grey = np.zeros((1, *dem.heights.shape), np.float32)
    speck = grey.copy()
    speck[0, 70, 70] = 1

    def key(**changes):
        return replace(search, inputs=replace(search.inputs, **changes)).key()

    keys = [
        key(),
        key(orthophoto=Orthophoto(grey)),
        key(orthophoto=Orthophoto(speck)),
        key(marks=(Mark(disc, "building"),)),
        key(marks=(Mark(disc, "ground"),)),
        key(aoi=disc),
        key(aoi=disc.difference(shapely.box(19, 19, 20, 20))),
        key(footprint_shift=(1.0, 0.0)),
    ]
    assert len(set(keys)) == len(keys)
    assert key(dem=replace(dem, name="renamed")) == keys[0]
