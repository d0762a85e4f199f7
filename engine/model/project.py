"""A result with everything that its user added: what is undone, saved, opened and exported."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Literal

import shapely

from engine.model.building import Building
from engine.model.finding import FindingList, FindingReview
from engine.model.house import House
from engine.model.images import FacetSet, ImageSource
from engine.model.inputs import Sources
from engine.model.original import Original
from engine.model.part import Part
from engine.model.result import Result
from engine.surface.dem import Dem
from engine.surface.marks import Mark

STATUSES = ("open", "accepted", "rejected")
NOWHERE = shapely.Polygon()


@dataclass(frozen=True)
class Review:
    """A verdict on a house, and a note."""

    status: Literal["open", "accepted", "rejected"] = "open"
    note: str = ""

    def __post_init__(self) -> None:
        if self.status not in STATUSES or not isinstance(self.note, str):
            raise ValueError(f"a review is one of {', '.join(STATUSES)}, with a note as text")


@dataclass(frozen=True, eq=False)
class Project:
    """All of a user's work as one value. Areas are in local metres.

    Every part carries the review of its house, so `reviews` goes by part id. The edits in
    `engine.editing` keep that so.
    """

    sources: Sources
    result: Result
    reviews: Mapping[int, Review] = field(default_factory=dict)
    reference: Path | None = None  # footprints to compare with
    region: shapely.Geometry | None = None  # marked by the user for runs and comparisons
    searched: shapely.Geometry | None = None  # by all runs so far; None for the whole DEM
    marks: tuple[Mark, ...] = ()  # painted in the window; they follow those of `sources.marks`
    fits: Mapping[int, float] = field(default_factory=dict)  # parts' RMSE, for want of the DEM
    findings: FindingList | None = None  # the last that were found, perhaps before an edit
    finding_reviews: tuple[FindingReview, ...] = ()
    originals: tuple[Original, ...] = ()  # of an imported model, to export what is not edited
    images: ImageSource | None = None
    facets: FacetSet | None = None
    rough_dem: Dem | None = None  # from the images, for want of a DEM; it measures nothing

    def review_of(self, house: House | Building) -> Review:
        """The status that all its parts share, or else "open", and each of their notes."""
        reviews = [self.reviews.get(part_id, _UNREVIEWED) for part_id in house.part_ids]
        statuses = {review.status for review in reviews}
        return Review(statuses.pop() if len(statuses) == 1 else "open", joined_notes(reviews))

    @property
    def compared_area(self) -> shapely.Geometry | None:
        """Where the result is compared with a reference; None for everywhere.

        It is the marked region without any land that no run has searched. With no region, it is
        all the searched land.
        """
        if self.region and self.searched:
            return shapely.intersection(self.region, self.searched).buffer(0) or self.searched
        return self.region or self.searched or None

    @property
    def files(self) -> tuple[Path, ...]:
        """All that it refers to, the DEMs first."""
        images = self.images.files if self.images else ()
        return (*source_files(self.sources), *filter(None, [self.reference]), *images)

    @property
    def kept_buildings(self) -> tuple[Building, ...]:
        """The buildings that are not rejected."""
        return tuple(b for b in self.result.buildings if self.review_of(b).status != "rejected")

    @property
    def kept_parts(self) -> tuple[Part, ...]:
        """The parts of the kept buildings, and the parts in no building that are not rejected."""
        rejected = {id for id, review in self.reviews.items() if review.status == "rejected"}
        rejected -= {id for building in self.kept_buildings for id in building.part_ids}
        return tuple(part for part in self.result.parts if part.id not in rejected)


Chunks = Iterable[Project]
"""A large area's parts, solids and fits, a few blocks at a time. It can be walked again."""


def joined_notes(reviews: Iterable[Review]) -> str:
    """Each different note, on a line of its own."""
    return "\n".join(dict.fromkeys(review.note for review in reviews if review.note))


def optional_files(sources: Sources) -> dict[str, Path | None]:
    """The files beside the DEMs, by their fields."""
    names = (each.name for each in fields(sources) if each.name != "dems")
    return {name: getattr(sources, name) for name in names}


def source_files(sources: Sources) -> tuple[Path, ...]:
    return (*sources.dems, *filter(None, optional_files(sources).values()))


_UNREVIEWED = Review()
