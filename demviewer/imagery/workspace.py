"""Puts the image panes into the window, and opens and closes the images."""

import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget

from demviewer.actions.opening import open_new_project, open_paths
from demviewer.dialogs import ANY_FILE, file_to_open, show_error
from demviewer.document.site import Site
from demviewer.imagery import facet_houses
from demviewer.imagery.fitting import Fitting
from demviewer.imagery.matching import Matching
from demviewer.imagery.mosaic import MOSAIC, mosaic_of
from demviewer.imagery.panes import ImagesPane, StereoPanel
from demviewer.imagery.score_plot import ScorePane
from demviewer.imagery.sources import Imagery, project_of_images, read_imagery
from demviewer.imagery.stereo import Method, Stereo, without_flags
from demviewer.widgets import scrolling
from demviewer.workbench import Workbench
from demviewer.workspaces import WORKSPACES
from engine.errors import InputError
from engine.imagery.sparse.rough_dem import UnmatchedError
from engine.model.images import ImageSource
from engine.surface.dem import Bounds

Then = Callable[[], object] | None
_CAMERAS = f"Cameras (*.json);;{ANY_FILE}"
_IMAGES = f"Images (*.tif *.tiff *.jp2 *.ntf);;{ANY_FILE}"


class ImageWorkspace(QObject):
    def __init__(self, bench: Workbench, viewport: Callable[[], Bounds | None]) -> None:
        super().__init__(bench)
        self._bench, self._document, window = bench, bench.document, bench.window
        self.stereo = Stereo(bench.document)
        self.fitting = Fitting(bench, self.stereo)
        self.matching = Matching(bench, self.stereo, viewport)
        self.pane = ImagesPane(bench, self.stereo, self.fitting, self.matching)
        self.panel = StereoPanel(bench, self.stereo, self.fitting, self.matching)
        self.scores = ScorePane(self.fitting)
        self._panel_page = scrolling(self.panel)
        self._was_busy = False
        window.add_pane("Images", self.pane, "centre")
        window.add_pane("Stereo", self._panel_page, "lower right", WORKSPACES)
        window.add_pane("Image score", self.scores, "bottom", WORKSPACES)
        self.stereo.changed.connect(
            lambda: window.mark_empty(self._panel_page, self.stereo.imagery is None)
        )
        self._named: ImageSource | None = None  # the project's, when it was last looked at
        self._document.opened.connect(self._follow_the_site)
        self._document.project_changed.connect(self._follow_the_project)
        self.stereo.changed.connect(self._draw_mosaic)
        self.fitting.changed.connect(self._reveal_fit)
        self._follow_the_project()
        self.matching.follow_facets()

    # The two methods. The demo town brings the pair that suits each.

    def fit(self) -> None:
        self._start("fit", self.fitting, "aerial")

    def find_facets(self) -> None:
        self._start("facets", self.matching, "satellite")

    def _start(self, method: Method, work: Fitting | Matching, pair: str) -> None:
        self.stereo.set_method(method)
        if self.stereo.imagery is None:
            self.open(ImageSource(demo=pair), then=partial(self._start, method, work, pair))
            return
        self._reveal()
        if not work.why_not_start():
            work.start()

    def make_houses(self) -> None:
        facet_houses.make_houses(self._bench)

    def why_not_make_houses(self) -> str:
        return facet_houses.why_not_make(self._document)

    def take_faces(self) -> None:
        facet_houses.take_faces(self._document)

    def why_not_take_faces(self) -> str:
        return facet_houses.why_not_take(self._document)

    def _reveal(self) -> None:
        self._bench.window.show_pane(self.pane)
        self._bench.window.show_pane(self._panel_page)

    def _reveal_fit(self) -> None:
        if self.fitting.busy and not self._was_busy:
            self._bench.window.show_pane(self.scores)
            self._reveal()
        self._was_busy = self.fitting.busy

    # Opening and closing

    def choose_cameras(self) -> None:
        window = self._bench.window
        if path := file_to_open(window, "Open cameras", self._folder(), _CAMERAS):
            self.open(ImageSource(cameras=path))

    def choose_satellite_images(self) -> None:
        title, folder = "Open two or more satellite images", str(self._folder())
        names, _ = QFileDialog.getOpenFileNames(self._bench.window, title, folder, _IMAGES)
        if names:
            self.open(ImageSource(images=tuple(map(Path, names))))

    def open_demo(self, pair: str) -> None:
        """The demo town is opened too, if it is not."""
        site = self._document.site
        self.stereo.set_method("fit" if pair == "aerial" else "facets")
        if site and site.is_demo:
            self.open(ImageSource(demo=pair))
            return

        def run_and_show() -> None:
            self._bench.actions["run"].trigger()
            self.open(ImageSource(demo=pair))

        open_paths(self._bench, [], then=run_and_show)

    def open(self, source: ImageSource, then: Then = None) -> None:
        """Open images.

        They join the open project if they show its place, and else make one of their own. Images
        that cannot be read change nothing.
        """
        project, site = self._document.project, self._document.site
        if site and site.refusal and not (site.rough_dem and project.images in (None, source)):
            site = None  # a DEM that is too coarse for houses, or the ground of other images

        def show(imagery: Imagery | None) -> None:
            if imagery is None:
                self._open_alone(source)
                return
            self.stereo.show(imagery)
            if not source.demo:  # which the demo town brings along whenever it is wanted
                self._document.editor.set_fields("Open the images", images=source)
            self._reveal()
            if then:
                then()

        self._read(source, site, show)

    def close(self) -> None:
        """The facets go with them, and Undo brings both back."""
        self._bench.worker.cancel("images")
        self.stereo.show(None)
        self._document.editor.set_fields("Close the images", images=None, facets=None)
        self._bench.window.show_pane(self._bench.window.views)

    def _open_alone(self, source: ImageSource, ground: float | None = None) -> None:
        bench, left = self._bench, self._document.site

        def opened() -> None:
            self._reveal()
            if left and left.sources.dems:
                why = "is too coarse for houses" if left.refusal else "lies elsewhere"
                news = f"{left.dem.name} {why}, so the images make a project of their own."
                bench.window.banner.tell(news, warning=True)

        def fail(error: Exception) -> None:
            if not isinstance(error, UnmatchedError):
                self._fail(error)
            elif (height := _ask_for_ground(bench.window, error)) is not None:
                self._open_alone(source, height)

        work = partial(project_of_images, source, self._document.settings, ground)
        done = partial(open_new_project, bench, then=opened)
        bench.worker.start("Finding the heights", work, done, fail, key="open")

    def _read(
        self, source: ImageSource, site: Site | None, done: Callable[[Imagery | None], object]
    ) -> None:
        work = partial(read_imagery, source, site)
        self._bench.worker.start("Opening the images", work, done, self._fail, key="images")

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InputError):
            error = InputError(error.subject, error.cause, without_flags(error.remedy))
        show_error(self._bench.window, error)

    def _folder(self) -> Path:
        files = self.stereo.imagery.source.files if self.stereo.imagery else ()
        return files[0].parent if files else self._bench.window.preferences.last_folder()

    # Following the project

    def _follow_the_site(self) -> None:
        """A project brings its own images. Otherwise the open ones stay, if they show its DEM."""
        imagery, site, window = self.stereo.imagery, self._document.site, self._bench.window
        self._named = self._document.project.images
        self._bench.worker.cancel("images")
        self.stereo.show(None)
        window.show_pane(window.views)
        if self._named:
            self._show(self._named)
        elif imagery and imagery.source.files and site and not site.refusal:
            self._read(imagery.source, site, self.stereo.show)

    def _follow_the_project(self) -> None:
        """Undo and Redo open and close images too."""
        named, imagery = self._document.project.images, self.stereo.imagery
        if named == self._named:
            return
        before, self._named = self._named, named
        if named and not (imagery and imagery.source == named):
            self._show(named)
        elif named is None and before and not before.demo:
            self._bench.worker.cancel("images")
            self.stereo.show(None)

    def _show(self, source: ImageSource) -> None:
        def show(imagery: Imagery | None) -> None:
            self.stereo.show(imagery)
            if imagery is None:
                news = f"{source.name} no longer shows the place of this project."
                self._bench.window.banner.tell(news, warning=True)

        self._read(source, self._document.site, show)

    def _draw_mosaic(self) -> None:
        imagery, site = self.stereo.imagery, self._document.site
        if imagery and site and site.rough_dem:
            self._document.layers.put(MOSAIC, partial(mosaic_of, imagery.views, site.dem))
        else:
            self._document.layers.remove(MOSAIC.key)


def _ask_for_ground(window: QWidget, error: UnmatchedError) -> float | None:
    question = f"{textwrap.fill(error.cause, 70)}\n\nTo go on, give the height of the ground, in m:"
    height, given = QInputDialog.getDouble(window, "Ground", question, 0, -500, 9000, 1)
    return height if given else None
