"""What an imported city model held, kept so that it can be exported as it came."""

from dataclasses import dataclass, field

import numpy as np

from engine.model.building import Attributes


@dataclass(frozen=True, eq=False)
class Original:
    """A top-level city object with its descendants."""

    id: str
    city_objects: str  # their JSON by id, as CityJSON 2.0, numbering the vertices below
    vertices: np.ndarray  # (n, 3) in local metres
    part_ids: tuple[int, ...] = ()  # the parts made of it; none if it is only passed on
    attributes: Attributes = field(default_factory=dict)
