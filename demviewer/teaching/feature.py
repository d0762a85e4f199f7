"""Put the teaching panes and the Learn menu into the window."""

from functools import cache, partial
from typing import TYPE_CHECKING

from demviewer.teaching import live, plots, step, take_away, why
from demviewer.teaching.watching import TrialReplay
from demviewer.workbench import Workbench

if TYPE_CHECKING:
    from demviewer.teaching.classroom import Classroom
    from demviewer.teaching.lesson_shelf import LessonShelf
    from demviewer.teaching.presentation.screen import Presentation


def install(bench: Workbench) -> None:
    # Most users never open these, so they are loaded and made when first asked for.
    @cache
    def shelf() -> LessonShelf:
        from demviewer.teaching.lesson_shelf import LessonShelf

        return LessonShelf(bench)

    @cache
    def classroom() -> Classroom:
        from demviewer.teaching.classroom import Classroom

        room = Classroom(bench, shelf(), replay)
        room.lessons.present.clicked.connect(lambda: presentation().begin(with_lesson=True))
        return room

    @cache
    def presentation() -> Presentation:
        from demviewer.teaching.presentation.screen import Presentation

        return Presentation(bench, shelf(), replay)

    bench.window.menu("Learn").setTitle("&Learn")
    add = partial(bench.add_action, menu="Learn")
    add(
        "lessons",
        "&Lessons…",
        lambda: classroom().show_page(classroom().lessons),
        icon="school-outline",
        tip="Short texts on annealing, each with an experiment to run.",
    )
    add(
        "present",
        "&Present",
        lambda: presentation().begin(),
        icon="presentation",
        shortcut="F11",
        tip="The run or a lesson on the full screen, in large type.",
    )
    add(
        "keep run",
        "&Keep this run",
        lambda: classroom().keep_run(),
        icon="pin-outline",
        shortcut="Ctrl+K",
        tip="To compare it with later ones.",
        why_not=partial(take_away.why_no_finished_run, bench.document),
    )
    add("kept runs", "&Compare the kept runs…", lambda: classroom().show_page(classroom().kept))
    add(
        "sweep",
        "&Sweep a parameter…",
        lambda: classroom().show_page(classroom().sweep),
        icon="view-grid-outline",
        tip="One small map for each of its values.",
    )
    replay = TrialReplay(bench)
    for feature in live, plots, step, why, take_away:
        feature.install(bench)
