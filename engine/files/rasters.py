"""Opening a DEM of any form and size, and the rasters that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from rasterio.transform import Affine

from engine.errors import InputError
from engine.files.grids.describing import ColourPhotoError
from engine.files.grids.doubts import doubts_about
from engine.files.grids.finding import find_sheets
from engine.files.grids.land import land_share
from engine.files.grids.layout import lay_out
from engine.files.grids.mosaic import Mosaic
from engine.files.grids.resampling import CellBox, Method, PlacedSheet, Placement
from engine.files.grids.sheet import Sheet
from engine.files.grids.units import chosen_unit
from engine.files.grids.values import Decoding, Sample, height_decoding, sample_of, undeclared_voids
from engine.files.grids.zeros import with_zeros_settled
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.frame import Frame
from engine.surface.limits import COARSEST_PIXEL
from engine.surface.point_classes import PointClasses

MOST_CELLS_IN_ONE_PIECE = 6_250_000
MOST_CELLS_A_READ = 100_000_000
_ROWS_A_BAND = 8192  # of a view, between reports of progress; their borders are decoded twice


@dataclass(frozen=True, eq=False)
class DemSource:
    """An opened DEM, of which nothing is in memory. Several threads may read it at once."""

    name: str
    frame: Frame
    pixel: float
    shape: tuple[int, int]  # rows, columns
    notes: tuple[str, ...]
    layer_unit: float  # metres per height unit, for a terrain model that states none
    mosaic: Mosaic
    _overview: list[Dem] = field(default_factory=list, repr=False)  # the last coarse view of all

    @property
    def bounds(self) -> Bounds:
        """The DEM's extent in local metres, which start at the lower-left corner."""
        return 0.0, 0.0, self.shape[1] * self.pixel, self.shape[0] * self.pixel

    @property
    def fits_in_memory(self) -> bool:
        """Whether all of it can be reconstructed in one piece."""
        return math.prod(self.shape) <= MOST_CELLS_IN_ONE_PIECE

    def read(
        self,
        bounds: Bounds | None = None,
        pixel: float | None = None,
        progress: Progress = no_progress,
    ) -> Dem:
        """The cells that a box touches, exactly as they are in the whole.

        With `pixel` it is a view, on the nearest whole multiple of the working cell.
        """
        step = max(round((pixel or 0) / self.pixel), 1)
        rows, columns = (range(math.ceil(count / step)) for count in self.shape)
        whole = CellBox(step * self.pixel, rows, columns)
        cells = whole.inside(bounds or self.bounds)
        if math.prod(cells.shape) > MOST_CELLS_A_READ:
            cause = f"{cells.shape[1]:,} x {cells.shape[0]:,} cells are too many to hold at once."
            raise InputError(self.name, cause, "Choose a smaller region, or use `demviewer run`.")
        left, bottom = cells.columns.start * cells.pixel, cells.rows.start * cells.pixel
        blank = np.empty(cells.shape, np.float32)
        dem = Dem(blank, cells.pixel, self.frame, left, bottom, self.name, self.notes)
        if step == 1:
            return replace(dem, heights=self.mosaic.read(cells, "sharp"))
        # With no overviews in the file, a wide view decodes most of it: do that only once.
        for overview in self._overview[:]:
            if overview.pixel <= dem.pixel:
                middles = dem.centres(*np.ogrid[: cells.shape[0], : cells.shape[1]])
                return replace(dem, heights=overview.heights[overview.nearest_cells(*middles)])
        dem = replace(dem, heights=self._view(cells, step, progress))
        if cells == whole and dem.heights.size <= MOST_CELLS_IN_ONE_PIECE:
            self._overview[:] = [replace(dem, heights=dem.heights.copy())]
        return dem

    def shows_ground(self) -> bool:
        """False for a DEM that was cut to its roofs or its trees."""
        pixel = max(self.pixel, 1.0)
        views = self.mosaic.views(pixel) if self.pixel <= COARSEST_PIXEL else []
        gappy = views and np.mean([np.isnan(view).mean() for view in views]) > 0.2
        return not gappy or land_share(views, pixel) > 0.5

    def point_classes(self, dem: Dem) -> PointClasses | None:
        """The points' classes on the cells of a part of this DEM; None unless it comes from
        classified points.
        """
        sheets = [placed for placed in self.mosaic.sheets if placed.sheet.classified]
        if not sheets:
            return None

        def band(number: int, decode: Decoding | None = None) -> np.ndarray:
            bands = [
                PlacedSheet(replace(own.sheet, band=number), own.placement, decode or own.decode)
                for own in sheets
            ]
            return self.mosaic.of(bands).read(cells_of_dem(dem), "nearest")

        return PointClasses(np.nan_to_num(band(2, Decoding())).astype(np.uint8), band(3), band(4))

    def _view(self, cells: CellBox, step: int, progress: Progress) -> np.ndarray:
        count, heights = math.ceil(_ROWS_A_BAND / step), np.empty(cells.shape, np.float32)
        for first in range(0, len(cells.rows), count):
            progress("reading", first / len(cells.rows))
            band = replace(cells, rows=cells.rows[first : first + count])
            heights[band.within(cells)] = self.mosaic.read(band, "nearest", thinned=True)
        return heights


