"""The direct fit's accuracy and speed, on rendered aerial pairs and on two drone surveys."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.demo.photographs import aerial_pair
from engine.demo.town import demo_town
from engine.files.rasters import open_dem
from engine.files.stereo.direct_fit_inputs import DirectFitSources, read_fit_inputs
from engine.imagery.direct.buildings import fit_outlines
from engine.imagery.direct.fit import fit_roof
from engine.imagery.direct.generations import Generation
from engine.imagery.direct.quad import Quad
from engine.quality.residuals import model_heights
from engine.settings import Settings
from tests.support.photographs import vertex_errors

SURVEYS = {"cuxa": ("dsm_derived.tif", (-5.0, 25.0)), "tuniu": ("dsm.tif", (85.0, 115.0))}


def rendered(seeds: range) -> None:
    right, seconds, with_pass, without = [], [], [], []
    for seed in seeds:
        town = demo_town(seed, size=150)
        views = aerial_pair(town, seed)
        for view in views:
            view.read()  # so that rendering is not timed
        for part in town.free_standing:
            assert part.roof is not None
            history: list[Generation] = []
            started = time.perf_counter()
            fit = fit_roof(Quad.on_map(part.rect.polygon()), views, (35, 70), watch=history.append)
            seconds.append(time.perf_counter() - started)
            right.append(fit.polyhedron.family == part.family)
            first_pass = [each for each in history if each.stage == "first pass"][-1]
            with_pass += list(vertex_errors(fit.polyhedron, part))
            without += list(vertex_errors(first_pass.polyhedron, part))
    print(f"rendered: the right shape for {sum(right)} of {len(right)} buildings")
    for label, errors in ("with", with_pass), ("without", without):
        median, mean = np.median(errors), np.mean(errors)
        print(f"  vertex error {label} the outlier pass: median {median:.3f} m, mean {mean:.3f} m")
    print(f"  seconds a building: median {np.median(seconds):.2f}, most {max(seconds[1:]):.2f}")


def survey(folder: Path, dsm: str, given: tuple[float, float]) -> None:
    sources = DirectFitSources(folder / "footprints.geojson", folder / "cameras.json")
    dem = open_dem([folder / dsm], Settings()).read()
    for label, heights in ("given", given), ("suggested", None):
        inputs = read_fit_inputs(replace(sources, heights=heights))
        fits = fit_outlines(inputs.outlines, inputs.views, inputs.terrain)
        left, bottom = inputs.frame.to_local(dem.frame.to_world((0, 0)))
        buildings = [building for fit in fits for building in fit.buildings]
        model = model_heights(buildings, replace(dem, left=left, bottom=bottom))
        print(
            f"{folder.name}, heights {label}: {sum(bool(fit.buildings) for fit in fits)} of "
            f"{len(fits)} built, {sum(bool(fit.flags) for fit in fits)} flagged, "
            f"median {np.nanmedian(np.abs(model - dem.heights)):.2f} m from the DSM, "
            f"{np.median([fit.seconds for fit in fits]):.2f} s a building"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    arguments = parser.parse_args()
    rendered(range(3, 6))  # towns that played no part in choosing the constants
    for name, (dsm, heights) in SURVEYS.items():
        survey(arguments.data / "stereo" / name, dsm, heights)


if __name__ == "__main__":
    main()
