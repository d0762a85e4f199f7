"""Drive a job on its own thread, at a chosen pace, and hand its snapshots to the document."""

import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from demviewer.document.document import Document
from demviewer.document.run import RunStatus
from demviewer.worker import Task, Worker
from engine.annealing.sampler import Proposal
from engine.errors import Cancelled
from engine.model.project import Project
from engine.model.result import Result
from engine.pipeline import Job
from engine.progress import Progress
from engine.settings import Settings, parameters_of
from engine.teaching.stepping import step_to

FULL_PACE = 1.0
WATCHING_PACE = 0.75  # at this pace a stage lasts `WATCHING_SECONDS`, if the machine keeps up
WATCHING_SECONDS = 8.0
_MOST_SINGLE_STEPS_A_SECOND = 12
_SLOWEST_EASED = 1000
_CHUNK_SECONDS = 0.05
_FRAME_SECONDS, _FRAME_SECONDS_AT_FULL_PACE = 0.045, (0.2, 0.8)
# The chain gets this many times the time that a snapshot took to make, or at full pace to draw.
_WORK_PER_SNAPSHOT = 12

Conclude = Callable[[Result, Progress], Project]  # the project after a job with that result


def proposals_a_second(pace: float, planned: int) -> float:
    """The rate of a pace: from one at pace 0, evenly through the orders of magnitude, to no limit
    at pace 1.
    """
    if pace >= FULL_PACE:
        return math.inf
    return max(planned / WATCHING_SECONDS, 20) ** (pace / WATCHING_PACE)


def eased(rate: float, share_done: float) -> float:
    """Slower at first, when most happens, and faster later; a stage takes about as long."""
    if rate <= _SLOWEST_EASED or math.isinf(rate):
        return rate
    return max(3 * share_done ** (2 / 3) * rate, _SLOWEST_EASED)


class Runner:
    """Starts, paces and steers the window's job.

    Its methods are for the window's thread. The job is touched on the job's thread alone. A
    finished job is kept, so that it can be rewound, until the project changes in another way.
    """

    def __init__(self, document: Document, worker: Worker) -> None:
        self.pace = WATCHING_PACE
        self._document = document
        self._worker = worker
        self._thread: _JobThread | None = None
        self._taking_result = False
        self._rewinding_to: tuple[str, int] | None = None
        document.result_changed.connect(self._forget_overtaken_job)

    @property
    def has_job(self) -> bool:
        return self._thread is not None

    @property
    def task(self) -> Task | None:
        """What the job is doing while it makes no proposals, such as compiling."""
        return self._thread.task if self._thread and self._thread.task.stage else None

    def start(
        self, make_job: Callable[[Progress], Job], conclude: Conclude, paused: bool = False
    ) -> None:
        """Start a job in the place of any other. Both functions are called on the job's thread."""
        self.discard()
        self._thread = _JobThread(self, self._worker, make_job, conclude, moving=not paused)
        self._document.selection.clear()
        self._document.run.show(RunStatus("paused" if paused else "running"))
        self._worker.spawn(self._thread.run)

    def pause(self) -> None:
        self._set_moving(False)

    def resume(self) -> None:
        self._set_moving(True)

    def step(self) -> None:
        """Pause, and go to the next possible proposal, which the run's status then holds."""
        self.pause()
        self.call(step_to)

    def rewind(self, stage: str, iteration: int) -> None:
        """Pause at an earlier moment, or a later one again, with the live settings of then.

        One request is under way at a time, and of those that pile up in a drag the last counts.
        """
        if not self._thread:
            return
        under_way, self._rewinding_to = self._rewinding_to, (stage, iteration)
        if not under_way:
            self.pause()
            self._rewind_to(stage, iteration)

    def set_pace(self, pace: float) -> None:
        self.pace = pace
        self._document.run.changed.emit()
        if self._thread:
            self._thread.commands.put(None)

    def call(
        self, function: Callable[[Job], Any], done: Callable[[Any], object] | None = None
    ) -> None:
        """Run `function(job)` between two proposals, then publish a fresh snapshot.

        `done` gets its return value on the window's thread. With no job, nothing happens.
        """
        if self._thread:
            self._thread.commands.put((function, done))

    def finish(self, result_of: Callable[[Job, Progress], Result]) -> None:
        """End the job early, with the result that the function makes of it."""
        if thread := self._thread:

            def end(job: Job) -> None:
                job.result = job.result or result_of(job, thread.task.progress)

            self.call(end)

    def discard(self) -> None:
        """Abandon the job. The project is as it was before the job's last start."""
        if self._thread:
            self._thread.task.cancel()
            self._thread.commands.put(None)
            self._thread = self._rewinding_to = None
            self._document.run.show(RunStatus())

    def receive(self, thread: _JobThread, run: RunStatus, concluded: Project | None) -> None:
        if thread is not self._thread:
            return
        if run.state == "idle":
            thread.moving = False
        else:
            run = replace(run, state="running" if thread.moving else "paused")
        if concluded:
            self._taking_result = True
            self._document.take_result(concluded)
            self._taking_result = False
        self._document.run.show(run)

    def fail(self, thread: _JobThread, error: Exception) -> None:
        if thread is self._thread:
            self.discard()
            self._worker.failed.emit(error)

    def _set_moving(self, moving: bool) -> None:
        run = self._document.run
        if self._thread and run.active:
            self._thread.moving = moving
            self._document.run.show(replace(run.status, state="running" if moving else "paused"))
            self.call(lambda job: None)

    def _rewind_to(self, stage: str, iteration: int) -> None:
        def go(job: Job) -> Settings:
            now = job.annealing
            has_future = bool(now.trace) and now.trace[-1].iteration > now.iteration
            elsewhere = now.sampler.stage != stage and any(r.stage == stage for r in job.trace)
            within = now.sampler.stage == stage and (iteration < now.iteration or has_future)
            if elsewhere or within:
                job.rewind(stage, iteration)
            return job.settings

        def arrived(then: Settings) -> None:
            live = {n: getattr(then, n) for n, each in parameters_of(Settings).items() if each.live}
            if (settings := replace(self._document.settings, **live)) != self._document.settings:
                self._document.set_settings(settings)
            if self._rewinding_to and self._rewinding_to != (stage, iteration):
                self._rewind_to(*self._rewinding_to)
            else:
                self._rewinding_to = None

        self.call(go, arrived)

    def _forget_overtaken_job(self) -> None:
        if not self._taking_result:
            self.discard()


