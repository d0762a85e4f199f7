"""Open a DEM, a project or the demo town. The open work stays until the new one has been read."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFileDialog

from demviewer.actions.adding_dem import DEM_PATTERNS, add_dem
from demviewer.actions.city_model import MODEL_PATTERNS, is_city_model, open_city_model
from demviewer.actions.missing_setting import ask_for_setting
from demviewer.actions.saving import SAVE, may_discard
from demviewer.dialogs import ANY_FILE, ask, file_to_open, show_error
from demviewer.document.site import Site, site_of, surveyed
from demviewer.workbench import Workbench
from engine.errors import InputError, MissingSettingError
from engine.files.project import SUFFIX, missing_files, open_project, relocated
from engine.model.inputs import Sources
from engine.model.project import NOWHERE, Project
from engine.model.result import Result
from engine.settings import Settings
from engine.settings.reading import ReadingSettings
from engine.surface.frame import Frame

Then = Callable[[], object] | None
_KINDS = f"DEMs, projects and CityJSON ({DEM_PATTERNS} *{SUFFIX} {MODEL_PATTERNS});;{ANY_FILE}"


def install(bench: Workbench) -> None:
    add = partial(bench.add_action, menu="File")
    add(
        "open",
        "&Open…",
        partial(_choose_files, bench),
        icon="folder-open-outline",
        shortcut=QKeySequence.StandardKey.Open,
        tip="An elevation model, several tiles of one, or a project.",
        toolbar=True,
    )
    add("open folder", "Open a folder of tiles…", partial(_choose_folder, bench))
    recent = bench.window.menu("File/Open recent")
    recent.aboutToShow.connect(partial(_list_recent_files, bench))
    add("demo", "Open the &demo town", partial(open_demo, bench), icon="home-city-outline")
    bench.document.settings_changed.connect(partial(_read_again_if_asked, bench))


def once_shown(bench: Workbench, start: Callable[[], object]) -> None:
    """Slow loading waits until the DEM that is being opened is on screen."""
    bench.worker.after(["open", "layer relief"], start)


def open_demo(bench: Workbench) -> None:
    open_paths(bench, [], then=bench.actions["run"].trigger)


def open_paths(
    bench: Workbench, paths: Sequence[Path], then: Then = None, generated: bool = False
) -> None:
    """Open DEMs, a project or the files that go with them.

    No path stands for the demo town. `then` is called once it is ready to run. A `generated` town
    can be made again, so a mere run on it is not worth a question.
    """
    paths = [path.absolute() for path in paths]
    if model := next(filter(is_city_model, paths), None):
        check = partial(open_city_model, bench, model)
        if dems := [path for path in paths if not is_city_model(path)]:
            open_paths(bench, dems, check)
        else:
            check()
        return
    projects = [path for path in paths if path.suffix.lower() == SUFFIX]
    if projects and len(paths) > 1:
        cause = "A project cannot be opened together with other files."
        show_error(bench.window, InputError(projects[0], cause, "Open it alone."))
    elif projects or generated or not paths or not _is_meant_for_the_images(bench, paths):
        _replace_the_work(bench, paths, then, generated)


def open_new_project(bench: Workbench, project: Project, then: Then = None) -> None:
    """One that no file holds yet."""
    if may_discard(bench, partial(open_new_project, bench, project, then)):
        _read(bench, project, None, then)


def _is_meant_for_the_images(bench: Workbench, paths: Sequence[Path]) -> bool:
    """Offer to add a DEM to work that has none. True unless it is to be opened alone."""
    project = bench.document.project
    if not project.rough_dem or not (project.result.parts or project.facets):
        return False
    answer = ask(
        bench.window,
        f"Add {paths[0].name} to this project of images?",
        "Its houses, facets and reviews stay, and stand on this DEM from then on.",
        ["Add", "Open it alone"],
    )
    if answer == "Add":
        add_dem(bench, paths)
    return answer != "Open it alone"


def _replace_the_work(bench: Workbench, paths: Sequence[Path], then: Then, generated: bool) -> None:
    if not may_discard(bench, partial(_replace_the_work, bench, paths, then, generated)):
        return
    if paths and paths[0].suffix.lower() == SUFFIX:
        open_project_file(bench, paths[0], paths[0], then)
    else:
        settings = replace(bench.document.settings, **asdict(ReadingSettings()))
        project = Project(Sources(tuple(paths)), Result(Frame(), settings))
        _read(bench, project, None, then, generated=generated)


def open_project_file(
    bench: Workbench, file: Path, path: Path | None, then: Then = None, opened: Then = None
) -> None:
    """Open a project. `path` is where Save writes; it differs from `file` for an autosave."""

    def read_its_dem(stored: Project) -> None:
        project = _with_all_files(bench, stored)
        if project:
            changed = project is not stored or file != path
            _read(bench, project, path, then, opened=opened, unsaved=changed)

    bench.worker.start(
        f"Opening {(path or file).name}", lambda _: open_project(file), read_its_dem, key="open"
    )


def show_site(bench: Workbench, site: Site) -> None:
    """The same DEM, read again with other files beside it."""
    bench.worker.cancel("patch")
    bench.document.update_site(site)
    _survey(bench, site, None)


def _read(
    bench: Workbench,
    project: Project,
    path: Path | None,
    then: Then,
    *,
    opened: Then = None,
    unsaved: bool = False,
    generated: bool = False,
) -> None:
    sources, result, document = project.sources, project.result, bench.document
    title = f"Opening {sources.dems[0].name}" if sources.dems else "Making the demo town"
    title = "Finding the ground" if project.rough_dem else title
    given_up = document.history.current
    if not result.parts and not result.trace:
        project = replace(project, searched=NOWHERE)

    def show(site: Site) -> None:
        changed = document.history.current is not given_up or document.editor.busy
        if (changed or bench.worker.is_busy_with(SAVE)) and not may_discard(
            bench, partial(show, site)
        ):
            return  # it was edited while the file was being read
        if result.parts and site.dem.frame != result.frame:
            cause = "It does not lie where the DEM of this project lay."
            show_error(bench.window, InputError(site.dem.name, cause, "Give the original DEM."))
            return
        bench.runner.discard()
        bench.window.banner.hide()
        placed = replace(project, result=replace(result, frame=site.dem.frame))
        document.open(site, placed, path, stored=not unsaved, generated=generated)
        if path or len(sources.dems) == 1:
            bench.window.preferences.remember_file(path or sources.dems[0])
        if opened:
            opened()
        _survey(bench, site, then)

    def fail(error: Exception) -> None:
        if not isinstance(error, MissingSettingError):
            show_error(bench.window, error)
        elif settings := ask_for_setting(bench.window, error, result.settings):
            answered = replace(project, result=replace(result, settings=settings))
            _read(bench, answered, path, then, opened=opened, unsaved=unsaved)
            return
        _show_settings_as_read(bench)

    bench.worker.start(title, partial(site_of, project), show, fail, key="open")


def _survey(bench: Workbench, site: Site, then: Then) -> None:
    def show(ready: Site) -> None:
        bench.document.update_site(ready)
        if then and not bench.runner.has_job:
            then()

    bench.worker.cancel("survey")
    if not site.refusal and not site.source:
        work = partial(surveyed, site)
        bench.worker.start("Preparing", work, show, key="survey", cancellable=False)
    elif then:
        then()


def _with_all_files(bench: Workbench, project: Project) -> Project | None:
    """Ask where each missing file went. None if the user gives up."""
    while missing := missing_files(project):
        lost = missing[0]
        optional = lost not in project.sources.dems
        answer = ask(
            bench.window,
            f"{lost.name} has moved. Where is it now?",
            f"The project expects it at {lost}.",
            ["Locate…", "Go on without it"][: 1 + optional],
        )
        if answer is None:
            return None
        if answer != "Locate…":
            project = _without(project, lost)
            continue
        folder = next(parent for parent in lost.parents if parent.exists() or not parent.name)
        if found := file_to_open(bench.window, f"Locate {lost.name}", folder, ANY_FILE):
            project = relocated(project, lost, found)
    return project


def _without(project: Project, lost: Path) -> Project:
    def cleared(holder: object) -> dict:
        return {name: None for name, value in vars(holder).items() if lost == value}

    sources = replace(project.sources, **cleared(project.sources))
    images = None if project.images and lost in project.images.files else project.images
    return replace(project, sources=sources, images=images, **cleared(project))


def _reading_of(settings: Settings) -> dict:
    return {name: getattr(settings, name) for name in asdict(ReadingSettings())}


def _read_again_if_asked(bench: Workbench) -> None:
    """Another pixel size or height unit makes another DEM of the same file."""
    document = bench.document
    site, settings = document.site, document.settings
    if site is None or site.rough_dem or _reading_of(site.settings) == _reading_of(settings):
        return

    def read_again() -> None:
        if may_discard(bench, read_again):
            old = document.project
            afresh = Project(
                old.sources, Result(Frame(), settings), reference=old.reference, images=old.images
            )
            _read(bench, afresh, None, None)

    _show_settings_as_read(bench)
    bench.worker.post(read_again)  # not from within the field that was edited


def _show_settings_as_read(bench: Workbench) -> None:
    document = bench.document
    if document.site:
        document.set_settings(replace(document.settings, **_reading_of(document.site.settings)))


def _choose_files(bench: Workbench) -> None:
    folder = str(bench.window.preferences.last_folder())
    names, _ = QFileDialog.getOpenFileNames(bench.window, "Open", folder, _KINDS)
    if names:
        open_paths(bench, [Path(name) for name in names])


def _choose_folder(bench: Workbench) -> None:
    folder = str(bench.window.preferences.last_folder())
    if name := QFileDialog.getExistingDirectory(bench.window, "Open a folder of tiles", folder):
        open_paths(bench, [Path(name)])


def _list_recent_files(bench: Workbench) -> None:
    menu = bench.window.menu("File/Open recent")
    menu.clear()
    for path in bench.window.preferences.recent_files():
        action = menu.addAction(f"{path.parent.name}/{path.name}".replace("&", "&&"))
        action.setStatusTip(str(path))
        action.triggered.connect(lambda _=False, path=path: open_paths(bench, [path]))
    if menu.isEmpty():
        menu.addAction("Nothing has been opened yet").setEnabled(False)
