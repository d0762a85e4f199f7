"""Step a run to the next proposal that is worth a look."""

from collections.abc import Callable
from dataclasses import replace

from engine.annealing.sampler import Proposal
from engine.pipeline import Job

Wish = Callable[[Proposal], bool]

# What can be asked for, and in which stage; none stands for any.
WISHES: dict[str, tuple[str | None, Wish]] = {
    "accepted proposal": (None, lambda proposal: proposal.accepted),
    "accepted step uphill": (None, lambda p: p.accepted and sum(p.changes.values()) > 0),
    "close call": (None, lambda proposal: 0.1 < proposal.probability < 0.9),
    "birth": ("footprints", lambda proposal: proposal.move.endswith("birth")),
    "death": ("footprints", lambda proposal: proposal.move.endswith("death")),
    "split or merge": ("footprints", lambda proposal: proposal.move in ("split", "merge")),
    "roof jump": ("roofs", lambda proposal: "jump" in proposal.move),
}
MOST_STEPS = 3000


def step_to(job: Job, wanted: Wish = lambda _: True) -> Proposal | None:
    """Make proposals up to the first wanted one that is possible, and return the last made.

    The search ends with its stage, or after `MOST_STEPS`. From the end of one stage it goes into
    the next, and returns None if the run is over instead.
    """
    while job.result is None and job.annealing.done:
        job.step()
    proposal, impossible = None, 0
    for _ in range(MOST_STEPS):
        if job.result or job.annealing.done:
            break
        impossible += bool(proposal and proposal.impossible)
        proposal = job.step()
        if proposal and not proposal.impossible and wanted(proposal):
            break
    return proposal and replace(proposal, impossible_before=impossible)
