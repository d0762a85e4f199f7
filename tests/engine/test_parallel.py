"""Work that is shared among threads gives what a plain loop gives."""

import pytest

from engine.parallel import in_threads


@pytest.mark.parametrize("count", [0, 1, 100])
def test_the_outcomes_come_in_order(count):
    assert in_threads(lambda n: n**2, range(count), 3) == [n**2 for n in range(count)]


def test_an_error_is_raised_here_wherever_it_arose():
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda n: 1 / (n - 15), range(30), 2)
