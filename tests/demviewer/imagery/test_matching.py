"""The region facets in the window."""

from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from PySide6.QtCore import QPoint

from demviewer.document import symbology
from demviewer.document.layers import Mesh
from demviewer.imagery.facet_work import BOUNDARY, best_pair
from demviewer.imagery.matching import FACETS, IN_VIEW, LIFT, MARKED
from engine.demo.photographs import aerial_pair
from tests.support.photographs import house, town_of
from tests.support.stereo_user import open_images, places_of, press_tool
from tests.support.user import changed_pixels


def test_facets_are_found_shown_measured_and_exported(start, orbit, tmp_path):
    user = start()
    user.open(orbit.project)
    document = user.document
    user.scene  # noqa: B018 - waits for it
    workspace = open_images(user, orbit)
    user.reveal(user.map)
    map_before, scene_before = user.picture_of_map(), user.picture_3d()
    matching, views, panel = workspace.matching, workspace.pane.facet_views, workspace.panel.facets
    user.menu("find facets")
    user.settle()
    facets = matching.found.result.facets
    assert np.nanmedian(np.abs(matching.distances)) < 0.6  # though the datums are 20 m apart
    assert f"{len(facets)} facets" in panel.summary.text()
    assert "pointing error of 2." in panel.summary.text()

    counts, lengths = [], []
    for share in 0.2, 0.7:
        user.click(views.slider, QPoint(round(share * views.slider.width()), 8))
        user.settle()
        counts.append(views.counts)
        lengths.append(
            [len(places_of(symbology.rgb(BOUNDARY), canvas)) for canvas in views.canvases]
        )
    assert np.all(np.array(counts[0]) > 5 * np.array(counts[1]))
    assert np.all(np.array(lengths[0]) > 2 * np.array(lengths[1]))

    # The largest facet's own points, wherever either image shows them, are its matched regions.
    x, y = shapely.maximum_inscribed_circle(facets[0].polygon).coords[0][:2]
    plane = np.linalg.lstsq(*_design(facets[0].polygon))[0]
    for canvas, image in zip(views.canvases, matching.found.result.images, strict=True):
        matching.choose(None)
        user.click(canvas, canvas.pixel_of(*image.pixels_of((x, y, plane @ (1, x, y)))))
        assert matching.chosen == 0
        assert all(
            len(places_of(symbology.rgb(symbology.SELECTION), each)) for each in views.canvases
        )
    assert f"slope {facets[0].slope_deg:.0f}°" in panel.facet.text()

    matching.choose(None)
    user.click(panel.on_map)
    assert changed_pixels(map_before, user.picture_of_map()) > 1000
    assert changed_pixels(scene_before, user.picture_3d()) > 1000
    mesh = next(d for d in document.layers.content(FACETS.key).drawings if isinstance(d, Mesh))
    top = max(building.ridge for building in document.buildings)
    assert mesh.vertices[:, 2].max() - LIFT == pytest.approx(top, abs=4)

    before = matching.distances
    raised = [
        replace(p, roof=replace(p.roof, gutter=p.roof.gutter + 1, ridge=p.roof.ridge + 1))
        for p in document.parts
    ]
    document.editor.change_parts("Raise", raised)
    user.settle()
    assert np.nanmedian(matching.distances - before) == pytest.approx(-1, abs=0.01)

    tallest = max(document.buildings, key=lambda building: building.volume)
    document.selection.select(tallest.part_ids[:1])
    user.menu("take facets")
    user.settle()
    taken = document.building_of(tallest.part_ids[0])
    assert "images" in {document.part(id).source for id in taken.part_ids}
    assert taken.id == tallest.id and taken.rmse < tallest.rmse  # it was raised by a metre

    (tmp_path / "now!").mkdir()
    user.will_answer(tmp_path / "now!" / "facets.gpkg")
    user.click(panel.export)
    user.settle()
    readable = (tmp_path / "now!" / "facets.gpkg").rename(tmp_path / "facets.gpkg")
    written = pyogrio.read_info(readable, layer="facets")
    assert (written["features"], written["crs"]) == (len(facets), "EPSG:32631")


def test_the_search_keeps_to_its_area_and_says_why_it_ends(start, orbit):
    user = start()
    user.open(orbit.project)
    user.press("G")
    user.drag_map((5, 5), (50, 50))
    workspace = open_images(user, orbit)
    matching, panel = workspace.matching, workspace.panel.facets
    press_tool(user, workspace, workspace.pane.methods["facets"])
    assert panel.area.currentText() == MARKED
    press_tool(user, workspace, user.bench.actions["find facets"])
    press_tool(user, workspace, workspace.pane.cancel)
    user.settle()
    assert (matching.found, panel.message.text()) == (None, "The search was cancelled.")

    press_tool(user, workspace, user.bench.actions["find facets"])
    user.settle()
    polygons = [facet.polygon for facet in matching.found.result.facets]
    assert polygons
    assert user.document.project.region.buffer(0.01).contains(polygons).all()

    user.click(panel.settings_fold.toggleButton())
    user.fill(panel.settings.fields["min_height"], "500")
    press_tool(user, workspace, user.bench.actions["find facets"])
    user.settle()
    assert "No facet was found" in panel.message.text()
    assert "“Least height”" in panel.message.text()
    assert not user.document.layers.get(FACETS.key)
    assert not user.bench.actions["export facets"].isEnabled()

    user.document.view.viewport_changed.emit((500, 500, 600, 600), 1.0)
    user.choose(panel.area, IN_VIEW)
    press_tool(user, workspace, user.bench.actions["find facets"])
    user.settle()
    assert "lie outside" in panel.message.text()


def test_the_pair_chosen_has_a_base_and_sees_the_area():
    first, second = aerial_pair(town_of(house("flat")))
    twin = replace(first, name="twin")
    aside = replace(second.camera, centre=second.camera.centre + np.array([500, 0, 0]))
    views = [replace(second, camera=aside), first, twin, second]
    points = np.array([(10, 10, 0), (20, 20, 7), (30, 30, 0)], float)
    assert best_pair(views, (None, None), points) == (first, second)
    assert best_pair(views, (2, None), points) == (twin, second)
    assert best_pair(views, (3, 0), points) == (second, views[0])


def _design(polygon):
    x, y, z = shapely.get_coordinates(polygon, include_z=True).T
    return np.column_stack([np.ones_like(x), x, y]), z