def open_dem(
    paths: Sequence[Path], settings: Settings, progress: Progress = no_progress
) -> DemSource:
    """Files, folders and zips as one mosaic. Rasters are only sampled; text and points are read."""
    paths = [Path(path) for path in paths]
    name = paths[0].absolute().name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    found = find_sheets(paths, progress, settings.band, settings.resolution or settings.pixel_size)
    sheets, notes = found.sheets, found.notes
    if sheets[0].has_palette and settings.band is None:
        raise ColourPhotoError(sheets[0].name)
    sample = sample_of(sheets)
    unit = settings.z_scale or chosen_unit(sheets[0].height_units)[0] or 1.0
    voids, void_notes = undeclared_voids(sample)
    _check_content(sheets, sample, voids)
    layout = lay_out(sheets, settings, name)
    notes += layout.notes + void_notes
    placed = []
    for sheet, placement in zip(sheets, layout.placements, strict=True):
        decode, unit_notes = height_decoding(sheet, voids, settings.z_scale)
        placed.append(PlacedSheet(sheet, placement, decode))
        notes += sheet.notes + unit_notes
    mosaic = Mosaic(placed, found.scratch)
    mosaic, zero_notes = with_zeros_settled(mosaic, sample, layout.pixel, settings.zeros)
    doubts = doubts_about(sample, mosaic.sheets[0].decode)
    notes = tuple(dict.fromkeys((*doubts, *notes, *zero_notes)))
    layer_unit = unit if settings.z_scale or layout.frame.metres_per_unit != 1 else 1.0
    return DemSource(name, layout.frame, layout.pixel, layout.shape, notes, layer_unit, mosaic)


def _check_content(sheets: Sequence[Sheet], sample: Sample, voids: tuple[float, ...]) -> None:
    name, (rows, columns) = sheets[0].name, sheets[0].shape
    if len(sheets) == 1 and min(rows, columns) < 2:
        cause = f"With {columns}x{rows} cells, it is too small to hold a building."
        raise InputError(name, cause, "Use a larger area.")
    if sample.complete and np.isnan(Decoding(voids)(sample.values.copy())).all():
        raise InputError(name, "Every cell is nodata.", "Use an area that has heights.")


@dataclass(frozen=True, eq=False)
class Layer:
    """A raster that goes with a DEM, in any form and CRS."""

    mosaic: Mosaic
    method: Method
    notes: tuple[str, ...]
    raised_by: float = 0.0

    def read(self, dem: Dem) -> np.ndarray:
        """The values as float32 on the grid of the DEM or of a part of it, NaN where it has no
        data.
        """
        return self.mosaic.read(cells_of_dem(dem), self.method) + np.float32(self.raised_by)


def cells_of_dem(dem: Dem) -> CellBox:
    rows, columns = dem.heights.shape
    return CellBox(dem.pixel, range(rows), range(columns), dem.left, dem.bottom)


def open_layer(path: Path, dem: DemSource | Dem, method: Method = "sharp") -> Layer:
    """Open a raster that goes with a DEM.

    With "nearest" it holds classes; else heights, in metres; with "bilinear", the ground's.
    """
    found = find_sheets([Path(path)], no_progress)
    sheets, notes = found.sheets, found.notes
    voids: tuple[float, ...] = ()
    unit = dem.layer_unit if isinstance(dem, DemSource) else dem.frame.metres_per_unit
    if method != "nearest":
        sample = sample_of(sheets)
        voids, void_notes = undeclared_voids(sample)
        notes += void_notes
    placed = []
    for sheet in sheets:
        decode = Decoding()
        if method != "nearest":
            decode, unit_notes = height_decoding(sheet, voids, None, fallback=unit)
            notes += unit_notes
        if dem.frame.crs and sheet.transform and sheet.crs is None:
            notes += ("It states no CRS, and is taken to be in that of the outputs.",)
        placed.append(PlacedSheet(sheet, _placed_with(sheet, dem), decode))
        notes += sheet.notes
    mosaic = Mosaic(placed, found.scratch)
    if not mosaic.touches(dem.bounds):
        raise InputError(path, f"It does not overlap {dem.name}.", "Check its area and its CRS.")
    if method == "bilinear":
        mosaic, zero_notes = with_zeros_settled(mosaic, sample, dem.pixel, bare=True)
        notes += zero_notes
    return Layer(mosaic, method, tuple(f"{Path(path).name}: {n}" for n in dict.fromkeys(notes)))


def _placed_with(sheet: Sheet, dem: DemSource | Dem) -> Placement:
    """On the DEM's own cells, it shares whatever was assumed or overridden for those."""
    if isinstance(dem, DemSource):
        for own in dem.mosaic.sheets:
            same_cells = sheet.transform == own.sheet.transform
            alone = sheet.transform is None and len(dem.mosaic.sheets) == 1
            if sheet.shape == own.sheet.shape and (same_cells or alone):
                return own.placement
    if sheet.transform is not None:
        return Placement(sheet.shape, sheet.transform, sheet.crs, dem.frame)
    if isinstance(dem, Dem) and sheet.shape == dem.heights.shape:
        x, y = dem.frame.to_world((dem.left, dem.bounds[3]))
        size = dem.pixel / dem.frame.metres_per_unit
        return Placement(sheet.shape, Affine(size, 0, x, 0, -size, y), None, dem.frame)
    cause = f"It has no georeferencing, and not the rows and columns of {dem.name}."
    raise InputError(sheet.name, cause, "Give it a world file, or the DEM's size.")
