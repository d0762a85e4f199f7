"""The direct fit as the user drives it: an outline, the generations, a roof, and a verdict."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import QObject, Signal
from superqt.utils import QSignalDebouncer

from demviewer.document import symbology
from demviewer.document.layers import Content, Lines, MapLayer, Mesh
from demviewer.imagery.fitted_roof import Corners, FitRequest, FittedRoof, fit_from_images
from demviewer.imagery.options import Heights, Options
from demviewer.imagery.shapes import triangles_of
from demviewer.imagery.stereo import Stereo, in_words
from demviewer.runner import FULL_PACE
from demviewer.workbench import Workbench
from demviewer.worker import Task
from engine.editing.image_fits import rival_of, with_image_fit
from engine.errors import InputError
from engine.imagery.direct.generations import Generation
from engine.imagery.repointing import Pointing
from engine.imagery.view import View
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.settings.direct_fit import DirectFitSettings

FITTED_ROOF = MapLayer("image roof", order=70, opacity=0.75)
_GENERATION_SECONDS = 0.02  # at least, unless the pace is full, so that the eye can follow
_RESTING_MILLISECONDS = 350
_ACCEPT = "Accept the roof from the images"


class Fitting(QObject):
    changed = Signal()  # the outline, the state, the fitted roof or the message
    shown_changed = Signal()  # another generation is on show

    def __init__(self, bench: Workbench, stereo: Stereo) -> None:
        super().__init__(stereo)
        self._bench, self._stereo, self._document = bench, stereo, bench.document
        self.options = Options(DirectFitSettings())
        self.heights = Options(Heights())
        self.corners: Corners | None = None
        self.generations: list[Generation] = []
        self.position = -1  # of the generation on show
        self.fitted: FittedRoof | None = None
        self.message = ""  # why there is none
        self.pointing: Pointing | None = None
        self._task: Task | None = None
        self._selected_id: int | None = None
        self._resting = QSignalDebouncer(parent=self)
        self._resting.setTimeout(_RESTING_MILLISECONDS)
        self._resting.triggered.connect(self._refit)
        stereo.changed.connect(self._forget_images)
        self._document.project_changed.connect(self.changed)
        self.heights.settings_changed.connect(self._take_heights)
        self._document.selection.changed.connect(self._follow_selection)
        self._document.run.state_changed.connect(self.changed)
        self._document.site_changed.connect(self.changed)
        bench.worker.changed.connect(self._notice_cancelling)
        self.changed.connect(self._draw_fitted)

    @property
    def busy(self) -> bool:
        return self._task is not None

    @property
    def shown(self) -> Generation | None:
        return self.generations[self.position] if self.generations else None

    @property
    def views(self) -> tuple[View, ...]:
        """The open ones, as well placed as is known."""
        imagery = self._stereo.imagery
        return self.pointing.views if self.pointing else imagery.views if imagery else ()

    @property
    def selected(self) -> Part | None:
        """The part to fit. During a run the rectangles come and go, so none is."""
        usable = self._stereo.site and not self._document.run.active
        return self._document.selection.current if usable else None

    def show_generation(self, position: int) -> None:
        self.position = position
        self.shown_changed.emit()

    # The outline

    def add_corner(self, view: int, pixel: tuple[float, float]) -> None:
        """The fourth starts the fit. One in another image, or a fifth, begins a new outline."""
        old = self.corners
        earlier = old.pixels if old and old.view == view and len(old.pixels) < 4 else ()
        self.discard()
        if self.selected:
            self._document.selection.clear()
        self.corners = Corners(view, (*earlier, pixel))
        if len(earlier) == 3 and not self.why_not_start():
            self.start()
        self.changed.emit()

    def move_corner(self, index: int, pixel: tuple[float, float], dropped: bool) -> None:
        """The fit follows whenever the corner rests, and when it is dropped."""
        if (old := self.corners) is None or index >= len(old.pixels):
            return
        if pixel != old.pixels[index]:
            self.corners = replace(
                old, pixels=(*old.pixels[:index], pixel, *old.pixels[index + 1 :])
            )
            self.discard()
            self._resting.throttle()
        if dropped:
            self._resting.flush(restart_timer=False)

    def _refit(self) -> None:
        if self.corners and not self.why_not_start():
            self.start()

    def remove_corner(self) -> None:
        if old := self.corners:
            self.discard()
            self.corners = replace(old, pixels=old.pixels[:-1]) if len(old.pixels) > 1 else None
            self.changed.emit()

    def forget_corners(self) -> None:
        self.corners = None
        self.changed.emit()

    # The fit

    def why_not_start(self) -> str:
        if self._stereo.imagery is None:
            return "Open images first."
        if self.corners and len(self.corners.pixels) < 4:
            return f"Click {4 - len(self.corners.pixels)} more of the roof's corners."
        if self.corners or self.selected:
            return ""
        if self._document.parts and not self._document.run.active:
            return "Select a part, or click the four corners of a roof in one image."
        return "Click the four corners of a roof in one image."

    def start(self) -> None:
        imagery, part = self._stereo.imagery, None if self.corners else self.selected
        outline = self._area_of(part) if part else self.corners
        site, heights, settings = self._stereo.site, self.heights.settings, self.options.settings
        assert imagery and site
        request = FitRequest(imagery, site, outline, part, heights, settings, self.pointing)
        self.discard()
        work = partial(self._work, request, self.generations)
        self._task = self._bench.worker.start("Fitting the roof", work, self._take, self._fail)
        self.changed.emit()

    def cancel(self) -> None:
        self.discard()
        self.message = "The fit was cancelled."
        self.changed.emit()

    def discard(self) -> None:
        if self._task:
            self._task.cancel()
        self._task, self.fitted, self.message, self.generations = None, None, "", []
        self.show_generation(-1)
        self.changed.emit()

    def _work(self, request: FitRequest, kept: list[Generation], progress: Progress) -> FittedRoof:
        """In the worker. `kept` is touched on the window's thread alone."""
        due = 0.0

        def watch(generation: Generation) -> None:
            nonlocal due
            self._bench.worker.post(partial(self._add_generation, kept, generation))
            if self._bench.runner.pace < FULL_PACE:
                time.sleep(max(due - time.monotonic(), 0))
                due = time.monotonic() + _GENERATION_SECONDS

        return fit_from_images(request, watch, progress)

    def _add_generation(self, kept: list[Generation], generation: Generation) -> None:
        if kept is self.generations:
            kept.append(generation)
            self.show_generation(len(kept) - 1)

    def _take(self, fitted: FittedRoof) -> None:
        self._task, self.fitted, self.pointing = None, fitted, fitted.pointing
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self.discard()  # the optimiser's last roof would look like an answer
        if isinstance(error, InputError):
            self.message = in_words(error)
            self.changed.emit()
        else:
            self._bench.worker.failed.emit(error)

    def _notice_cancelling(self) -> None:
        if self._task and self._task.cancelled:
            self.cancel()

    def _area_of(self, part: Part) -> shapely.Polygon:
        """A given footprint clips the part, so what lies beyond it is no roof."""
        area, outlines = part.polygon, self._document.project.result.outlines
        clipped = next((area & each.area for each in outlines if each.id == part.outline), area)
        pieces = [piece for piece in shapely.get_parts(clipped) if piece.area > 1]
        return max(pieces, key=lambda piece: piece.area, default=area)

    # The fitted roof

    @property
    def accepted(self) -> bool:
        parts = self._document.project.result.parts
        return self.fitted is not None and any(p.roof is self.fitted.part.roof for p in parts)

    @property
    def rival(self) -> Part | None:
        """The project's part that the fitted roof would replace."""
        return rival_of(self._document.project, self.fitted.part) if self.fitted else None

    def why_not_accept(self) -> str:
        if self.fitted is None:
            return "Fit a roof first."
        if self.accepted:
            return "It is accepted. Undo takes it back."
        if self.fitted.part.id and self.rival is None:
            return "The part has changed since. Fit it again."
        if self.fitted.dem_part is None and not self._document.project.rough_dem:
            return "The DEM has no heights there, so no building can stand on it."
        return self._document.why_not.editable()

    def accept(self) -> None:
        """Put the fitted roof into the project, as one undoable step."""
        fitted, imagery, document = self.fitted, self._stereo.imagery, self._document
        assert fitted and imagery

        def change(project: Project) -> Project:
            changed = with_image_fit(project, fitted.part, fitted.flags)
            return replace(changed, images=imagery.source)

        def select(before: Project, after: Project) -> None:
            document.selection.select(
                p.id for p in after.result.parts if p.roof is fitted.part.roof
            )

        document.editor.change(_ACCEPT, change, then=select)

    def _draw_fitted(self) -> None:
        layers = self._document.layers
        if self.fitted is None or self._stereo.site is None or self.accepted:
            layers.remove(FITTED_ROOF.key)
        elif layers.get(FITTED_ROOF.key) is None:
            part = self.fitted.part
            assert part.roof is not None
            faces = [face.rings[0] for face in part.faces]
            rings = [np.vstack([face, face[:1]])[:, :2] for face in faces]
            vertices, triangles, _ = triangles_of([shapely.Polygon(face) for face in faces])
            drawings = (
                Lines(rings, symbology.MARK, width=2),
                Mesh(vertices, triangles, symbology.MARK),
            )
            layers.put(FITTED_ROOF, Content(drawings))

    def _follow_selection(self) -> None:
        """Selecting another part makes it the outline, and discards a fit of the one before."""
        part, rival, before = self.selected, self.rival, self._selected_id
        self._selected_id = part.id if part else None
        if part and part.id not in (before, rival and rival.id) and not self.busy:
            self.corners = None
            self.discard()
        self.changed.emit()

    def _take_heights(self) -> None:
        self.pointing = None
        self.changed.emit()

    def _forget_images(self) -> None:
        self.corners = self.pointing = None
        self.heights.set_settings(Heights())
        self.discard()
