"""OBJ and GLB. Viewers hold single floats, so both lie about an origin that the file states."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from engine.files.atomic import write_whole
from engine.files.writers.tables import building_table
from engine.files.writers.world import azimuth_of_y, crs_label
from engine.model.project import Project
from engine.solids.triangles import triangulate

_Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])  # east, north, up to glTF's east, up, south
_MATTE = {"baseColorFactor": [0.8, 0.76, 0.7, 1.0], "metallicFactor": 0.0}


def write_obj(project: Project, path: Path) -> None:
    """Triangles, with z up, in the CRS's unit. Each object's figures follow it as a comment."""
    frame, buildings = project.result.frame, project.kept_buildings
    origin = _origin(project)
    axes = "x west, y south" if azimuth_of_y(frame) else "x east, y north"
    lines = [
        f"# demviewer buildings: {axes}, z up. Add the origin to get map coordinates.",
        "# origin: {:.0f} {:.0f} {:.0f}".format(*origin),
        f"# crs: {crs_label(frame)}",
        f"# metres per unit: {frame.metres_per_unit:.12g}",
    ]
    first = 1
    for building, row in zip(buildings, building_table(project, buildings).rows, strict=True):
        lines += ["o " + re.sub(r"[^\w.:-]", "_", building.id), f"# {json.dumps(row)}"]
        points = frame.to_world(building.vertices) - origin
        lines += [f"v {x:.5f} {y:.5f} {z:.5f}" for x, y, z in points.tolist()]
        lines += [f"f {a} {b} {c}" for a, b, c in (triangulate(building)[0] + first).tolist()]
        first += len(points)
    write_whole(path, "\n".join(lines) + "\n")


def write_glb(project: Project, path: Path) -> None:
    """Write the solids as glTF, in metres with y up, as glTF demands.

    The figures and the origin are in `extras`.
    """
    import trimesh  # half a second, which the other formats need not pay

    frame, buildings = project.result.frame, project.kept_buildings
    origin = _origin(project)
    rows = building_table(project, buildings).rows
    turn = _Y_UP * (-1, 1, -1) if azimuth_of_y(frame) else _Y_UP
    scene = trimesh.Scene()
    for number, building in enumerate(buildings):
        points = (building.vertices - frame.to_local(origin)) @ turn
        mesh = trimesh.Trimesh(points, triangulate(building)[0], process=False)
        scene.add_geometry(mesh, node_name=str(number), geom_name=str(number))

    def describe(tree: dict[str, Any]) -> None:
        place = {"origin": origin.tolist(), "crs": crs_label(frame), "axes": "east, up, south"}
        tree["asset"]["extras"] = tree["scenes"][0]["extras"] = place | {
            "metres_per_crs_unit": frame.metres_per_unit
        }
        tree["materials"] = [{"pbrMetallicRoughness": _MATTE}]
        for node in filter(lambda node: "mesh" in node, tree.get("nodes", [])):
            row, mesh = rows[int(node["name"])], tree["meshes"][node["mesh"]]
            node.update(name=row["id"], extras=row)
            mesh["name"] = row["id"]
            mesh["primitives"][0]["material"] = 0

    write_whole(
        path,
        trimesh.exchange.gltf.export_glb(scene, include_normals=False, tree_postprocessor=describe),
    )


def _origin(project: Project) -> np.ndarray:
    """Whole CRS units near the middle of all buildings, so that a review does not move it."""
    footprints = [building.footprint for building in project.result.buildings]
    bounds = shapely.total_bounds(footprints) if footprints else np.zeros(4)
    return project.result.frame.to_world([*(bounds[:2] + bounds[2:]) / 2, 0]).round()
