"""Random quarters to learn from: many kinds of building, among all that is mistaken for one.

They are painted straight onto a grid, since training needs hundreds and only their outlines.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from engine.surface.filling import enlarge

Random = np.random.Generator
QUARTERS = {
    "suburb": 0.2,
    "village": 0.27,
    "terraces": 0.14,
    "slabs": 0.17,
    "industry": 0.1,
    "landmarks": 0.09,
    "country": 0.03,
}
_HOUSE_ROOFS = ("gable", "gable", "gable", "hipped", "hipped", "flat", "shed", "mansard")
_HALL_ROOFS = ("flat", "flat", "gable", "gable", "ridges", "sawtooth", "barrel", "glass")


def smooth_noise(shape: tuple[int, ...], grain: float, random: Random) -> np.ndarray:
    """Noise of unit spread that is alike over `grain` cells."""
    step = max(1, int(grain / 1.5))
    coarse = random.standard_normal([size // step + 8 for size in shape], np.float32)
    coarse = ndimage.gaussian_filter(coarse, grain / step, mode="wrap")
    coarse /= coarse.std()
    return enlarge(coarse, step, shape) if step > 1 else coarse[: shape[0], : shape[1]]


def warped(heights: np.ndarray, reach: float, grain: float, random: Random) -> np.ndarray:
    """Each cell takes the height from about `reach` cells away."""
    moves = [reach * smooth_noise(heights.shape, grain, random) for _ in range(2)]
    at = np.indices(heights.shape, np.float32) + moves
    return ndimage.map_coordinates(heights, at, order=1, mode="nearest")


@dataclass(frozen=True)
class Site:
    """A turned rectangle, in metres."""

    x: float
    y: float
    angle: float
    length: float
    width: float

    def beside(self, along: float, across: float, length: float, width: float) -> Site:
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        x, y = self.x + along * cos - across * sin, self.y + along * sin + across * cos
        return Site(x, y, self.angle, length, width)

    def turned(self) -> Site:
        return Site(self.x, self.y, self.angle + np.pi / 2, self.width, self.length)


class Scene:
    """Layers of heights in metres. `roofs`, `crowns` and `clutter` are -inf where there is none."""

    def __init__(self, ground: np.ndarray, pixel: float, random: Random) -> None:
        self.ground, self.pixel, self.random = ground, pixel, random
        self.roofs, self.crowns, self.clutter = np.full((3, *ground.shape), -np.inf, np.float32)
        self.glass = np.zeros(ground.shape, bool)
        self.size = max(ground.shape) * pixel

    @property
    def built(self) -> np.ndarray:
        return self.roofs > self.ground + 0.2

    @property
    def solid(self) -> np.ndarray:
        return np.maximum(self.ground, np.maximum(self.roofs, self.clutter))

    def cells(self, site: Site) -> tuple[tuple[slice, ...], np.ndarray, np.ndarray]:
        """A window round the site, and its cells' metres along and across it."""
        reach = np.hypot(site.length, site.width) / 2
        spans = [
            (max(int((at - reach) / self.pixel), 0), min(int((at + reach) / self.pixel) + 1, size))
            for at, size in zip((site.y, site.x), self.ground.shape, strict=True)
        ]
        window = tuple(slice(low, max(low, high)) for low, high in spans)
        y, x = ((np.arange(*span, dtype=np.float32) + 0.5) * self.pixel for span in spans)
        y, x = y[:, None] - float(site.y), x - float(site.x)
        cos, sin = math.cos(site.angle), math.sin(site.angle)
        return window, x * cos + y * sin, y * cos - x * sin

    def cell_at(self, site: Site) -> tuple[int, int]:
        rows, columns = self.ground.shape
        row, column = int(site.y / self.pixel), int(site.x / self.pixel)
        return min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)

    def floor(self, site: Site) -> float:
        return float(self.ground[self.cell_at(site)])

    def anywhere(self, length: float, width: float) -> Site:
        return Site(*self.random.uniform(0, (self.size, self.size, np.pi)), length, width)

    def add_roof(self, site: Site, form: str, gutter: float, pitch: float = 0.0) -> None:
        window, along, across = self.cells(site)
        if not along.size:
            return
        from_end, from_side = site.length / 2 - np.abs(along), site.width / 2 - np.abs(across)
        inward, half = np.minimum(from_end, from_side), site.width / 2
        span = self.random.uniform(3, 5) if form == "glass" else self.random.uniform(5, 16)
        match form:
            case "gable":
                rise = pitch * from_side
            case "hipped":
                rise = pitch * inward
            case "shed":
                rise = 0.4 * pitch * (across + half)
            case "mansard":
                rise = np.minimum(2.2 * from_side, 2.5 + 0.2 * from_side)
            case "ridges" | "glass":
                rise = 0.45 * np.abs((across + half + span / 2) % span - span / 2)
            case "sawtooth":
                rise = 0.3 * (along % min(span, 9))
            case "barrel":
                rise = min(pitch, 0.6) * half * (1 - (across / half) ** 2)
            case "dome" | "cone":
                inward = half - np.hypot(along, across)
                round_rise = np.sqrt(np.maximum(inward * (2 * half - inward), 0))
                rise = pitch * (round_rise if form == "dome" else inward)
            case _:  # flat, with a parapet that is `pitch` high
                rise = pitch * (inward < 0.5)
        inside = inward > 0
        self.roofs[window] = np.maximum(
            self.roofs[window], np.where(inside, gutter + rise, -np.inf)
        )
        self.glass[window] |= inside & (form == "glass")

    def add_box(self, layer: np.ndarray, site: Site, height: float | np.ndarray) -> None:
        """Something that follows the ground. `height` is a number or a layer."""
        window, along, across = self.cells(site)
        inside = (np.abs(along) < site.length / 2) & (np.abs(across) < site.width / 2)
        top = self.ground[window] + np.broadcast_to(height, layer.shape)[window]
        layer[window] = np.maximum(layer[window], np.where(inside, top, -np.inf))


