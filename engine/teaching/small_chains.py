"""The chains that a lesson runs before the class's eyes, in place of runs on a town."""

from collections.abc import Callable

from engine.teaching.one_rectangle import OneRectangle
from engine.teaching.wrong_ratios import WrongRatios

SmallChain = OneRectangle | WrongRatios
SMALL_CHAINS: dict[str, Callable[[], SmallChain]] = {
    "one_rectangle": OneRectangle,
    "wrong_ratios": WrongRatios,
}
