"""Something that looks wrong in a model, and what a reviewer said of it."""

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import shapely

from engine.model.building import Building

FindingKind = Literal["roof", "floor", "missed", "false"]
Mend = Literal["refit", "add", "erase", "remove"]

MEND_LABELS: dict[Mend, str] = {
    "refit": "Fit the roof again",
    "add": "Add the building",
    "erase": "Erase this piece",
    "remove": "Remove the building",
}
SURE = 0.75
_LIKELY_NO_TREE = 0.65
_SAME_PLACE = 0.5  # the share of a finding that must lie in a reviewed one


@dataclass(frozen=True)
class Finding:
    """A patch of roof off the DEM, a floor in the air, or a building that is missed or false."""

    kind: FindingKind
    polygon: shapely.Polygon | shapely.MultiPolygon  # in local metres
    height: float  # roof: model minus DEM; floor: above the ground; else the DEM above the ground
    certainty: float  # that the model is at fault, from 0 to 1
    building: str | None = None  # the one at fault; for a missed piece, the one that it touches
    part: int | None = None  # the one at fault
    whole: bool = False  # it concerns all of a building, and not a piece
    by_reference: bool = False  # the reference says so, and not the DEM
    outline: str | None = None  # the id of the reference's footprint that is missed

    @property
    def area(self) -> float:
        return self.polygon.area

    @property
    def key(self) -> str:
        """A name that lasts as long as the finding keeps its kind and its extent."""
        return "{}:{:.2f},{:.2f},{:.2f},{:.2f}".format(self.kind, *self.polygon.bounds)

    @property
    def weight(self) -> float:
        """How much is wrong, times how sure that is. The queue starts with the heaviest."""
        gravity = 1.0
        if self.kind in ("roof", "floor"):  # the height of the others is no error
            gravity = min(1 + 0.25 * math.log(max(abs(self.height), 1) / 3), 1.25)
        return self.area * gravity * self.certainty**1.5  # a false alarm wastes the user's time

    @cached_property
    def rank(self) -> tuple[float, str]:
        """What the queue is sorted by."""
        return -round(self.weight, 3), self.key

    @property
    def mend(self) -> Mend | None:
        """The obvious remedy, if there is one."""
        if self.kind == "missed":
            return "add"
        if self.part is None:
            return None
        if self.kind == "false":
            return "remove" if self.whole else "erase"
        return "refit" if self.kind == "roof" and not self._may_be_a_tree else None

    @property
    def _may_be_a_tree(self) -> bool:
        """Only a roof below the DEM can be right under one."""
        return self.height < 0 and self.certainty < _LIKELY_NO_TREE

    @property
    def sentence(self) -> str:
        """What is wrong, such as "140 m² of roof is 3 m too low"."""
        area, size = f"{self.area:,.0f} m²", abs(self.height)
        metres = f"{size:.0f} m" if size >= 9.95 else f"{round(size, 1):g} m"
        thing = f"A building of {area}" if self.whole else f"{area} of a building"
        likely = "probably" if self.certainty >= 0.5 else "perhaps"
        if self.kind == "floor":
            return f"{thing} floats {metres} above the ground"
        if self.kind == "roof":
            roof = f"The whole roof of {area}" if self.whole else f"{area} of roof"
            doubt = ", unless a tree hangs over it" if self._may_be_a_tree else ""
            return f"{roof} is {metres} too {'high' if self.height > 0 else 'low'}{doubt}"
        if self.kind == "missed":
            if self.by_reference:
                bare = "; the DEM shows ground there" if self.certainty < SURE else ""
                return f"{thing} in the reference is missing{bare}"
            return f"{thing} is {likely} missing ({metres} high)"
        if self.by_reference:
            return f"{thing} is not in the reference"
        if self.height < 2:
            return f"{thing} stands where the DEM shows ground"
        return f"{thing} is {likely} trees"


@dataclass(frozen=True)
class FindingList:
    """Ranked findings, with a checksum of the buildings in which they were found."""

    findings: tuple[Finding, ...]
    checksum: int

    @classmethod
    def of(cls, findings: Iterable[Finding], buildings: Iterable[Building]) -> FindingList:
        return cls(tuple(findings), _checksum(buildings))

    def is_of(self, buildings: Sequence[Building]) -> bool:
        """Whether it was found in these buildings.

        False once an edit has changed, added or removed a building.
        """
        return self.checksum == _checksum(buildings)


def _checksum(buildings: Iterable[Building]) -> int:
    checksum = 0
    for building in buildings:
        checksum = zlib.crc32(building.id.encode() + building.vertices.tobytes(), checksum)
    return checksum


@dataclass(frozen=True)
class FindingReview:
    """A verdict on a finding. It goes by place, so it outlasts small edits nearby."""

    kind: FindingKind
    polygon: shapely.Polygon | shapely.MultiPolygon
    dismissed: bool = False
    note: str = ""

    def is_about(self, finding: Finding) -> bool:
        if finding.kind != self.kind or not finding.polygon.intersects(self.polygon):
            return False
        return finding.polygon.intersection(self.polygon).area > _SAME_PLACE * finding.area
