"""Start the installed window as its command does, and close it once the demo town stands in 3D."""

import sys

from PySide6.QtCore import QTimer

from demviewer import app, theme
from demviewer.cli import main


def close_when_built() -> None:
    workbench = sys.modules.get("demviewer.workbench")
    if not hasattr(workbench, "Workbench"):
        return
    for window in application.topLevelWidgets():
        bench = window.findChild(workbench.Workbench)
        if bench and bench.document.project.result.buildings:
            view = bench.pane(sys.modules["demviewer.panes.scene.pane"].ScenePane).view
            if view is None or view.is_stale or len(view.content.pickable) < 2:
                return
            print(f"The window shows {len(bench.document.project.result.buildings)} buildings.")
            window.close_guards.clear()
            window.close()


assert "site-packages" in app.__file__, "this must run on the installed package"
assert len(list(theme.resource("lessons").glob("*.toml"))) >= 8, "the lessons are missing"
application = app.application_for_window()
assert not application.windowIcon().pixmap(32).isNull(), "the icon is missing"
watch = QTimer(interval=1000, timeout=close_when_built)
watch.start()
sys.exit(main([]))
