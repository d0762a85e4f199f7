"""Open anyone's CityJSON model over the DEM, to check it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from demviewer.dialogs import ANY_FILE, ask, file_to_open
from demviewer.document.site import Site
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.project import Project
from engine.processes import ProcessPool
from engine.progress import Progress
from engine.quality.residuals import part_fits
from engine.wording import counted

MODEL_PATTERNS = "*.json *.jsonl *.cityjson *.json.gz *.jsonl.gz"


def install(bench: Workbench) -> None:
    bench.add_action(
        "check model",
        "CityJSON model to check…",
        partial(_choose, bench),
        menu="File/Add",
        tip="It gets the same residuals, findings and review as a run's result.",
        why_not=bench.document.why_not.runnable,
    )


def is_city_model(path: Path) -> bool:
    return any(path.name.lower().endswith(pattern[1:]) for pattern in MODEL_PATTERNS.split())


def open_city_model(bench: Workbench, path: Path) -> None:
    """Open a CityJSON model in the place of the result, as one undoable step."""
    document, window, site = bench.document, bench.window, bench.document.site
    if site is None or document.why_not.runnable():
        window.banner.tell(f"{path.name} was not opened. {document.why_not.runnable()}", True)
        return
    question = f"Put {path.name} in the place of the present houses?"
    if document.houses and not ask(window, question, "Undo brings them back.", ["Replace"]):
        return

    def take(model: Project) -> None:
        if document.site is None or document.site.dem is not site.dem or document.run.active:
            return  # the user has gone on to something else
        document.selection.clear()
        document.editor.take(f"Open {path.name}", model, originals=model.originals)
        document.result_taken.emit()
        news = f"{path.name} has {counted(len(model.result.buildings), 'building')} here."
        window.banner.tell(" ".join([news, *model.result.warnings]), bool(model.result.warnings))

    bench.worker.start(
        f"Reading {path.name}",
        partial(_read, path, site, document.project, bench.worker.pool),
        lambda model: document.editor.when_idle(partial(take, model)),
        key="city model",
    )


def _read(
    path: Path, site: Site, project: Project, pool: ProcessPool, progress: Progress
) -> Project:
    from engine.files.city_model import read_city_model  # slow to load

    dem, area = site.dem, site.inputs.aoi
    if site.source:
        area = project.region
        if area is None or site.cells_in(area.bounds) > MOST_CELLS_IN_ONE_PIECE:
            cause = "This DEM is too large to check a model on all of it."
            raise InputError(path, cause, "Press G, mark a district, and open the model again.")
        dem = site.source.heights(area.bounds)
    settings = project.result.settings

    def read(report: Progress) -> Project:
        model = read_city_model(path, dem, settings, area, report)
        return replace(model, fits=part_fits(model.result.parts, dem))

    return pool.call(read, progress, kept=[dem])


def _choose(bench: Workbench) -> None:
    folder, kinds = bench.window.preferences.last_folder(), f"CityJSON ({MODEL_PATTERNS})"
    if path := file_to_open(bench.window, "Model to check", folder, f"{kinds};;{ANY_FILE}"):
        open_city_model(bench, path)
