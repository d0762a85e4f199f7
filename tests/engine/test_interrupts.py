import signal

import pytest

import engine
from engine.interrupts import interruptible
from engine.progress import no_progress
from tests.support.projects import hamlet_on_disk


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A job in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_a_run_stops_at_its_next_progress_and_not_inside_a_kernel(tmp_path):
    hamlet_on_disk(tmp_path)
    survived = []

    def press(stage, share):
        signal.raise_signal(signal.SIGINT)
        survived.append(stage)

    with pytest.raises(KeyboardInterrupt):
        engine.reconstruct(tmp_path / "dsm.tif", progress=press)
    assert survived == ["reading"]


@pytest.mark.parametrize("presses", [1, 2])
def test_no_press_is_lost_and_a_second_does_not_wait(presses):
    survived = 0
    with pytest.raises(KeyboardInterrupt), interruptible(no_progress):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
            survived += 1
    assert survived == 1
