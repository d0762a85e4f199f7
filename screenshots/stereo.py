"""Take the screenshots of the image panes, on the demo town. It needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m screenshots.stereo [PROJECT]
"""

import argparse
import math
import tempfile
from pathlib import Path

from demviewer.actions.opening import open_paths
from demviewer.app import application_for_window
from demviewer.assembly import assemble
from demviewer.preferences import Preferences
from demviewer.window import MainWindow
from screenshots.make import SMALL, Studio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", nargs="*", type=Path, help="a saved run on the demo town")
    arguments = parser.parse_args()
    application_for_window()
    with tempfile.TemporaryDirectory() as home:
        window = MainWindow(Preferences(Path(home)))
        window.show()
        studio = Studio(assemble(window), Path(__file__).parent)
        bench, document = studio.bench, studio.document
        bench.runner.set_pace(1.0)
        run = None if arguments.project else bench.actions["run"].trigger
        open_paths(bench, arguments.project, run)
        studio.settle(lambda: document.buildings)
        studio.arrange(SMALL, "light")
        hipped = (p for p in document.parts if p.roof and p.roof.family(p.rect) == "hipped")
        document.select([min(hipped, key=lambda p: math.hypot(p.rect.x - 100, p.rect.y - 100)).id])
        studio.do("fit images")
        studio.shoot("images")
        document.select(())
        studio.do("dark theme", "demo satellite")
        studio.settle()
        studio.do("find facets")
        studio.settle()
        window.show_pane(window.views)
        studio.shoot("facets")
        window.may_close = lambda: True
        window.close()


if __name__ == "__main__":
    main()
