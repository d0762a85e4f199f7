import numpy as np

from engine.surface.lorries import with_lorries_doubted


def test_a_lorry_is_doubted_at_any_heading_but_a_shed_and_a_row_of_garages_are_not():
    y, x = np.indices((80, 80)) * 0.5 - 20
    for angle in np.linspace(0, np.pi, 7):
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        for length, width, stays in (16, 2.5, False), (4, 2.5, True), (30, 5.5, True):
            body = (np.abs(along) < length / 2) & (np.abs(across) < width / 2)
            judged = with_lorries_doubted(np.where(body, 2.0, -6.0), 3.5 * body, 0.5)
            assert ((judged[body] > 0) == stays).all()
