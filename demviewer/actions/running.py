"""Start, stop and reset a run, without losing what was locked or corrected."""

from dataclasses import replace
from functools import partial

import shapely

from demviewer.actions import large_runs
from demviewer.actions.opening import once_shown
from demviewer.dialogs import ask
from demviewer.document import splicing
from demviewer.document.document import Document
from demviewer.document.run import TILES
from demviewer.document.warm_up import warm_up
from demviewer.workbench import Workbench
from engine.model.part import Part
from engine.model.project import Review
from engine.pipeline import Job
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
        why_not=lambda: "" if document.run.active or document.tiling else "Nothing is running.",
    )
    add(
        "reset",
        "R&eset",
        partial(_reset, bench),
        icon="restart",
        shortcut="Ctrl+Shift+F5",
        tip="Abandon the run, or else clear the result. Locked buildings stay.",
        why_not=partial(_why_not_reset, document),
    )
    bench.window.menu("Run").addSeparator()
    bench.add_action(
        "clear region",
        "Clear the region",
        partial(document.set_region, None),
        menu="Run",
        tip="Search the whole DEM again.",
        why_not=lambda: "" if document.region else "No region is marked.",
    )
    document.run_state_changed.connect(partial(_name_run_action, bench))
    document.settings_changed.connect(partial(_retune, bench))
    document.settings_changed.connect(bench.refresh_actions)
    once_shown(bench, partial(_warm_up, bench))


def _warm_up(bench: Workbench) -> None:
    document = bench.document
    bench.worker.start("Getting ready", warm_up, lambda _: document.set_warm(), cancellable=False)


def run(bench: Workbench, paused: bool = False) -> None:
    document = bench.document
    if document.run.active:
        bench.runner.resume()
        return
    if bench.worker.is_busy_with("open"):
        bench.window.banner.tell("A file is still being read. Run once it is open.")
        return
    site, settings, region = document.site, document.settings, document.region
    if site is None:
        return
    if _goes_in_tiles(document):
        large_runs.offer_tiles(bench, partial(parts_to_keep, bench, None))
        return
    if (keep := parts_to_keep(bench, region)) is None:
        return
    if document.trace:
        bench.window.banner.hide()  # what it says of the last run is out of date
    if site.source:
        large_runs.run_on_region(bench, keep, paused)
        return
    bench.runner.start(
        lambda progress: Job(
            site.inputs,
            settings,
            surface=site.surface,
            keep=keep,
            region=region,
            keep_history=True,
            progress=progress,
        ),
        paused,
    )


def parts_to_keep(bench: Workbench, region: shapely.Geometry | None) -> list[Part] | None:
    """Those of buildings that are locked or outside the region; None if the user cancels.

    The user decides about buildings that were edited or reviewed.
    """
    document = bench.document
    project = document.project
    blocks = [document.parts_of(building) for building in project.result.buildings]
    blocks += [(part,) for part in project.result.parts if not document.building_of(part.id)]
    keep: list[Part] = []
    touched = []
    for block in blocks:
        if any(part.locked for part in block):
            keep += block
            continue
        inside = [p for p in block if region is None or region.contains(p.polygon.centroid)]
        keep += [part for part in block if part not in inside]
        if any(p.edited or project.reviews.get(p.id, Review()) != Review() for p in inside):
            touched.append(inside)
    if not touched:
        return keep
    answer = ask(
        bench.window,
        f"Keep the {counted(len(touched), 'building')} that you edited or reviewed?",
        "Lock a building, and it is kept without this question.",
        ["Keep", "Overwrite"],
    )
    if answer == "Keep":
        keep += [part for block in touched for part in block]
    return keep if answer else None


def _name_run_action(bench: Workbench) -> None:
    bench.actions["run"].setText("&Resume" if bench.document.run.active else "&Run")
    bench.refresh_actions()


def _why_not_run(document: Document) -> str:
    if document.run.active:
        return "It is running." if document.run.state == "running" else ""
    site, region = document.site, document.region
    too_large = large_runs.why_not_on_region(site, region) if site and region else ""
    return document.why_not_runnable() or too_large


def _why_not_step(document: Document) -> str:
    if document.run.active:
        return ""
    unwatched = "Mark a region first: a run in tiles cannot be watched."
    return _why_not_run(document) or (unwatched if _goes_in_tiles(document) else "")


def _why_not_pause(document: Document) -> str:
    if document.tiling:
        return "Stop it instead: Run resumes from the finished tiles."
    return "" if document.run.state == "running" else "Nothing is running."


def _goes_in_tiles(document: Document) -> bool:
    large = document.site is not None and document.site.source is not None
    return document.region is None and (large or document.settings.tile_size is not None)


def _why_not_reset(document: Document) -> str:
    if document.run.active:
        return ""
    return document.why_not_editable() or ("" if document.parts else "There is nothing to clear.")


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
        kept = {part.id for part in keep}
        cleared = splicing.only(document.project.result, kept)
        cleared = replace(cleared, trace=(), warnings=(), skipped=())
        reviews = {id: review for id, review in document.project.reviews.items() if id in kept}
        document.change("Reset", cleared, reviews, by_hand=False)


def _stop(bench: Workbench) -> None:
    document = bench.document
    if document.tiling:
        bench.worker.cancel(TILES)
        bench.window.banner.tell("Stopped. The finished tiles are kept, and Run resumes from them.")
        return
    if document.live is None or document.live.iteration == 0:
        bench.runner.discard()
        return
    bench.runner.finish(Job.finish_now)
