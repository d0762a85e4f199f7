"""Write the buildings in other formats, and the review as a page."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from demviewer.actions.saving import suggested_path
from demviewer.dialogs import ask, file_to_write
from demviewer.document.checker import compared
from demviewer.document.checks import no_solid_warnings
from demviewer.document.document import Document
from demviewer.widgets import Choice, label
from demviewer.workbench import Workbench
from engine.files.atomic import refuse_to_overwrite
from engine.files.exports import EXPORTS, export_notes, write_exports
from engine.files.marks import write_marks
from engine.model.project import Project
from engine.progress import Progress


def install(bench: Workbench) -> None:
    bench.window.menu("File").addSeparator()
    add = partial(bench.add_action, menu="File", why_not=partial(_why_not, bench.document))
    add(
        "export",
        "&Export…",
        partial(_when_complete, bench, partial(_export, bench)),
        icon="export-variant",
        shortcut="Ctrl+E",
        tip="CityJSON, GeoPackage, GeoJSON, OBJ, GLB or CSV.",
    )
    add(
        "report",
        "Write the review &report…",
        partial(_when_complete, bench, partial(_write_report, bench)),
        icon="file-chart-outline",
        tip="One HTML page with the figures, the maps and the worst cases.",
    )
    bench.add_action(
        "export marks",
        "Export the &marks…",
        partial(_export_marks, bench),
        menu="File",
        tip="The painted marks as polygons, for --marks and for other projects.",
        why_not=lambda: "" if bench.document.project.marks else "Press K and paint some first.",
    )
    bench.window.toolbar.addSeparator()
    bench.window.toolbar.addAction(bench.actions["export"])
    bench.window.menu("File").addSeparator()
    bench.add_action("quit", "&Quit", bench.window.close, menu="File", shortcut="Ctrl+Q")


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, project: Project, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setMinimumWidth(480)
        self._project = project
        self.folder = QLineEdit(str(folder))
        self.boxes = {name: QCheckBox(export.label) for name, export in EXPORTS.items()}
        self.detail = Choice()
        self.detail.addItem("LoD2: the roofs as they are", 2)
        self.detail.addItem("LoD1: flat tops, of the same volume", 1)
        self._notes = label(role="flag", wrap=True)
        browse = QPushButton("Browse…", autoDefault=False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._go = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        grid = QGridLayout(self)
        grid.addWidget(label("Folder", "heading"), 0, 0)
        grid.addWidget(self.folder, 1, 0, 1, 2)
        grid.addWidget(browse, 1, 2)
        grid.addWidget(label("Formats", "heading"), 2, 0)
        for row, (name, box) in enumerate(self.boxes.items(), 3):
            grid.addWidget(box, row, 0)
            grid.addWidget(label(EXPORTS[name].file_name, "muted"), row, 1, 1, 2)
            box.setChecked(True)
            box.toggled.connect(self._follow)
        for widget in label("Level of detail", "heading"), self.detail, self._notes, buttons:
            grid.addWidget(widget, grid.rowCount(), 0, 1, 3)
        browse.clicked.connect(self._browse)
        self.folder.textChanged.connect(self._follow)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._follow()

    @property
    def formats(self) -> list[str]:
        return [name for name, box in self.boxes.items() if box.isChecked()]

    def _follow(self) -> None:
        notes = export_notes(self._project, self.formats) + no_solid_warnings(self._project.result)
        self._notes.setText("\n".join(notes))
        self._notes.setVisible(bool(notes))
        self._go.setEnabled(bool(self.formats and self.folder.text().strip()))

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Export to", self.folder.text()):
            self.folder.setText(name)


def _why_not(document: Document) -> str:
    empty = "" if document.project.result.parts else "There are no buildings yet. Run first."
    return document.why_not.idle() if document.run.active else empty


def _when_complete(bench: Workbench, function: Callable[[Project], object]) -> None:
    """Call a function with the project, once its edits are made and its solids built."""

    def wait() -> None:
        complete = bench.document.project_to_write()
        bench.worker.start("Closing the solids", complete, function, key="completing")

    bench.document.editor.when_idle(wait)


def _export(bench: Workbench, project: Project) -> None:
    dialog = ExportDialog(bench.window, project, suggested_path(bench, "-buildings"))
    accepted = dialog.exec()
    folder, formats = Path(dialog.folder.text().strip()).expanduser().absolute(), dialog.formats
    lod = dialog.detail.currentData()
    dialog.deleteLater()
    if not accepted:
        return
    names = [EXPORTS[name].file_name for name in formats]
    taken = ", ".join(name for name in names if (folder / name).exists())
    if taken and not ask(bench.window, "Replace the files of these names?", taken, ["Replace"]):
        return
    bench.worker.start(
        "Exporting",
        partial(bench.worker.pool.call, partial(write_exports, project, folder, formats, lod=lod)),
        lambda _: _tell_written(bench, f"The buildings are exported to {folder.name}.", folder),
    )


def _write_report(bench: Workbench, project: Project) -> None:
    suggestion = suggested_path(bench, "-review.html")
    site, reference = bench.document.site, bench.document.checks.reference
    if site and (path := file_to_write(bench.window, "Review report", suggestion, "Web page")):

        def write(progress: Progress) -> None:
            from engine.files.review_report import write_review_report  # its plots are slow to load

            comparison = compared(project, site, reference, bench.worker.pool, progress)
            bench.worker.pool.call(
                partial(write_review_report, project, path, comparison), progress
            )

        bench.worker.start(
            "Writing the report",
            write,
            lambda _: _tell_written(bench, f"The report is written to {path.name}.", path),
        )


def _export_marks(bench: Workbench) -> None:
    project, site = bench.document.project, bench.document.site
    assert site is not None
    marks = site.marks_of_file + project.marks
    suggestion = suggested_path(bench, "-marks.gpkg")
    if path := file_to_write(bench.window, "Export the marks", suggestion, "GeoPackage"):

        def write(progress: Progress) -> None:
            refuse_to_overwrite(project.files, [path])
            write_marks(marks, project.result.frame, path)

        news = f"The marks are exported to {path.name}."
        bench.worker.start("Exporting", write, lambda _: _tell_written(bench, news, path.parent))


def _tell_written(bench: Workbench, news: str, path: Path) -> None:
    show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path))
    bench.window.banner.tell(news, offer=("Show", show))
