from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import shapely
from numba.core.event import install_recorder
from scipy import ndimage

from engine.annealing.driver import Annealing
from engine.demo.town import demo_town
from engine.footprints.sampler import FootprintSampler
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.settings import Settings
from engine.settings.footprints import ENERGIES, PRESET_MOVES
from engine.surface.survey import survey
from tests.support.surfaces import surface_of

GABLE = Part(1, Rect.from_sides(18, 20, 20, 10, 0.5), Roof(6, 9, 5, 5))
BLOCK = Part(2, Rect.from_sides(44, 42, 16, 12, -0.3), Roof(12, 12))
QUICK = Settings(iterations=30_000, max_side=25, workers=1)


@cache
def town_surface():
    return survey(demo_town(size=140).dem)


def annealing_of(surface, settings, **options):
    return Annealing(FootprintSampler(surface, settings, **options), settings, keep_history=True)


def finished(surface, settings, **options):
    annealing = annealing_of(surface, settings, **options)
    annealing.advance(10**9)
    return annealing.snapshot()


def quality(parts, truth):
    found, real = (shapely.union_all([p.rect.polygon() for p in group]) for group in (parts, truth))
    return found.intersection(real).area / found.union(real).area


@pytest.mark.parametrize("energy", ENERGIES)
def test_each_energy_finds_two_plain_houses(energy):
    parts = finished(surface_of([GABLE, BLOCK]), Settings(energy=energy, workers=1)).parts
    assert quality(parts, [GABLE, BLOCK]) > (0.92 if energy == "roof" else 0.8)
    if energy == "roof":
        assert len(parts) == 2


def test_a_row_of_gables_is_not_covered_with_one_roof():
    row = [
        Part(n, Rect.from_sides(12 + 6 * n, 30, 14, 6, np.pi / 2), Roof(7, 10, 3, 3))
        for n in range(7)
    ]
    parts = finished(surface_of(row), Settings(workers=1, iterations=200_000)).parts
    assert sorted(round(part.rect.x) for part in parts) == [part.rect.x for part in row]


@pytest.mark.parametrize("energy", ENERGIES)
def test_the_running_energy_equals_a_recomputation(energy):
    settings = replace(QUICK, energy=energy, cooling="constant")
    annealing = annealing_of(town_surface(), settings)
    annealing.advance(20_150)
    running = annealing.snapshot()
    sampler = FootprintSampler(town_surface(), settings, keep=running.parts)
    sampler.advance(0, running.temperature)  # on which the weight of overlap may depend
    fresh = sampler.measure()
    assert fresh.count == len(running.parts) > 5
    assert running.measurement.terms == pytest.approx(fresh.terms, abs=1e-3)


def test_the_flux_energy_equals_its_definition():
    surface, settings = town_surface(), replace(QUICK, energy="flux", w_data=30, beta=2)
    snapshot = finished(surface, settings)
    slopes = [
        ndimage.gaussian_filter(surface.filled, 1, o, mode="nearest", truncate=3)
        for o in ((0, 1), (1, 0))
    ]
    flux, along = 0.0, (np.arange(3000)[:, None] + 0.5) / 3000
    for ring in (part.rect.corners() for part in snapshot.parts):
        for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            x, y = (a + along * (b - a)).T
            inside = shapely.contains_xy(shapely.box(*surface.dem.bounds), x, y)
            east, north = ((s[surface.dem.nearest_cells(x, y)] * inside).mean() for s in slopes)
            flux += max(0, (b - a)[0] * north - (b - a)[1] * east)
    shapes = [part.rect.polygon() for part in snapshot.parts]
    overlap = sum(a.intersection(b).area for a, b in combinations(shapes, 2))
    expected = {"cost": 30 * len(shapes), "flux": -flux, "overlap": 2 * overlap}
    assert snapshot.measurement.terms == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_chunks_steps_threads_and_rewinding_leave_the_chain_as_it_is():
    settings = replace(QUICK, iterations=200_000, max_side=12)
    expected = finished(town_surface(), settings)
    assert finished(town_surface(), replace(settings, workers=3)).trace == expected.trace

    annealing = annealing_of(town_surface(), settings)
    for chunk in (1, 17, 3999, 50_001):
        annealing.advance(chunk)
        for _ in range(150):
            annealing.step()
    annealing.rewind(30_000)
    annealing.rewind(41_000)
    assert annealing.iteration == 40_000
    while annealing.advance(33_333):
        pass
    assert annealing.snapshot().parts == expected.parts
    assert annealing.snapshot().trace == expected.trace
    assert (
        finished(town_surface(), replace(QUICK, seed=1)).parts
        != finished(town_surface(), QUICK).parts
    )


def test_a_step_tells_the_numbers_that_the_chain_used():
    annealing = annealing_of(town_surface(), QUICK)
    annealing.advance(5000)
    verdicts = []
    for _ in range(800):
        before = annealing.snapshot()
        proposal = annealing.step()
        after = annealing.snapshot()
        for name, value in after.measurement.terms.items():
            change = proposal.changes[name] if proposal.accepted else 0
            assert value - before.measurement.terms[name] == pytest.approx(change, abs=1e-6)
        if proposal.accepted:
            assert {p.rect for p in after.parts} - {p.rect for p in before.parts} == {
                p.rect for p in proposal.added
            }
            assert set(before.parts) - set(after.parts) == set(proposal.removed)
        verdicts.append((proposal.probability, proposal.accepted))
    probabilities, accepted = np.transpose(verdicts)
    assert abs(accepted.sum() - probabilities.sum()) < 4 * np.sqrt(
        probabilities @ (1 - probabilities)
    )


@pytest.mark.parametrize("preset", PRESET_MOVES)
def test_a_preset_uses_its_papers_moves_and_terms_alone(preset):
    row = finished(town_surface(), replace(QUICK, preset=preset)).trace[0]
    assert tuple(row.acceptance) == PRESET_MOVES[preset]
    assert set(row.terms) == {"cost", "overlap", "flux" if preset == "tournaire" else "volume"}


@pytest.mark.parametrize("energy", ENERGIES)
def test_a_vegetation_mask_hides_what_is_under_it(energy):
    surface = surface_of([GABLE, BLOCK])
    mask = np.zeros(surface.ground.shape, bool)
    mask[surface.dem.cells_in(BLOCK.rect.polygon())] = True
    parts = finished(surface, Settings(energy=energy, workers=1), vegetation=mask).parts
    assert quality(parts, [GABLE]) > 0.8


def test_kept_parts_stay_and_a_region_bounds_the_search():
    surface = surface_of([GABLE, BLOCK])
    kept = replace(BLOCK, id=7, locked=True)
    parts = finished(surface, QUICK, keep=[kept]).parts
    assert parts[0] == kept
    assert [part.id > 7 and quality([part], [GABLE]) > 0.9 for part in parts[1:]] == [True]
    assert (
        quality(finished(surface, QUICK, region=shapely.box(32, 30, 60, 60)).parts, [BLOCK]) > 0.9
    )


def test_sizes_stay_within_the_limits():
    settings = replace(QUICK, min_side=4, max_side=11, max_aspect=1.5)
    rects = [part.rect for part in finished(town_surface(), settings).parts]
    assert len(rects) > 20
    assert all(r.width >= 4 and r.length <= 11 and r.ratio >= 1 / 1.5 for r in rects)


def test_a_whole_number_as_the_temperature_compiles_nothing():
    annealing = annealing_of(surface_of([GABLE]), QUICK)
    annealing.set_temperature(3)
    with install_recorder("numba:compile") as recorder:
        annealing.advance(10)
    assert not recorder.buffer
