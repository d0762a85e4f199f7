"""Which images to fit a roof to."""

from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.imagery.camera import lean, sees
from engine.imagery.direct.quad import Quad
from engine.imagery.view import View, Window

_LEAST_SHARE = 0.4  # of the outline, seen by both views of a pair
_LEAST_BASE = 0.015  # base-to-height ratios
_BEST_BASE = 0.25
_BEYOND_THE_ROOF = 40  # pixels, where true views differ even if they agree on the roof
_FEWEST_GREYS = 16  # fewer can be equal by chance


class NoRoofError(InputError):
    """The images cannot give this outline a roof, though they may serve for others."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__("outline", cause, remedy)
        self.args = (cause, remedy)


class NotShownError(NoRoofError):
    """The outline is not in two images taken from different places."""


def choose_views(
    quad: Quad, views: Sequence[View], heights: tuple[float, float], most: int
) -> tuple[tuple[View, ...], tuple[float, float]]:
    """The first view and its partners, and the heights at which they can see the outline."""
    z = np.linspace(*heights, 65)
    along, across = np.mgrid[0.1:1:0.2, 0.1:1:0.2].reshape(2, -1)
    points = quad.points(along, across, z[:, None])
    shown = {view: sees(view.camera, points) for view in views}
    shown = {view: seen for view, seen in shown.items() if seen.mean(axis=1).max() >= _LEAST_SHARE}
    if not shown or (quad.view and quad.view not in shown):
        cause = f"It lies outside the images at every height from {z[0]:g} to {z[-1]:g} m."
        raise NotShownError(
            cause, "Check the heights, and the CRS of the outlines and the cameras."
        )
    leans = {
        view: lean(view.camera, np.median(points[seen], axis=0)) for view, seen in shown.items()
    }

    def fullest_and_steepest(view: View) -> tuple[float, float]:
        return -round(shown[view].mean(), 1), round(float(np.hypot(*leans[view])), 3)

    for first in [quad.view] if quad.view else sorted(shown, key=fullest_and_steepest):
        ranks = {}
        for view, seen in shown.items():
            shares = (seen & shown[first]).mean(axis=1)
            base = np.hypot(*(leans[view] - leans[first]))
            if shares.max() >= _LEAST_SHARE and base >= _LEAST_BASE:
                ranks[view] = -round(shares.mean(), 1), abs(np.log(base / _BEST_BASE))
        if partners := sorted(ranks, key=ranks.__getitem__)[: most - 1]:
            _refuse_copies(first, partners, points[shown[first]])
            paired = shown[first] & np.any([shown[view] for view in partners], axis=0)
            lowest, highest = np.flatnonzero(paired.any(axis=1))[[0, -1]]
            return (first, *partners), (z[max(lowest - 1, 0)], z[min(highest + 1, len(z) - 1)])
    cause = f"The views do not overlap there: {first.name} shows it, but none from another place."
    raise NotShownError(cause, "Add an image of it, or check the heights and the cameras.")


def _refuse_copies(first: View, partners: Sequence[View], points: np.ndarray) -> None:
    """One picture under two cameras matches itself perfectly, on a level plane."""
    left, top, right, bottom = Window.around(first.camera.project(points), _BEYOND_THE_ROOF)
    middle = (top + bottom) // 2
    row = Window(left, middle, right, middle + 1).clipped(first.camera.shape)
    grey = first.read(row)
    if len(np.unique(grey)) < _FEWEST_GREYS:
        return
    for view in partners:
        if np.array_equal(view.read(row), grey, equal_nan=True):
            cause = f"{view.name} is the same picture as {first.name}."
            raise NotShownError(cause, "Give each camera its own image.")
