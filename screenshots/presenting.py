"""The screenshots of presentation mode, on a projector of 1366 by 768."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt

from demviewer.teaching.presentation.screen import Presentation
from demviewer.teaching.step import StepPane

if TYPE_CHECKING:
    from screenshots.make import Photographer


def presenting(photographer: Photographer) -> None:
    """It needs the demo town's run, paused early."""
    bench, run = photographer.bench, photographer.document.run
    photographer.do("light theme", "present")
    screen = bench.pane(Presentation)
    screen.showNormal()
    screen.setGeometry(0, 0, 1366, 768)
    bench.pane(StepPane).skips["birth"].trigger()
    photographer.settle(lambda: run.status.proposal)
    photographer.shoot("presenting-step", screen)
    bench.runner.call(lambda job: job.advance(job.annealing.planned // 4))
    photographer.shoot("presenting-run", screen)
    bench.runner.discard()

    screen.begin(with_lesson=True)
    screen.showNormal()
    screen.setGeometry(0, 0, 1366, 768)
    view = screen.lesson.view.chain
    screen.lesson.keys[Qt.Key.Key_Right]()
    photographer.settle(lambda: view.chain and view.chain.steps > 50_000)
    photographer.shoot("presenting-lesson", screen)
    screen.close()
