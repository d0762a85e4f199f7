"""Choosing the frame and the working grid for a set of sheets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely
from rasterio.transform import Affine

from engine.errors import InputError, MissingSettingError
from engine.files.grids import projection
from engine.files.grids.resampling import Placement
from engine.files.grids.sheet import Sheet
from engine.settings import Settings
from engine.surface.frame import Frame

FINEST_UNTOUCHED = 0.2  # metres
USUAL_PIXEL = 0.5
WIDEST_AREA = 3_000_000  # metres; one plane cannot stand for more of the globe
_SAME_GROUND = 0.9


@dataclass(frozen=True)
class Layout:
    frame: Frame  # its origin is the grid's lower-left corner
    pixel: float
    shape: tuple[int, int]
    placements: tuple[Placement, ...]
    notes: tuple[str, ...]


def lay_out(sheets: Sequence[Sheet], settings: Settings, name: str) -> Layout:
    """The finest sheet keeps its own cells where they are fit to work on."""
    grids, notes = _georeferenced(sheets, settings)
    finest = min(grids, key=lambda grid: round(float(grid.cell.max()), 4))
    frame = _frame_for(finest, name, notes)
    pixel, own_cells = _working_pixel(finest, frame, settings.resolution, notes)
    if own_cells:
        frame = replace(frame, origin_x=finest.transform.c, origin_y=finest.transform.f)
    if len({id(grid.crs) for grid in grids}) > 1 and any(g.crs != finest.crs for g in grids):
        notes.append("The files differ in CRS; all are brought into one.")
    boxes = np.array([grid.placed(frame).box for grid in grids])
    _check_tiles(boxes, sheets, name)
    low = np.floor(boxes[:, :2].min(axis=0) / pixel + 0.01)
    high = np.ceil(boxes[:, 2:].max(axis=0) / pixel - 0.01)
    columns, rows = np.maximum(high - low, 1).astype(int).tolist()
    origin_x, origin_y = frame.to_world(low * pixel).tolist()
    frame = replace(frame, origin_x=origin_x, origin_y=origin_y)
    placements = tuple(grid.placed(frame) for grid in grids)
    return Layout(frame, pixel, (rows, columns), placements, tuple(notes))


@dataclass(frozen=True)
class _Grid:
    """A sheet's georeferencing, after every assumption and override."""

    shape: tuple[int, int]
    transform: Affine
    crs: pyproj.CRS | None

    @property
    def centre(self) -> tuple[float, float]:
        a, b, c, d, e, f = self.transform[:6]
        row, column = self.shape[0] / 2, self.shape[1] / 2
        return a * column + b * row + c, d * column + e * row + f

    @property
    def cell(self) -> np.ndarray:
        """Its width and height in metres."""
        a, b, _, d, e, _ = self.transform[:6]
        along_x, along_y = projection.metres_per_unit_at(self.crs, *self.centre)
        return np.hypot(np.array([a, b]) * along_x, np.array([d, e]) * along_y)

    def placed(self, frame: Frame) -> Placement:
        return Placement(self.shape, self.transform, self.crs, frame)


def _georeferenced(sheets: Sequence[Sheet], settings: Settings) -> tuple[list[_Grid], list[str]]:
    grids = []
    notes: list[str] = []
    shared_crs = next((sheet.crs for sheet in sheets if sheet.crs), None)
    for sheet in sheets:
        if sheet.transform is None:
            return _by_pixel_size(sheet, len(sheets), settings.pixel_size)
        if sheet.crs is None and shared_crs:
            notes.append("Files that state no CRS are taken to be in that of the others.")
        grid = _Grid(sheet.shape, sheet.transform, sheet.crs or shared_crs)
        size = math.sqrt(abs(grid.transform.determinant))
        if settings.pixel_size is None:
            crs, guessed = projection.crs_or_degrees(grid.crs, *grid.centre, size)
            grid = replace(grid, crs=crs)
            notes += guessed
        grids.append(grid)
    if settings.pixel_size and not any(sheet.from_points for sheet in sheets):
        stated = math.sqrt(grids[0].cell.prod())
        if not math.isclose(stated, settings.pixel_size, rel_tol=projection.SCALE_TOLERANCE):
            return _rescaled(grids, stated, settings.pixel_size)
    if not projection.is_on_earth(grids[0].crs):
        unit = "metres" if projection.linear_unit(grids[0].crs) == 1 else "the file's own unit"
        notes.append(f"It states no CRS: {unit} are assumed, and the outputs get no CRS.")
    return grids, notes


