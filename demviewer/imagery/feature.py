"""The Images menu. The panes and the methods behind it are loaded when they are first wanted."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from demviewer.workbench import Workbench
from engine.surface.dem import Bounds

if TYPE_CHECKING:
    from demviewer.imagery.workspace import ImageWorkspace

_NO_IMAGES = "Open images of the place first."


def install(bench: Workbench) -> None:
    menu = _Menu(bench)
    menu.add(
        "fit images",
        "&Fit a roof to the images",
        lambda workspace: workspace.fit(),
        lambda workspace: workspace.fitting.why_not_start(),
        demo_serves=True,
        icon="home-roof",
        shortcut="I",
        tip="Dornaika's direct fit, on the selected part or on four corners clicked in an image.",
    )
    menu.add(
        "find facets",
        "Find the fa&cets",
        lambda workspace: workspace.find_facets(),
        lambda workspace: workspace.matching.why_not_start(),
        demo_serves=True,
        icon="shape-polygon-plus",
        tip="Chehata's region matching: planar facets from a pair, compared with the roofs.",
    )
    menu.separate()
    menu.add(
        "open cameras",
        "&Open cameras and their images…",
        lambda workspace: workspace.choose_cameras(),
        icon="camera-outline",
        tip="A cameras.json, or OpenDroneMap's reconstruction.json.",
    )
    menu.add(
        "open satellite images",
        "Open &satellite images…",
        lambda workspace: workspace.choose_satellite_images(),
        icon="satellite-variant",
        tip="Two or more, with RPCs in their tags or in sidecar files.",
    )
    for kind, tip in ("aerial", "10 cm pixels."), ("satellite", "50 cm pixels."):
        menu.add(
            f"demo {kind}",
            f"The demo town's {kind} pair",
            lambda workspace, kind=kind: workspace.open_demo(kind),
            tip=f"Rendered as it is looked at, with {tip}",
        )
    menu.add(
        "close images",
        "Close the images",
        lambda workspace: workspace.close(),
        lambda workspace: "",
    )
    menu.separate()
    menu.add(
        "make houses",
        "&Make houses of the facets",
        lambda workspace: workspace.make_houses(),
        lambda workspace: workspace.why_not_make_houses(),
        icon="home-group-plus",
        tip="Wherever the facets form a roof and no house stands yet.",
    )
    menu.add(
        "take facets",
        "&Take the faces from the facets",
        lambda workspace: workspace.take_faces(),
        lambda workspace: workspace.why_not_take_faces(),
        icon="home-import-outline",
        tip="The selected houses keep their outlines, and get the roofs that the images show.",
    )
    menu.add(
        "export facets",
        "&Export the facets…",
        lambda workspace: workspace.matching.export(),
        lambda workspace: workspace.matching.why_not_export(),
        icon="export-variant",
        tip="A GeoPackage of 3D polygons, with their slope, aspect, score and area.",
    )
    bench.document.opened.connect(menu.load_for_project)


class _Menu:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._workspace: ImageWorkspace | None = None
        self._viewport: Bounds | None = None
        bench.window.menu("Images").setTitle("&Images")
        bench.document.view.viewport_changed.connect(lambda bounds, _: self._note_viewport(bounds))

    def add(
        self,
        key: str,
        text: str,
        effect: Callable[..., object],
        why_not: Callable[[ImageWorkspace], str] | None = None,
        demo_serves: bool = False,
        icon: str = "",
        shortcut: str = "",
        tip: str = "",
    ) -> None:
        """An action with `why_not` needs images, which the demo town may bring along."""

        def reason() -> str:
            if why_not is None:
                return ""
            document = self._bench.document
            if self._workspace and (self._workspace.stereo.imagery or document.project.facets):
                return why_not(self._workspace)
            return "" if demo_serves and document.site and document.site.is_demo else _NO_IMAGES

        self._bench.add_action(
            key,
            text,
            partial(self._with_workspace, effect),
            menu="Images",
            icon=icon,
            shortcut=shortcut,
            tip=tip,
            why_not=reason,
        )

    def load_for_project(self) -> None:
        project = self._bench.document.project
        if (project.images or project.facets) and not self._workspace:
            self._with_workspace(lambda workspace: None)

    def separate(self) -> None:
        self._bench.window.menu("Images").addSeparator()

    def _note_viewport(self, bounds: Bounds) -> None:
        self._viewport = bounds

    def _with_workspace(self, effect: Callable[[ImageWorkspace], object]) -> None:
        if self._workspace:
            effect(self._workspace)
            return

        def build(_: object) -> None:
            from demviewer.imagery.workspace import ImageWorkspace

            self._workspace = ImageWorkspace(self._bench, lambda: self._viewport)
            effect(self._workspace)

        self._bench.worker.start(
            "Loading the image methods",
            lambda _: import_module("demviewer.imagery.workspace"),
            build,
            key="image methods",
        )
