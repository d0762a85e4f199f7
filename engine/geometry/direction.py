"""The direction that a polygon is built along."""

import numpy as np
import shapely


def main_direction(polygon: shapely.Polygon) -> float:
    """The angle that most of the length of its walls has, modulo a right angle."""
    walls = np.diff(shapely.get_coordinates(polygon.exterior), axis=0) @ (1, 1j)
    agree = np.cos(4 * (np.angle(walls) - np.angle(walls)[:, None])) > 0.999
    return float(np.angle(walls[(agree @ np.abs(walls) + 1e-3 * np.abs(walls)).argmax()]))
