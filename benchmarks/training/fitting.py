"""The U-Net in PyTorch, and the loop that fits it.

`engine.surface.network` runs the same layers with numpy alone.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from benchmarks.training.scenes import Random
from benchmarks.training.sensors import polished
from benchmarks.training.sites import UNLABELLED
from benchmarks.training.views import View
from engine.surface.features import INPUT_COUNT, network_inputs

WIDTHS = (16, 32, 32, 48, 48)  # channels at each halving of the grid
CROP, BATCH = 80, 8


class Pool(NamedTuple):
    views: Sequence[View]
    share: float  # of all crops
    polished: float = 0.0  # the share of its crops that are polished
    emphasis: float = 1.0  # how many times it counts for the perceptron, which places the walls


class Convolution(nn.Module):
    """3x3, then batch normalisation and a rectifier. The weights are a matrix, as Muon needs."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.matrix = nn.Parameter(torch.randn(outputs, 9 * inputs) / math.sqrt(9 * inputs))
        self.norm, self.stride = nn.BatchNorm2d(outputs, momentum=0.03), stride

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        matrix, bias = (self.matrix, None) if self.training else self.folded()
        kernel = matrix.view(len(matrix), 3, 3, -1).permute(0, 3, 1, 2)
        values = functional.conv2d(values, kernel, bias, self.stride, 1)
        return (self.norm(values) if self.training else values).relu_()

    def folded(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The matrix and the bias, with the normalisation's running statistics in them."""
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        return self.matrix * scale[:, None], self.norm.bias - scale * self.norm.running_mean


class UNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers = {"first": Convolution(INPUT_COUNT, WIDTHS[0])}
        for level in range(1, len(WIDTHS)):
            layers[f"down{level}"] = Convolution(WIDTHS[level - 1], WIDTHS[level], 2)
            layers[f"across{level}"] = Convolution(WIDTHS[level], WIDTHS[level])
            layers[f"up{level}"] = Convolution(WIDTHS[level], WIDTHS[level - 1])
        self.layers = nn.ModuleDict(layers | {"mix": Convolution(WIDTHS[0], WIDTHS[0])})
        self.last = nn.Linear(WIDTHS[0], 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        levels = [self.layers["first"](values)]
        for level in range(1, len(WIDTHS)):
            levels.append(self.layers[f"across{level}"](self.layers[f"down{level}"](levels[-1])))
        values = levels.pop()
        for level in range(len(WIDTHS) - 1, 0, -1):
            values = functional.interpolate(self.layers[f"up{level}"](values), scale_factor=2)
            values = values + levels.pop()
        return self.last(self.layers["mix"](values).permute(0, 2, 3, 1))[..., 0]

    def weights(self) -> dict[str, np.ndarray]:
        """As the engine reads them."""
        arrays = {}
        for name, layer in self.layers.items():
            matrix, bias = (values.detach().numpy() for values in layer.folded())
            arrays[f"{name}_weights"] = matrix.T.reshape(3, 3, -1, len(bias))
            arrays[f"{name}_bias"] = bias
        arrays["last_weights"] = self.last.weight.detach().numpy()[0]
        arrays["last_bias"] = self.last.bias.detach().numpy()
        return arrays


def fit(model: UNet, pools: Sequence[Pool], steps: int, rate: float, random: Random) -> None:
    """Go on from the model's weights, with a learning rate that falls to zero.

    A new model normalises by each batch. That ends with its first fit, since a few crops from
    different sensors make the statistics noisy.
    """
    shares = np.array([pool.share for pool in pools])

    def loss() -> torch.Tensor:
        chosen = random.choice(len(pools), BATCH, p=shares / shares.sum())
        crops = [_crop(pools[n], random) for n in chosen]
        inputs, labels = (torch.from_numpy(np.stack(arrays)) for arrays in zip(*crops, strict=True))
        return functional.binary_cross_entropy_with_logits(
            model(inputs.permute(0, 3, 1, 2)), labels.clamp(0).float(), labels != UNLABELLED
        )

    descend(model, [layer.matrix for layer in model.layers.values()], loss, steps, rate)
    model.eval()


def descend(
    model: nn.Module,
    matrices: list[nn.Parameter],
    loss: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
) -> None:
    """Lower the loss: the matrices by Muon, and the model's other weights by Adam."""
    others = [value for value in model.parameters() if all(value is not m for m in matrices)]
    optimisers = (Muon(matrices, rate), torch.optim.Adam(others, rate / 3, fused=True))
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(o, lambda n: min((n + 1) / 30, 1.4 * (1 - n / steps), 1))
        for o in optimisers
    ]
    for _ in range(steps):
        model.zero_grad()
        loss().backward()
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()


class Muon(torch.optim.Optimizer):
    """Momentum whose step is made orthogonal. PyTorch's own uses bfloat16, slow on a CPU."""

    def __init__(self, matrices: list[nn.Parameter], rate: float) -> None:
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.1), 0.9)
            step /= step.norm() + 1e-9
            for _ in range(5):  # Newton and Schulz's iteration
                gram = step @ step.T
                step = 3.4445 * step + (2.0315 * gram @ gram - 4.775 * gram) @ step
            matrix.mul_(1 - 0.03 * rate).sub_(step, alpha=rate)


def _crop(pool: Pool, random: Random) -> tuple[np.ndarray, np.ndarray]:
    """The inputs and labels of a square, mirrored at random. Empty squares are made rare."""
    view = pool.views[random.integers(len(pool.views))]
    for _ in range(6):
        row, column = (random.integers(size - CROP + 1) for size in view.labels.shape)
        window = np.s_[row : row + CROP, column : column + CROP]
        if np.mean(
            (view.height[window] > 2) & (view.labels[window] != UNLABELLED)
        ) > random.uniform(0, 0.3):
            break
    down, right, swap = random.choice([-1, 1], 3)
    height, ground, known, labels = (
        np.ascontiguousarray((layer[window].T if swap > 0 else layer[window])[::down, ::right])
        for layer in view[:4]
    )
    height = height * np.float32(random.uniform(0.85, 1.2))
    if random.random() < pool.polished:
        height = polished(height, random)
    pixel = view.pixel * random.uniform(0.9, 1.1)
    return network_inputs(height, ground, known, pixel), labels
