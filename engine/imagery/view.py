"""An image with its camera. Images may be huge, so they are only ever read by window."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from engine.imagery.camera import Camera

_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)
_STRIP_PIXELS = 1 << 22  # read at once, so that an overview of a huge image needs little memory


class Window(NamedTuple):
    """Columns `left` to `right` and rows `top` to `bottom`, the ends excluded."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, pixels: ArrayLike, margin: int = 0) -> Window:
        """The box of (..., 2) pixels, ignoring NaN. It is empty if there is none."""
        flat = np.asarray(pixels, dtype=float).reshape(-1, 2)
        flat = flat[np.isfinite(flat).all(axis=1)]
        if not len(flat):
            return cls(0, 0, 0, 0)
        low, high = np.floor(flat.min(axis=0)) - margin, np.ceil(flat.max(axis=0)) + margin + 1
        return cls(*map(int, (*low, *high)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def clipped(self, shape: tuple[int, int]) -> Window:
        """The part inside an image of that shape; it may be empty."""
        rows, columns = shape
        limits = (columns, rows, columns, rows)
        return Window(*(min(max(edge, 0), limit) for edge, limit in zip(self, limits, strict=True)))

    def to_patch(self, pixels: ArrayLike, step: int = 1) -> np.ndarray:
        """The image's (column, row) as a position in what `View.read(self, step)` returns."""
        return (np.asarray(pixels) - (self.left, self.top) - (step - 1) / 2) / step


class Image(Protocol):
    """An array, or anything that is sliced like one: a file, a rendering on demand."""

    def __getitem__(self, rows_and_columns: tuple[slice, slice], /) -> np.ndarray:
        """(rows, columns) of grey or (rows, columns, bands) of colour; NaN for no data."""


@dataclass(frozen=True, eq=False)
class View:
    name: str
    camera: Camera
    image: Image

    def read(self, window: Window | None = None, step: int = 1) -> np.ndarray:
        """float32 grey in the image's own units, each value the mean of `step` x `step` pixels.

        The window, by default the whole image, may reach outside it: there the values are NaN.
        """
        window = window or Window(0, 0, *self.camera.shape[::-1])
        rows, columns = (-(-side // step) for side in window.shape)
        grey = np.empty((rows, columns), np.float32)
        strip_rows = max(_STRIP_PIXELS // max(columns * step * step, 1), 1)
        right = window.left + columns * step
        for first in range(0, rows, strip_rows):
            count, top = min(strip_rows, rows - first), window.top + first * step
            strip = self._padded(Window(window.left, top, right, top + count * step))
            grey[first : first + count] = strip.reshape(count, step, columns, step).mean((1, 3))
        return grey

    def _padded(self, window: Window) -> np.ndarray:
        grey = np.full(window.shape, np.nan, np.float32)
        inside = window.clipped(self.camera.shape)
        if min(inside.shape) > 0:
            values = self.image[inside.top : inside.bottom, inside.left : inside.right]
            if values.ndim == 3:
                values = values[..., :3] @ _LUMINANCE if values.shape[2] >= 3 else values[..., 0]
            rows = slice(inside.top - window.top, inside.bottom - window.top)
            grey[rows, inside.left - window.left : inside.right - window.left] = values
        return grey
