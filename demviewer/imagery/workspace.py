"""Puts the image panes into the window, and opens and closes the images."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from demviewer.actions.opening import open_paths
from demviewer.dialogs import ANY_FILE, file_to_open, show_error
from demviewer.imagery.fitting import Fitting
from demviewer.imagery.matching import Matching
from demviewer.imagery.panes import ImagesPane, StereoPanel
from demviewer.imagery.score_plot import ScorePane
from demviewer.imagery.sources import Imagery, ImageSource, read_imagery
from demviewer.imagery.stereo import Method, Stereo, without_flags
from demviewer.widgets import scrolling
from demviewer.workbench import Workbench
from demviewer.workspaces import WORKSPACES
from engine.errors import InputError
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
        self._document.opened.connect(self._follow_the_dem)
        self.fitting.changed.connect(self._reveal_fit)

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
            self.open(ImageSource(satellite_images=tuple(map(Path, names))))

    def open_demo(self, pair: str) -> None:
        """The demo town is opened too, if it is not."""
        site = self._document.site
        self.stereo.set_method("fit" if pair == "aerial" else "facets")
        if site and not site.sources.dems:
            self.open(ImageSource(demo=pair))
            return

        def run_and_show() -> None:
            self._bench.actions["run"].trigger()
            self.open(ImageSource(demo=pair))

        open_paths(self._bench, [], then=run_and_show)

    def open(self, source: ImageSource, then: Then = None) -> None:
        """Images that cannot be read change nothing."""

        def show(imagery: Imagery) -> None:
            site = self._document.site
            self.stereo.show(imagery)
            if not imagery.on_dem:
                self.stereo.set_method("fit")
                if site and site.sources.dems:
                    news = f"The images show no part of {site.dem.name}, so they are used alone."
                    self._bench.window.banner.tell(news, warning=True)
            self._reveal()
            if then:
                then()

        self._read(source, show)

    def close(self) -> None:
        self._bench.worker.cancel("images")
        self.stereo.show(None)
        self._bench.window.show_pane(self._bench.window.views)

    def _read(self, source: ImageSource, done: Callable[[Imagery], object]) -> None:
        work = partial(read_imagery, source, self._document.site)
        self._bench.worker.start("Opening the images", work, done, self._fail, key="images")

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InputError):
            error = InputError(error.subject, error.cause, without_flags(error.remedy))
        show_error(self._bench.window, error)

    def _folder(self) -> Path:
        imagery = self.stereo.imagery
        path = imagery.source.path if imagery else None
        return path.parent if path else self._bench.window.preferences.last_folder()

    def _follow_the_dem(self) -> None:
        """Images stay open if they show the new DEM."""
        imagery, window = self.stereo.imagery, self._bench.window
        self._bench.worker.cancel("images")
        window.show_pane(window.views)
        if imagery is None:
            return
        self.stereo.show(None)
        if imagery.source.path:
            self._read(imagery.source, lambda new: self.stereo.show(new if new.on_dem else None))
