"""Fit the perceptron, on cells drawn from the views that a fitted U-Net has judged."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from benchmarks.training.fitting import Pool, descend
from benchmarks.training.scenes import Random
from benchmarks.training.sensors import polished
from benchmarks.training.sites import UNLABELLED
from benchmarks.training.views import View
from engine.surface import network
from engine.surface.evidence import candidates
from engine.surface.features import network_inputs
from engine.surface.surroundings import context_features, shape_features, table

CELLS, MOST_VIEWS_A_POOL = 700_000, 220
HIDDEN, STEPS, BATCH, RATE = 64, 2400, 1024, 0.02
JITTER = 0.2


def drawn_cells(
    pools: Sequence[Pool], u_net: network.Weights, random: Random
) -> tuple[np.ndarray, np.ndarray]:
    """(features, cells) and the cells' labels, from each pool in its share."""
    pieces = []
    for pool in pools:
        chosen = random.permutation(len(pool.views))[:MOST_VIEWS_A_POOL]
        views = {id(pool.views[n]): pool.views[n] for n in chosen}  # a view may be there twice
        for view in views.values():
            times = sum(pool.views[n] is view for n in chosen)
            if pool.polished:  # such views are many, so a part of each will do
                view = View(*(layer[32:160, 32:160] for layer in view[:4]), view.pixel)
            if random.random() < pool.polished:
                view = view._replace(height=polished(view.height, random))
            pieces.append(
                _drawn(
                    view,
                    int(CELLS * pool.emphasis * pool.share * times / len(chosen)),
                    u_net,
                    random,
                )
            )
    features, labels = zip(*pieces, strict=True)
    return np.hstack(features), np.concatenate(labels)


def _drawn(
    view: View, count: int, u_net: network.Weights, random: Random
) -> tuple[np.ndarray, np.ndarray]:
    cells = np.zeros(view.labels.shape, bool)
    labelled = np.flatnonzero(candidates(view.height) & (view.labels != UNLABELLED))
    cells.flat[random.permutation(labelled)[:count]] = True
    inputs = network_inputs(*view[:3], view.pixel)
    context = context_features(network.u_net(inputs, u_net), view.height, view.pixel)
    features = chain(shape_features(view.height, inputs, view.pixel), context)
    return table(features, cells).astype(np.float16), view.labels[cells]


def fit_perceptron(
    features: np.ndarray, labels: np.ndarray, temperature: float
) -> dict[str, np.ndarray]:
    """Its weights as the engine reads them. The log odds are divided by `temperature`."""
    rows = features.T.astype(np.float32, order="C")
    weights = {"feature_means": rows.mean(axis=0), "feature_scales": 1 / (rows.std(axis=0) + 0.02)}
    rows = ((rows - weights["feature_means"]) * weights["feature_scales"]).clip(-6, 6)
    inputs, targets = torch.from_numpy(rows), torch.from_numpy(labels).float()
    torch.manual_seed(0)
    hidden, traits = nn.Linear(len(features), HIDDEN), nn.Linear(HIDDEN, network.TRAITS)
    verdict = nn.Linear(network.TRAITS, 1)
    model = nn.Sequential(hidden, nn.ReLU(), traits, nn.ReLU(), verdict)

    def loss() -> torch.Tensor:
        batch = torch.randint(len(inputs), (BATCH,))
        # The noise keeps it from knowing a site by the exact value of some feature.
        noisy = inputs[batch] + JITTER * (torch.rand(BATCH, len(features)) - 0.5)
        return functional.binary_cross_entropy_with_logits(model(noisy)[:, 0], targets[batch])

    descend(model, [hidden.weight, traits.weight], loss, STEPS, RATE)
    for name, layer in ("hidden", hidden), ("traits", traits):
        weights[f"{name}_weights"] = layer.weight.detach().numpy().T
        weights[f"{name}_bias"] = layer.bias.detach().numpy()
    weights["verdict_weights"] = verdict.weight.detach().numpy()[0] / temperature
    weights["verdict_bias"] = verdict.bias.detach().numpy() / temperature
    return weights
