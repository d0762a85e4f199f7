"""Labelled DSMs to learn from: generated quarters, and real sites as various sensors show them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks.training.scenes import Random, Scene, plant, random_scene
from benchmarks.training.sensors import delivered, knolls, matched, misjudged, scanned
from benchmarks.training.sites import UNLABELLED
from engine.surface.dem import Dem
from engine.surface.features import filled_heights, thinning
from engine.surface.filling import blocks_of
from engine.surface.ground import estimate_ground

SIDE = 192  # cells
_PIXELS = {0.4: 0.16, 0.5: 0.42, 0.62: 0.12, 0.78: 0.06, 1.0: 0.18, 1.4: 0.03, 2.0: 0.03}


class View(NamedTuple):
    """A DSM on the network's grid, with its answer."""

    height: np.ndarray  # above the ground, with no NaN
    ground: np.ndarray
    known: np.ndarray
    labels: np.ndarray  # 1 for building, 0 for anything else, or UNLABELLED
    pixel: float


def view_of(heights: np.ndarray, ground: np.ndarray, labels: np.ndarray, pixel: float) -> View:
    height, known = filled_heights(heights - ground, pixel), np.isfinite(heights)
    return View(height, ground, known, labels.astype(np.int8), pixel)


def generated_view(random: Random) -> View:
    pixel = float(random.choice(list(_PIXELS), p=list(_PIXELS.values())))
    scene = random_scene(SIDE, pixel, random)
    ground = misjudged(scene.ground, pixel, random)
    labels = np.where(scene.built & (scene.crowns > scene.roofs + 1), UNLABELLED, scene.built)
    if random.random() < 0.2:
        open_land = ndimage.distance_transform_edt(~scene.built) * pixel / 6
        heaps = knolls(ground.shape, pixel, random) * np.minimum(open_land, 1)
        scene.clutter = np.maximum(scene.clutter, scene.ground + heaps)
    if random.random() < 0.35:
        heights = scanned(scene)
    else:
        solid = scene.solid
        heights = matched(np.maximum(solid, scene.crowns), scene.crowns > solid, pixel, random)
    if random.random() < 0.12:  # heights above ground, cut off at zero
        heights, ground = np.maximum(heights - ground, 0), np.zeros_like(ground)
    return view_of(delivered(heights, pixel, random), ground, labels, pixel)


def measured_view(dem: Dem, labels: np.ndarray) -> View:
    step = thinning(dem.pixel)
    thinned = np.s_[step // 2 :: step, step // 2 :: step]
    ground = estimate_ground(dem)
    return view_of(dem.heights[thinned], ground[thinned], labels[thinned], dem.pixel * step)


def varied_view(site: View, is_lidar: bool, random: Random) -> View:
    """A part of a real site, turned and scaled, with more trees, as another matcher shows it."""
    pixel = max(float(random.choice([0.4, 0.5, 0.5, 0.62, 1.0])), 0.62 * site.pixel)
    labelled = np.flatnonzero(site.labels.ravel() != UNLABELLED)
    middle = np.array(np.unravel_index(random.choice(labelled), site.labels.shape))
    angle, scale = random.uniform(0, 2 * np.pi), random.uniform(0.85, 1.2) * pixel / site.pixel
    turn = scale * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    def placed(layer: np.ndarray, order: int) -> np.ndarray:
        offset = middle - turn @ (SIDE / 2, SIDE / 2)
        return ndimage.affine_transform(
            layer, turn, offset, (SIDE, SIDE), order=order, mode="mirror"
        )

    height, ground, labels = placed(site.height, 1), placed(site.ground, 1), placed(site.labels, 0)
    height += np.maximum(height - 2.5, 0) * random.uniform(-0.35, 0.3)
    leafy = (height > 2) & ~ndimage.binary_dilation(labels == 1, iterations=2)
    if is_lidar:  # a camera sees the outside of a crown
        height = np.where(leafy, ndimage.grey_closing(height, random.integers(2, 5)), height)
    heights = ground + height
    if is_lidar and random.random() < 0.5:
        scene = Scene(ground, pixel, random)
        scene.roofs = np.where(labels != 0, heights, -np.inf)
        plant(scene, random.uniform(0.05, 0.5), angle)
        labels = np.where((labels == 1) & (scene.crowns > heights + 1), UNLABELLED, labels)
        heights, leafy = np.maximum(heights, scene.crowns), leafy | (scene.crowns > heights)
    if is_lidar or random.random() < 0.3:
        heights = matched(heights, leafy, pixel, random)
    ground = misjudged(ground, pixel, random)
    return view_of(delivered(heights, pixel, random), ground, labels, pixel)


def coarser_views(site: View) -> list[View]:
    """The site gridded at twice the cell, by each block's first, highest and mean height."""
    if site.pixel > 0.7 or min(site.labels.shape) < SIDE:
        return []
    rows, columns = (size // 2 * 2 for size in site.labels.shape)
    heights = np.where(site.known, site.ground + site.height, np.nan)[:rows, :columns]
    blocks, first = blocks_of(heights, 2, np.nan), np.s_[:rows:2, :columns:2]
    labels = blocks_of(site.labels[:rows, :columns], 2, 0)
    agreed = np.where(np.ptp(labels, axis=-1) == 0, labels[..., 0], UNLABELLED)
    summaries = blocks[..., 0], np.fmax.reduce(blocks, axis=-1), blocks.mean(axis=-1)
    return [view_of(z, site.ground[first], agreed, 2 * site.pixel) for z in summaries]
