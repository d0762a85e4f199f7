from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise

import numpy as np
import pytest
import shapely
from scipy import ndimage

from engine.demo.photographs import aerial_pair, satellite_pair
from engine.errors import Cancelled, InputError
from engine.imagery.direct import verdict
from engine.imagery.direct.fit import fit_roof
from engine.imagery.direct.generations import STAGES
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.view_choice import NoRoofError, NotShownError
from engine.imagery.pointing import RepointedCamera
from engine.imagery.view import View
from engine.settings.direct_fit import DirectFitSettings
from tests.support.photographs import HEIGHTS, ROOFS, house, town_of, vertex_errors

GABLE = house("gable")
OUTLINE = Quad.on_map(GABLE.rect.polygon())


@cache
def pair_of(family, **rendering):
    return aerial_pair(town_of(house(family)), **rendering)


@cache
def watched(family):
    history = []
    return fit_roof(OUTLINE, pair_of(family), HEIGHTS, watch=history.append), history


def fit_with(family="gable", **settings):
    return fit_roof(OUTLINE, pair_of(family), HEIGHTS, DirectFitSettings(**settings))


def assert_is_the_gable(fit):
    assert fit.polyhedron.family == "gable"
    assert vertex_errors(fit.polyhedron, GABLE).max() < 0.3


@pytest.mark.parametrize("family", ROOFS)
def test_each_family_is_recovered_without_a_flag(family):
    fit, _ = watched(family)
    assert fit.polyhedron.family == family
    assert np.median(vertex_errors(fit.polyhedron, house(family))) < 0.2
    assert fit.flags == ()


@pytest.mark.parametrize("family", ROOFS)
def test_the_part_carries_the_same_roof(family):
    truth, part = house(family), watched(family)[0].polyhedron.part(7)
    x, y = truth.rect.to_map(*np.mgrid[0.1:14, 0.1:9])
    assert (part.id, part.roof.source, part.family) == (7, "images", family)
    expected = truth.heights(x, y)
    assert part.heights(x, y) == pytest.approx(expected, abs=0.4)
    faces = [face.polygon_3d for face in part.faces]
    assert all(face.exterior.is_ccw for face in faces)
    assert sum(shapely.area(faces)) == pytest.approx(truth.rect.area)


def test_the_outlier_pass_lowers_the_error():
    before, after = [], []
    for family in ROOFS:
        fit, history = watched(family)
        first_pass = [each for each in history if each.stage == "first pass"][-1]
        before += list(vertex_errors(first_pass.polyhedron, house(family)))
        after += list(vertex_errors(fit.polyhedron, house(family)))
    assert np.mean(after) < np.mean(before)


def test_the_outliers_are_the_chimneys():
    changed = pair_of("flat")[0].read() != pair_of("flat", chimneys=False)[0].read()
    columns, rows = watched("flat")[0].outliers.round().astype(int).T
    assert len(rows) > 20
    assert ndimage.binary_dilation(changed, iterations=5)[rows, columns].mean() > 0.8


def test_a_watcher_sees_each_stage_improve_and_end_on_the_result():
    fit, history = watched("gable")
    stages = [(name, list(group)) for name, group in groupby(history[:-1], lambda g: g.stage)]
    assert tuple(name for name, _ in stages) == STAGES
    assert all(a.score >= b.score for _, group in stages for a, b in pairwise(group))
    assert [each.number for each in history] == list(range(fit.generations))
    assert all(bool(len(each.outliers)) == (each.stage == "second pass") for each in history)
    assert (history[-1].polyhedron.vertices == fit.polyhedron.vertices).all()
    assert not history[0].polyhedron.vertices.flags.writeable


def test_the_same_seed_gives_the_same_roof_watched_or_not():
    assert (fit_with().polyhedron.vertices == watched("gable")[0].polyhedron.vertices).all()


def test_the_four_triangles_spare_a_bare_plane_the_richer_model():
    history = []
    fit_roof(OUTLINE, pair_of("shed", chimneys=False), HEIGHTS, watch=history.append)
    assert {each.stage for each in history} == set(STAGES) - {"several facets"}


@pytest.mark.parametrize(
    ("measure", "ridge", "parameters"), [("ssd", "hough", 6), ("saturated", "free", 8)]
)
def test_the_other_scores_and_both_parameter_vectors(measure, ridge, parameters):
    fit = fit_with(measure=measure, ridge=ridge)
    assert_is_the_gable(fit)
    assert fit.parameters == parameters


