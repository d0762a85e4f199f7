"""The light and dark looks, and icons that follow them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import qtawesome
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QIcon, QIconEngine, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import QApplication

NAMES = ("System", "Light", "Dark")
TEXT_SIZES = (80, 90, 100, 110, 125, 150, 175, 200)  # per cent


@dataclass(frozen=True)
class Theme:
    window: str
    base: str
    canvas: str  # behind the map and the 3D view
    button: str
    line: str
    ink: str
    muted: str
    faint: str  # what is disabled
    accent: str
    accent_wash: str
    second: str  # tells a second curve from the accent, also for colour-blind eyes
    warning_wash: str


LIGHT = Theme(
    window="#f3f4f6",
    base="#ffffff",
    canvas="#e3e7ec",
    button="#fbfbfc",
    line="#d0d5dc",
    ink="#1f2630",
    muted="#5b6573",
    faint="#a3abb6",
    accent="#1669c1",
    accent_wash="#d8e8fa",
    second="#c25a00",
    warning_wash="#fdf0cf",
)
DARK = Theme(
    window="#25292f",
    base="#1c1f24",
    canvas="#14171b",
    button="#333841",
    line="#414853",
    ink="#e4e8ee",
    muted="#a0a9b6",
    faint="#636c79",
    accent="#5aa9f7",
    accent_wash="#27435f",
    second="#ffab4a",
    warning_wash="#4d4020",
)

_STYLE = """
QToolBar {{ border: none; spacing: 2px; padding: 2px 4px; background: {window}; }}
QToolBar#main {{ border-bottom: 1px solid {line}; padding: 4px 6px; }}
QToolBar::separator {{ background: {line}; width: 1px; margin: 4px 5px; }}
QToolButton {{ border: 1px solid transparent; border-radius: 4px; padding: 2px; }}
QToolButton:hover, QToolButton:focus {{ border-color: {line}; background: {button}; }}
QToolButton:checked, QToolButton:pressed {{ border-color: {accent}; background: {accent_wash}; }}
QToolButton::menu-indicator {{ image: none; }}
QPushButton#fold {{
    border: 1px solid transparent; background: none; font-weight: bold;
    padding: 3px; text-align: left;
}}
QPushButton#fold:focus {{ border-color: {line}; }}
QMenuBar {{ background: {window}; }}
QMenuBar::item {{ background: none; padding: 6px 9px; }}
QMenuBar::item:selected {{ background: {accent_wash}; }}
QToolButton#workspace {{ padding: 1px 10px; }}
QSplitter::handle {{ background: {line}; width: 1px; height: 1px; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {line}; }}
QTabBar::tab {{ padding: 5px 8px; color: {muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {ink}; border-bottom-color: {accent}; }}
QTabBar::tab:hover {{ color: {ink}; }}
QStatusBar {{ border-top: 1px solid {line}; }}
QStatusBar::item {{ border: none; }}
QProgressBar {{ border: none; border-radius: 3px; background: {line}; max-height: 6px; }}
QProgressBar::chunk {{ border-radius: 3px; background: {accent}; }}
QLineEdit {{ border: 1px solid {faint}; border-radius: 3px; padding: 2px; background: {base}; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled {{ border-color: {line}; background: {window}; }}
QAbstractSpinBox QLineEdit, QComboBox QLineEdit {{ border: none; padding: 0; }}
QCheckBox::indicator {{
    border: 1px solid {muted}; border-radius: 2px; background: {base}; width: 12px; height: 12px;
}}
QCheckBox::indicator:checked {{ border-color: #2477cf; background: #2477cf; image: url("{tick}"); }}
QCheckBox::indicator:focus {{ border-color: {ink}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QLabel#muted {{ color: {muted}; }}
QLabel#heading {{ font-weight: bold; }}
QLabel#flag {{ background: {warning_wash}; border-radius: 4px; padding: 3px 6px; }}
QFrame#banner {{ background: {accent_wash}; }}
QFrame#banner[warning="true"] {{ background: {warning_wash}; }}
QToolTip {{ color: {ink}; background: {base}; border: 1px solid {line}; padding: 4px; }}
"""

_current = LIGHT


def current() -> Theme:
    """Widgets that paint themselves read this; they get a `PaletteChange` event after a switch."""
    return _current


def apply(name: str, text_size: int = 100) -> None:
    global _current
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if name == "Dark" or (name != "Light" and system_is_dark) else LIGHT
    _current = theme
    if not application.styleSheet():
        application.setStyle("Fusion")
    font = QFont(_system_font())
    font.setPointSizeF(font.pointSizeF() * text_size / 100)
    if font != application.font():
        application.setFont(font)
    application.setPalette(_palette(theme))
    tick = resource("icons/tick.svg").as_posix()
    application.setStyleSheet(_STYLE.format(tick=tick, **vars(theme)))


@cache
def icon(name: str, accent: bool = False) -> QIcon:
    """A Material Design icon, such as "play"."""
    return QIcon(_IconEngine(name, accent))


class _IconEngine(QIconEngine):
    """Keeps its pixmaps. qtawesome's own engine sets a glyph at each paint, which is slow."""

    def __init__(self, name: str, accent: bool) -> None:
        super().__init__()
        self._look = name, accent

    def clone(self) -> QIconEngine:
        return _IconEngine(*self._look)

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        (name, accent), theme = self._look, current()
        colour = (
            theme.faint if mode == QIcon.Mode.Disabled else theme.accent if accent else theme.ink
        )
        return _glyph(name, colour, size.width(), size.height())

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        size = rect.size() * painter.device().devicePixelRatioF()
        painter.drawPixmap(rect, self.pixmap(size, mode, state))


@cache
def _glyph(name: str, colour: str, width: int, height: int) -> QPixmap:
    return qtawesome.icon(f"mdi6.{name}", color=colour).pixmap(QSize(width, height), 1.0)


def shipped(folder: str) -> Path:
    """A folder of data that comes with the package.

    A wheel has the resources and the manual inside the package; a checkout, beside it.
    """
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def resource(name: str) -> Path:
    return shipped("resources") / name


def application_icon() -> QIcon:
    return QIcon(str(resource("icons/demviewer.svg")))


@cache
def _system_font() -> QFont:
    return QApplication.font()


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.button), QColor(theme.window))
    role = QPalette.ColorRole
    texts = role.WindowText, role.Text, role.ButtonText
    colours = dict.fromkeys(texts, theme.ink) | {
        role.Base: theme.base,
        role.AlternateBase: theme.window,
        role.PlaceholderText: theme.muted,
        role.Highlight: theme.accent,
        role.Accent: theme.accent,
        role.HighlightedText: theme.base,
        role.Link: theme.accent,
    }
    for each, colour in colours.items():
        palette.setColor(each, QColor(colour))
    for each in *texts, role.Highlight, role.Accent:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint))
    return palette
