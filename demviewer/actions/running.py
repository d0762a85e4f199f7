"""Start, stop and reset a run, without losing what was locked or corrected."""

from functools import partial

import shapely

from demviewer.actions import large_runs
from demviewer.actions.opening import once_shown
from demviewer.dialogs import ask
from demviewer.document.document import Document
from demviewer.document.run import TILES
from demviewer.document.warm_up import warm_up
from demviewer.document.watched_run import WatchedRun
from demviewer.workbench import Workbench
from engine.editing.reruns import cleared, has_users_work, parts_outside, replaceable_houses
from engine.model.part import Part
from engine.pipeline import Job
from engine.progress import Progress
from engine.wording import counted


def install(bench: Workbench) -> None:
    document, runner = bench.document, bench.runner
    large_runs.install(bench)
    bench.window.toolbar.addSeparator()
    add = partial(bench.add_action, menu="Run", toolbar=True)
    add(
        "run",
        "&Run",
        partial(run, bench),
        icon="play",
        shortcut="F5",
        tip="Find the buildings, or resume a paused run.",
        why_not=partial(_why_not_run, document),
    )
    add(
        "pause",
        "&Pause",
        runner.pause,
        icon="pause",
        shortcut="F6",
        why_not=partial(_why_not_pause, document),
    )
    add(
        "step",
        "S&tep",
        partial(_step, bench),
        icon="step-forward",
        shortcut="F7",
        tip="Make one proposal.",
        why_not=partial(_why_not_step, document),
    )
    add(
        "stop",
        "&Stop",
        partial(_stop, bench),
        icon="stop",
        shortcut="Shift+F5",
        tip="End the run now, and build on the rectangles found so far.",
        why_not=lambda: "" if document.run.active or document.run.tiling else "Nothing is running.",
    )
    add(
        "reset",
        "R&eset",
        partial(_reset, bench),
        icon="restart",
        shortcut="Ctrl+Shift+F5",
        tip="Abandon the run, or else clear the result. Locked houses stay.",
        why_not=partial(_why_not_reset, document),
    )
    bench.window.menu("Run").addSeparator()
    bench.add_action(
        "clear region",
        "Clear the region",
        partial(document.editor.set_fields, "Clear the region", region=None),
        menu="Run",
        tip="Search the whole DEM again.",
        why_not=lambda: "" if document.project.region else "No region is marked.",
    )
    document.run.state_changed.connect(partial(_name_run_action, bench))
    document.settings_changed.connect(partial(_retune, bench))
    document.settings_changed.connect(bench.refresh_actions)
    once_shown(bench, partial(_warm_up, bench))


def _warm_up(bench: Workbench) -> None:
    worker, monitor = bench.worker, bench.document.run
    work = partial(warm_up, pool=worker.pool, edit_pool=worker.edit_pool)
    worker.start("Getting ready", work, lambda _: monitor.set_warm(), cancellable=False)


def run(bench: Workbench, paused: bool = False) -> None:
    """Start a run, or resume the paused one. With `paused`, it is one to step through."""
    document = bench.document
    if document.run.active:
        bench.runner.resume()
        return
    if document.editor.busy:
        document.editor.when_idle(partial(run, bench, paused))
        return
    if bench.worker.is_busy_with("open"):
        bench.window.banner.tell("A file is still being read. Run once it is open.")
        return
    site, settings, region = document.site, document.settings, document.project.region
    if site is None:
        return
    if _goes_in_tiles(document):
        large_runs.offer_tiles(bench, partial(parts_to_keep, bench, None))
        return
    if (keep := parts_to_keep(bench, region, confirm=paused)) is None:
        return
    if document.trace:
        bench.window.banner.hide()  # what it says of the last run is out of date
    plan = WatchedRun(site, settings, document.history.current, keep, bench.worker.pool)

    def make_job(progress: Progress) -> Job:
        job = plan.job(progress)
        bench.worker.post(lambda: document.show_patch(job.surface) if document.run.active else None)
        return job

    bench.worker.cancel("patch")
    bench.runner.start(make_job, plan.conclude, paused)
    if region and site.source:
        document.view.focus_requested.emit(region.bounds)


def parts_to_keep(
    bench: Workbench, region: shapely.Geometry | None, confirm: bool = False
) -> list[Part] | None:
    """The parts that a run leaves alone: those of the houses that are locked, or not wholly in the
    region; None if the user cancels.

    The user decides about houses that were edited or reviewed. With `confirm`, no house at all is
    given up without a question.
    """
    project, site = bench.document.project, bench.document.site
    assert site is not None
    going = replaceable_houses(project, region, site.bounds)
    if touched := [house for house in going if has_users_work(project, house)]:
        answer = ask(
            bench.window,
            f"Keep the {counted(len(touched), 'house')} that you edited or reviewed?",
            "The others are replaced. Lock a house, and it is kept without this question.",
            ["Keep", "Overwrite"],
        )
        if answer is None:
            return None
        if answer == "Keep":
            going = [house for house in going if not has_users_work(project, house)]
    elif confirm and going:
        explanation = "It starts with no buildings. Reset abandons it, and brings these back."
        if not ask(bench.window, "Step through a new run?", explanation, ["Start anew"]):
            return None
    return parts_outside(project, going)


def _name_run_action(bench: Workbench) -> None:
    bench.actions["run"].setText("&Resume" if bench.document.run.active else "&Run")
    bench.refresh_actions()


def _why_not_run(document: Document) -> str:
    if document.run.active:
        return "It is running." if document.run.state == "running" else ""
    site, region = document.site, document.project.region
    too_large = large_runs.why_not_on_region(site, region) if site and region else ""
    return document.why_not.runnable() or too_large


def _why_not_step(document: Document) -> str:
    if document.run.active:
        return ""
    unwatched = "Mark a region first: a run in tiles cannot be watched."
    return _why_not_run(document) or (unwatched if _goes_in_tiles(document) else "")


def _why_not_pause(document: Document) -> str:
    if document.run.tiling:
        return "Stop it instead: Run resumes from the finished tiles."
    return "" if document.run.state == "running" else "Nothing is running."


def _goes_in_tiles(document: Document) -> bool:
    large = document.site is not None and document.site.source is not None
    return document.project.region is None and (large or document.settings.tile_size is not None)


def _why_not_reset(document: Document) -> str:
    if document.run.active:
        return ""
    busy = (
        "An edit is still being made." if document.editor.busy or not document.solids_ready else ""
    )
    return (
        document.why_not.editable()
        or busy
        or ("" if document.parts else "There is nothing to clear.")
    )


def _step(bench: Workbench) -> None:
    if not bench.document.run.active:
        run(bench, paused=True)
    if bench.document.run.active:
        bench.runner.step()


def _retune(bench: Workbench) -> None:
    settings = bench.document.settings
    if bench.document.run.active:
        bench.runner.call(lambda job: job.retune(settings))


def _reset(bench: Workbench) -> None:
    document = bench.document
    if document.run.active:
        bench.runner.discard()
    elif (keep := parts_to_keep(bench, None)) is not None:
        document.editor.take("Reset", cleared(document.project, keep))


def _stop(bench: Workbench) -> None:
    document = bench.document
    if document.run.tiling:
        bench.worker.cancel(TILES)
        bench.window.banner.tell("Stopped. The finished tiles are kept, and Run resumes from them.")
        return
    if document.run.live is None or document.run.live.iteration == 0:
        bench.runner.discard()
        return
    bench.runner.finish(Job.finish_now)
