"""The inspector."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QToolButton, QWidget

from demviewer.document.checks import short_name
from demviewer.panes.inspector.gallery import RoofGallery, fits_of_every_model
from demviewer.panes.inspector.parameters import ParameterForm
from demviewer.redraw import Redraw
from demviewer.widgets import ElidedLabel, EmptyState, column, label, scrolling, tooltip
from demviewer.workbench import Workbench
from engine.model.building import Building
from engine.model.part import Part
from engine.model.roof import Roof
from engine.quality.residuals import part_rmse
from engine.wording import counted

_NOTHING = "Click a building on the map, in 3D or in the table."
_SPOT = "This area of {:,.0f} m² looks like a roof, but no building covers it. Press D to draw one."


def install(bench: Workbench) -> None:
    bench.window.add_pane("Inspector", InspectorPane(bench), "right")


class InspectorPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._worker = bench.worker
        document = self._document = bench.document
        self._fitted: tuple = ()
        self.title = ElidedLabel("heading")
        self.facts = label(role="muted", wrap=True)
        self.flags = label(role="flag", wrap=True)
        self.roof = ElidedLabel()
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
        rows.addLayout(_line(self.roof, self.error))
        for widget in self.gallery, self.parameters, self.attributes:
            rows.addWidget(widget)
        rows.addStretch()
        self.empty = EmptyState("cursor-default-click-outline", _NOTHING)
        self.addWidget(self.empty)
        self.addWidget(scrolling(details))
        self._redraw = Redraw(self, self._show)
        self.gallery.chosen.connect(self._take_roof)
        for signal in (
            document.selection.changed,
            document.parts_changed,
            document.checks.changed,
            document.site_changed,
            document.run.state_changed,
        ):
            signal.connect(self._redraw.request)

    def _show(self) -> None:
        document = self._document
        part, spot = document.selection.current, document.selection.area
        self.empty.message.setText(_SPOT.format(spot.area) if spot else _NOTHING)
        self.setCurrentIndex(int(part is not None))
        if part is None:
            return
        self._show_building(part, document.building_of(part.id))
        self._show_part(part)
        reason = document.why_not.editable()
        for widget in self.gallery, self.parameters:
            widget.setEnabled(not reason)
            widget.setToolTip(reason)
        self.parameters.refresh()
        self._fit_models(part)

    def _show_building(self, part: Part, building: Building | None) -> None:
        document = self._document
        others = len(document.selection.parts) - 1
        title = f"Building {short_name(building.id)}" if building else f"Rectangle {part.id}"
        self.title.setText(title + (f" and {others} more" if others else ""))
        self.title.setToolTip(tooltip(title))
        assessment = document.checks.assessments.get(building) if building else None
        flags = ", ".join(assessment.flags).capitalize() if assessment else ""
        if building is None or assessment:  # while an edit is being checked, nothing jumps
            self.flags.setText(flags)
            self.flags.setVisible(bool(flags))
        self.flags.setToolTip(tooltip(building.fallback) if building and building.fallback else "")
        attributes = list(building.attributes.items()) if building else []
        self.attributes.setText("\n".join(f"{name}: {value}" for name, value in attributes))
        self.attributes.setVisible(bool(attributes))
        if building is None:
            self.facts.setText(f"{part.rect.area:,.0f} m²")
            return
        count = len(building.part_ids)
        facts = (
            counted(count, "part"),
            f"{building.footprint.area:,.0f} m²",
            f"{building.volume:,.0f} m³",
            f"{building.ridge - building.ground:.1f} m high",
        )
        self.facts.setText(" · ".join(facts))

    def _show_part(self, part: Part) -> None:
        surface, roof, rect = self._document.surface, part.roof, part.rect
        error = part_rmse(part, surface.dem) if surface else None
        shape = roof.family(rect).capitalize() if roof else "No roof yet"
        self.roof.setText(f"{shape}, {rect.length:.1f} × {rect.width:.1f} m")
        self.error.setText("" if error is None else f"RMSE {error:.2f} m")
        self.gallery.show_current(roof.model if isinstance(roof, Roof) else 0)

    def _fit_models(self, part: Part) -> None:
        document = self._document
        surface = document.surface
        if (part.rect, surface) == self._fitted or document.draft:
            return
        self._fitted = ()
        self._worker.cancel("fits")
        self.gallery.show_fits({})
        if surface and document.run.warm and document.run.state != "running":
            self._fitted = part.rect, surface
            self._worker.start(
                "", lambda _: fits_of_every_model(part, surface), self.gallery.show_fits, key="fits"
            )

    def _take_roof(self, roof: Roof) -> None:
        part = self._document.selection.current
        if part and self._fitted[:1] == (part.rect,):
            self._document.editor.change_parts("Change the roof model", [replace(part, roof=roof)])


def _line(stretching: QWidget, *others: QWidget) -> QHBoxLayout:
    line = QHBoxLayout()
    line.setSpacing(2)
    line.addWidget(stretching, stretch=1)
    for widget in others:
        line.addWidget(widget)
    return line