def random_scene(cells: int, pixel: float, random: Random) -> Scene:
    quarter = random.choice(list(QUARTERS), p=list(QUARTERS.values()))
    slope = random.choice([0.01, 0.03, 0.1, 0.3], p=[0.5, 0.27, 0.13, 0.1])
    slope = min(slope, 0.02) if quarter in ("industry", "slabs") else slope
    y, x = np.indices((cells, cells), np.float32) * pixel
    ground = slope * (random.normal(0, 0.7) * x + random.normal(0, 0.7) * y)
    ground += (0.1 + 6 * slope) * smooth_noise(x.shape, 22 / pixel, random)
    ground += random.uniform(0, 0.08) * smooth_noise(x.shape, 1.5 / pixel, random)
    scene = Scene(ground.astype(np.float32), pixel, random)
    heading = random.uniform(0, np.pi)
    _BUILDERS[quarter](scene, heading)
    _add_clutter(scene, heading)
    wooded = quarter in ("village", "slabs", "country")
    plant(scene, random.uniform(0.15, 0.9) if wooded else random.uniform(0, 0.65) ** 1.5, heading)
    return scene


def _plots(scene: Scene, heading: float, front: float, depth: float) -> Iterator[Site]:
    """A grid of plots over the scene, with a few left open."""
    middle = Site(*scene.size / 2 + scene.random.uniform(-0.5, 0.5, 2) * front, heading, 0, 0)
    columns, rows = (int(0.71 * scene.size / side) + 1 for side in (front, depth))
    for row in range(-rows, rows + 1):
        offset = scene.random.uniform(-0.3, 0.3) * front
        for column in range(-columns, columns + 1):
            plot = middle.beside(column * front + offset, row * depth, front, depth)
            away = max(abs(plot.x - scene.size / 2), abs(plot.y - scene.size / 2))
            if away < (scene.size + max(front, depth)) / 2 and scene.random.random() < 0.9:
                yield plot


