"""The Images pane with its toolbar, and the panel that goes with it."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QPushButton, QStackedWidget, QWidget

from demviewer.compact import ElidedLabel
from demviewer.imagery.facet_panel import FacetPanel
from demviewer.imagery.facet_views import FacetViews
from demviewer.imagery.fit_panel import FitPanel
from demviewer.imagery.fit_views import FitViews
from demviewer.imagery.fitting import Fitting
from demviewer.imagery.matching import Matching
from demviewer.imagery.stereo import Method, Stereo
from demviewer.theme import icon
from demviewer.widgets import EmptyState, column, small_toolbar, tooltip
from demviewer.workbench import Workbench

_NO_IMAGES = "No images are open."
_METHODS: dict[Method, tuple[str, str]] = {
    "fit": ("One roof", "Dornaika's direct fit of a polyhedron to the images"),
    "facets": ("Facets", "Chehata's matching of two hierarchies of regions"),
}


class ImagesPane(QStackedWidget):
    def __init__(
        self, bench: Workbench, stereo: Stereo, fitting: Fitting, matching: Matching
    ) -> None:
        super().__init__()
        self._bench, self._stereo, self._fitting, self._matching = bench, stereo, fitting, matching
        self.fit_views = FitViews(bench, stereo, fitting)
        self.facet_views = FacetViews(bench, matching)
        self.tools = small_toolbar()
        self.tools.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.methods: dict[Method, QAction] = {}
        group = QActionGroup(self)
        for method, (text, tip) in _METHODS.items():
            action = self.methods[method] = group.addAction(text)
            action.setCheckable(True)
            action.setToolTip(tip)
            action.triggered.connect(partial(stereo.set_method, method))
        self.cancel = QAction(icon("stop"), "Cancel", self)
        self.cancel.triggered.connect(lambda: self._at_work.cancel())
        self.whole = QAction(bench.actions["show all"].icon(), "Whole images", self)
        self.whole.triggered.connect(self.fit_views.show_all)
        self.whole.triggered.connect(self.facet_views.show_all)
        self._fit, self._find = bench.actions["fit images"], bench.actions["find facets"]
        self._fit.setIconText("Fit")
        self._find.setIconText("Find")
        self.tools.addActions(group.actions())
        self.tools.addSeparator()
        self._views = QStackedWidget()
        self._views.addWidget(self.fit_views)
        self._views.addWidget(self.facet_views)
        page = QWidget()
        column(page, self.tools, self._views)
        self.addWidget(self._welcome())
        self.addWidget(page)
        stereo.changed.connect(self._show_method)
        stereo.method_changed.connect(self._show_method)
        fitting.changed.connect(self._show_state)
        matching.changed.connect(self._show_state)

    @property
    def _at_work(self) -> Fitting | Matching:
        return self._fitting if self._stereo.method == "fit" else self._matching

    def _welcome(self) -> QWidget:
        page = EmptyState("image-multiple-outline", _NO_IMAGES)
        for key in "open cameras", "open satellite images", "demo aerial", "demo satellite":
            action = self._bench.actions[key]
            button = QPushButton(action.icon(), action.text().replace("&", ""))
            button.setMinimumWidth(260)
            button.clicked.connect(action.trigger)
            page.add(button)
        return page

    def _show_method(self) -> None:
        fitting, clicking = self._stereo.method == "fit", self.fit_views.clicking
        self.setCurrentIndex(int(self._stereo.imagery is not None))
        self.methods[self._stereo.method].setChecked(True)
        self._views.setCurrentIndex(int(not fitting))
        for action in clicking, self._fit, self._find, self.cancel, self.whole:
            self.tools.removeAction(action)
        self.tools.addActions([clicking, self._fit] if fitting else [self._find])
        self.tools.addActions([self.cancel, self.whole])
        self._show_state()

    def _show_state(self) -> None:
        self.cancel.setEnabled(self._at_work.busy)
        self._bench.refresh_actions()


class StereoPanel(QWidget):
    def __init__(
        self, bench: Workbench, stereo: Stereo, fitting: Fitting, matching: Matching
    ) -> None:
        super().__init__()
        self._stereo = stereo
        self.title = ElidedLabel("muted")
        self.fit = FitPanel(stereo, fitting)
        self.facets = FacetPanel(bench, stereo, matching)
        column(self, self.title, self.fit, self.facets, margin=8, spacing=5).addStretch()
        stereo.changed.connect(self._show)
        stereo.method_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        imagery, method = self._stereo.imagery, self._stereo.method
        title = _NO_IMAGES
        if imagery:
            alone = self._stereo.document.project.rough_dem
            title = imagery.source.name + (", with no DEM" if alone else "")
        self.title.setText(title)
        self.title.setToolTip(tooltip(title))
        self.fit.setVisible(imagery is not None and method == "fit")
        self.facets.setVisible(imagery is not None and method == "facets")
