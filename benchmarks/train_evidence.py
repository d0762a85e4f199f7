"""Fit the weights of the building evidence, on the sites with references and on generated towns.

Each site is also shown as other sensors would see it, so that one network serves them all.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio import features
from scipy import ndimage
from sklearn.neural_network import MLPClassifier

from engine.demo.town import demo_town
from engine.surface import evidence
from engine.surface.dem import Dem
from engine.surface.features import context_features, measure_noise, shape_features
from engine.surface.filling import blocks_of, fill_nearest
from engine.surface.ground import estimate_ground

SITES = ("delft_campus", "delft_centre", "amsterdam_jordaan", "gothenburg", "fusa")
SHIPPED = Path(evidence.__file__).with_name(evidence.WEIGHTS_FILE)
CELLS_A_VIEW = 12_000
CELLS_AS_MEASURED = 45_000
UNLABELLED = -1


@dataclass
class Example:
    site: str
    height: np.ndarray
    pixel: float
    cells: np.ndarray
    features: np.ndarray  # of the candidate cells
    labels: np.ndarray
    drawn: np.ndarray  # the candidates to learn from


def read_site(folder: Path) -> tuple[Dem, np.ndarray]:
    with rasterio.open(folder / "dsm.tif") as raster:
        heights = raster.read(1, masked=True).astype(np.float32).filled(np.nan)

        def burn(name: str) -> np.ndarray:
            shapes = [
                item["geometry"] for item in json.loads((folder / name).read_text())["features"]
            ]
            return features.rasterize(shapes, raster.shape, transform=raster.transform)

        labels = burn("footprints.geojson").astype(np.int8)
        if (folder / "aoi.geojson").exists():
            labels[burn("aoi.geojson") == 0] = UNLABELLED
        return Dem(heights, raster.res[0]), labels


def other_sensors(
    dem: Dem, labels: np.ndarray, random: np.random.Generator
) -> Iterator[tuple[Dem, np.ndarray]]:
    ground, missing = estimate_ground(dem), np.isnan(dem.heights)
    height = fill_nearest(dem.heights - ground)

    def seen(blur: float, noise: float, grain: float, grown: int = 1) -> np.ndarray:
        errors = ndimage.gaussian_filter(random.normal(size=height.shape), grain / dem.pixel)
        stretched = height + np.maximum(height - 3, 0) * random.uniform(-0.25, 0.5)
        smooth = ndimage.gaussian_filter(ndimage.grey_closing(stretched, grown), blur / dem.pixel)
        return np.where(missing, np.nan, smooth + noise * errors / errors.std()).astype(np.float32)

    def resampled(heights: np.ndarray, pixel: float, order: int) -> tuple[Dem, np.ndarray]:
        zoom = dem.pixel / pixel
        holes = ndimage.zoom(missing, zoom, order=0)
        values = np.where(holes, np.nan, ndimage.zoom(fill_nearest(heights), zoom, order=order))
        return Dem(values, pixel), ndimage.zoom(labels, zoom, order=0)

    yield Dem(seen(0, random.uniform(0.03, 0.12), 0), dem.pixel), labels
    yield Dem(seen(0, 0.01, 0, grown=2), dem.pixel), labels  # no returns from inside the crowns
    yield Dem(seen(random.uniform(0.15, 0.35), 0.03, 0.3, grown=2), dem.pixel), labels
    yield Dem(seen(0.3, random.uniform(0.2, 0.5), 0.3, grown=3), dem.pixel), labels
    knolls = ndimage.gaussian_filter(random.normal(size=height.shape), 5 / dem.pixel)
    knolls = 4 * np.maximum(knolls / knolls.std() - 0.7, 0).astype(np.float32)
    open_land = ndimage.gaussian_filter((labels == 0) * 1.0, 3 / dem.pixel).astype(np.float32) ** 4
    yield Dem(seen(0, 0.02, 0) + knolls * open_land, dem.pixel), labels  # too steep for the ground
    for grown in (1, 1, 1, 3):
        blur, noise, grain = random.uniform((0.4, 0.15, 0.5), (0.9, 0.65, 1.4))
        yield Dem(seen(blur, noise, grain, grown), dem.pixel), labels
    yield resampled(seen(0, 0.01, 0), random.uniform(0.4, 0.6), 1)
    yield resampled(seen(0, 0.01, 0), random.uniform(0.7, 1.0), 0)
    yield resampled(seen(0.6, random.uniform(0.1, 0.5), 1.0), random.uniform(0.7, 1.1), 1)
    if dem.pixel < 1:
        for summary in (np.max, np.mean):
            coarse = summary(blocks_of(dem.heights, 2, np.nan), axis=-1)
            yield Dem(coarse, 2 * dem.pixel), labels[::2, ::2]


def generated_towns() -> Iterator[tuple[Dem, np.ndarray]]:
    for seed, pixel in enumerate((0.5, 0.5, 0.5, 0.4, 0.75, 1.0), start=100):
        for noise in ("lidar", "stereo", "none")[: 3 if seed % 3 == 0 else 2]:
            town = demo_town(seed, noise, pixel)
            labels = np.zeros(town.ground.shape, np.int8)
            for part in town.parts:
                labels[town.dem.cells_in(part.rect.polygon())] = 1
            yield town.dem, labels


def example(site: str, dem: Dem, labels: np.ndarray, wanted: int) -> Example:
    known = np.isfinite(dem.heights)
    height = fill_nearest(dem.heights - estimate_ground(dem))
    noise = measure_noise(height, known, dem.pixel)
    cells = evidence.candidates(height, known, dem.pixel)
    table = evidence.table(shape_features(height, known, dem.pixel, noise), cells)
    labelled = np.flatnonzero(labels[cells] != UNLABELLED)
    drawn = np.random.default_rng(len(labelled)).permutation(labelled)[:wanted]
    return Example(
        site, height, dem.pixel, cells, np.array(table, np.float16), labels[cells], drawn
    )


def all_examples(data: Path) -> list[Example]:
    random = np.random.default_rng(1)
    examples = [example("generated", *town, CELLS_A_VIEW // 2) for town in generated_towns()]
    for site in SITES:
        dem, labels = read_site(data / "sites" / site)
        examples.append(example(site, dem, labels, CELLS_AS_MEASURED))
        examples += [example(site, *v, CELLS_A_VIEW) for v in other_sensors(dem, labels, random)]
    return examples


def fit_pass(name: str, table: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
    mean, spread = table.mean(axis=0), table.std(axis=0) + 1e-3
    standard = (table - mean) / spread
    model = MLPClassifier((48, 24), alpha=0.03, batch_size=1024, max_iter=6, random_state=0)
    for rate in (4e-3, 5e-4):
        model.set_params(learning_rate_init=rate, warm_start=True)
        with warnings.catch_warnings(action="ignore"):  # it stops early on purpose
            model.fit(standard, labels)
    weights, biases = list(model.coefs_), list(model.intercepts_)
    biases[0] = biases[0] - (mean / spread) @ weights[0]
    weights[0] = weights[0] / spread[:, None]
    return {
        f"{name}_{kind}_{layer}": values[layer].astype(np.float32)
        for kind, values in (("weights", weights), ("bias", biases))
        for layer in range(evidence.LAYERS)
    }


def train(examples: list[Example]) -> dict[str, np.ndarray]:
    labels = np.concatenate([e.labels[e.drawn] for e in examples])
    shapes = np.hstack([e.features[:, e.drawn] for e in examples], dtype=np.float32)
    network = fit_pass("first", shapes.T, labels)
    contexts = []
    for e in examples:
        guess = np.zeros(e.height.shape, np.float32)
        guess[e.cells] = evidence.judge(network, "first", list(e.features))
        context = evidence.table(context_features(guess, e.height, e.pixel), e.cells)
        contexts.append(np.array(context)[:, e.drawn])
    return network | fit_pass("second", np.vstack([shapes, np.hstack(contexts)]).T, labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared/data"))
    parser.add_argument(
        "--held-out",
        type=Path,
        metavar="DIR",
        help="write one network without each site there, instead of the shipped one",
    )
    arguments = parser.parse_args()
    examples = all_examples(arguments.data)
    if arguments.held_out is None:
        np.savez_compressed(SHIPPED, **train(examples))
        return
    arguments.held_out.mkdir(parents=True, exist_ok=True)
    for site in SITES:
        network = train([e for e in examples if e.site != site])
        np.savez_compressed(arguments.held_out / f"{site}.npz", **network)


if __name__ == "__main__":
    main()
