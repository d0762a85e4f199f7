"""Make a run of a lesson, a sweep or the kept ones again in the main window, to be watched."""

from dataclasses import replace
from pathlib import Path

from demviewer.actions.opening import open_paths
from demviewer.actions.running import run
from demviewer.banner import Banner
from demviewer.workbench import Workbench
from engine.files.atomic import prepare_folder
from engine.files.writers.geotiff import write_heights
from engine.settings import Settings
from engine.teaching.lessons import TownPlan
from engine.teaching.trials import Trial, differences


class TrialReplay:
    """The user's own settings come back on request, or as soon as another DEM is opened."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._document = bench.document
        self._own: Settings | None = None
        self._towns: dict[tuple[Path, ...], TownPlan] = {(): TownPlan()}
        # A banner of its own, which no other news replaces; the menu has it too.
        self.banner = Banner()
        news = bench.window.banner
        news.parentWidget().layout().insertWidget(0, self.banner)  # type: ignore[union-attr]
        bench.add_action(
            "restore settings",
            "&Restore my settings",
            self._restore,
            menu="Learn",
            tip="Those from before a run of a lesson, a sweep or the kept ones was watched.",
            why_not=lambda: "" if self._own else "The settings are your own.",
        )
        self._document.opened.connect(self._restore_for_new_dem)

    @property
    def open_town(self) -> TownPlan | None:
        """What made the town, if the open DEM is a generated town."""
        site = self._document.site
        return self._towns.get(site.sources.dems) if site else None

    def watch(self, trial: Trial, town: TownPlan | None = None) -> None:
        """Make a trial's run again in the main window.

        `town` is opened for it; with none, the trial's DEM must be the open one.
        """
        site = self._document.site
        if town is None and not (site and trial.lies_on(site.dem)):
            self._bench.window.banner.tell(f"Open {trial.dem.name} to watch this run.", True)
        elif town in (None, self.open_town):
            self._start(trial)
        elif town == TownPlan():
            open_paths(self._bench, [], lambda: self._start(trial))
        else:
            self._open_as_file(trial, town)

    def _open_as_file(self, trial: Trial, town: TownPlan) -> None:
        """A project that is saved on this town must find it again."""
        name = f"town {town.seed}, {town.size:g} m, {town.noise}{', no trees' * (not town.trees)}"
        path = (self._bench.window.preferences.folder / "towns" / f"{name}.tif").absolute()
        self._towns[(path,)] = town

        def write(_: object) -> None:
            prepare_folder(path.parent)
            write_heights(trial.dem.heights, trial.dem, path)

        def open_it(_: object) -> None:
            open_paths(self._bench, [path], lambda: self._start(trial), generated=True)

        self._bench.worker.start("Making the town", write, open_it)

    def _start(self, trial: Trial) -> None:
        bench = self._bench
        bench.runner.discard()
        if reason := self._document.why_not.runnable():
            bench.window.banner.tell(reason, True)
            return
        self._own = self._own or self._document.settings
        self._adopt(trial.settings)
        run(bench)
        news = f"The settings are now those of “{trial.name}”."
        self.banner.tell(news, True, ("Restore mine", self._restore))
        bench.refresh_actions()

    def _adopt(self, method: Settings) -> None:
        """How the DEM is read, and on how many cores, stays."""
        now = self._document.settings
        self._document.set_settings(replace(now, **differences(method, now)))

    def _restore(self) -> None:
        if self._own:
            self._adopt(self._own)
        self._own = None
        self.banner.hide()
        self._bench.refresh_actions()

    def _restore_for_new_dem(self) -> None:
        if self._document.project.result.parts:
            self._own = None  # a project brings its own
        self._restore()
