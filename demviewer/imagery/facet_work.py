"""Finding facets, measuring them against the roofs, and picturing them. This runs in the worker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from demviewer.document import symbology
from demviewer.document.layers import Content, Lines, Mesh, Picture
from demviewer.imagery.canvas import grey_picture
from demviewer.imagery.shapes import triangles_of
from demviewer.imagery.sources import points_on
from engine.errors import InputError
from engine.imagery.camera import lean, sees
from engine.imagery.facets.result import FacetResult, SegmentedImage
from engine.imagery.facets.stage import find_facets
from engine.imagery.view import View
from engine.model.building import Building
from engine.model.images import Facet, is_rough
from engine.progress import Progress
from engine.quality.residuals import roofs_of
from engine.settings.facets import FacetSettings
from engine.surface.dem import Bounds, Dem

BOUNDARY = "#ffe14d"
_BEST_BASE = 0.25  # base-to-height ratio
_SAMPLES_A_FACET = 100
_LEAST_ROOFED = 0.25  # of a facet, for it to have a distance
_SHADES = 17  # on the map, where each is one drawing
_TINT = 110


@dataclass(frozen=True, eq=False)
class FoundFacets:
    """The tuples hold one entry for each of `result.images`."""

    result: FacetResult
    offset: float = 0.0  # by how much the facets' heights lie above the project's
    photos: tuple[Picture, ...] = ()
    regions: tuple[np.ndarray, ...] = ()  # the facet that each pixel was matched for, or -1


def find(
    views: Sequence[View],
    pair: tuple[int | None, int | None],
    dem: Dem,
    settings: FacetSettings,
    bounds: Bounds | None,
    progress: Progress,
) -> FoundFacets:
    """A view of the `pair` that is None is chosen here."""
    progress("choosing the pair", 0.0)
    first, second = best_pair(views, pair, points_on(dem, shapely.box(*(bounds or dem.bounds))))
    result = find_facets(first, second, dem, settings, bounds, progress)
    photos = (grey_picture(each.image.grey, _bounds_of(each)) for each in result.images)
    regions = (each.matched_regions(result.facets) for each in result.images)
    offset = result.alignment.dem_offset if result.alignment and not is_rough(dem) else 0.0
    return FoundFacets(result, offset, tuple(photos), tuple(regions))


def best_pair(
    views: Sequence[View], given: tuple[int | None, int | None], points: np.ndarray
) -> tuple[View, View]:
    """The pair that sees many of the points, from directions neither too alike nor too unlike."""
    if given[0] is not None and given[0] == given[1]:
        raise InputError(views[given[0]].name, "It is given twice.", "Choose two images.")
    seen = np.array([sees(view.camera, points) for view in views], np.float32)
    merits = seen @ seen.T + 1e-3
    np.fill_diagonal(merits, 0)
    for one, other in np.argwhere(np.triu(merits >= max(merits.max() / 8, 1))):
        common = points[seen[one] * seen[other] > 0]
        middle = common[len(common) // 2]
        base = math.dist(lean(views[one].camera, middle), lean(views[other].camera, middle))
        fitness = math.exp(-(math.log(max(base, 1e-3) / _BEST_BASE) ** 2))
        merits[[one, other], [other, one]] *= 1 + 20 * fitness
    for axis, index in enumerate(given):
        if index is not None:
            np.moveaxis(merits, axis, 0)[np.arange(len(views)) != index] = 0
    one, other = divmod(int(merits.argmax()), len(views))
    return views[one], views[other]


def distances_from(
    buildings: Sequence[Building], facets: Sequence[Facet], offset: float, progress: Progress
) -> np.ndarray:
    """The median height of each facet over the roofs, in the DEM's datum; NaN off the roofs."""
    distances = np.full(len(facets), np.nan)
    polygons = np.array([facet.polygon for facet in facets], object)
    near = shapely.STRtree(polygons).query(np.array([b.footprint for b in buildings], object))[0]
    faces = roofs_of([buildings[index] for index in np.unique(near)]).each()
    tree = shapely.STRtree([face.polygon for face in faces])
    for index, facet in enumerate(facets if faces else ()):
        progress("distances", index / len(facets))
        x, y = _samples_of(facet.polygon)
        roofs = np.full(len(x), np.nan)
        for face in (faces[each] for each in tree.query(facet.polygon)):
            under = shapely.intersects_xy(face.polygon, x, y)
            roofs[under] = np.fmax(roofs[under], face.heights(x[under], y[under]))
        if np.isfinite(roofs).mean() >= _LEAST_ROOFED:
            distances[index] = np.nanmedian(facet.heights(x, y) - offset - roofs)
    return distances