def _house(scene: Scene, site: Site, gutter: float, pitch: float, form: str, wings: int) -> None:
    """A main body, with wings, low annexes, and things on its roof."""
    draw, random, floor = scene.random.uniform, scene.random, scene.floor(site)
    scene.add_roof(site, form, floor + gutter, draw(0, 0.7) if form == "flat" else pitch)
    for _ in range(wings):
        length, width = draw(3, max(min(0.7 * site.length, 16), 4)), draw(3, 9)
        along = draw(-0.5, 0.5) * site.length
        across = random.choice([-1, 1]) * draw(0.25, 0.55) * site.width
        wing = site.beside(along, across + np.sign(across) * width / 4, length, width + 2)
        if random.random() < 0.5:
            scene.add_roof(wing, random.choice(["flat", "shed"]), floor + draw(2.2, 3.6), 0.2)
        else:
            scene.add_roof(wing.turned(), form, floor + max(gutter - draw(0, 2), 2.3), pitch)
    for _ in range(min(random.poisson(site.length * site.width / 110), 14)):
        along, across = draw(-0.38, 0.38) * site.length, draw(-0.33, 0.33) * site.width
        thing = site.beside(along, across, *draw(0.6, min(0.3 * site.width + 0.6, 5), 2))
        row, column = scene.cell_at(thing)
        scene.add_roof(thing, "flat", scene.roofs[row, column] + draw(0.3, 1.8))


def _detached(scene: Scene, heading: float, share: float, disorder: float) -> None:
    draw, random = scene.random.uniform, scene.random
    front, depth, tallest, pitch = draw(15, 32), draw(20, 38), draw(3, 8), draw(0.2, 1.0)
    forms = random.choice(_HOUSE_ROOFS, 3)
    for plot in _plots(scene, heading, front, depth):
        if random.random() > share:
            continue
        site = plot.beside(*draw(-2.5, 2.5, 2), draw(7, min(front, 22)), draw(5.5, 12))
        site = replace(site, angle=heading + random.normal(0, disorder))
        site = site.turned() if random.random() < 0.25 else site
        form, wings = random.choice(forms), random.integers(4)
        _house(scene, site, draw(2.3, tallest), pitch * draw(0.8, 1.25), form, wings)
        if random.random() < 0.5:
            shed = plot.beside(draw(-0.4, 0.4) * front, 0.42 * depth, *draw(2.5, 7, 2))
            scene.add_roof(shed, random.choice(forms), scene.floor(shed) + draw(2.1, 3), 0.3)


def _terraces(scene: Scene, heading: float) -> None:
    """Blocks lined with houses that share their walls."""
    draw, random = scene.random.uniform, scene.random
    front, depth, street = draw(45, 100), draw(34, 65), draw(5, 18)
    storeys, variety, widest = draw(1.3, 4.5) ** 2, draw(0, 0.3), draw(7, 28)
    for plot in _plots(scene, heading, front, depth):
        block = plot.beside(0, 0, front - street, depth - street)
        for side in (block, block.turned())[: random.integers(1, 3)]:
            for sign in (-1, 1):
                deep, at = draw(7, 14), -side.length / 2
                while at < side.length / 2 - 4:
                    wide = min(draw(4.5, widest), side.length / 2 - at)
                    site = side.beside(at + wide / 2, sign * (side.width - deep) / 2, wide, deep)
                    gutter = 1.5 + storeys * np.exp(random.normal(0, variety))
                    site = site.turned() if wide < 8 and random.random() < 0.4 else site
                    form = random.choice(["gable", "gable", "flat", "mansard"])
                    if random.random() < 0.92:
                        _house(scene, site, gutter, draw(0.3, 1.1), form, random.integers(2))
                    at += wide