def test_a_forced_wrong_model_is_flagged():
    fit = fit_with(model="one-facet", outlier_pass=False)
    assert (fit.polyhedron.model, len(fit.outliers)) == ("one-facet", 0)
    assert fit.flags


def test_four_clicks_stay_fixed_in_their_image():
    views = pair_of("gable")
    clicks = views[1].camera.project(np.column_stack([GABLE.rect.corners(), np.full(4, 6.0)]))
    fit = fit_roof(Quad.in_image(views[1], clicks[[0, 2, 1, 3]], HEIGHTS), views, HEIGHTS)
    assert_is_the_gable(fit)
    assert fit.views[0] is views[1]
    corners = views[1].camera.project(fit.polyhedron.vertices[:4])
    assert np.sort(corners, axis=0) == pytest.approx(np.sort(clicks, axis=0))


def test_clicks_that_fold_are_refused():
    with pytest.raises(InputError, match="convex"):
        Quad.in_image(pair_of("gable")[0], [(0, 0), (90, 0), (20, 20), (0, 90)], HEIGHTS)


def test_three_views_of_any_camera_cover_what_no_pair_does():
    first, second = pair_of("gable")
    camera, columns = RepointedCamera(second.camera, (0, 0)), np.arange(second.camera.shape[1])
    west, east = (
        View(name, camera, np.where(kept, 200 * second.read(), np.nan))
        for name, kept in (("west", columns < 250), ("east", columns > 230))
    )
    assert verdict.PARTLY_SEEN in fit_roof(OUTLINE, [first, west], HEIGHTS).flags
    fit = fit_roof(replace(OUTLINE, view=first), [first, west, east], HEIGHTS)
    assert_is_the_gable(fit)
    assert (len(fit.views), fit.flags) == (3, ())


def test_a_plain_roof_is_flagged():
    views = pair_of("gable", chimneys=False, roof_contrast=0)
    assert verdict.PLAIN in fit_roof(OUTLINE, views, HEIGHTS).flags


def test_a_roof_cut_by_the_heights_is_flagged():
    assert verdict.AT_THE_LIMIT in fit_roof(OUTLINE, pair_of("gable"), (0, 8.5)).flags


def test_satellite_pixels_are_flagged_as_coarse():
    fit = fit_roof(OUTLINE, satellite_pair(town_of(GABLE)), HEIGHTS)
    assert verdict.COARSE.format(2.5) in fit.flags


def test_a_repeating_pattern_is_flagged():
    def tiled(view):
        x, y, _ = view.camera.locate(np.indices(view.camera.shape)[::-1].T, 7).T
        noise = np.random.default_rng(list(view.name.encode())).normal(0, 0.1, x.shape)
        return replace(view, image=np.sin(6 * x) + np.sin(5 * y) + noise)

    fit = fit_roof(OUTLINE, [tiled(view) for view in pair_of("flat")], HEIGHTS)
    assert verdict.REPEATS in fit.flags


@pytest.mark.parametrize("noise", [0, 2])
def test_blank_images_give_no_roof(noise):
    rng = np.random.default_rng(0)
    views = [replace(v, image=rng.normal(99, noise, v.camera.shape)) for v in pair_of("flat")]
    with pytest.raises(NoRoofError, match="no texture"):
        fit_roof(OUTLINE, views, HEIGHTS, DirectFitSettings(generations=15))


def test_outlines_that_two_views_do_not_show_are_refused():
    first, second = pair_of("gable")
    elsewhere = replace(second, camera=RepointedCamera(second.camera, (5000, 0)))
    with pytest.raises(NotShownError, match="outside the images"):
        fit_roof(Quad.on_map(shapely.box(500, 0, 510, 10)), [first, second], HEIGHTS)
    for other in elsewhere, replace(first, name="copy"):
        with pytest.raises(NotShownError, match="do not overlap"):
            fit_roof(OUTLINE, [first, other], HEIGHTS)
    with pytest.raises(NoRoofError, match="narrower"):
        fit_roof(Quad.on_map(shapely.box(15, 20, 25, 20.3)), [first, second], HEIGHTS)


def test_one_picture_under_two_cameras_is_refused():
    first, second = pair_of("gable")
    with pytest.raises(NotShownError, match="same picture"):
        fit_roof(OUTLINE, [first, replace(second, image=first.image)], HEIGHTS)


def test_a_fit_can_be_cancelled():
    def cancel(stage, share):
        if share > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_roof(OUTLINE, pair_of("gable"), HEIGHTS, progress=cancel)
