"""The region facets' controls and figures."""

import numpy as np
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QWidget

from demviewer.compact import Fold
from demviewer.imagery.facet_work import FoundFacets
from demviewer.imagery.matching import AREAS, DISTANCE, LIFT, SCALES, Matching
from demviewer.imagery.stereo import Stereo, without_flags
from demviewer.panes.setting_fields import SettingsForm
from demviewer.theme import icon
from demviewer.widgets import Choice, column, form, label
from demviewer.workbench import Workbench
from engine.wording import counted

_AUTO = "Auto"
_NEAR = 1.0  # metres


class FacetPanel(QWidget):
    def __init__(self, bench: Workbench, stereo: Stereo, matching: Matching) -> None:
        super().__init__()
        self._bench, self._stereo, self._matching = bench, stereo, matching
        self.advice = label(role="muted", wrap=True)
        self.message = label(role="flag", wrap=True)
        self.summary = label(wrap=True)
        self.facet = label(role="heading", wrap=True)
        self.area, self.colouring, self.pair = Choice(), Choice(), (Choice(), Choice())
        self.area.addItems(AREAS)
        self.colouring.addItems(list(SCALES))
        self.lifted = QCheckBox(f"Lift them {LIFT:g} m in 3D")
        self.lifted.setToolTip("Otherwise a roof hides the facets that lie under it.")
        self.lifted.setChecked(matching.lifted)
        self.make_houses = QPushButton(icon("home-group-plus"), "Make houses")
        self.on_map = QPushButton(icon("map-outline"), "Map and 3D")
        self.export = QPushButton(icon("export-variant"), "Export…")
        self.settings = SettingsForm(matching.options)
        self.settings_fold = Fold("Settings of the matching", self.settings)
        self.result, inputs, buttons = QWidget(), QWidget(), QHBoxLayout()
        self._inputs = form(inputs)
        for title, box in zip(
            ("Area", "First image", "Second image"), (self.area, *self.pair), strict=True
        ):
            self._inputs.addRow(title, box)
        buttons.addWidget(self.on_map)
        buttons.addWidget(self.export)
        rows = form(self.result)
        rows.addRow(self.summary)
        rows.addRow(self.facet)
        rows.addRow("Colour by", self.colouring)
        rows.addRow(self.lifted)
        rows.addRow(self.make_houses)
        rows.addRow(buttons)
        widgets = self.advice, self.message, self.result, inputs, self.settings_fold
        column(self, *widgets, spacing=6).addStretch()
        self.area.textActivated.connect(matching.set_area)
        for box in self.pair:
            box.activated.connect(self._set_pair)
        self.colouring.textActivated.connect(matching.set_colouring)
        self.lifted.toggled.connect(matching.set_lifted)
        self.make_houses.clicked.connect(bench.actions["make houses"].trigger)
        self.on_map.clicked.connect(self._show_map)
        self.export.clicked.connect(bench.actions["export facets"].trigger)
        stereo.changed.connect(self._list_images)
        matching.changed.connect(self._show)

    def _set_pair(self) -> None:
        first, second = (
            box.currentIndex() - 1 if box.currentIndex() else None for box in self.pair
        )
        self._matching.pair = first, second

    def _show_map(self) -> None:
        window, found, chosen = self._bench.window, self._matching.found, self._matching.chosen
        window.show_pane(window.views)
        if found and chosen is not None:
            self._bench.document.view.focus_requested.emit(
                found.result.facets[chosen].polygon.bounds
            )

    def _list_images(self) -> None:
        views = self._stereo.imagery.views if self._stereo.imagery else ()
        for box in self.pair:
            box.clear()
            box.addItems([_AUTO, *(view.name for view in views)])
            self._inputs.setRowVisible(box, len(views) > 2)

    def _show(self) -> None:
        matching, found = self._matching, self._matching.found
        notes = found.result.notes if found and not matching.busy else ()
        self.area.setCurrentText(matching.area)
        self.colouring.setCurrentText(matching.shown_colouring)
        choices = self.colouring.model()
        assert isinstance(choices, QStandardItemModel)
        choices.item(self.colouring.findText(DISTANCE)).setEnabled(matching.has_distances)
        self.result.setVisible(bool(found and found.result.facets))
        for widget, text in (
            (self.advice, matching.why_not_start()),
            (self.message, matching.message or without_flags("\n".join(notes))),
            (self.summary, _summary(found, matching.distances) if found else ""),
            (self.facet, self._of_chosen()),
        ):
            widget.setText(text)
            widget.setVisible(bool(text))

    def _of_chosen(self) -> str:
        found, index, distances = (
            self._matching.found,
            self._matching.chosen,
            self._matching.distances,
        )
        if found is None or index is None:
            return ""
        facet, distance = (
            found.result.facets[index],
            np.nan if distances is None else distances[index],
        )
        where = f"{abs(distance):.2f} m {'above' if distance > 0 else 'below'} the roof"
        return (
            f"This facet: {facet.area_m2:,.0f} m², slope {facet.slope_deg:.0f}°, aspect "
            f"{facet.aspect_deg:.0f}°, score {facet.score:.2f}, "
            f"{'on no roof' if np.isnan(distance) else where}."
        )


def _summary(found: FoundFacets, distances: np.ndarray | None) -> str:
    facets, alignment = found.result.facets, found.result.alignment
    area = sum(facet.area_m2 for facet in facets)
    lines = [f"{counted(len(facets), 'facet')}, {area:,.0f} m²."]
    if distances is not None:
        known = np.abs(distances[np.isfinite(distances)])
        lines.append(
            f"{len(known):,} lie on the fitted roofs, {np.median(known):.2f} m from them at the "
            f"median; {np.mean(known <= _NEAR):.0%} are within {_NEAR:g} m."
            if len(known)
            else "None lies on a house yet."
        )
    if alignment:
        if any(alignment.pointing):
            lines.append(
                f"A pointing error of {np.hypot(*alignment.pointing):.1f} pixels is removed."
            )
        if abs(found.offset) >= 0.05:
            lines.append(f"Heights are moved by {-found.offset:+.1f} m, to the DEM's ground.")
    return " ".join(lines)
