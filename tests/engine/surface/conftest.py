import numpy as np
import pytest


@pytest.fixture
def overlap():
    """Intersection over union of the likely cells of some evidence and a mask."""

    def of(evidence, built):
        taken = evidence > 0.5
        return (taken & built).sum() / (taken | built).sum()

    return of


@pytest.fixture
def built_cells():
    def of(town):
        built = np.zeros(town.trees.shape, bool)
        for part in town.parts:
            built[town.dem.cells_in(part.polygon)] = True
        return built

    return of
