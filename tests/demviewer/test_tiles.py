"""A folder of tiles: listing them, stepping through them, and adding one to a project."""

import shutil

import numpy as np
import pytest
import rasterio
import shapely

from demviewer.explore.tiles import TilesPane
from engine.files.project import open_project
from tests.support.hamlet import GABLE, SOUTH, STORED, WEST


def write_neighbour(hamlet, name, east, north):
    path = shutil.copy(hamlet.dem, hamlet.dem.with_name(name))
    with rasterio.open(path, "r+") as raster:
        raster.transform = rasterio.Affine.translation(east, north) @ raster.transform
    return path


@pytest.fixture
def among_tiles(start, hamlet):
    write_neighbour(hamlet, "tile10.tif", 80, 0)
    write_neighbour(hamlet, "tile9.tif", -80, -70)
    write_neighbour(hamlet, "hamlet-dtm.tif", 0, 0)
    user = start()
    user.open(hamlet.project)
    user.reveal(user.bench.pane(TilesPane).table)
    return user


def rows(user):
    user.settle()
    table = user.bench.pane(TilesPane).table
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    return {item.text(0) + "*" * item.font(0).bold(): item.text(1) for item in items}


def in_the_world(project):
    to_world = project.result.frame.to_world
    faces = [ring for part in project.result.parts for face in part.faces for ring in face.rings]
    return to_world(np.vstack([*faces, *(each.vertices for each in project.result.buildings)]))


def test_stepping_through_tiles_shows_which_are_done_and_reviewed(among_tiles, hamlet):
    user = among_tiles
    assert list(rows(user).items()) == [("hamlet*", "done"), ("tile9", "new"), ("tile10", "new")]
    labels = user.document.layers.content("tiles").drawings[-1]
    assert labels.texts == ["hamlet · done", "tile9 · new", "tile10 · new"]
    assert labels.points[:, 0] == pytest.approx([40, -40, 120])
    user.document.selection.select([part.id for part in STORED])
    user.press("A")
    assert rows(user)["hamlet*"] == "reviewed"
    user.will_answer("Save")
    user.press("Ctrl+PgDown")
    assert rows(user) == {"hamlet": "reviewed", "tile9*": "new", "tile10": "new"}
    user.press("Ctrl+PgUp")
    user.settle()
    assert user.document.history.path == hamlet.project

    for name in "hamlet-dtm.tif", "tile9.tif":
        hamlet.dem.with_name(name).unlink()
    user.open(hamlet.dem.parent)
    assert rows(user) == {"hamlet*": "reviewed", "tile10*": "new"}
    user.press("Ctrl+PgDown")
    assert np.mean(user.map.visible_bounds()[::2]) == pytest.approx(120)


def test_a_neighbour_joins_the_project_and_no_work_is_lost(among_tiles, hamlet):
    user, pane = among_tiles, among_tiles.bench.pane(TilesPane)
    user.click_map(*GABLE.rect[:2])
    user.press("X")
    before = user.document.project

    user.will_answer(hamlet.dem.with_name("hamlet-dtm.tif"), "OK")
    user.menu("add tile file")
    user.settle()
    assert "same ground" in user.seen[-1]
    assert user.document.project is before

    user.click(
        pane.table.viewport(), pane.table.visualItemRect(pane.table.topLevelItem(1)).center()
    )
    user.click(pane.tools.widgetForAction(user.bench.actions["add tile"]))
    assert rows(user) == {"hamlet*": "done", "tile9*": "new", "tile10": "new"}
    assert user.document.history.unsaved
    user.press("Ctrl+S")
    user.settle()
    after = open_project(hamlet.project)
    assert (after.result.frame.origin_x, after.result.frame.origin_y) == (WEST - 80, SOUTH - 70)
    assert np.abs(in_the_world(after) - in_the_world(before)).max() < 1e-6
    assert after.reviews == before.reviews != {}
    assert after.searched.equals(shapely.box(80, 70, 160, 140))
    assert after.region.equals(shapely.box(0, 0, 80, 70))

    user.tool("run")
    user.until(lambda: user.document.run.active)
    user.finish_run()
    assert rows(user)["tile9*"] == "done"
    assert set(after.result.parts) < set(user.document.parts)
    assert user.document.project.reviews == before.reviews
