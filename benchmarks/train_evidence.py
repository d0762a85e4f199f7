"""Fit the weights of the building evidence: on generated quarters first, then with the real sites.

It needs PyTorch, which demviewer itself does not: pip install "demviewer[train]".
"""

import argparse
import copy
import pickle
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch

from benchmarks.training.fitting import Pool, UNet, fit
from benchmarks.training.perceptron import drawn_cells, fit_perceptron
from benchmarks.training.sites import FOLDS, LIDAR, MATCHED, read_site
from benchmarks.training.views import (
    View,
    coarser_views,
    generated_view,
    measured_view,
    varied_view,
)
from engine.surface import network

SHIPPED = Path(network.__file__).with_name(network.WEIGHTS_FILE)
GENERATED_VIEWS, VIEWS_A_SITE = 900, 40
FIRST_STEPS, SECOND_STEPS = 4000, 1500
FIRST_RATE, SECOND_RATE = 0.015, 0.006
# The log odds are divided by this, which calibrates them on sites that were left out.
TEMPERATURE = 1.0

Kept = TypeVar("Kept")


class Training:
    """The stages of training. Those that all networks share are kept in `cache`, if given."""

    def __init__(self, data: Path, cache: Path | None) -> None:
        self._cache = cache
        random = np.random.default_rng(0)
        self._generated = self._kept(
            "generated", lambda: [generated_view(random) for _ in range(GENERATED_VIEWS)]
        )
        self._start = self._kept("start", self._fitted_to_generated)
        self._sites = {
            site: self._kept(site, lambda site=site: _views(data / "sites" / site))
            for site in LIDAR + MATCHED
        }

    def write(self, path: Path, left_out: Collection[str] = ()) -> None:
        """Fit both networks without those sites, and save them as the engine reads them."""
        model, random = copy.deepcopy(self._start), np.random.default_rng(2)
        fit(model, self.pools(left_out), SECOND_STEPS, SECOND_RATE, random)
        u_net = network.rounded(model.weights())
        cells = drawn_cells(self.pools(left_out), u_net, np.random.default_rng(3))
        weights = u_net | network.rounded(fit_perceptron(*cells, TEMPERATURE))
        np.savez_compressed(path, **{name: w.astype(np.float16) for name, w in weights.items()})

    def pools(self, left_out: Collection[str]) -> list[Pool]:
        """The generated views, and each kind of view of the lidar and of the matched sites."""
        pools = [Pool(self._generated, 0.27, polished=0.3)]
        for sites, shares in (LIDAR, (0.3, 0.04, 0.16)), (MATCHED, (0.09, 0.01, 0.13)):
            for kind, (share, polished) in enumerate(zip(shares, (0, 0, 0.4), strict=True)):
                views = [v for s in sites if s not in left_out for v in self._sites[s][kind]]
                emphasis = 2 if sites is LIDAR and kind == 0 else 1
                pools += [Pool(views, share, polished, emphasis)] if views else []
        return pools

    def _fitted_to_generated(self) -> UNet:
        torch.manual_seed(0)
        model = UNet()
        fit(model, [Pool(self._generated, 1.0)], FIRST_STEPS, FIRST_RATE, np.random.default_rng(0))
        return model

    def _kept(self, name: str, make: Callable[[], Kept]) -> Kept:
        if self._cache is None:
            return make()
        path = self._cache / f"{name}.pickle"
        if not path.exists():
            self._cache.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(make()))
        return pickle.loads(path.read_bytes())


def _views(folder: Path) -> tuple[list[View], list[View], list[View]]:
    """A site as it was measured, on a coarser grid, and as other matchers would show it."""
    site, random = measured_view(*read_site(folder)), np.random.default_rng(1)
    varied = [varied_view(site, folder.name in LIDAR, random) for _ in range(VIEWS_A_SITE)]
    repeats = max(1, round(np.sqrt((site.labels >= 0).sum()) / 250))  # a large site counts more
    return [site] * repeats, coarser_views(site), varied


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds sites/")
    parser.add_argument("--out", type=Path, default=SHIPPED, help="by default, the shipped weights")
    parser.add_argument("--leave-out", choices=LIDAR + MATCHED, nargs="+", default=())
    parser.add_argument(
        "--held-out",
        type=Path,
        metavar="DIR",
        help="instead, write a network for each fold there, which has not seen the fold's sites",
    )
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the shared stages there")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    training = Training(arguments.data, arguments.cache)
    if arguments.held_out is None:
        training.write(arguments.out, arguments.leave_out)
        return
    arguments.held_out.mkdir(parents=True, exist_ok=True)
    for survey, sites in FOLDS.items():
        training.write(arguments.held_out / f"{survey}.npz", sites)


if __name__ == "__main__":
    main()
