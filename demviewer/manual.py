"""The manual that ships with the package, in a window of its own."""

import re
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QTextBrowser, QWidget

from demviewer import theme
from demviewer.widgets import column

_FIRST_PAGES = (
    *("tutorial", "glossary", "workbench", "exploring", "findings", "evidence", "teaching"),
    *("inputs", "formats", "command-line", "overview"),
)
_SECTIONS = {"": "", "methods": "Methods: ", "development": "Development: "}
_USUAL_SIZE = QSize(1080, 760)
_PICTURE_WIDTH = 720


def manual_pages() -> dict[Path, str]:
    """Each page with its title: those for users first, and of these those on the window."""

    def order(path: Path) -> tuple[int, str]:
        return (*_FIRST_PAGES, path.stem).index(path.stem), path.stem

    return {
        path.resolve(): prefix + path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for folder, prefix in _SECTIONS.items()
        for path in sorted((theme.shipped("docs") / folder).glob("*.md"), key=order)
    }


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        pages = manual_pages()
        self._paths = list(pages)
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.addItems(list(pages.values()))
        self.page = ManualPage()
        side = QWidget()
        side.setFixedWidth(16 * self.fontMetrics().height())
        column(side, self.search, self.contents, spacing=6)
        row = QHBoxLayout(self)
        row.addWidget(side)
        row.addWidget(self.page, stretch=1)
        self.resize(self.screen().availableSize().boundedTo(_USUAL_SIZE) - QSize(20, 60))
        self.contents.currentRowChanged.connect(self._show_page)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.page.anchorClicked.connect(self._follow_link)
        self.contents.setCurrentRow(0)

    def _show_page(self, row: int) -> None:
        if row >= 0:
            self.page.show_file(self._paths[row])
            self._find_next()

    def _filter(self, words: str) -> None:
        found = [words.casefold() in path.read_text("utf-8").casefold() for path in self._paths]
        for row, has_them in enumerate(found):
            self.contents.setRowHidden(row, not has_them)
        if any(found) and not found[self.contents.currentRow()]:
            self.contents.setCurrentRow(found.index(True))
        else:
            self.page.moveCursor(self.page.textCursor().MoveOperation.Start)
            self._find_next()

    def _find_next(self) -> None:
        if (words := self.search.text()) and not self.page.find(words):
            self.page.moveCursor(self.page.textCursor().MoveOperation.Start)
            self.page.find(words)

    def _follow_link(self, link: QUrl) -> None:
        if not link.isRelative():
            QDesktopServices.openUrl(link)
            return
        target = (self.page.folder / link.path()).resolve()
        if target in self._paths:
            self.search.clear()
            self.contents.setCurrentRow(self._paths.index(target))
        self.page.scroll_to_heading(link.fragment())


class ManualPage(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(16)
        self.folder = theme.shipped("docs")

    def show_file(self, path: Path) -> None:
        self.folder = path.parent
        self.setMarkdown(path.read_text("utf-8"))
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                look = frame.format()
                look.setBorderBrush(self.palette().mid())
                look.setCellPadding(4)
                frame.setFormat(look)

    def scroll_to_heading(self, anchor: str) -> None:
        """Qt's Markdown reader makes no anchors of headings."""
        block = self.document().begin()
        while anchor and block.isValid():
            name = re.sub(r"[^\w -]", "", block.text()).lower().replace(" ", "-")
            if block.blockFormat().headingLevel() and name == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        picture, ratio = (
            QImage(str(self.folder / QUrl(name).path())),
            self.devicePixelRatio(),
        )
        if not picture.isNull():
            width = min(round(_PICTURE_WIDTH * ratio), picture.width())
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture
