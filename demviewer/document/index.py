"""Looking up a result's parts, houses and solids by id."""

from collections import defaultdict
from functools import cached_property

from engine.model.building import Building
from engine.model.house import House, houses_of
from engine.model.part import Part
from engine.model.result import Result


class ResultIndex:
    """Look-up tables of a result's parts, houses and solids.

    Each table is made when it is first asked for.
    """

    def __init__(self, result: Result, earlier: ResultIndex | None = None) -> None:
        self._result = result
        self._earlier_houses: dict[str, House] = {}
        if earlier:
            self._earlier_houses = vars(earlier).get("houses", earlier._earlier_houses)
        if earlier and earlier._result.parts is result.parts:
            lasting = vars(earlier).keys() & {"parts", "houses"}
            vars(self).update({name: vars(earlier)[name] for name in lasting})

    @cached_property
    def parts(self) -> dict[int, Part]:
        return {part.id: part for part in self._result.parts}

    @cached_property
    def houses(self) -> dict[str, House]:
        return houses_of(self._result.parts, self._earlier_houses)

    @cached_property
    def building_by_part(self) -> dict[int, Building]:
        return {id: each for each in self._result.buildings for id in each.part_ids}

    @cached_property
    def buildings_by_house(self) -> dict[str | None, list[Building]]:
        """The solids of each house.

        A house has several if nodata or its given footprint leaves it in pieces.
        """
        buildings = defaultdict(list)
        for building in self._result.buildings:
            buildings[self.parts[building.part_ids[0]].house].append(building)
        return dict(buildings)
