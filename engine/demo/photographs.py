"""Stereo pairs of the generated town. They are rendered by tile, as they are read."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from engine.demo.photograph_rays import Scenery, cast
from engine.demo.town import Town
from engine.geometry.rectangle import Rect
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View, Window
from engine.model.part import Part

_SUN = (0.36, -0.48, 0.8)
_TILE = 128
_BLUR, _BLUR_REACH = 0.55, 2  # of the lens, in pixels
_PLANES_PER_BLOCK = 9
_ROOF_AREA_PER_CHIMNEY = 45.0
_EXPOSURES = ((1.0, 0.0), (0.82, 0.07))  # gain and haze of the two images


class _Sensor(NamedTuple):
    name: str
    pixel: float  # on the ground
    altitude: float
    base_to_height: float
    heading: float  # of the base, in radians from east
    rays_across_pixel: int
    white: int
    noise: float  # as a share of white


_AERIAL = _Sensor("aerial", 0.1, 1200.0, 0.18, 0.0, 1, 255, 0.006)
_SATELLITE = _Sensor("satellite", 0.5, 694e3, 0.2, 1.35, 3, 4095, 0.004)


def aerial_pair(
    town: Town, seed: int = 0, chimneys: bool = True, roof_contrast: float = 0.22
) -> tuple[View, ...]:
    """10 cm pixels of 8 bits, at a base-to-height ratio of 0.18."""
    return _pair(town, _AERIAL, seed, chimneys, roof_contrast)


def satellite_pair(
    town: Town, seed: int = 0, chimneys: bool = True, roof_contrast: float = 0.12
) -> tuple[View, ...]:
    """50 cm pixels of 12 bits, at a base-to-height ratio of 0.2, from frame cameras in orbit."""
    return _pair(town, _SATELLITE, seed, chimneys, roof_contrast)


def _pair(
    town: Town, sensor: _Sensor, seed: int, chimneys: bool, roof_contrast: float
) -> tuple[View, ...]:
    rng = np.random.default_rng(seed)
    blocks = []
    for building in town.buildings:
        tones = rng.uniform(0.45, 0.85), roof_contrast
        blocks += [_Block.of_part(part, tones) for part in building]
    if chimneys:
        blocks += [block for part in town.parts for block in _chimneys(part, rng, roof_contrast)]
    scenery = _scenery(town, blocks, grain=max(2 * sensor.pixel, 0.25))
    views = []
    for index in range(2):
        camera = _camera(town, sensor, side=2 * index - 1)
        image = _Photograph(scenery, blocks, camera, sensor, index, seed)
        views.append(View(f"{sensor.name}_{index + 1}", camera, image))
    return tuple(views)


class _Block(NamedTuple):
    """A convex solid: walls on a rectangle, under a roof."""

    outline: shapely.Polygon
    top: float
    planes: np.ndarray
    tones: tuple[float, float]

    @classmethod
    def of_part(cls, part: Part, tones: tuple[float, float]) -> _Block:
        return cls.under(part.rect, [face.rings[0] for face in part.faces], tones)

    @classmethod
    def under(cls, rect: Rect, faces: list[np.ndarray], tones: tuple[float, float]) -> _Block:
        corners = np.column_stack([rect.corners(), np.zeros(4)])
        outward = np.cross(np.roll(corners, -1, axis=0) - corners, (0, 0, 1))
        upward = [np.cross(face, np.roll(face, -1, axis=0)).sum(axis=0) for face in faces]
        normals = np.vstack([outward, *upward])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        points = np.vstack([corners, *(face[0] for face in faces)])
        planes = np.column_stack([normals, -np.sum(normals * points, axis=1)])
        top = max(face[:, 2].max() for face in faces)
        return cls(rect.polygon(), top, np.resize(planes, (_PLANES_PER_BLOCK, 4)), tones)


def _chimneys(part: Part, rng: np.random.Generator, contrast: float) -> list[_Block]:
    """Chimneys and, one time in three, something as large as a dormer."""
    assert part.roof is not None
    rect, blocks = part.rect, []
    for _ in range(math.ceil(rect.area / _ROOF_AREA_PER_CHIMNEY)):
        along, across = rng.uniform(0.2, 0.8, 2) * (rect.length, rect.width)
        sides = rng.uniform(1.6, 2.6, 2) if rng.random() < 1 / 3 else rng.uniform(0.6, 1.1, 2)
        x, y = map(float, rect.to_map(along, across))
        base = Rect.from_sides(x, y, sides[0], sides[1], rect.angle)
        top = part.roof.heights(rect, *base.corners().T).max() + rng.uniform(0.5, 1.3)
        lid = np.column_stack([base.corners(), np.full(4, top)])
        blocks.append(_Block.under(base, [lid], (rng.uniform(0.3, 0.9), contrast)))
    return blocks


def _scenery(town: Town, blocks: list[_Block], grain: float) -> Scenery:
    trees = np.pad(town.trees[1:-1, 1:-1], 1)  # the border's cells go on beyond the town
    # The closing fills the pits that lidar leaves in a crown.
    crowns = ndimage.grey_closing(np.where(trees, town.dem.heights, town.ground), size=3)
    land = np.where(trees, crowns, town.ground).astype(float)
    kerbs = ndimage.morphological_laplace(town.ground, size=3)
    tones = np.where(trees, 0.38, np.where(np.abs(kerbs) > 0.06, 0.68, 0.5))
    return Scenery(
        planes=np.array([block.planes for block in blocks]).reshape(-1, _PLANES_PER_BLOCK, 4),
        tones=np.array([block.tones for block in blocks], float).reshape(-1, 2),
        land=land,
        land_tones=tones,
        pixel=float(town.dem.pixel),
        lowest=float(land.min() - 2),
        sun=_SUN,
        grain=grain,
    )


def _camera(town: Town, sensor: _Sensor, side: int) -> FrameCamera:
    """It aims at the middle of the town, with north up, from one end of the base."""
    _, _, size, _ = town.dem.bounds
    target = np.array([size / 2, size / 2, town.ground.mean()])
    reach = side * sensor.base_to_height / 2
    away = np.array([reach * math.cos(sensor.heading), reach * math.sin(sensor.heading), 1])
    forward = -away / np.linalg.norm(away)
    right = np.cross(forward, (0, 1, 0))
    right /= np.linalg.norm(right)
    pixels = round((size + 8) / sensor.pixel)
    focal, middle = sensor.altitude * np.linalg.norm(away) / sensor.pixel, (pixels - 1) / 2
    calibration = np.array([[focal, 0, middle], [0, focal, middle], [0, 0, 1]])
    rotation = np.array([right, np.cross(forward, right), forward])
    return FrameCamera((pixels, pixels), calibration, rotation, target + sensor.altitude * away)


@dataclass(frozen=True, eq=False)
class _Photograph:
    """Sliced like an array of whole grey levels."""

    scenery: Scenery
    blocks: list[_Block]
    camera: FrameCamera
    sensor: _Sensor
    index: int
    seed: int
    tiles: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)

    def __getitem__(self, rows_and_columns: tuple[slice, slice], /) -> np.ndarray:
        (top, bottom, _), (left, right, _) = map(
            slice.indices, rows_and_columns, self.camera.shape, strict=False
        )
        rows = range(top // _TILE, (bottom - 1) // _TILE + 1)
        columns = range(left // _TILE, (right - 1) // _TILE + 1)
        for tile in product(rows, columns):
            if tile not in self.tiles:
                self.tiles[tile] = self._render(*tile)
        mosaic = np.block([[self.tiles[row, column] for column in columns] for row in rows])
        return mosaic[top % _TILE :, left % _TILE :][: bottom - top, : right - left]

    def _render(self, row: int, column: int) -> np.ndarray:
        first = np.array([column, row]) * _TILE
        window = Window.around([first, first + _TILE - 1], _BLUR_REACH)
        side, across = window.shape[0], self.sensor.rays_across_pixel
        steps = (np.arange(side * across) + 0.5) / across - 0.5
        pixels = np.stack(np.meshgrid(window.left + steps, window.top + steps), axis=-1)
        at_zero = self.camera.locate(pixels.reshape(-1, 2), 0.0)
        leans = (self.camera.centre - at_zero)[:, :2] / self.camera.centre[2]
        light = self._light(np.column_stack([at_zero[:, :2], leans]))
        light = light.reshape(side, across, side, across).mean(axis=(1, 3))
        inner = slice(_BLUR_REACH, -_BLUR_REACH)
        light = ndimage.gaussian_filter(light, _BLUR, radius=_BLUR_REACH)[inner, inner]
        gain, haze = _EXPOSURES[self.index]
        rng = np.random.default_rng([self.seed, self.index, row, column])
        exposed = gain * light + haze + rng.normal(0, self.sensor.noise, light.shape)
        white = self.sensor.white
        return np.round(exposed.clip(0, 1) * white).astype(np.min_scalar_type(white))

    def _light(self, rays: np.ndarray) -> np.ndarray:
        """Casts the rays at what they can meet, or what can shade that."""
        land, lowest = self.scenery.land, self.scenery.lowest
        highest = max([land.max(), *(block.top for block in self.blocks)])
        ends = np.vstack([rays[:, :2] + z * rays[:, 2:] for z in (lowest, highest)])
        sunward = np.array(_SUN[:2]) / _SUN[2] * (highest - lowest)
        low = ends.min(axis=0) + sunward.clip(max=0)
        high = ends.max(axis=0) + sunward.clip(min=0)
        near = shapely.intersects([b.outline for b in self.blocks], shapely.box(*low, *high))
        cells = (np.array([low, high]) / self.scenery.pixel).astype(int).clip(0, len(land) - 1)
        (left, bottom), (right, top) = cells
        land_top = land[max(bottom - 1, 0) : top + 2, max(left - 1, 0) : right + 2].max()
        return cast(self.scenery, np.flatnonzero(near), rays, land_top)
