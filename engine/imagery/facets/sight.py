"""The lines of sight of an image that was resampled on a level plane, and planes in space.

On that plane a pinhole's lean is exactly linear in position, whatever its lens and attitude, and a
satellite's very nearly so. One small model thus serves every camera inside the kernels. The
functions here run in kernels on numbers, and in Python on arrays.
"""

from typing import Any, NamedTuple

from numba.extending import register_jitable

_also_in_kernels = register_jitable(error_model="numpy", forceinline=True)


class Sight(NamedTuple):
    """The lines of sight of a resampled image.

    Row 0 is the southernmost. A lean is the move on the map for a metre of rise.
    """

    x: float  # where the centre of pixel (0, 0) lies on the level plane
    y: float
    level: float
    pixel: float
    lean_x: float
    lean_x_per_column: float
    lean_x_per_row: float
    lean_y: float
    lean_y_per_column: float
    lean_y_per_row: float


class Plane(NamedTuple):
    """z = east x + north y + height."""

    east: float
    north: float
    height: float


@_also_in_kernels
def lean_at(sight: Sight, column: Any, row: Any) -> tuple[Any, Any]:
    return (
        sight.lean_x + sight.lean_x_per_column * column + sight.lean_x_per_row * row,
        sight.lean_y + sight.lean_y_per_column * column + sight.lean_y_per_row * row,
    )


@_also_in_kernels
def to_map(sight: Sight, column: Any, row: Any, z: Any) -> tuple[Any, Any]:
    """(x, y) of a pixel's line of sight at a height."""
    lean_x, lean_y = lean_at(sight, column, row)
    rise = z - sight.level
    return (
        sight.x + column * sight.pixel + rise * lean_x,
        sight.y + row * sight.pixel + rise * lean_y,
    )


@_also_in_kernels
def to_pixel(sight: Sight, x: Any, y: Any, z: Any) -> tuple[Any, Any]:
    """(column, row) at which a point is seen."""
    rise = z - sight.level
    east, north = x - sight.x - rise * sight.lean_x, y - sight.y - rise * sight.lean_y
    a, b = sight.pixel + rise * sight.lean_x_per_column, rise * sight.lean_x_per_row
    c, d = rise * sight.lean_y_per_column, sight.pixel + rise * sight.lean_y_per_row
    inverse = 1 / (a * d - b * c)
    return (d * east - b * north) * inverse, (a * north - c * east) * inverse


@_also_in_kernels
def transfer(source: Sight, target: Sight, column: Any, row: Any, z: Any) -> tuple[Any, Any]:
    """Where a pixel appears in another image, if it lies at that height."""
    x, y = to_map(source, column, row, z)
    return to_pixel(target, x, y, z)


@_also_in_kernels
def height_on(plane: Plane, x: Any, y: Any) -> Any:
    return plane.east * x + plane.north * y + plane.height


@_also_in_kernels
def facing(sight: Sight, plane: Plane, column: Any, row: Any) -> Any:
    """A plane's area in the image over its area on the map; below 0 it is seen from behind."""
    lean_x, lean_y = lean_at(sight, column, row)
    return 1 - plane.east * lean_x - plane.north * lean_y


@_also_in_kernels
def height_seen(sight: Sight, plane: Plane, column: Any, row: Any) -> Any:
    """The height at which a pixel's line of sight meets a plane."""
    x, y = to_map(sight, column, row, sight.level)
    return sight.level + (height_on(plane, x, y) - sight.level) / facing(sight, plane, column, row)
