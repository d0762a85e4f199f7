"""The survey of a DEM: its ground and its evidence, from all that the user has given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage, special

from engine.progress import Progress, no_progress
from engine.surface.colours import Orthophoto, colour_features, colour_log_odds
from engine.surface.dem import Dem
from engine.surface.doubts import distrust, doubts, tempered
from engine.surface.evidence import ShapeEvidence, thinned
from engine.surface.features import near_data
from engine.surface.filling import enlarge, fill_nearest, fill_smoothly
from engine.surface.ground import estimate_ground
from engine.surface.learning import SUREST, Examples, corrections, importance_of
from engine.surface.marked_ground import lowered_under_marks, raised_to_marks
from engine.surface.marks import Mark, MarkKind, marked_cells
from engine.surface.measures import has_smooth_crowns, measure_blur, measure_noise
from engine.surface.point_classes import PointClasses
from engine.surface.survey import Surface

LOWEST_MARKED_ROOF = 1.0  # metres; lower down, a stroke has strayed off the roof
_ON_THE_FLOOR = 0.5  # metres
_NEGLIGIBLE = 0.01  # evidence
_TRAIT_SCALE, _HEIGHT_SCALE, _COLOUR_SCALE = 0.14, 1.0, 0.4


@dataclass(frozen=True, eq=False)
class Survey:
    """All that does not depend on marks, kept so that new marks take effect at once."""

    dem: Dem
    ground: np.ndarray
    shape: ShapeEvidence
    colours: np.ndarray | None  # on the grid of `shape`, as the next
    by_colour: np.ndarray  # log odds
    classes: PointClasses | None
    possible: np.ndarray  # false under a mask, outside the area of interest and deep in nodata
    noise: float
    blur: float
    smooth_crowns: bool
    distrust: float  # of the networks, from 0 to 1

    @classmethod
    def of(
        cls,
        dem: Dem,
        dtm: np.ndarray | None = None,
        vegetation: np.ndarray | None = None,
        orthophoto: Orthophoto | None = None,
        classes: PointClasses | None = None,
        aoi: shapely.Geometry | None = None,
        progress: Progress = no_progress,
        cores: int = 1,
    ) -> Survey:
        progress("ground", 0.0)
        if classes is not None:
            dem, dtm = classes.without_crowns(dem), classes.ground if dtm is None else dtm
        ground = estimate_ground(dem, cores) if dtm is None else _completed(dtm, dem)
        shape = ShapeEvidence.of(dem, ground, progress, cores)
        progress("evidence", 1.0)
        blur = measure_blur(shape.height, shape.log_odds > 0, shape.pixel)
        doubt = distrust(shape.log_odds, shape.height, blur)
        colours, by_colour = None, np.zeros((1, 1), np.float32)
        if orthophoto is not None:
            colours = colour_features(orthophoto, shape.step, dem.pixel)
            by_shape = tempered(shape.log_odds, shape.height, doubt)
            by_colour = colour_log_odds(colours, by_shape, shape.height, shape.pixel)
        dem = _without_floors(dem, ground, shape)
        known = np.isfinite(dem.heights)
        possible = near_data(known, dem.pixel)
        if vegetation is not None:
            possible &= ~vegetation
        if aoi is not None:
            inside = np.zeros_like(possible)
            inside[dem.cells_in(aoi)] = True
            possible &= inside
        noise = measure_noise(dem.heights - ground, known, dem.pixel)
        smooth = has_smooth_crowns(shape.height, (shape.log_odds < -1) & shape.known, shape.pixel)
        return cls(
            dem, ground, shape, colours, by_colour, classes, possible, noise, blur, smooth, doubt
        )

    def surface(self, marks: Sequence[Mark] = (), taught: Examples | None = None) -> Surface:
        """The surface under these marks. It learns from `taught` if given, else from the marks."""
        dem, marked = self.dem, marked_cells(marks, self.dem)
        ground, shape = self._under(marked)
        log_odds = self._unmarked(shape)
        if taught is not None or any(cells.any() for cells in marked.values()):
            judged, cells = self._cells(shape, marked)
            added = np.zeros(judged.shape, np.float32)
            added[judged] = corrections(taught or cells.thinned(), cells)
            log_odds = log_odds.clip(-SUREST, SUREST) + enlarge(added, 2, log_odds.shape, first=0)
        log_odds = enlarge(log_odds, shape.step, ground.shape, first=shape.step // 2)
        if self.classes is not None:
            log_odds = self.classes.log_odds(log_odds, dem.pixel)
        height = fill_nearest(dem.heights - ground)
        evidence = special.expit(log_odds, dtype=np.float32)
        ruled_out = marked["not_building"] | marked["ground"] | ~self.possible
        ruled_in = marked["building"] & (height > LOWEST_MARKED_ROOF) & ~ruled_out
        evidence[ruled_in] = 1
        evidence[ruled_out | (evidence < _NEGLIGIBLE)] = 0
        filled = np.where(np.isfinite(dem.heights), dem.heights, ground + height)
        sensor = self.noise, self.blur, self.smooth_crowns
        notes = doubts(evidence, dem.pixel, *sensor, has_photo=self.colours is not None)
        return Surface(
            dem, filled, ground, evidence, self.noise, self.blur, notes, self, ruled_out, ruled_in
        )

    def examples(self, marks: Sequence[Mark]) -> Examples:
        """What the marks on this DEM teach, for use on other parts of the same area."""
        marked = marked_cells(marks, self.dem)
        return self._cells(self._under(marked)[1], marked)[1].thinned()

    def _unmarked(self, shape: ShapeEvidence) -> np.ndarray:
        """The log odds from shape and colour."""
        return tempered(shape.log_odds, shape.height, self.distrust) + self.by_colour

    def _under(self, marked: dict[MarkKind, np.ndarray]) -> tuple[np.ndarray, ShapeEvidence]:
        """The ground as the marks correct it, and the network's verdict over that."""
        heights, pixel = self.dem.heights, self.dem.pixel
        ground = lowered_under_marks(self.ground, heights, marked["building"], pixel)
        ground = raised_to_marks(ground, heights, marked["ground"], pixel)
        return ground, self.shape.on_ground(ground)

    def _cells(
        self, shape: ShapeEvidence, marked: dict[MarkKind, np.ndarray]
    ) -> tuple[np.ndarray, Examples]:
        """The raised cells of the traits' grid, as a mask and as examples."""
        height = shape.height[::2, ::2]
        judged = height > LOWEST_MARKED_ROOF
        rows, columns = (2 * at for at in np.nonzero(judged))
        x, y = self.dem.centres(*(at * shape.step + shape.step // 2 for at in (rows, columns)))
        traits = [_TRAIT_SCALE * shape.traits[judged], _HEIGHT_SCALE * np.log(height[judged, None])]
        if self.colours is not None:
            traits.append(_COLOUR_SCALE * np.nan_to_num(self.colours[rows, columns]))
        built, other = (
            thinned(marked[k], shape.step)[::2, ::2] for k in ("building", "not_building")
        )
        return judged, Examples(
            np.column_stack([x, y, (shape.ground + shape.height)[rows, columns]]),
            np.hstack(traits, dtype=np.float32),
            self._unmarked(shape)[rows, columns],
            np.where(built, 1, np.where(other, 0, np.nan))[judged],
            np.where(built, importance_of(built), importance_of(other))[judged],
        )


def without_evidence(dem: Dem, dtm: np.ndarray | None) -> Surface:
    """The ground alone, which takes a third of the time."""
    ground = estimate_ground(dem) if dtm is None else _completed(dtm, dem)
    filled = np.where(
        np.isnan(dem.heights), ground + fill_nearest(dem.heights - ground), dem.heights
    )
    return Surface(dem, filled, ground, np.zeros_like(ground), 0.0)


def _without_floors(dem: Dem, ground: np.ndarray, shape: ShapeEvidence) -> Dem:
    """The DEM with no data where a pulse went through a glass roof and reached the floor."""
    roofed = (shape.log_odds > 0) & (ndimage.grey_closing(shape.height, 5) > 2)
    roofed = enlarge(roofed.astype(np.float32), shape.step, ground.shape, shape.step // 2) > 0.5
    floors = roofed & (dem.heights - ground < _ON_THE_FLOOR)
    return replace(dem, heights=np.where(floors, np.nan, dem.heights)) if floors.any() else dem


def _completed(dtm: np.ndarray, dem: Dem) -> np.ndarray:
    """A DTM often has holes under the buildings, or ends early: there it follows the estimate."""
    if np.isfinite(dtm).all():
        return dtm.astype(np.float32)
    estimate = estimate_ground(dem)
    return (estimate + fill_smoothly(dtm - estimate)).astype(np.float32)
