"""A user's steps in the image panes, and the files that they work on."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PySide6.QtWidgets import QFileDialog, QLineEdit

from demviewer.imagery.workspace import ImageWorkspace
from engine.files.inputs import read_inputs
from engine.files.project import save_project
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.solids.buildings import build_buildings
from engine.surface.survey import survey
from tests.support.hamlet import QUICK
from tests.support.user import User, pixels_of

RPC_ERROR = (2.0, 0.45)  # pixels, across the epipolar lines


class Delivery(NamedTuple):
    project: Path
    images: tuple[Path, ...]
    cameras: Path | None = None


def write_project(dem_file: Path, parts: Sequence[Part]) -> Path:
    sources, path = Sources((dem_file,)), dem_file.with_suffix(".demv")
    surface = survey(read_inputs(sources, QUICK).dem)
    buildings = build_buildings(parts, surface)
    result = Result(surface.dem.frame, QUICK, tuple(parts), buildings, surface=surface)
    save_project(Project(sources, result), path)
    return path


def open_images(user: User, delivery: Delivery) -> ImageWorkspace:
    def choose_all(dialog: QFileDialog) -> None:
        names = " ".join(f'"{path}"' for path in delivery.images)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(names)
        dialog.accept()

    user.bench.runner.set_pace(1.0)
    user.will_answer(delivery.cameras or choose_all)
    user.menu("open cameras" if delivery.cameras else "open satellite images")
    user.settle()
    return user.bench.findChild(ImageWorkspace)


def press_tool(user: User, workspace: ImageWorkspace, action) -> None:
    user.click(workspace.pane.tools.widgetForAction(action))


def click_points(user: User, workspace: ImageWorkspace, points: np.ndarray) -> None:
    """Where (n, 3) points show in the first image."""
    photo = workspace.pane.fit_views.photos[0]
    for pixel in workspace.fitting.views[photo.index].camera.project(points):
        user.click(photo.canvas, photo.canvas.pixel_of(*pixel))
    user.settle()


def eaves(part: Part) -> np.ndarray:
    return np.column_stack([part.rect.corners(), np.full(4, part.roof.gutter)])


def heights_in_cityjson(path: Path) -> np.ndarray:
    city = json.loads(path.read_text())
    z = np.array(city["vertices"])[:, 2] * city["transform"]["scale"][2]
    return z + city["transform"]["translate"][2]


def places_of(colour: Sequence[int], widget) -> np.ndarray:
    """(x, y) of the pixels on screen that have about that colour."""
    near = np.abs(pixels_of(widget.grab().toImage()) - colour).max(axis=-1) < 25
    return np.argwhere(near)[:, ::-1]
