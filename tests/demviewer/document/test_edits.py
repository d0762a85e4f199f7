"""Any edits can be undone, saved and opened; and the geometry behind them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from demviewer.document import edits
from demviewer.document.document import Document
from demviewer.document.roof_form import knobs_of, turned
from demviewer.document.roof_shapes import roof_lines
from demviewer.document.site import read_site, surveyed
from demviewer.panes.scene.meshes import shell_of_parts
from demviewer.worker import Worker
from engine.files.project import open_project, save_project
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.project import Review
from engine.model.roof import Roof, roof_on_rectangle
from engine.progress import no_progress
from engine.roofs.catalogue import MODELS
from engine.solids.buildings import build_buildings

RECT = Rect.from_sides(30, 30, 14, 9, 0.4)
ROOFS = [
    *(
        m.roof(RECT, {"gutter": 15, "ridge": 18, "hip": 2, "ridge_offset": 3})
        for m in MODELS.values()
    ),
    Roof(15, 18, 2, 3, 4, 1),
    roof_on_rectangle(RECT, (((0, 0, 15), (1, 0, 15), (1, 1, 18), (0, 1, 18)),), "images", "shed"),
]


@pytest.fixture
def document(qapp, hamlet):
    project = open_project(hamlet.project)
    site = read_site(project.sources, project.result.settings, no_progress)
    document = Document(Worker())
    document.open(surveyed(site, no_progress), project)
    return document


def state_of(project):
    solids = [
        (b.id, b.part_ids, b.faces, b.vertices.round(4).tolist()) for b in project.result.buildings
    ]
    return project.result.parts, solids, dict(project.reviews), project.result.settings


def edit_at_random(document, rng):
    parts, result, surface = document.parts, document.project.result, document.surface
    part, other = (parts[index] for index in rng.choice(len(parts), 2, replace=False))
    x, y, length, width, angle = rng.uniform((10, 10, 2, 2, -3), (70, 60, 20, 20, 3)).tolist()
    match rng.integers(7 if len(parts) > 3 else 5):
        case 0:
            document.edit("", [edits.reshaped(part, x, y, length, width, angle)])
        case 1:
            rect = Rect.from_sides(x, y, length, width, angle)
            document.edit("", [edits.drawn(rect, result, surface)])
        case 2:
            if rects := edits.halves(part.rect, *part.rect[:2], lengthwise=angle > 0):
                document.edit("", edits.split(part, rects, result, surface))
        case 3:
            name, knob = list(knobs_of(part, surface).items())[-1]
            document.edit("", [turned(part, name, rng.uniform(knob.low, knob.high))])
        case 4:
            review = Review("rejected" if angle > 0 else "accepted", "=1+1 <b>é</b>")
            document.change("", reviews={**document.project.reviews, part.id: review})
        case 5:
            whole = edits.merged([part, other], surface)
            document.edit("", [whole], {part.id, other.id} - {whole.id})
        case 6:
            document.edit("", removed=[part.id])


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_survive_saving_and_are_undone_and_redone(document, seed, tmp_path):
    rng, first = np.random.default_rng(seed), state_of(document.project)
    for _ in range(15):
        edit_at_random(document, rng)
    project, last = document.project, state_of(document.project)
    assert last != first
    afresh = replace(project.result, buildings=build_buildings(document.parts, document.surface))
    assert state_of(replace(project, result=afresh)) == last
    save_project(document.project_to_write(), tmp_path / "edited.demv")
    assert state_of(open_project(tmp_path / "edited.demv")) == last
    document.undo_stack.setIndex(0)
    assert state_of(document.project) == first
    assert not document.unsaved
    document.undo_stack.setIndex(document.undo_stack.count())
    assert state_of(document.project) == last


@pytest.mark.parametrize("roof", ROOFS)
def test_a_roof_keeps_its_shape_when_the_width_passes_the_length(roof):
    wide = edits.reshaped(Part(1, RECT, roof), RECT.x, RECT.y, 7, 18, RECT.angle)
    along, across = np.random.default_rng(0).uniform(0, (14, 9), (50, 2)).T
    old = roof.heights(RECT, *RECT.to_map(along, across))
    stretched = RECT.to_map(7 + (along - 7) / 2, 4.5 + (across - 4.5) * 2)
    assert wide.heights(*stretched) == pytest.approx(old)
    assert bool(getattr(wide.roof, "model", 0)) == bool(getattr(roof, "model", 0))


@pytest.mark.parametrize("roof", ROOFS)
def test_the_quick_mesh_and_lines_are_those_of_the_roofs_own_faces(roof):
    part = Part(1, RECT, roof)
    shell = shell_of_parts([part], [10.0])
    triangles = shell.vertices[shell.triangles[shell.is_roof]]
    x, y, z = triangles.mean(axis=1).T
    assert z == pytest.approx(roof.heights(RECT, x, y))
    assert shapely.area(shapely.polygons(triangles[..., :2])).sum() == pytest.approx(RECT.area)
    edges = shapely.union_all([face.polygon.exterior for face in part.faces])
    drawn = shapely.union_all([RECT.polygon().exterior, *shapely.linestrings(roof_lines([part]))])
    assert shapely.hausdorff_distance(edges, drawn, densify=0.1) < 1e-6


@pytest.mark.parametrize("roof", ROOFS)
def test_each_knob_reads_back_what_it_was_set_to(document, roof):
    part = Part(1, RECT, roof)
    for name, knob in knobs_of(part, document.surface).items():
        value = knob.value + 0.25
        assert knobs_of(turned(part, name, value), document.surface)[name].value == pytest.approx(
            value
        )
