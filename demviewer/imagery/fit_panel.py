"""The direct fit's controls, and its roof beside the DEM's."""

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from demviewer.imagery.fitting import Fitting
from demviewer.imagery.offer import Offer
from demviewer.imagery.roof_card import RoofCard
from demviewer.imagery.stereo import Stereo
from demviewer.panes.setting_fields import SettingsForm, TextField
from demviewer.redraw import Redraw
from demviewer.theme import icon
from demviewer.widgets import Fold, column, label
from demviewer.workbench import Workbench
from engine.wording import counted


class FitPanel(QWidget):
    def __init__(self, bench: Workbench, stereo: Stereo, fitting: Fitting) -> None:
        super().__init__()
        self._stereo, self._fitting = stereo, fitting
        self.advice = label(role="muted", wrap=True)
        self.message = label(role="flag", wrap=True)
        self.dem_card, self.image_card = RoofCard(), RoofCard()
        self.flags = label(role="flag", wrap=True)
        self.facts = label(role="muted", wrap=True)
        self.accept = QPushButton(icon("check"), "Accept")
        self.discard = QPushButton("Discard")
        self.export = QPushButton(icon("export-variant"), "")
        self.export.setToolTip("With no DEM they belong to no project, so Save leaves them out.")
        self.heights = SettingsForm(fitting.heights)
        self.heights_fold = Fold("Heights to search", self.heights)
        self.settings = SettingsForm(fitting.options)
        self.settings_fold = Fold("Settings of the fit", self.settings)
        self.offer = QWidget()
        rows = column(self.offer, spacing=5)
        rows.addLayout(_side_by_side(self.dem_card, self.image_card))
        rows.addWidget(self.flags)
        rows.addLayout(_side_by_side(self.discard, self.accept))
        rows.addWidget(self.facts)
        widgets = self.advice, self.message, self.offer, self.export
        column(self, *widgets, self.heights_fold, self.settings_fold, spacing=5).addStretch()
        self._redraw = Redraw(self, self._show)
        fitting.changed.connect(self._redraw.request)
        stereo.changed.connect(self._ask_for_heights)
        self.accept.clicked.connect(self._accept)
        self.discard.clicked.connect(fitting.discard)
        self.export.clicked.connect(bench.actions["export image roofs"].trigger)
        self._show()

    def _accept(self) -> None:
        if not self._fitting.why_not_accept():  # a double click comes before the redraw
            self._fitting.accept()

    def _ask_for_heights(self) -> None:
        needed = self._stereo.site is None
        self.heights_fold.button.setChecked(needed)
        for field in self.heights.findChildren(TextField):
            field.setPlaceholderText("needed" if needed else "auto")

    def _show(self) -> None:
        fitting = self._fitting
        offer, reason = fitting.offer, fitting.why_not_accept()
        if fitting.busy:
            advice = "Fitting… The first fit also compiles, for up to a minute."
        elif offer:
            advice = reason
        else:
            outline = "the clicked corners" if fitting.corners else "the selected part"
            advice = fitting.why_not_start() or f"Fit takes {outline} as the roof's outline."
        for widget, text in (self.advice, advice), (self.message, fitting.message):
            widget.setText(text)
            widget.setVisible(bool(text))
        count = len(fitting.loose.offers)
        self.export.setText(f"Export {counted(count, 'accepted roof')}…")
        self.export.setVisible(count > 0)
        self.offer.setVisible(offer is not None)
        self.accept.setEnabled(not reason)
        self.discard.setEnabled(not fitting.accepted)
        if offer:
            self._show_offer(offer)

    def _show_offer(self, offer: Offer) -> None:
        site, fit, rival = self._stereo.site, offer.fit, self._fitting.rival
        dem = site.dem if site and not site.refusal else None
        roof = rival.roof if rival else None
        from_images = roof is not None and roof.source == "images"
        other = rival if roof and not from_images else offer.dem_part
        roofs = [part.roof for part in (offer.part, other) if part and part.roof]
        lowest = min(each.gutter for each in roofs)
        floor = max(min(offer.ground, lowest), lowest - offer.part.rect.width / 3)
        top = max(each.ridge for each in roofs)
        self.dem_card.setVisible(other is not None)
        if other:
            self.dem_card.show_roof("From the DEM", other, floor, top, dem)
        self.image_card.show_roof("From the images", offer.part, floor, top, dem)
        self.flags.setText("\n".join(offer.flags))
        self.flags.setVisible(bool(offer.flags))
        self.accept.setText("Accept anyway" if offer.flags else "Accept")
        facts = (
            f"{fit.polyhedron.model.capitalize()} model, {fit.parameters} parameters, "
            f"{len(fit.views)} views. Correlation {fit.correlation:.2f}, "
            f"{fit.outlier_share:.0%} outliers."
        )
        self.facts.setText(" ".join((facts, *(offer.pointing.notes if offer.pointing else ()))))


def _side_by_side(*widgets: QWidget) -> QHBoxLayout:
    line = QHBoxLayout()
    for widget in widgets:
        line.addWidget(widget, stretch=1)
    return line