def _slabs(scene: Scene, heading: float) -> None:
    draw, random = scene.random.uniform, scene.random
    front, depth = draw(40, 110), draw(30, 60)
    for plot in _plots(scene, heading, front, depth):
        site = plot.beside(0, draw(-5, 5), front * draw(0.35, 0.95), draw(9, 20))
        gutter = draw(7, 24) if random.random() < 0.85 else draw(24, 70)
        form, pitch = random.choice(["flat", "flat", "hipped", "gable"]), draw(0.2, 0.9)
        _house(scene, site, gutter, pitch, form, random.integers(2))
        if random.random() < 0.4:
            wing = site.beside((site.length - site.width) / 2, 0.3 * depth, site.width, 0.7 * depth)
            _house(scene, wing.turned(), gutter, pitch, form, 0)


def _industry(scene: Scene, heading: float) -> None:
    draw, random = scene.random.uniform, scene.random
    front = draw(6.5, 13) ** 2
    depth = front * draw(0.4, 0.9)
    for plot in _plots(scene, heading, front, depth):
        site = plot.beside(0, 0, front - draw(4, 30), max(depth - draw(3, 25), 12))
        form, gutter, pitch = random.choice(_HALL_ROOFS), draw(3.5, 14), draw(0.04, 0.25)
        if form == "glass" or random.random() < 0.3:
            scene.add_roof(site, form, scene.floor(site) + gutter, pitch)
        else:
            _house(scene, site, gutter, pitch, form, random.integers(4))


def _landmarks(scene: Scene, heading: float) -> None:
    """Domes, tanks, churches and glasshouses."""
    draw, random = scene.random.uniform, scene.random
    for plot in _plots(scene, heading, draw(50, 75), draw(45, 70)):
        floor, kind = scene.floor(plot), random.choice(["dome", "tank", "church", "glass"])
        if kind == "church":
            nave, side = plot.beside(0, 0, draw(20, 40), draw(9, 18)), draw(5, 12)
            eaves = draw(7, 18)
            _house(scene, nave, eaves, draw(0.7, 1.5), "gable", random.integers(3))
            tower = nave.beside((nave.length + side) / 2 - draw(0, 2), 0, side, side)
            form = random.choice(["hipped", "hipped", "cone"])
            scene.add_roof(tower, form, floor + eaves + draw(5, 25), draw(2, 10))
        elif kind == "glass":
            glasshouse = plot.beside(0, 0, draw(20, 60), draw(12, 45))
            scene.add_roof(glasshouse, "glass", floor + draw(2.5, 7))
        else:
            site = plot.beside(0, 0, *[draw(15, 60)] * 2)
            form, pitch = ("dome", draw(0.3, 1.1)) if kind == "dome" else ("cone", draw(0, 0.5))
            scene.add_roof(site, form, floor + draw(2, 14), pitch)


_BUILDERS = {
    "suburb": lambda scene, heading: _detached(scene, heading, 1.0, 0.06),
    "village": lambda scene, heading: _detached(scene, heading, 0.5, 0.3),
    "country": lambda scene, heading: _detached(scene, heading, 0.04, 1.0),
    "terraces": _terraces,
    "slabs": _slabs,
    "industry": _industry,
    "landmarks": _landmarks,
}


def _add_clutter(scene: Scene, heading: float) -> None:
    """Cars, vans, garden walls and poles."""
    draw, hectares = scene.random.uniform, scene.size**2 / 1e4
    for each_hectare, length, width, height in (
        (25, (3.8, 4.8), (1.6, 1.9), (1.2, 1.7)),
        (1.5, (5, 12), (2, 2.5), (2, 3.2)),
        (14, (8, 40), (0.25, 0.7), (1, 2.6)),
        (8, (0.4, 0.9), (0.4, 0.9), (3, 10)),
    ):
        for _ in range(min(int(draw(0, each_hectare) * hectares), 80)):
            site = scene.anywhere(draw(*length), draw(*width))
            site = replace(site, angle=heading + scene.random.integers(2) * np.pi / 2)
            scene.add_box(scene.clutter, site, draw(*height))