def _by_pixel_size(sheet: Sheet, count: int, pixel: float | None) -> tuple[list[_Grid], list[str]]:
    if count > 1:
        cause = "It has no georeferencing, so it has no place among the other files."
        raise InputError(sheet.name, cause, "Open it alone, or give it a world file.")
    if pixel is None:
        cause = "It has no georeferencing, so its pixel size is unknown."
        remedy = "Give the metres per pixel with --pixel-size."
        raise MissingSettingError(sheet.name, cause, remedy, "pixel_size")
    note = f"It has no georeferencing: x is the column and y minus the row, times {pixel:g} m."
    return [_Grid(sheet.shape, Affine.scale(pixel, -pixel), None)], [note]


def _rescaled(grids: list[_Grid], stated: float, pixel: float) -> tuple[list[_Grid], list[str]]:
    """The user says that the stated cell size is wrong. The first sheet's corner stays in place."""
    first = grids[0]
    x, y = first.transform.c, first.transform.f
    crs = first.crs if first.crs and projection.is_true_to_scale(first.crs, x, y) else None
    size = math.sqrt(abs(first.transform.determinant)) * projection.linear_unit(crs)
    stretch = Affine.translation(x, y) @ Affine.scale(pixel / size) @ Affine.translation(-x, -y)
    note = (
        f"The file states cells of {stated:.4g} m, but the given {pixel:g} m is used, so the "
        "outputs do not line up with it on a map."
    )
    return [_Grid(grid.shape, stretch @ grid.transform, crs) for grid in grids], [note]


def _frame_for(grid: _Grid, name: str, notes: list[str]) -> Frame:
    crs = grid.crs
    if crs is None or not projection.is_on_earth(crs):
        return Frame(metres_per_unit=projection.linear_unit(crs))
    if projection.is_true_to_scale(crs, *grid.centre):
        return Frame(projection.output_wkt(crs), 0, 0, projection.linear_unit(crs))
    utm = projection.local_utm(crs, *grid.centre)
    if utm is None:
        cause = f"Its coordinates do not fit its CRS, {crs.name}."
        raise InputError(name, cause, "Assign it the right CRS, for example with gdal_edit.")
    fault = "in degrees" if crs.is_geographic else "not true to scale here"
    notes.append(f"Its CRS, {crs.name}, is {fault}; the work and the outputs are in {utm.name}.")
    return Frame(projection.output_wkt(utm, crs))


def _working_pixel(
    grid: _Grid, frame: Frame, wanted: float | None, notes: list[str]
) -> tuple[float, bool]:
    """The size of the working cells, and whether they are the sheet's own."""
    width, height = grid.cell.tolist()
    upright = grid.placed(frame).upright
    square = abs(width - height) * max(grid.shape) < 0.01 * width
    fit = math.isclose(width, wanted) if wanted else width >= FINEST_UNTOUCHED * (1 - 1e-6)
    if upright and square and fit:
        if grid.transform.e > 0:
            notes.append("Its rows run from south to north.")
        return float(f"{width:.12g}"), True
    coarser = max(width, height)
    pixel = wanted or (USUAL_PIXEL if coarser < 1.15 * USUAL_PIXEL else float(f"{coarser:.2g}"))
    turned = ", rotated," if grid.transform.b or grid.transform.d else ""
    notes.append(
        f"Its cells of {width:.3g} x {height:.3g} m{turned} are resampled to {pixel:g} m, north up."
    )
    return pixel, False


def _check_tiles(boxes: np.ndarray, sheets: Sequence[Sheet], name: str) -> None:
    extent = (boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)).max()
    if not 0 < extent <= WIDEST_AREA:
        cause = f"It spans more than {WIDEST_AREA // 1000:,} km, far too much for buildings."
        raise InputError(name, cause, "Cut out the town, or check its CRS.")
    areas = shapely.box(*boxes.T)
    ones, others = shapely.STRtree(areas).query(areas)
    shared = shapely.area(shapely.intersection(areas[ones], areas[others]))
    larger = np.maximum(shapely.area(areas[ones]), shapely.area(areas[others]))
    for index in np.flatnonzero((ones < others) & (shared > _SAME_GROUND * larger)):
        cause = f"It covers the same ground as {sheets[ones[index]].name}, so they are not tiles."
        remedy = "Open the surface model alone; a terrain model goes with --dtm."
        raise InputError(sheets[others[index]].name, cause, remedy)
