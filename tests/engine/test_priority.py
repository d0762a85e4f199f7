"""Who waits for whom. The tests watch the order of events, never how long they take."""

import threading

import pytest

from engine import priority
from engine.priority import Priority, give_way, with_priority

PATIENCE = 20  # seconds; only a failing test waits so long


@pytest.fixture(autouse=True)
def lasting_claims(monkeypatch):
    monkeypatch.setattr(priority, "_LONGEST_CLAIM", 1000)
    monkeypatch.setattr(priority, "_LONGEST_WAIT", 1000)


def gave_way_in_thread(own):
    """An event that is set once a new thread of that priority has come through."""
    through = threading.Event()

    def work():
        with with_priority(own):
            give_way()
        through.set()

    threading.Thread(target=work, daemon=True).start()
    return through


@pytest.mark.parametrize("own", Priority)
def test_only_lower_priorities_wait_and_only_until_the_work_ends(own):
    with with_priority(Priority.SCENE):
        through = gave_way_in_thread(own)
        assert not through.wait(0.1) if own < Priority.SCENE else through.wait(PATIENCE)
    assert through.wait(PATIENCE)


def test_inner_work_does_not_end_the_claim_of_the_outer():
    with with_priority(Priority.EVENT_LOOP):
        through = gave_way_in_thread(Priority.MAP)
        with with_priority(Priority.EVENT_LOOP):
            pass
        assert not through.wait(0.1)
    assert through.wait(PATIENCE)


def test_work_that_fails_ends_its_claim():
    with pytest.raises(ZeroDivisionError), with_priority(Priority.EVENT_LOOP):
        raise ZeroDivisionError
    assert gave_way_in_thread(Priority.BACKGROUND).wait(PATIENCE)


@pytest.mark.parametrize("limit", ["_LONGEST_CLAIM", "_LONGEST_WAIT"])
def test_a_window_that_waits_for_a_worker_is_no_deadlock(monkeypatch, limit):
    monkeypatch.setattr(priority, limit, 0.01)
    with with_priority(Priority.EVENT_LOOP):
        assert gave_way_in_thread(Priority.BACKGROUND).wait(PATIENCE)


def test_the_main_thread_never_waits():
    claimed, done, released_by_main = threading.Event(), threading.Event(), []

    def draw():
        with with_priority(Priority.SCENE):
            claimed.set()
            released_by_main.append(done.wait(PATIENCE))

    thread = threading.Thread(target=draw)
    thread.start()
    claimed.wait()
    give_way()
    done.set()
    thread.join()
    assert released_by_main == [True]
