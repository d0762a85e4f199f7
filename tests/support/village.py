"""Six flat-roofed houses on a gentle slope, as rasters, points and footprints."""

from pathlib import Path

import laspy
import numpy as np
import pyogrio
import pyproj
import shapely

from tests.support.dem_files import NORTH, UTM, WEST, middles

SHAPE = 180, 220  # on `GRID`: 110 m by 90 m
SOUTH = NORTH - 90
HOUSES = [
    shapely.affinity.rotate(shapely.box(x, y, x + 15, y + 10), 17 * number)
    for number, (x, y) in enumerate((x, y) for x in (18, 48, 76) for y in (22, 56))
]  # in local metres


def ground_at(x, y):
    return 0.02 * (x - WEST) + 0.01 * (y - SOUTH)


def above_ground_at(x, y, lowest=5.0):
    inside = [shapely.contains_xy(house, x - WEST, y - SOUTH) for house in HOUSES]
    return sum((lowest + number) * cells for number, cells in enumerate(inside))


def terrain(level=6.0):
    return (level + ground_at(*middles(SHAPE))).astype(np.float32)


def surface(level=6.0, noise=0.03):
    rough = np.random.default_rng(0).normal(0, noise, SHAPE)
    return (terrain(level) + above_ground_at(*middles(SHAPE)) + rough).astype(np.float32)


def points(density=5.0, seed=0):
    """x, y and z, with the ground at 6 m."""
    places = np.random.default_rng(seed).random((int(density * 110 * 90), 2))
    x, y = (places * (110, 90) + (WEST, SOUTH)).T
    return x, y, 6 + ground_at(x, y) + above_ground_at(x, y)


def write_points(path, x, y, z, classes=None, geokeys=None):
    """LAS 1.4 in UTM, or with `geokeys` LAS 1.2 with just those."""
    header = laspy.LasHeader(point_format=1 if geokeys else 6, version="1.2" if geokeys else "1.4")
    header.scales, header.offsets = (
        [0.001] * 3,
        [np.min(x, initial=1e7) // 1, np.min(y, initial=1e7) // 1, 0],
    )
    if geokeys:
        directory = np.array(geokey_directory(geokeys), "<u2").tobytes()
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=directory))
    else:
        header.add_crs(pyproj.CRS(UTM))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.array([x, y, z], float)
    if classes is not None:
        cloud.classification = classes
    cloud.write(path)
    return path


def geokey_directory(keys):
    entries = [(key, 0, 1, value) for key, value in sorted(({1024: 1} | keys).items())]
    return [number for entry in [(1, 1, 0, len(entries)), *entries] for number in entry]


def write_polygons(path, polygons=HOUSES, crs=UTM, fields=None, **options):
    """Polygons in local metres, with UTM coordinates whatever `crs` claims."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    shapes = shapely.transform(np.array(polygons), lambda xy: np.add(xy, (WEST, SOUTH)))
    fields = fields or {"id": [f"h{number}" for number in range(len(shapes))]}
    values = [np.array(column, dtype=object) for column in fields.values()]
    if Path(path).suffix == ".gdb":
        options["driver"] = "OpenFileGDB"
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        values,
        list(fields),
        crs=crs,
        geometry_type="Polygon",
        **options,
    )
    return path
