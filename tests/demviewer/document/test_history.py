"""After any edits, region runs and image fits, saving changes nothing and undo restores all."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely

from demviewer.document import solids
from demviewer.document.document import Document
from demviewer.document.site import read_site, surveyed
from demviewer.document.watched_run import WatchedRun
from demviewer.worker import Worker
from engine.editing import houses, parts
from engine.editing.grouping import connected_groups
from engine.editing.image_fits import with_image_fit
from engine.editing.reruns import parts_outside, replaceable_houses
from engine.editing.roof_parameters import roof_parameters, with_parameter
from engine.faces.editing import as_free_faces
from engine.files.project import open_project, save_project
from engine.geometry.rectangle import Rect
from engine.model.images import Facet, FacetSet
from engine.model.part import Part
from engine.model.roof import roof_on_rectangle
from engine.pipeline import run_job
from engine.progress import no_progress
from engine.solids.buildings import build_buildings
from engine.surface.marks import Mark
from tests.support.hamlet import GABLE, HALL, QUICK, STORED
from tests.support.projects import spelt_out, with_result

KINDS = 15


@pytest.fixture
def worker(qtbot):
    worker = Worker()
    worker.failed.connect(lambda error: pytest.fail(repr(error)))
    yield worker
    worker.close()
    assert worker.wait(60)


@pytest.fixture
def document(worker, compiled, hamlet):
    project = open_project(hamlet.project)
    site = read_site(project.sources, project.result.settings, no_progress)
    document = Document(worker)
    document.open(surveyed(site, no_progress), project, hamlet.project)
    return document


def run_in(document, region):
    document.editor.set_fields("", region=region)
    project, site = document.project, document.site
    keep = parts_outside(project, replaceable_houses(project, region, site.bounds))
    settings = replace(project.result.settings, iterations=4000, roof_iterations=300)
    run = WatchedRun(site, settings, document.history.current, keep)
    document.take_result(run.conclude(run_job(run.job(no_progress)), no_progress))
    assert {(p.id, p.polygon) for p in keep} <= {(p.id, p.polygon) for p in document.parts}


def edit_at_random(document, kind, rng):
    editor, result, surface = document.editor, document.project.result, document.surface
    part, other = (result.parts[index] for index in rng.choice(len(result.parts), 2))
    x, y, length, width, angle = rng.uniform((10, 10, 2, 2, -3), (70, 60, 20, 20, 3)).tolist()
    rect, ids = Rect.from_sides(x, y, length, width, angle), [part.id, other.id]
    middle = np.array(part.polygon.point_on_surface().coords[0])
    stroke = shapely.LineString([middle, np.add(middle, (np.cos(angle), np.sin(angle)))])
    shed = (0, 0, 14), (1, 0, 14), (1, 1, 16), (0, 1, 16)
    from_images = Part(0, rect, roof_on_rectangle(rect, [shed], "images", "shed"))
    change, change_parts = partial(editor.change, ""), partial(editor.change_parts, "")
    match kind:
        case 0:
            change_parts([parts.reshaped(part, parts.Extent(x, y, length, width, angle))])
        case 1:
            change_parts([parts.refitted(parts.drawn(rect, result), surface, result.settings)])
        case 2:
            change_parts(parts.split(part, parts.split_polygons(part, stroke), result, surface))
        case 3:
            free, face = (as_free_faces(part), 0) if angle > 0 else (part, None)
            name, each = list(roof_parameters(free, surface, face).items())[-1]
            change_parts([with_parameter(free, name, each.value + 0.5, face)])
        case 4:
            status = "rejected" if angle > 0 else "accepted"
            change(partial(houses.reviewed, part_ids=ids, status=status, note="=1+1 <b>é</b>"))
        case 5:
            whole = parts.merged([part, other], surface, result.settings)
            change(partial(houses.with_merged, whole=whole, part_ids=ids))
        case 6 if len(result.parts) > 2:
            change_parts(removed=[part.id])
        case 7:
            change(partial(houses.detached, part_ids=[part.id]))
        case 8:
            near = [each.id for each in result.parts if each.polygon.dwithin(part.polygon, 0.001)]
            change(partial(houses.joined_houses, part_ids=near))
        case 9:
            change(partial(houses.cut_house, name=part.house, stroke=stroke))
        case 10:
            change(partial(houses.locked, part_ids=[part.id], lock=angle > 0))
        case 11:
            run_in(document, shapely.box(x - 20, y - 20, x + 20, y + 20))
        case 12:
            change(partial(with_image_fit, fitted=from_images, flags=["A doubt."]))
        case 13:
            facet = Facet(shapely.force_3d(rect.polygon(), 15), (15, 0, 0), 0.9)
            editor.set_fields("", facets=FacetSet((facet,), 1.5))
        case 14:
            marks = (*document.project.marks, Mark(rect.polygon(), "not_building"))
            reference = document.history.path.with_name("true.gpkg")
            editor.set_fields("", marks=marks, reference=reference)


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {}), (2, {"buildings": "blocks"}), (3, {"faces": True}), (4, {"faces": True})],
)
def test_any_work_survives_saving_and_is_undone_and_redone(document, seed, settings, tmp_path):
    start = with_result(document.project, settings=replace(QUICK, **settings))
    document.open(document.site, start, document.history.path)
    rng, stack = np.random.default_rng(seed), document.history.stack
    for kind in rng.permutation(KINDS + 5) % KINDS:
        edit_at_random(document, kind, rng)
        for house in document.houses.values():
            assert len({document.project.reviews.get(id) for id in house.part_ids}) == 1
            assert len(connected_groups(house.parts)) == 1
    project = document.history.current.completed(no_progress)
    afresh = build_buildings(project.result.parts, document.surface)
    areas = {each.id: each.footprint.area for each in project.result.buildings}
    assert areas == pytest.approx({each.id: each.footprint.area for each in afresh})

    save_project(project, tmp_path / "edited.demv")
    assert spelt_out(open_project(tmp_path / "edited.demv")) == spelt_out(project)
    stack.setIndex(0)
    assert document.project is start
    assert not document.history.unsaved
    stack.setIndex(stack.count())
    assert spelt_out(document.project) == spelt_out(project)


@pytest.fixture
def gate(monkeypatch):
    """Holds up the building of solids until it is set."""
    gate, build = threading.Event(), solids.with_solids
    monkeypatch.setattr(solids, "with_solids", lambda *given: gate.wait(60) and build(*given))
    yield gate
    gate.set()


def test_an_edit_does_not_wait_for_its_solid_but_saving_does(document, worker, gate, qtbot):
    for dx in 1, 2, 3:
        document.editor.change_parts("Move", [parts.moved(GABLE, dx, 0)])
    assert document.building_of(GABLE.id) is None
    assert not document.solids_ready
    written = []
    worker.start("", document.project_to_write(), written.append)
    gate.set()
    qtbot.waitUntil(lambda: bool(written) and document.solids_ready, timeout=60_000)
    assert written[0].result.buildings == document.buildings
    assert document.building_of(GABLE.id).footprint.centroid.x == pytest.approx(GABLE.rect.x + 3)
    document.editor.undo()  # to a state whose solids were overtaken
    qtbot.waitUntil(lambda: document.solids_ready, timeout=60_000)
    assert document.building_of(GABLE.id).footprint.centroid.x == pytest.approx(GABLE.rect.x + 2)


def test_edits_keep_their_order_behind_a_slow_one_which_undo_cancels(document, gate, qtbot):
    editor, stack = document.editor, document.history.stack

    def slow(project, surface, progress):
        gate.wait(60)
        return houses.with_parts(project, removed=[HALL.id])

    editor.change_on_surface("Never", [HALL], slow)
    editor.undo()
    assert not editor.busy
    editor.change_on_surface("Slow", [HALL], slow)
    editor.change("Quick", partial(houses.reviewed, part_ids=[GABLE.id], status="accepted"))
    assert document.parts == STORED
    gate.set()
    qtbot.waitUntil(lambda: not editor.busy, timeout=60_000)
    assert [stack.text(index) for index in range(stack.count())] == ["Slow", "Quick"]
    assert (document.part(HALL.id), list(document.project.reviews)) == (None, [GABLE.id])
