"""Unsaved work, written now and then where the next start finds it after a crash."""

import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, Signal

from demviewer.document.document import Document
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.files.atomic import prepare_folder, write_whole
from engine.files.project import SUFFIX, project_file
from engine.progress import Progress

SECONDS = 5.0  # from a change to its autosave


@dataclass(frozen=True)
class AutosaveFile:
    """An autosaved project. A lock file beside it says whether its window still runs."""

    path: Path

    @property
    def origin(self) -> Path | None:
        """The file that it was opened from or last saved to."""
        with suppress(OSError):
            if name := self.path.with_suffix(".origin").read_text(encoding="utf-8"):
                return Path(name)
        return None

    def lock(self) -> QLockFile:
        lock = QLockFile(str(self.path.with_suffix(".lock")))
        lock.setStaleLockTime(0)  # stale once its process is gone, and never by age
        return lock

    def delete(self) -> None:
        for path in self.path, self.path.with_suffix(".origin"):
            with suppress(OSError):
                path.unlink()


def abandoned_autosaves(folder: Path) -> list[AutosaveFile]:
    """The newest first."""
    paths = sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime)
    return [file for file in map(AutosaveFile, paths) if file.lock().tryLock(0)]


class Autosave(QObject):
    failed = Signal(object)  # once, until it works again

    def __init__(self, document: Document, worker: Worker, folder: Path) -> None:
        super().__init__(document)
        self.folder = folder
        self._document = document
        self._worker = worker
        self._file = AutosaveFile(folder / f"{uuid.uuid4().hex}{SUFFIX}")
        self._lock = self._file.lock()
        self._writing = threading.Lock()
        self._failing = False
        self._timer = Redraw(self, self._save, SECONDS)
        document.history.saved_state_changed.connect(self._follow)

    def adopt(self, file: AutosaveFile) -> None:
        """Carry on in a recovered file, so that its work is never without a copy."""
        self.close()
        self._file, self._lock = file, file.lock()
        self._lock.tryLock(0)

    def close(self) -> None:
        self._discard()
        self._lock.unlock()

    def _follow(self) -> None:
        if not self._document.history.unsaved:
            self._discard()
        elif not self._timer.isActive():
            self._timer.request()

    def _discard(self) -> None:
        self._timer.stop()
        self._worker.cancel("autosave")
        with self._writing:
            self._file.delete()

    def _save(self) -> None:
        complete, origin = self._document.project_to_write(), self._document.history.path
        file = self._file

        def write(progress: Progress) -> None:
            # Outside the lock, which the window's thread takes too.
            content = project_file(complete(progress), file.path, self._worker.pool)
            with self._writing:
                progress("", 0.0)
                prepare_folder(self.folder)
                if not self._lock.isLocked():
                    self._lock.tryLock(0)
                write_whole(file.path.with_suffix(".origin"), str(origin or ""))
                write_whole(file.path, content)

        self._worker.start("", write, lambda _: self._report(None), self._report, key="autosave")

    def _report(self, error: Exception | None) -> None:
        if error and not self._failing:
            self.failed.emit(error)
        self._failing = error is not None
