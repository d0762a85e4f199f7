"""The inspector: the selected house, and the roof of its current part."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QToolButton, QWidget

from demviewer.compact import ElidedLabel
from demviewer.document.checks import short_name
from demviewer.panes.inspector.gallery import (
    FREE_FACES,
    ModelFits,
    RoofGallery,
    fit_of_free_faces,
    fits_of_every_model,
)
from demviewer.panes.inspector.parameters import ParameterForm
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, column, label, scrolling, tooltip
from demviewer.workbench import Workbench
from engine.editing.grouping import area_of
from engine.editing.parts import extent_of
from engine.model.building import Building
from engine.model.house import House
from engine.model.part import Part
from engine.quality.residuals import part_rmse
from engine.wording import counted

_NOTHING = "Click a house on the map, in 3D or in the table."
_SPOT = "This area of {:,.0f} m² looks like a roof, but no building covers it. Press D to draw one."


def install(bench: Workbench) -> None:
    bench.window.add_pane("Inspector", InspectorPane(bench), "lower right")


class InspectorPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._worker = bench.worker
        document = self._document = bench.document
        self._fitted: tuple = ()
        self._measured: Part | None = None
        self._rmse: float | None = None  # of that part
        self._title = ""
        self.title = ElidedLabel("heading")
        self.facts = label(role="muted", wrap=True)
        self.flags = label(role="flag", wrap=True)
        self.part_title = label(role="heading")
        self.roof = label(role="muted", wrap=True)
        self.error = label(role="heading")
        self.error.setToolTip("This part's roof against the DEM")
        self.gallery = RoofGallery()
        self.parameters = ParameterForm(document)
        self.attributes = label(role="muted", wrap=True)
        self.attributes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons = {key: QToolButton() for key in ("refit", "lock")}
        for key, button in self.buttons.items():
            button.setDefaultAction(bench.actions[key])
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bench.actions["refit"].setIconText("Refit")
        details = QWidget()
        rows = column(details, margin=8, spacing=5)
        rows.addLayout(_line(self.title, *self.buttons.values()))
        rows.addWidget(self.facts)
        rows.addWidget(self.flags)
        rows.addLayout(_line(self.part_title, self.error))
        rows.addWidget(self.roof)
        for widget in self.gallery, self.parameters, self.attributes:
            rows.addWidget(widget)
        rows.addStretch()
        self.empty = EmptyState("cursor-default-click-outline", _NOTHING)
        self.addWidget(self.empty)
        self.addWidget(scrolling(details))
        self._redraw = Redraw(self, self._show)
        self._opening = Redraw(self, self._open)
        self.gallery.chosen.connect(self._take_roof)
        for signal in (
            document.selection.changed,
            document.parts_changed,
            document.checks.changed,
            document.site_changed,
            document.editor.busy_changed,
            document.run.state_changed,
        ):
            signal.connect(self._redraw.request)

    def _show(self) -> None:
        document = self._document
        part, spot = document.selection.current, document.selection.area
        self.empty.message.setText(_SPOT.format(spot.area) if spot else _NOTHING)
        if part is None:
            self.setCurrentIndex(0)
            return
        if self.currentIndex() == 0:
            self._opening.request()
        self._show_house(part, document.house_of(part.id))
        self._show_part(part)
        reason = document.why_not.editable()
        for widget in self.gallery, self.parameters:
            widget.setEnabled(not reason)
            widget.setToolTip(reason)
        self.parameters.refresh()
        self.gallery.setVisible(document.project.rough_dem is None)
        if document.project.rough_dem is None:
            self._fit_models(part)

    def _open(self) -> None:
        """In a turn of its own, since the other panes are laid out again to make room."""
        self.setCurrentIndex(int(self._document.selection.current is not None))

    def _show_house(self, part: Part, house: House | None) -> None:
        """While an edited house is built and checked again, its figures stay, so nothing jumps."""
        document = self._document
        others = len(document.selection.ids) - 1
        title = f"House {short_name(house.id)}" if house else f"Part {part.id}"
        self.title.setText(title + (f" and {counted(others, 'more part')}" if others else ""))
        self.title.setToolTip(tooltip(title))
        solids = document.solids_of(house) if house else ()
        same, self._title = title == self._title, title
        if house and same and not solids and not document.solids_ready:
            return
        checked = list(filter(None, map(document.checks.assessments.get, solids)))
        if checked or not (solids and same):
            flags = [flag for assessment in checked for flag in assessment.flags]
            flags += ["no solid"] if house and not solids and document.solids_ready else []
            self.flags.setText(", ".join(dict.fromkeys(flags)).capitalize())
            self.flags.setVisible(bool(flags))
        fallbacks = " ".join(solid.fallback for solid in solids if solid.fallback)
        self.flags.setToolTip(tooltip(fallbacks) if fallbacks else "")
        attributes = list(solids[0].attributes.items()) if solids else []
        self.attributes.setText("\n".join(f"{name}: {value}" for name, value in attributes))
        self.attributes.setVisible(bool(attributes))
        facts = _facts_of(house.parts if house else (part,), solids)
        whole = "Whole house: " * bool(house and len(house.parts) > 1)
        self.facts.setText(whole + " · ".join(fact.replace(" ", "\u00a0") for fact in facts))

    def _show_part(self, part: Part) -> None:
        document, box = self._document, extent_of(part)
        shape = (part.family or "no roof yet").capitalize()
        if part.roof and not part.catalogue_roof:
            shape += f", {counted(len(part.faces), 'face')}"
        house = document.house_of(part.id)
        ids = house.part_ids if house else (part.id,)
        several = f"Roof of part {ids.index(part.id) + 1} of {len(ids)}"
        self.part_title.setText(several if len(ids) > 1 else "Roof")
        size = f"{box.length:.1f} × {box.width:.1f} m · {part.polygon.area:,.0f} m²"
        origin = " · from the images" if part.source == "images" else ""
        self.roof.setText(f"{shape} · {size}{origin}")
        if document.surface and self._measured is not part:
            self._measured, self._rmse = part, part_rmse(part, document.surface.dem)
        elif self._measured is not part:
            self._measured = self._rmse = None
        self.error.setText("" if self._rmse is None else f"RMSE {self._rmse:.2f} m")
        roof = part.catalogue_roof
        model = roof.model if roof else FREE_FACES if part.roof else 0
        self.gallery.show_current(model, part, self._rmse)

    def _fit_models(self, part: Part) -> None:
        """The catalogue first, since the free faces take longer."""
        document = self._document
        surface, settings = document.surface, document.project.result.settings
        if (part.id, part.polygon, surface) == self._fitted or document.draft:
            return
        self._fitted = ()
        self._worker.cancel("fits")
        self.gallery.show_fits({})
        if not (surface and document.run.warm and document.run.state != "running"):
            return
        self._fitted = part.id, part.polygon, surface

        def show_catalogue(fits: ModelFits) -> None:
            self.gallery.show_fits(fits)
            self._worker.start(
                "",
                lambda _: fits | fit_of_free_faces(part, surface, settings),
                self.gallery.show_fits,
                key="fits",
            )

        self._worker.start(
            "", lambda _: fits_of_every_model(part, surface), show_catalogue, key="fits"
        )

    def _take_roof(self, fitted: Part) -> None:
        part = self._document.selection.current
        if part and fitted is not part and self._fitted[:2] == (part.id, part.polygon):
            changed = replace(part, rect=fitted.rect, roof=fitted.roof, boundary=fitted.boundary)
            self._document.editor.change_parts("Change the roof", [changed])


def _facts_of(parts: Sequence[Part], solids: Sequence[Building]) -> list[str]:
    if not solids:
        return [counted(len(parts), "part"), f"{area_of(parts):,.0f} m²"]
    facts = [
        counted(len(parts), "part"),
        f"{sum(solid.footprint.area for solid in solids):,.0f} m²",
        f"{sum(solid.volume for solid in solids):,.0f} m³",
        f"{max(solid.ridge - solid.ground for solid in solids):.1f} m high",
    ]
    rmse = max(solids, key=lambda solid: solid.footprint.area).rmse
    facts += [f"RMSE {rmse:.2f} m"] if rmse is not None and len(parts) > 1 else []
    confidence = solids[0].confidence
    return facts if confidence is None else [*facts, f"{confidence:.0%} sure"]


def _line(stretching: QWidget, *others: QWidget) -> QHBoxLayout:
    line = QHBoxLayout()
    line.setSpacing(2)
    line.addWidget(stretching, stretch=1)
    for widget in others:
        line.addWidget(widget)
    return line
