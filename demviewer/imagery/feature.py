"""The Images menu. The panes and the methods behind it are loaded when they are first wanted."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from demviewer.workbench import Workbench
from engine.surface.dem import Bounds

if TYPE_CHECKING:
    from demviewer.imagery.studio import Studio

_NO_IMAGES = "Open images of the place first."


def install(bench: Workbench) -> None:
    menu = _Menu(bench)
    menu.add(
        "fit images",
        "&Fit a roof to the images",
        lambda studio: studio.fit(),
        lambda studio: studio.fitting.why_not_start(),
        demo_serves=True,
        icon="home-roof",
        shortcut="I",
        tip="Dornaika's direct fit, on the selected part or on four corners clicked in an image.",
    )
    menu.add(
        "find facets",
        "Find the fa&cets",
        lambda studio: studio.find_facets(),
        lambda studio: studio.matching.why_not_start(),
        demo_serves=True,
        icon="shape-polygon-plus",
        tip="Chehata's region matching: planar facets from a pair, compared with the roofs.",
    )
    menu.separate()
    menu.add(
        "open cameras",
        "&Open cameras and their images…",
        lambda studio: studio.choose_cameras(),
        icon="camera-outline",
        tip="A cameras.json, or OpenDroneMap's reconstruction.json.",
    )
    menu.add(
        "open satellite images",
        "Open &satellite images…",
        lambda studio: studio.choose_satellite_images(),
        icon="satellite-variant",
        tip="Two or more, with RPCs in their tags or in sidecar files.",
    )
    for kind, tip in ("aerial", "10 cm pixels."), ("satellite", "50 cm pixels."):
        menu.add(
            f"demo {kind}",
            f"The demo town's {kind} pair",
            lambda studio, kind=kind: studio.open_demo(kind),
            tip=f"Rendered as it is looked at, with {tip}",
        )
    menu.add("close images", "Close the images", lambda studio: studio.close(), lambda studio: "")
    menu.separate()
    menu.add(
        "export facets",
        "&Export the facets…",
        lambda studio: studio.matching.export(),
        lambda studio: studio.matching.why_not_export(),
        icon="export-variant",
        tip="A GeoPackage of 3D polygons, with their slope, aspect, score and area.",
    )
    menu.add(
        "export image roofs",
        "Export the roofs fitted without a DEM…",
        lambda studio: studio.fitting.loose.export(),
        lambda studio: studio.fitting.loose.why_not_export(),
        tip="As closed solids in CityJSON. With a DEM, accepted roofs join its project instead.",
    )


class _Menu:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._studio: Studio | None = None
        self._viewport: Bounds | None = None
        bench.window.menu("Images").setTitle("&Images")
        bench.document.viewport_changed.connect(lambda bounds, _: self._note_viewport(bounds))

    def add(
        self,
        key: str,
        text: str,
        effect: Callable[..., object],
        why_not: Callable[["Studio"], str] | None = None,
        demo_serves: bool = False,
        icon: str = "",
        shortcut: str = "",
        tip: str = "",
    ) -> None:
        """An action with `why_not` needs images, which the demo town may bring along."""

        def reason() -> str:
            if why_not is None:
                return ""
            if self._studio and self._studio.stereo.imagery:
                return why_not(self._studio)
            site = self._bench.document.site
            return "" if demo_serves and site and not site.sources.dems else _NO_IMAGES

        self._bench.add_action(
            key,
            text,
            partial(self._with_studio, effect),
            menu="Images",
            icon=icon,
            shortcut=shortcut,
            tip=tip,
            why_not=reason,
        )

    def separate(self) -> None:
        self._bench.window.menu("Images").addSeparator()

    def _note_viewport(self, bounds: Bounds) -> None:
        self._viewport = bounds

    def _with_studio(self, effect: Callable[["Studio"], object]) -> None:
        if self._studio:
            effect(self._studio)
            return

        def build(_: object) -> None:
            from demviewer.imagery.studio import Studio

            self._studio = Studio(self._bench, lambda: self._viewport)
            effect(self._studio)

        self._bench.worker.start(
            "Loading the image methods",
            lambda _: import_module("demviewer.imagery.studio"),
            build,
            key="image methods",
        )
