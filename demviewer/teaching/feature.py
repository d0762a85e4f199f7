"""Put the teaching panes and the Learn menu into the window."""

from functools import cache, partial
from typing import TYPE_CHECKING

from demviewer.teaching import live, plots, step, take_away, why
from demviewer.workbench import Workbench

if TYPE_CHECKING:
    from demviewer.teaching.classroom import Classroom


def install(bench: Workbench) -> None:
    @cache
    def classroom() -> "Classroom":
        from demviewer.teaching.classroom import Classroom  # most users never open it

        return Classroom(bench)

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
    for feature in live, plots, step, why, take_away:
        feature.install(bench)
