"""The inputs and the settings of the next run: the few that matter first, the rest folded."""

from dataclasses import asdict, replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QToolButton, QWidget

from demviewer.actions.attaching import ATTACHMENTS, attached
from demviewer.actions.saving import suggested_path
from demviewer.compact import ElidedLabel, Fold
from demviewer.dialogs import ANY_FILE, file_to_open, file_to_write, show_error
from demviewer.panes.setting_fields import RunSettingsForm
from demviewer.widgets import column, form, label, scrolling, tooltip
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.settings_file import read_settings, write_settings
from engine.settings import GROUPS, Settings, parameters_of
from engine.settings.reading import ReadingSettings

_IN_THE_TOOLBAR = "energy", "preset"


def install(bench: Workbench) -> None:
    bench.window.add_pane("Settings", scrolling(SettingsPane(bench)), "left")


class SettingsPane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self._name = ElidedLabel("heading")
        self._facts = label(role="muted", wrap=True)
        basic = [name for name, declared in parameters_of(Settings).items() if declared.basic]
        self.forms = {"": RunSettingsForm(document, [n for n in basic if n not in _IN_THE_TOOLBAR])}
        for title, group in GROUPS.items():
            if names := [
                name for name in parameters_of(group) if name not in (*basic, *_IN_THE_TOOLBAR)
            ]:
                self.forms[title] = RunSettingsForm(document, names)
        self.folds = {title: Fold(title, each) for title, each in self.forms.items() if title}
        files = Fold("Optional files", FilesForm(bench), opened=True)
        rows = column(self, self._name, self._facts, margin=8, spacing=3)
        for widget in self.forms[""], files:
            rows.addSpacing(6)
            rows.addWidget(widget)
        rows.addSpacing(6)
        for fold in self.folds.values():
            rows.addWidget(fold)
        rows.addStretch()
        self._add_actions()
        document.site_changed.connect(self._show_site)
        self._name.setText("No DEM is open")

    def _add_actions(self) -> None:
        add = self._bench.add_action
        self._bench.window.menu("Run").addSeparator()
        add("load settings", "Load settings…", self._load, menu="Run")
        add("save settings", "Save settings…", self._save, menu="Run", tip="For --settings too.")
        add("default settings", "Restore the default settings", self._restore, menu="Run")

    def _show_site(self) -> None:
        site = self._document.site
        assert site is not None
        dem = site.dem
        left, bottom, right, top = site.bounds
        crs = dem.frame.crs.split('"')[1] if dem.frame.crs else "no coordinate system"
        self._name.setText(dem.name)
        self._name.setToolTip(tooltip("\n".join(map(str, site.sources.dems[:10])) or dem.name))
        size = f"{right - left:,.0f} × {top - bottom:,.0f} m"
        self._facts.setText(f"{size}, cells of {site.pixel:.3g} m\n{crs}")

    def _load(self) -> None:
        window = self._bench.window
        kinds = f"Settings (*.toml);;{ANY_FILE}"
        if path := file_to_open(window, "Load settings", window.preferences.last_folder(), kinds):
            try:
                self._document.set_settings(replace(self._defaults(), **read_settings(path)))
            except InputError as error:
                show_error(window, error)

    def _save(self) -> None:
        window, suggestion = self._bench.window, suggested_path(self._bench, "-settings.toml")
        if path := file_to_write(window, "Save settings", suggestion, "Settings"):
            settings = self._document.settings
            self._bench.worker.start("Saving", lambda _: write_settings(path, settings))

    def _restore(self) -> None:
        self._document.set_settings(self._defaults())

    def _defaults(self) -> Settings:
        """The reading settings belong to the open file, and stay."""
        names = asdict(ReadingSettings())
        return Settings(**{name: getattr(self._document.settings, name) for name in names})


class FilesForm(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.choosers: dict[str, QPushButton] = {}
        self.removers: dict[str, QToolButton] = {}
        rows = form(self)
        for field, attachment in ATTACHMENTS.items():
            action = bench.actions[f"add {field}"]
            chooser = self.choosers[field] = QPushButton()
            chooser.setMinimumWidth(64)
            chooser.clicked.connect(action.trigger)
            action.changed.connect(self._show)
            remover = self.removers[field] = QToolButton()
            remover.setDefaultAction(bench.actions[f"remove {field}"])
            both = QHBoxLayout()
            both.setSpacing(0)
            both.addWidget(chooser, stretch=1)
            both.addWidget(remover)
            rows.addRow(label(attachment.title), both)
        bench.document.project_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        for field, chooser in self.choosers.items():
            path, action = (
                attached(self._bench.document, field),
                self._bench.actions[f"add {field}"],
            )
            name = (
                self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideRight, 70)
                if path
                else "Add…"
            )
            chooser.setText(name.replace("&", "&&"))
            chooser.setToolTip(tooltip(str(path)) if path else action.toolTip())
            chooser.setEnabled(action.isEnabled())
            self.removers[field].setVisible(path is not None)