def colours_of(values: np.ndarray, scale: symbology.Scale) -> np.ndarray:
    """(n, 3), in few shades; grey where a value is not known."""
    step = (scale.high - scale.low) / (_SHADES - 1)
    colours = scale.rgba(np.round((values - scale.low) / step) * step + scale.low)[:, :3]
    colours[np.isnan(values)] = symbology.rgb(symbology.UNKNOWN)
    return colours


def layer_content(
    facets: Sequence[Facet], colours: np.ndarray, scale: symbology.Scale, lift: float
) -> Content:
    """The facets as drawings for the map and for 3D, where the facets are raised by `lift`."""
    polygons = np.array([facet.polygon for facet in facets], object)
    fills = (
        Lines.around(polygons[(colours == shade).all(axis=1)], _hex(shade), width=1, fill=0.9)
        for shade in np.unique(colours, axis=0)
    )
    vertices, triangles, owners = triangles_of(list(polygons))
    mesh = Mesh(vertices + np.array([0, 0, lift]), triangles, colours[owners])
    return Content((*fills, Lines.around(list(polygons), "#39404a", width=1), mesh), scale)


def cut_picture(
    image: SegmentedImage, position: float, visible: Bounds, screen_width: int
) -> tuple[Picture, int]:
    """The hierarchy's cut at a slider's position, and its number of regions.

    The boundaries are traced on the screen's own pixels, so they are one wide at any zoom.
    """
    labels = image.hierarchy.cut(image.hierarchy.scale_at(position))
    count = int(np.count_nonzero(np.bincount(labels[image.image.seen])))
    padded = np.pad(np.where(image.image.seen, labels, -1), 1, constant_values=-1)
    left, bottom, right, top = visible
    step = (right - left) / screen_width
    rows, columns = (
        np.rint(np.arange(low + step / 2, high + step / 2, step)).astype(int).clip(-1, side) + 1
        for low, high, side in zip((bottom, left), (top, right), labels.shape, strict=True)
    )
    rgba = np.zeros((len(rows), len(columns), 4), np.uint8)
    rgba[_boundaries(padded[np.ix_(rows, columns)])] = (*symbology.rgb(BOUNDARY), 255)
    bounds = left, bottom, left + len(columns) * step, bottom + len(rows) * step
    return Picture(rgba, bounds), count


def regions_picture(image: SegmentedImage, regions: np.ndarray) -> Picture:
    """The two regions of a match have one colour."""
    hues = np.arange(regions.max() + 2) * 0.618034 % 1  # so that neighbouring numbers differ
    palette = symbology.Scale("", "hsv", 0, 1).rgba(hues)
    palette[:, 3] = _TINT
    rgba = palette[regions]
    rgba[_boundaries(regions), 3] = 255
    rgba[regions < 0] = 0
    return Picture(rgba, _bounds_of(image))


def _boundaries(labels: np.ndarray) -> np.ndarray:
    edge = np.zeros(labels.shape, bool)
    edge[1:] = labels[1:] != labels[:-1]
    edge[:, 1:] |= labels[:, 1:] != labels[:, :-1]
    return edge


def _bounds_of(image: SegmentedImage) -> Bounds:
    rows, columns = image.image.grey.shape
    return -0.5, -0.5, columns - 0.5, rows - 0.5


def _samples_of(polygon: shapely.Polygon) -> np.ndarray:
    """(2, n), evenly over it; at least one."""
    left, bottom, right, top = polygon.bounds
    step = math.sqrt(polygon.area / _SAMPLES_A_FACET)
    grid = np.reshape(
        np.meshgrid(np.arange(left, right, step), np.arange(bottom, top, step)), (2, -1)
    )
    inner = shapely.get_coordinates(polygon.representative_point()).T
    return np.hstack([grid[:, shapely.contains_xy(polygon, *grid)], inner])


def _hex(colour: np.ndarray) -> str:
    return "#" + bytes(colour.tolist()).hex()
