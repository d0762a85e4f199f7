"""The direct fit as the user drives it: an outline, the generations, an offer, and a verdict."""

import time
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.document import edits, look
from demviewer.document.layers import Content, Layer, Lines, Mesh
from demviewer.imagery.loose_roofs import LooseRoofs, same_place
from demviewer.imagery.offer import Corners, Offer, Request, make_offer
from demviewer.imagery.options import Heights, Options
from demviewer.imagery.shapes import triangles_of
from demviewer.imagery.stereo import Stereo, in_words
from demviewer.runner import FULL_PACE
from demviewer.workbench import Workbench
from demviewer.worker import Task
from engine.errors import InputError
from engine.imagery.direct.generations import Generation
from engine.imagery.repointing import Pointing
from engine.imagery.view import View
from engine.model.part import Part
from engine.model.project import Review
from engine.progress import Progress
from engine.settings.direct_fit import DirectFitSettings

OFFER = Layer("image roof", order=70, opacity=0.75)
_GENERATION_SECONDS = 0.02  # at least, unless the pace is full, so that the eye can follow
_NOTED = "From the images:"
_ACCEPT = "Accept the roof from the images"


class Fitting(QObject):
    changed = Signal()  # the outline, the state, the offer or the message
    shown_changed = Signal()  # another generation is on show

    def __init__(self, bench: Workbench, stereo: Stereo) -> None:
        super().__init__(stereo)
        self._bench, self._stereo, self._document = bench, stereo, bench.document
        self.options = Options(DirectFitSettings())
        self.heights = Options(Heights())
        self.loose = LooseRoofs(bench, stereo)
        self.corners: Corners | None = None
        self.generations: list[Generation] = []
        self.position = -1  # of the generation on show
        self.offer: Offer | None = None
        self.message = ""  # why there is none
        self.pointing: Pointing | None = None
        self._task: Task | None = None
        self._steps = count()
        self._selected_id: int | None = None
        stereo.changed.connect(self._forget_images)
        self.loose.changed.connect(self.changed)
        self.heights.settings_changed.connect(self._take_heights)
        self._document.selection_changed.connect(self._follow_selection)
        self._document.run_state_changed.connect(self.changed)
        self._document.site_changed.connect(self.changed)
        bench.worker.changed.connect(self._notice_cancelling)
        self.changed.connect(self._draw_offer)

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
        """During a run the rectangles come and go, so none is."""
        usable = self._stereo.site and not self._document.run.active
        return self._document.current_part if usable else None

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
            self._document.select(())
        self.corners = Corners(view, (*earlier, pixel))
        if len(earlier) == 3 and not self.why_not_start():
            self.start()
        self.changed.emit()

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
        heights, site = self.heights.settings, self._stereo.site
        if self._stereo.imagery is None:
            return "Open images first."
        if site is None and None in (heights.low, heights.high):
            return "With no DEM, give the two heights to search between."
        if self.corners and len(self.corners.pixels) < 4:
            return f"Click {4 - len(self.corners.pixels)} more of the roof's corners."
        if self.corners or self.selected:
            return ""
        if site and self._document.parts and not self._document.run.active:
            return "Select a part, or click the four corners of a roof in one image."
        return "Click the four corners of a roof in one image."

    def start(self) -> None:
        imagery, part = self._stereo.imagery, None if self.corners else self.selected
        assert imagery is not None
        outline = self._area_of(part) if part else self.corners
        site, heights, settings = self._stereo.site, self.heights.settings, self.options.settings
        request = Request(imagery, site, outline, part, heights, settings, self.pointing)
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
        self._task, self.offer, self.message, self.generations = None, None, "", []
        self.show_generation(-1)
        self.changed.emit()

    def _work(self, request: Request, kept: list[Generation], progress: Progress) -> Offer:
        """In the worker. `kept` is touched on the window's thread alone."""
        due = 0.0

        def watch(generation: Generation) -> None:
            nonlocal due
            self._bench.worker.post(partial(self._add_generation, kept, generation))
            if self._bench.runner.pace < FULL_PACE:
                time.sleep(max(due - time.monotonic(), 0))
                due = time.monotonic() + _GENERATION_SECONDS

        return make_offer(request, watch, progress)

    def _add_generation(self, kept: list[Generation], generation: Generation) -> None:
        if kept is self.generations:
            kept.append(generation)
            self.show_generation(len(kept) - 1)

    def _take(self, offer: Offer) -> None:
        self._task, self.offer, self.pointing = None, offer, offer.pointing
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

    # The offer

    @property
    def joins_project(self) -> bool:
        site = self._stereo.site
        return site is not None and not site.refusal

    @property
    def accepted(self) -> bool:
        parts = self._document.project.result.parts if self.joins_project else self.loose.parts
        return self.offer is not None and any(p.roof is self.offer.part.roof for p in parts)

    @property
    def rival(self) -> Part | None:
        """The project's part that the offer would replace."""
        if self.offer is None or not self.joins_project:
            return None
        offered, parts = self.offer.part, self._document.project.result.parts
        if offered.id:
            return next((p for p in parts if (p.id, p.rect) == (offered.id, offered.rect)), None)
        return same_place(offered, parts)

    def why_not_accept(self) -> str:
        if self.offer is None:
            return "Fit a roof first."
        if self.accepted:
            return "It is accepted. Undo takes it back."
        if not self.joins_project:
            return ""
        if self.offer.part.id and self.rival is None:
            return "The part has changed since. Fit it again."
        if self.offer.dem_part is None:
            return "The DEM has no heights there, so no building can stand on it."
        return self._document.why_not_editable()

    def accept(self) -> None:
        """As one undoable step. The flags go into the part's note, so that they are not lost."""
        offer, rival, document = self.offer, self.rival, self._document
        assert offer is not None
        if not self.joins_project:
            self.loose.add(_ACCEPT, offer)
            return
        surface = document.surface_under([offer.part])
        holder = rival or edits.drawn(offer.part.rect, document.project.result, surface)
        step = f"image roof {next(self._steps)}"
        accepted = replace(holder, rect=offer.part.rect, roof=offer.part.roof)
        document.edit(_ACCEPT, [accepted], merge_key=step)
        review = document.project.reviews.get(holder.id, Review())
        own_words = review.note.partition(_NOTED)[0].strip()
        note = " ".join((own_words, _NOTED, *offer.flags)).strip() if offer.flags else own_words
        if note != review.note:
            noted = {**document.project.reviews, holder.id: replace(review, note=note)}
            document.change(_ACCEPT, reviews=noted, merge_key=step)
        document.select([holder.id])

    def _draw_offer(self) -> None:
        layers = self._document.layers
        if self.offer is None or self._stereo.site is None or self.accepted:
            layers.remove(OFFER.key)
        elif layers.get(OFFER.key) is None:
            part = self.offer.part
            assert part.roof is not None
            faces = [face.rings[0] for face in part.faces]
            rings = [np.vstack([face, face[:1]])[:, :2] for face in faces]
            vertices, triangles, _ = triangles_of([shapely.Polygon(face) for face in faces])
            drawings = Lines(rings, look.MARK, width=2), Mesh(vertices, triangles, look.MARK)
            layers.put(OFFER, Content(drawings))

    def _follow_selection(self) -> None:
        """Selecting another part makes it the outline, and ends an offer for the one before."""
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
