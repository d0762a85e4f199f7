"""What is remembered between sessions: layout, theme, recent files and autosaved work."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings

MOST_RECENT_FILES = 10


class Preferences(QSettings):
    """Kept in `folder`, else in `DEMVIEWER_HOME`, else in the user's data folder."""

    def __init__(self, folder: Path | None = None) -> None:
        home = os.environ.get("DEMVIEWER_HOME") or platformdirs.user_data_dir("demviewer")
        self.folder = folder or Path(home)
        super().__init__(str(self.folder / "preferences.ini"), QSettings.Format.IniFormat)

    def recent_files(self) -> list[Path]:
        stored = self.value("recent") or []
        return [Path(name) for name in (stored if isinstance(stored, list) else [str(stored)])]

    def remember_file(self, path: Path) -> None:
        path = path.resolve()
        paths = [path, *(other for other in self.recent_files() if other != path)]
        self.setValue("recent", [str(each) for each in paths[:MOST_RECENT_FILES]])

    def last_folder(self) -> Path:
        return next((path.parent for path in self.recent_files() if path.exists()), Path.cwd())
