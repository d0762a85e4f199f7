"""A result with everything that its user added: what is saved, opened and exported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import shapely

from engine.model.building import Building
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.result import Result

STATUSES = ("open", "accepted", "rejected")


@dataclass(frozen=True)
class Review:
    status: Literal["open", "accepted", "rejected"] = "open"
    note: str = ""

    def __post_init__(self) -> None:
        if self.status not in STATUSES or not isinstance(self.note, str):
            raise ValueError(f"a review is one of {', '.join(STATUSES)}, with a note as text")


@dataclass(frozen=True, eq=False)
class Project:
    """Reviews go by part id, because an edit can merge, split and rename buildings."""

    sources: Sources
    result: Result
    reviews: Mapping[int, Review] = field(default_factory=dict)
    orthophoto: Path | None = None
    reference: Path | None = None  # footprints to compare with
    region: shapely.Geometry | None = None  # the area worked on, in local metres; None for all
    fits: Mapping[int, float] = field(default_factory=dict)  # parts' RMSE, for want of the DEM

    def review_of(self, building: Building) -> Review:
        """The status that all its parts share, or else "open", and each of their notes."""
        reviews = [self.reviews.get(part_id, Review()) for part_id in building.part_ids]
        statuses = {review.status for review in reviews}
        notes = dict.fromkeys(review.note for review in reviews if review.note)
        return Review(statuses.pop() if len(statuses) == 1 else "open", "\n".join(notes))

    @property
    def files(self) -> tuple[Path, ...]:
        """All that it refers to, the DEMs first."""
        return source_files(self.sources) + tuple(filter(None, (self.orthophoto, self.reference)))

    @property
    def kept_buildings(self) -> tuple[Building, ...]:
        """Those that are not rejected."""
        return tuple(b for b in self.result.buildings if self.review_of(b).status != "rejected")

    @property
    def kept_parts(self) -> tuple[Part, ...]:
        """The parts of the kept buildings, and the parts in no building that are not rejected."""
        rejected = {id for id, review in self.reviews.items() if review.status == "rejected"}
        rejected -= {id for building in self.kept_buildings for id in building.part_ids}
        return tuple(part for part in self.result.parts if part.id not in rejected)


def source_files(sources: Sources) -> tuple[Path, ...]:
    return (
        *sources.dems,
        *filter(None, (sources.dtm, sources.vegetation_mask, sources.footprints)),
    )
