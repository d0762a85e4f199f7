"""What lidar and image matching make of a scene. Each call draws another sensor."""

import numpy as np
from scipy import ndimage

from benchmarks.training.scenes import Random, Scene, smooth_noise, warped


def scanned(scene: Scene) -> np.ndarray:
    """Pulses sink into crowns and pass through glass; walls stay sharp."""
    draw, random, shape = scene.random.uniform, scene.random, scene.ground.shape
    solid = scene.solid
    through_glass = scene.glass & (random.random(shape) < draw(-0.1, 0.5))
    solid = np.where(through_glass, scene.ground, solid)
    depth = random.exponential(draw(0.3, 1.2) ** 2, shape)
    gaps = random.random(shape) < draw(0, 0.55) ** 2 * (random.random() < 0.6)
    depth += gaps * random.uniform(0, 25, shape)
    heights = np.maximum(solid, scene.crowns - depth).astype(np.float32)
    if random.random() < 0.35:  # gridded by interpolation
        heights = ndimage.gaussian_filter(heights, draw(0.3, 0.6))
    if random.random() < 0.5:  # a pulse lands anywhere in its cell
        heights = warped(heights, draw(0.05, 0.3), 0.3, random)
    return heights + draw(0.03, 0.28) ** 2 * random.standard_normal(shape, np.float32)


def matched(heights: np.ndarray, leafy: np.ndarray, pixel: float, random: Random) -> np.ndarray:
    """Gaps close, corners round off, walls wander and lean, and neighbours share their errors."""
    draw, shape = random.uniform, heights.shape
    poorness = draw(0.1, 1) ** 1.3  # from a drone's few centimetres to a satellite

    def noise(metres: float) -> np.ndarray:
        return smooth_noise(shape, metres / pixel, random)

    gap = 1 + 2 * round(draw(0, 0.5 + 1.3 * poorness) / pixel)
    closed = ndimage.grey_closing(heights, gap)
    heights = np.where(noise(4) > draw(-1.5, 1), closed, heights)
    heights = heights + leafy * draw(0, 0.5) * noise(draw(0.3, 0.9))
    if random.random() < 0.6:
        heights = ndimage.median_filter(heights, 5 if poorness / pixel > draw(0.8, 2) else 3)
    if random.random() < 0.4:  # shadows and hidden ground are bridged by ramps
        slope, step = draw(1, 4) * pixel, random.integers(-1, 2, 2)
        ramps = heights
        for _ in range(round(draw(1, 1 + 4 * poorness) / pixel)):
            moved = ndimage.shift(ramps, step, order=0, mode="nearest")
            ramps = np.maximum(ramps, moved - slope)
        heights = heights + (ramps - heights) * np.clip(0.5 + 0.6 * noise(5), 0, 1)
    heights = warped(heights, poorness * draw(0.1, 0.7) / pixel, draw(0.8, 2.5) / pixel, random)
    blur = (0.15 + poorness * draw(0, 1.1)) / pixel
    sharp, soft = (ndimage.gaussian_filter(heights, blur * share) for share in (0.6, 1.6))
    heights = sharp + (soft - sharp) * np.clip(draw(0, 0.7) + 0.4 * noise(4), 0, 1)
    steep = np.minimum(np.hypot(*np.gradient(soft, pixel)), 2)
    errors = draw(0.02, 0.35) * noise(draw(1, 3)) + draw(0.1, 0.55) ** 2 * noise(draw(0.3, 0.9))
    if random.random() < 0.2:  # unfiltered, as from satellites
        errors += draw(0.2, 0.8) * noise(draw(0.2, 0.7))
    heights = heights + poorness * errors * (1 + draw(0, 1.5) * steep) * np.exp(0.35 * noise(8))
    if random.random() < 0.25:  # blunders on water and in shadow
        heights += (noise(6) > 1.7) * draw(0.5, 2) * noise(0.7)
    return heights.astype(np.float32)


def polished(heights: np.ndarray, random: Random) -> np.ndarray:
    """As some matchers finish a DSM: with sharp edges again, and all between them made smooth."""
    heights = ndimage.gaussian_filter(heights, random.uniform(0.3, 1.2))
    for _ in range(random.integers(4)):
        low, high = ndimage.minimum_filter(heights, 3), ndimage.maximum_filter(heights, 3)
        nearer = np.where(high - heights < heights - low, high, low)
        heights = heights + (nearer - heights) * np.clip((high - low - 2) / 2, 0, 1)
    edge = np.float32(random.uniform(0.8, 2.5))
    for _ in range(random.integers(2, 16)):  # Perona and Malik's diffusion
        for turned in heights, heights.T:
            steps = np.diff(turned, axis=0)
            flow = 0.25 * steps * np.exp(-((steps / edge) ** 2))
            turned[:-1] += flow
            turned[1:] -= flow
    return heights


def delivered(heights: np.ndarray, pixel: float, random: Random) -> np.ndarray:
    """As a file may hold them: in steps, or with voids."""
    if random.random() < 0.15:
        step = random.choice([0.1, 0.2, 0.25, 0.5, 1.0], p=[0.3, 0.3, 0.15, 0.1, 0.15])
        heights = np.round(heights / step) * step
    if random.random() < 0.2:
        voids = smooth_noise(heights.shape, random.uniform(0.2, 2.5) / pixel, random)
        heights = np.where(voids > random.uniform(1, 2.5), np.nan, heights)
    return heights.astype(np.float32)


def misjudged(ground: np.ndarray, pixel: float, random: Random) -> np.ndarray:
    """The ground as it might be estimated: a little off, and under some knolls and banks."""
    shape, draw = ground.shape, random.uniform
    errors = draw(0, 0.7) ** 2 * smooth_noise(shape, draw(5, 15) / pixel, random)
    return (ndimage.uniform_filter(ground, 5, mode="nearest") + errors).astype(np.float32)


def knolls(shape: tuple[int, ...], pixel: float, random: Random) -> np.ndarray:
    """Heaps, rocks and banks, which an estimated ground passes under."""
    heaps = smooth_noise(shape, random.uniform(3, 9) / pixel, random) - random.uniform(0.6, 1.5)
    rough = 1 + random.uniform(0, 0.1) * smooth_noise(shape, 1.2 / pixel, random)
    return random.uniform(2, 6) * np.maximum(heaps, 0) * rough