class _JobThread:
    """One job and the loop of its thread."""

    def __init__(
        self,
        runner: Runner,
        worker: Worker,
        make_job: Callable[[Progress], Job],
        conclude: Conclude,
        moving: bool,
    ) -> None:
        self.task = Task("Running", cancellable=False, stage="preparing")
        self.commands: queue.SimpleQueue[tuple | None] = queue.SimpleQueue()  # None only wakes it
        self.moving = moving
        self._runner = runner
        self._worker = worker
        self._make_job = make_job
        self._conclude = conclude
        self._chunk = 100
        self._next_chunk = self._next_frame = 0.0
        self._shown = threading.Event()
        self._delivered: Result | None = None
        self._last_frame = ("", 0, 0.0)
        self._proposal: Proposal | None = None
        self._window_clock = time.thread_time()  # the CPU time of the window's thread
        self._drawing_seconds = 0.0

    def run(self) -> None:
        try:
            job = self._make_job(self.task.progress)
            self._publish(job)
            while not self.task.cancelled:
                self._turn(job)
        except Cancelled:
            pass
        except Exception as error:
            failure = error
            self._worker.post(lambda: self._runner.fail(self, failure))

    def _turn(self, job: Job) -> None:
        self.task.stage = ""
        moving = self.moving and job.result is None
        wait = max(self._next_chunk - time.monotonic(), 0) if moving else None
        try:
            command = self.commands.get(timeout=wait)
        except queue.Empty:
            self._advance(job)
            return
        if command is None:
            self._next_chunk = min(self._next_chunk, time.monotonic() + _CHUNK_SECONDS)
            return
        function, done = command
        self.task.started = time.monotonic()
        answer = function(job)
        self._publish(job, answer if isinstance(answer, Proposal) else None)
        if done:
            self._worker.post(lambda: None if self.task.cancelled else done(answer))

    def _advance(self, job: Job) -> None:
        made, planned = job.annealing.iteration, max(job.annealing.planned, 1)
        rate = eased(proposals_a_second(self._runner.pace, planned), made / planned)
        start = self.task.started = time.monotonic()
        proposal, steps = None, 1
        if job.annealing.done:
            self.task.stage = "finishing"
            job.advance(1)
            self._chunk = 100
        elif rate <= _MOST_SINGLE_STEPS_A_SECOND:
            proposal = step_to(job)
        else:
            steps = math.ceil(min(self._chunk, rate * _CHUNK_SECONDS))
            job.advance(steps)
            fitting = steps * _CHUNK_SECONDS / max(time.monotonic() - start, 1e-6)
            self._chunk = math.ceil(min(fitting, 4 * steps))
        self._next_chunk = start + steps / rate
        frame_due = self._shown.is_set() and time.monotonic() >= self._next_frame
        if frame_due or proposal or job.annealing.done:
            self._publish(job, proposal)

    def _publish(self, job: Job, proposal: Proposal | None = None) -> None:
        start = time.monotonic()
        snapshot = job.snapshot()
        stage, iteration, then = self._last_frame
        if proposal is None and (stage, iteration) == (snapshot.stage, snapshot.iteration):
            proposal = self._proposal  # it stays on show while the run stands just after it
        self._proposal = proposal
        made = max(snapshot.iteration - iteration, 0) if stage == snapshot.stage else 0
        self._last_frame = snapshot.stage, snapshot.iteration, start
        run = RunStatus(
            "idle" if job.result else "running", snapshot, proposal, made / (start - then)
        )
        fresh = None
        if job.result and job.result is not self._delivered:
            fresh = self._conclude(job.result, self.task.progress)
        self._delivered = job.result
        frame = _FRAME_SECONDS
        if self._runner.pace >= FULL_PACE:
            shortest, longest = _FRAME_SECONDS_AT_FULL_PACE
            frame = min(max(_WORK_PER_SNAPSHOT * self._drawing_seconds, shortest), longest)
        self._next_frame = start + max(frame, _WORK_PER_SNAPSHOT * (time.monotonic() - start))
        self._shown.clear()

        def show() -> None:
            # Painting comes later, so the cost of a frame is known only at the next one.
            before, self._window_clock = self._window_clock, time.thread_time()
            self._drawing_seconds = self._window_clock - before
            self._runner.receive(self, run, fresh)
            self._shown.set()

        self._worker.post(show)
