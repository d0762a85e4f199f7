"""The direct fit's controls, and its roof beside the DEM's."""

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from demviewer.compact import Fold
from demviewer.imagery.fitted_roof import FittedRoof
from demviewer.imagery.fitting import Fitting
from demviewer.imagery.roof_card import RoofCard
from demviewer.imagery.stereo import Stereo
from demviewer.panes.setting_fields import SettingsForm
from demviewer.redraw import Redraw
from demviewer.theme import icon
from demviewer.widgets import column, label


class FitPanel(QWidget):
    def __init__(self, stereo: Stereo, fitting: Fitting) -> None:
        super().__init__()
        self._stereo, self._fitting = stereo, fitting
        self.advice = label(role="muted", wrap=True)
        self.message = label(role="flag", wrap=True)
        self.dem_card, self.image_card = RoofCard(), RoofCard()
        self.flags = label(role="flag", wrap=True)
        self.facts = label(role="muted", wrap=True)
        self.accept = QPushButton(icon("check"), "Accept")
        self.discard = QPushButton("Discard")
        self.heights = SettingsForm(fitting.heights)
        self.heights_fold = Fold("Heights to search", self.heights)
        self.settings = SettingsForm(fitting.options)
        self.settings_fold = Fold("Settings of the fit", self.settings)
        self.fitted = QWidget()
        rows = column(self.fitted, spacing=5)
        rows.addLayout(_side_by_side(self.dem_card, self.image_card))
        rows.addWidget(self.flags)
        rows.addLayout(_side_by_side(self.discard, self.accept))
        rows.addWidget(self.facts)
        widgets = self.advice, self.message, self.fitted
        column(self, *widgets, self.heights_fold, self.settings_fold, spacing=5).addStretch()
        self._redraw = Redraw(self, self._show)
        fitting.changed.connect(self._redraw.request)
        self.accept.clicked.connect(self._accept)
        self.discard.clicked.connect(fitting.discard)
        self._show()

    def _accept(self) -> None:
        if not self._fitting.why_not_accept():  # a double click comes before the redraw
            self._fitting.accept()

    def _show(self) -> None:
        fitting = self._fitting
        fitted, reason = fitting.fitted, fitting.why_not_accept()
        if fitting.busy:
            advice = "Fitting… The first fit also compiles, for up to a minute."
        elif fitted:
            advice = reason
        else:
            outline = "the clicked corners" if fitting.corners else "the selected part"
            advice = fitting.why_not_start() or f"Fit takes {outline} as the roof's outline."
        for widget, text in (self.advice, advice), (self.message, fitting.message):
            widget.setText(text)
            widget.setVisible(bool(text))
        self.fitted.setVisible(fitted is not None)
        self.accept.setEnabled(not reason)
        self.discard.setEnabled(not fitting.accepted)
        if fitted:
            self._show_fitted(fitted)

    def _show_fitted(self, fitted: FittedRoof) -> None:
        site, fit, rival = self._stereo.site, fitted.fit, self._fitting.rival
        dem = site.dem if site and not site.refusal else None
        roof = rival.roof if rival else None
        from_images = roof is not None and roof.source == "images"
        other = rival if roof and not from_images else fitted.dem_part
        roofs = [part.roof for part in (fitted.part, other) if part and part.roof]
        lowest = min(each.gutter for each in roofs)
        floor = max(min(fitted.ground, lowest), lowest - fitted.part.rect.width / 3)
        top = max(each.ridge for each in roofs)
        self.dem_card.setVisible(other is not None)
        if other:
            self.dem_card.show_roof("From the DEM", other, floor, top, dem)
        self.image_card.show_roof("From the images", fitted.part, floor, top, dem)
        self.flags.setText("\n".join(fitted.flags))
        self.flags.setVisible(bool(fitted.flags))
        self.accept.setText("Accept anyway" if fitted.flags else "Accept")
        facts = (
            f"{fit.polyhedron.model.capitalize()} model, {fit.parameters} parameters, "
            f"{len(fit.views)} views. Correlation {fit.correlation:.2f}, "
            f"{fit.outlier_share:.0%} outliers. "
            f"Heights from {fitted.heights[0]:.0f} to {fitted.heights[1]:.0f} m were searched."
        )
        self.facts.setText(" ".join((facts, *(fitted.pointing.notes if fitted.pointing else ()))))


def _side_by_side(*widgets: QWidget) -> QHBoxLayout:
    line = QHBoxLayout()
    for widget in widgets:
        line.addWidget(widget, stretch=1)
    return line
