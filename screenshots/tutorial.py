"""The pictures of the tutorial and of the README, on delft_centre."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

from demviewer.actions.opening import open_paths
from demviewer.panes.scene.pane import ScenePane
from demviewer.runner import FULL_PACE, WATCHING_PACE
from engine.files.writers.geotiff import write_heights
from engine.surface.dem import Dem
from engine.surface.marks import Mark, MarkKind

if TYPE_CHECKING:
    from screenshots.make import Photographer

SIZE = 1366, 768
_CLOSE_UP = 125, 75, 190, 140
_BLUR = 2.0  # cells
_MARKS_OF_A_KIND = 4


def before_and_after(photographer: Photographer) -> None:
    """It needs the DSM open, and leaves a finished run."""
    bench, pictures = photographer.bench, []

    def keep_3d() -> None:
        view, panes = bench.pane(ScenePane).view, bench.window.workspaces
        panes.fill_with(panes.holder_of(view))
        photographer.settle()
        view.focus_on(_CLOSE_UP)
        photographer.settle(lambda: not view.is_stale)
        picture = Image.fromqpixmap(view.grab()).convert("RGB")
        middle = picture.width // 2
        pictures.append(picture.crop((middle - 400, 0, middle + 400, picture.height)))
        panes.fill_with(None)
        view.show_all()

    photographer.arrange(SIZE, "light", "explore")
    photographer.shoot("tutorial-open")
    keep_3d()
    bench.runner.set_pace(FULL_PACE)
    photographer.do("run")
    photographer.settle(lambda: not photographer.document.run.active)
    bench.runner.set_pace(WATCHING_PACE)
    keep_3d()
    photographer.arrange(SIZE, "light", "review")
    photographer.shoot("tutorial-result")
    before, after = pictures
    both = Image.new("RGB", (before.width + 8 + after.width, before.height), "white")
    both.paste(before)
    both.paste(after, (before.width + 8, 0))
    both.save(photographer.folder / "before-and-after.png", optimize=True)


def marks(photographer: Photographer) -> None:
    """On a blurred copy of the open DSM, whose own evidence tells where the copy's is wrong."""
    bench, document = photographer.bench, photographer.document
    bench.runner.discard()
    dem, sharp = document.site.dem, document.site.surface
    blurred = ndimage.gaussian_filter(
        np.where(np.isnan(dem.heights), sharp.ground, dem.heights), _BLUR
    )
    with tempfile.TemporaryDirectory() as folder:
        write_heights(blurred, dem, path := Path(folder, "drone.tif"))
        document.history.note_saved(document.history.current, Path(folder, "unused.demv"))
        open_paths(bench, [path])
        photographer.settle(lambda: document.site.dem is not dem and document.site.surface)
        photographer.arrange(SIZE, "light", "explore")
        photographer.do("brush")
        excess = ndimage.gaussian_filter(document.site.surface.evidence - sharp.evidence, 4)
        dabs = (*_dabs(dem, excess, "not_building"), *_dabs(dem, -excess, "building"))
        document.editor.change("Paint marks", lambda project: replace(project, marks=dabs))
        photographer.shoot("tutorial-marks")


def _dabs(dem: Dem, error: np.ndarray, kind: MarkKind) -> list[Mark]:
    peaks = 40 + np.argwhere((error == ndimage.maximum_filter(error, 60))[40:-40, 40:-40])
    highest = sorted(peaks, key=lambda cell: -error[*cell])[:_MARKS_OF_A_KIND]
    return [Mark(shapely.Point(dem.centres(*cell)).buffer(4), kind) for cell in highest]