def plant(scene: Scene, cover: float, heading: float) -> None:
    """Woods, rows and single trees over about that share of the open land, hedges and crops."""
    draw, random, shape = scene.random.uniform, scene.random, scene.ground.shape
    lumps = smooth_noise(shape, draw(0.6, 1.6) / scene.pixel, random)
    woods = smooth_noise(shape, draw(8, 25) / scene.pixel, random) * draw(0, 2)
    clearance = ndimage.distance_transform_edt(~scene.built) * scene.pixel
    usual, lumpiness, closest = draw(2, 6.5), draw(0.04, 0.2), draw(0.2, 1.1)
    slimness = draw(1.5, 3.4)

    def grow(site: Site, radius: float) -> None:
        if clearance[scene.cell_at(site)] < closest * radius:
            return
        window, along, across = scene.cells(replace(site, length=2 * radius, width=2 * radius))
        out = np.hypot(along * draw(0.85, 1.2), across) / radius + lumpiness * lumps[window]
        top = min(radius * slimness * draw(0.75, 1.3), 32)
        power = 1.1 if random.random() < 0.12 else draw(1.8, 3.5)
        crown = top * (1 - draw(0.3, 0.75) * np.abs(out) ** power)
        crown += scene.floor(site) - lumpiness * min(radius, 4) * lumps[window]
        scene.crowns[window] = np.maximum(scene.crowns[window], np.where(out < 1, crown, -np.inf))

    for _ in range(min(int(2.0 * cover * scene.size**2 / (np.pi * usual**2)), 1200)):
        site = scene.anywhere(0, 0)
        if random.normal() < woods[scene.cell_at(site)]:
            grow(site, min(usual * np.exp(random.normal(0, 0.35)), 10))
    for _ in range(random.poisson(1.2)):
        row, radius = replace(scene.anywhere(0, 0), angle=heading), usual * draw(0.6, 1.1)
        for along in np.arange(-draw(10, 60), draw(10, 60), radius * draw(0.8, 2.6)):
            grow(row.beside(along, random.normal(0, 0.4), 0, 0), radius * draw(0.85, 1.15))
    if random.random() < 0.85:
        _run_wild(scene, cover, clearance)
    bare = scene.built
    strips = [(draw(6, 40), draw(1, 3)) for _ in range(random.poisson(10 * cover + 1))]
    for length, width in strips + [draw(12, 50, 2) for _ in range(random.poisson(0.5))]:
        site = scene.anywhere(length, width)
        site = replace(site, angle=heading + random.integers(2) * np.pi / 2)
        height = draw(1, 4) * (1 + draw(0.07, 0.25) * lumps)
        scene.add_box(scene.crowns, site, np.where(bare, -np.inf, height))


def _run_wild(scene: Scene, cover: float, clearance: np.ndarray) -> None:
    """Real crowns are ragged, often flat on top, and grow into each other and up to the walls."""
    draw, random, pixel = scene.random.uniform, scene.random, scene.pixel

    def noise(low: float, high: float) -> np.ndarray:
        return smooth_noise(clearance.shape, draw(low, high) / pixel, random)

    canopy = np.maximum(scene.crowns - scene.ground, 0)
    canopy = warped(canopy, draw(0.3, 1.3) / pixel, draw(1.2, 3) / pixel, random)
    canopy = np.minimum(canopy, draw(6, 25) + 0.3 * canopy) * (1 + draw(0, 0.15) * noise(1.5, 4))
    for _ in range(random.integers(3)):
        inward = (
            noise(3, 10) + draw(0.15, 0.5) * noise(1, 2.2) - special.ndtri(1 - 0.45 * cover - 0.01)
        )
        top = draw(1.5, 4.6) ** 2 * np.exp(draw(0.05, 0.3) * noise(3, 8))
        top += draw(0.2, 1.8) * np.abs(noise(1.2, 3)) + draw(0, 0.3) * noise(0.4, 0.9)
        rounded = np.clip(draw(0.4, 0.9) + draw(0.3, 1.5) * inward, 0, 1)
        clear = clearance > draw(0, 1.2) + 0.6 * noise(1.5, 3)
        canopy = np.maximum(canopy, (inward > 0) * clear * top * rounded)
    scene.crowns = np.where(canopy > 0.3, scene.ground + canopy, -np.inf).astype(np.float32)
