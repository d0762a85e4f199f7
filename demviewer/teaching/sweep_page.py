"""One parameter through several values, on the open DEM (as in Tournaire's figure 9)."""

import re
from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QPushButton, QWidget

from demviewer.panes.setting_fields import value_from_text
from demviewer.teaching.gallery import Card, TrialGallery
from demviewer.teaching.pieces import row
from demviewer.widgets import column, label, tooltip
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.progress import Progress
from engine.teaching.trials import (
    SWEEPABLE,
    first_stage_of,
    run_trials,
    suggested_values,
    sweep,
    value_in_words,
)

_INVITATION = "Choose a parameter and its values. All else is as under Settings."
_SWITCHES = {"on": True, "true": True, "off": False, "false": False}


class SweepPage(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._document = bench.document
        self.gallery = TrialGallery(bench, _INVITATION)
        self.parameter = QComboBox(maxVisibleItems=20)
        for index, (name, declared) in enumerate(SWEEPABLE.items()):
            self.parameter.addItem(f"{declared.label} ({name})", name)
            self.parameter.setItemData(index, tooltip(declared.help), Qt.ItemDataRole.ToolTipRole)
        self.values = QLineEdit()
        self.values.setToolTip("With spaces between them")
        self.start = QPushButton()
        self.as_lesson = QPushButton("Save as a lesson…")
        self.complaint = label(role="flag", wrap=True)
        tools = row(self.parameter, label("Values"), self.values, self.start, self.as_lesson)
        column(self, tools, self.complaint, self.gallery, margin=4).setStretch(2, 1)
        self.parameter.currentIndexChanged.connect(self._suggest)
        self.parameter.setCurrentIndex(self.parameter.findData("w_data"))
        self.start.clicked.connect(
            lambda: self.gallery.stop() if self.gallery.busy else self._sweep()
        )
        self.values.returnPressed.connect(self._sweep)
        self.gallery.changed.connect(self._follow)
        self._follow()

    def _suggest(self) -> None:
        values = suggested_values(self._document.settings, self.parameter.currentData())
        self.values.setText("  ".join(map(value_in_words, values)))
        self._complain("")

    def _follow(self) -> None:
        self.start.setText("Stop" if self.gallery.busy else "Sweep")
        self.as_lesson.setEnabled(bool(self.gallery.cards) and not self.gallery.busy)

    def _complain(self, text: str) -> None:
        self.complaint.setText(text)
        self.complaint.setVisible(bool(text))

    def _typed_values(self, name: str) -> list[Any]:
        """A comma between two digits may be a decimal one, or not: that is asked."""
        text, declared = self.values.text().lower(), SWEEPABLE[name]
        if doubtful := re.search(r"\d+,\d+", text):
            remedy = "Put spaces between the values, and write a fraction with a point."
            raise InputError(name, f"{doubtful[0]} could be one value or two.", remedy)
        words = re.findall(r"[^\s,;]+", text)
        if declared.kind is bool:
            return [_SWITCHES.get(word, word) for word in words]
        return [value_from_text(word, declared) for word in words]

    def _sweep(self) -> None:
        site, name = self._document.site, self.parameter.currentData()
        if site is None or site.why_not_experiment:
            self._complain(site.why_not_experiment if site else self._document.why_not.viewable())
            return
        try:
            runs = sweep(self._document.settings, name, self._typed_values(name))
        except InputError as error:
            self._complain(f"{error.cause} {error.remedy}")
            return

        def cards(progress: Progress) -> Iterator[Card]:
            return map(Card.of, run_trials(site.inputs, runs, site.surface, progress))

        self._complain("")
        self.gallery.stage.setCurrentText(first_stage_of({name}).capitalize())
        self.gallery.fill("Sweeping", cards)
