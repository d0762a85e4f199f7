"""The Tiles pane: the tiles of the open folder, how far each has come, and stepping through."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFrame,
    QHeaderView,
    QStackedWidget,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from demviewer.actions.opening import once_shown, open_paths, show_site
from demviewer.dialogs import ANY_FILE, file_to_open
from demviewer.document import symbology
from demviewer.document.layers import Content, Labels, Lines, MapLayer
from demviewer.document.site import Site, read_site
from demviewer.panes.map.pane import MapPane
from demviewer.redraw import Redraw
from demviewer.theme import icon
from demviewer.widgets import EmptyState, column, label, small_toolbar, tooltip
from demviewer.workbench import Workbench
from demviewer.workspaces import EXPLORE, REVIEW
from engine.editing.extending import extended
from engine.files.tile_index import (
    TileFile,
    TileProgress,
    progress_of,
    project_summary,
    projects_beside,
    tiles_around,
)
from engine.model.project import Project
from engine.progress import Progress
from engine.wording import counted

TILES = MapLayer("tiles", "Tiles", 70, tip="The outlines and the names of the folder's tiles.")
_LOOKS = {  # by status: the icon, and the colour of the outline
    "new": ("checkbox-blank-outline", symbology.LIGHT_CASING),
    "begun": ("checkbox-intermediate", symbology.MARK),
    "done": ("checkbox-blank", symbology.RECTANGLE),
    "reviewed": ("checkbox-marked", symbology.STATUSES["accepted"]),
}
_LISTING, _ADDING = "list tiles", "add tile"
_SECONDS_AFTER_AN_EDIT = 0.25


def install(bench: Workbench) -> None:
    bench.window.add_pane("Tiles", TilesPane(bench), "left", (EXPLORE, REVIEW))


class TilesPane(QStackedWidget):
    """The open tiles are in bold. The others lie in the same folder."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self.tiles: list[TileFile] = []
        self.progress: list[TileProgress] = []
        self._wanted: Path | None = None  # the tile that was last opened or added from here
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setFrameShape(QFrame.Shape.NoFrame)
        self.table.setHeaderLabels(["Tile", "Status"])
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft)  # tiles' names all begin alike
        self.table.header().setStretchLastSection(False)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.summary = label(role="muted", wrap=True)
        self.summary.setMargin(6)
        self.tools = small_toolbar()
        listing = QWidget()
        column(listing, self.tools, self.table, self.summary)
        self.addWidget(EmptyState("view-grid-outline", "Open a tile, or a folder of tiles."))
        self.addWidget(listing)
        self._add_actions()
        self._relist = Redraw(self, self._list, _SECONDS_AFTER_AN_EDIT)
        self.table.currentItemChanged.connect(self._follow_choice)
        self.table.itemClicked.connect(self._look_at_chosen)
        self.table.itemActivated.connect(lambda: self._visit(self._row))
        document.opened.connect(self._start_afresh)
        document.project_changed.connect(self._follow_project)
        document.history.saved_state_changed.connect(self._follow_project)

    @property
    def _row(self) -> int:
        return self.table.currentIndex().row()

    @property
    def _chosen(self) -> TileFile | None:
        return self.tiles[self._row] if 0 <= self._row < len(self.tiles) else None

    def _add_actions(self) -> None:
        add = partial(self._bench.add_action, menu="File/Tiles")
        for name, picture, keys, step in (
            ("previous", "chevron-up", "Ctrl+PgUp", -1),
            ("next", "chevron-down", "Ctrl+PgDown", 1),
        ):
            action = add(
                f"{name} tile",
                f"{name.capitalize()} tile",
                partial(self._step_by, step),
                icon=picture,
                shortcut=keys,
                tip="Fly to it if it is open. Or else open it, with its project if it has one.",
                why_not=partial(self._why_not_step, step),
            )
            self.tools.addAction(action)
        self.tools.addSeparator()
        alone = add(
            "open tile",
            "Open",
            lambda: self._open(self._row),
            tip="Open the chosen tile on its own, with its project if it has one.",
            why_not=lambda: "" if self._chosen else "Choose a tile in the list.",
        )
        joined = add(
            "add tile",
            "Add to the project",
            lambda: self.add_tile(self._chosen.path) if self._chosen else None,
            tip="Work on the chosen tile too. All the work so far stays.",
            why_not=self._why_not_add_chosen,
        )
        joined.setIconText("Add")
        self.tools.addActions([alone, joined])
        self._bench.add_action(
            "add tile file",
            "Neighbouring tile…",
            self._choose_file,
            menu="File/Add",
            tip="All the work so far stays.",
            why_not=self._why_not_add,
        )

    def _why_not_step(self, step: int) -> str:
        return "" if 0 <= self._row + step < len(self.tiles) else "There is no further tile."

    def _why_not_add(self) -> str:
        document = self._document
        demo = "" if document.project.sources.dems else "The demo town has no neighbours."
        return document.why_not.measurable() or demo or document.why_not.idle()

    def _why_not_add_chosen(self) -> str:
        fit = self._chosen and not self._chosen.is_open
        return self._why_not_add() or ("" if fit else "Choose a tile that is not open yet.")

    # The list

    def _start_afresh(self) -> None:
        self._bench.worker.cancel(_LISTING)
        self._bench.worker.cancel(_ADDING)
        self._show(([], []))
        once_shown(self._bench, self._list)

    def _follow_project(self) -> None:
        if len(self.tiles) > 1:
            self._relist.request()

    def _list(self) -> None:
        project, path = self._document.project, self._document.history.path
        if project.sources.dems:
            work = partial(_tiles_and_progress, project, path, self.tiles)
            self._bench.worker.start("", work, self._show, key=_LISTING)

    def _show(self, found: tuple[list[TileFile], list[TileProgress]]) -> None:
        if found == (self.tiles, self.progress):
            return
        row, scrolled = self._row, self.table.verticalScrollBar().value()
        self.table.clear()
        self.tiles, self.progress = found
        self.table.addTopLevelItems(list(map(self._item_of, *found, strict=False)))
        if self.tiles:
            row = row if row >= 0 else self._usual_row()
            self.table.verticalScrollBar().setValue(scrolled)
            self.table.setCurrentItem(self.table.topLevelItem(row))  # type: ignore[arg-type]
        statuses = [each.status for each in self.progress]
        done, reviewed = statuses.count("done"), statuses.count("reviewed")
        tiles = counted(len(statuses), "tile")
        self.summary.setText(f"{tiles}: {done + reviewed} done, {reviewed} reviewed")
        self.setCurrentIndex(int(bool(self.tiles)))
        self._follow_choice()

    def _usual_row(self) -> int:
        """The only open tile; of several, the one that was asked for last."""
        rows = [row for row, tile in enumerate(self.tiles) if tile.is_open]
        return next((row for row in rows if self.tiles[row].path == self._wanted), rows[0])

    def _item_of(self, tile: TileFile, progress: TileProgress) -> QTreeWidgetItem:
        item = QTreeWidgetItem([tile.path.stem, progress.status])
        item.setIcon(1, icon(_LOOKS[progress.status][0], progress.status == "reviewed"))
        font = self.table.font()
        font.setBold(tile.is_open)
        item.setFont(0, font)
        item.setToolTip(0, tooltip(str(tile.path)))
        where = f", in {progress.project.name}" if progress.project else ""
        houses = counted(progress.houses, "house")
        item.setToolTip(1, tooltip(f"{progress.judged} of {houses} reviewed{where}"))
        return item

    def _follow_choice(self) -> None:
        self._bench.refresh_actions()
        if len(self.tiles) < 2:
            self._document.layers.remove(TILES.key)
            return
        pairs = list(zip(self.tiles, self.progress, strict=True))
        drawings: list[Lines | Labels] = []
        for status, (_, colour) in _LOOKS.items():
            outlines = [tile.outline for tile, each in pairs if each.status == status]
            drawings += Lines.around(outlines, colour).cased(symbology.DARK_CASING)
        if chosen := self._chosen:
            fill = 0 if chosen.is_open else 0.2
            drawings.append(Lines.around([chosen.outline], symbology.SELECTION, fill=fill))
        names = [f"{tile.path.stem} · {each.status}" for tile, each in pairs]
        left, bottom, right, top = shapely.bounds([tile.outline for tile in self.tiles]).T
        places = np.column_stack([(left + right) / 2, 0.94 * top + 0.06 * bottom])
        self._document.layers.put(TILES, Content((*drawings, Labels(names, places))))

    # Going to a tile

    def _look_at_chosen(self) -> None:
        """One that is not open shows beside those that are."""
        tile, site = self._chosen, self._document.site
        if tile and site:
            area = tile.outline if tile.is_open else tile.outline | shapely.box(*site.bounds)
            margin = 0.02 * area.area**0.5
            self._bench.pane(MapPane).canvas.show_bounds(area.buffer(margin).bounds)

    def _step_by(self, step: int) -> None:
        self._visit(self._row + step)

    def _visit(self, row: int) -> None:
        if self.tiles[row].is_open:
            self.table.setCurrentItem(self.table.topLevelItem(row))  # type: ignore[arg-type]
            self._look_at_chosen()
        else:
            self._open(row)

    def _open(self, row: int) -> None:
        self._wanted, project = self.tiles[row].path, self.progress[row].project
        self._bench.window.workspaces.chosen = True  # stepping stays in one workspace
        is_other = project and project != self._document.history.path
        open_paths(self._bench, [project if project and is_other else self._wanted])

    # Adding one

    def _choose_file(self) -> None:
        folder = self._document.project.sources.dems[0].parent
        if path := file_to_open(self._bench.window, "Neighbouring tile", folder, ANY_FILE):
            self.add_tile(path.absolute())

    def add_tile(self, path: Path) -> None:
        """A tile that cannot be read, or does not fit, changes nothing."""
        document, old = self._document, self._document.site
        assert old is not None
        sources = document.project.sources
        sources = replace(sources, dems=tuple(dict.fromkeys((*sources.dems, path))))
        revision, complete = document.history.current, document.project_to_write()

        def read(progress: Progress) -> tuple[Site, Project]:
            site = read_site(sources, old.settings, progress)
            return site, extended(complete(progress), old.bounds, sources, site.dem.frame)

        def take(read: tuple[Site, Project]) -> None:
            if document.run.active:
                self._bench.window.banner.tell(f"{path.name} was not added during the run.", True)
            elif document.history.current is not revision:  # it was edited meanwhile
                self.add_tile(path)
            else:
                self._take(path, *read)

        def done(read: tuple[Site, Project]) -> None:
            document.editor.when_idle(partial(take, read))

        self._bench.worker.start(f"Adding {path.name}", read, done, key=_ADDING)

    def _take(self, path: Path, site: Site, project: Project) -> None:
        bench, document, settings = self._bench, self._document, self._document.settings
        news = f"{path.name} is added."
        tile = next((each for each in self.tiles if each.path == path), None)
        if tile and project.result.parts:
            world = shapely.transform(tile.outline, document.project.result.frame.to_world)
            region = shapely.transform(world, site.dem.frame.to_local) & shapely.box(*site.bounds)
            project = replace(project, region=region)
            news += " It is marked as the region, so Run searches only there."
        self._wanted = path
        bench.runner.discard()
        bench.window.workspaces.chosen = True
        document.open(site, project, document.history.path, stored=False)
        document.set_settings(settings)
        show_site(bench, site)
        bench.window.banner.tell(news)


def _tiles_and_progress(
    project: Project, path: Path | None, known: list[TileFile], progress: Progress
) -> tuple[list[TileFile], list[TileProgress]]:
    """The open project counts as it is now, and not as it was saved."""
    frame = project.result.frame
    tiles = known or tiles_around(project.sources.dems, frame, progress)
    stored = projects_beside(tiles, progress) if len(tiles) > 1 else []
    projects = [project_summary(project, path), *(each for each in stored if each.path != path)]
    return tiles, [progress_of(tile, frame, projects) for tile in tiles]
