"""Runs that were kept, to be compared."""

from PySide6.QtWidgets import QCheckBox, QInputDialog, QPushButton, QWidget

from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.teaching.close_up import outlines_of
from demviewer.teaching.gallery import Card, TrialGallery
from demviewer.teaching.pieces import row
from demviewer.widgets import column
from demviewer.workbench import Workbench
from engine.settings import Settings
from engine.teaching.charts import colour_of
from engine.teaching.trials import MOST_RUNS, Trial, differences, value_in_words

KEPT = MapLayer("kept runs", "Kept runs", 70, tip="Each in the colour of its curve.")
_INVITATION = "Keep a finished run, change a setting, run again, and keep that one too."


class KeptPage(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._document = bench.document
        self._kept_so_far = 0
        self.gallery = TrialGallery(bench, _INVITATION, editable=True)
        self.keep = QPushButton("Keep the last run")
        self.on_map = QCheckBox("Draw them on the main map")
        self.as_lesson = QPushButton("Save as a lesson…")
        column(self, row(self.keep, self.on_map, None, self.as_lesson), self.gallery, margin=4)
        action = bench.actions["keep run"]
        self.keep.setEnabled(action.isEnabled())
        action.enabledChanged.connect(self.keep.setEnabled)
        self.keep.clicked.connect(action.trigger)
        self.gallery.rename_asked.connect(self._rename)
        for signal in self.gallery.changed, self.on_map.toggled, self._document.opened:
            signal.connect(self._follow)
        self._follow()

    def keep_run(self) -> str:
        """Returns what became of it."""
        site, result = self._document.site, self._document.project.result
        assert site is not None
        cards = self.gallery.cards
        if any(
            card.trial.parts is result.parts and card.trial.trace is result.trace for card in cards
        ):
            return "This run is kept already."
        if len(cards) >= MOST_RUNS:
            return f"{MOST_RUNS} runs are kept, and no more fit. Remove one first."
        self._kept_so_far += 1
        changes = differences(result.settings, Settings()).items()
        words = ", ".join(f"{name} = {value_in_words(value)}" for name, value in changes)
        steered = ", steered" * any(level.change for level in result.trace)
        trial = Trial.of(f"{self._kept_so_far}: {words or 'defaults'}{steered}", site.dem, result)
        self._bench.worker.start(
            "Keeping the run",
            lambda _: Card.of(trial),
            lambda card: self.gallery.show_cards([*self.gallery.cards, card]),
            key="keep run",
        )
        return "The run is kept until the window closes."

    def _rename(self, index: int) -> None:
        old = self.gallery.cards[index].trial.name
        name, accepted = QInputDialog.getText(self, "Rename", "The run's name", text=old)
        if accepted and name.strip():
            self.gallery.rename(index, name.strip())

    def _follow(self) -> None:
        site, cards = self._document.site, self.gallery.cards
        self.as_lesson.setEnabled(bool(cards))
        outlines = tuple(
            Lines(outlines_of(card.trial.parts), colour_of(index))
            for index, card in enumerate(cards)
            if site and card.trial.lies_on(site.dem)
        )
        if outlines and self.on_map.isChecked():
            self._document.layers.put(KEPT, Content(outlines))
        else:
            self._document.layers.remove(KEPT.key)
