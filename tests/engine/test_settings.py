import math

import numpy as np
import pytest

from engine.errors import InputError
from engine.settings import Settings, parameters_of


@pytest.mark.parametrize(
    ("values", "remedy"),
    [
        ({"energy": "flx"}, "one of roof, flux, volume"),
        ({"seed": -1}, "a whole number from 0"),
        ({"seed": True}, "a whole number"),
        ({"seed": None}, "a whole number"),
        ({"beta": math.nan}, "a number from 0"),
        ({"moves": ["edge", "hop"]}, "any of birth_death"),
        ({"moves": []}, "Switch at least one on"),
        ({"min_side": 9, "max_side": 8}, "raise max_side"),
    ],
)
def test_a_bad_value_is_named_with_what_is_allowed(values, remedy):
    with pytest.raises(InputError, match=f"{next(iter(values))}: .*{remedy}"):
        Settings(**values)


def test_whole_numbers_and_lists_are_taken_as_files_give_them():
    assert Settings(beta=3, moves=["edge"]) == Settings(beta=3.0, moves=("edge",))


def test_every_parameter_explains_itself():
    assert all(p.label and p.help.endswith(".") for p in parameters_of(Settings).values())


def test_numpys_numbers_are_taken_as_plain_ones():
    settings = Settings(seed=np.int64(3), w_data=np.float32(2.5))
    assert (settings.seed, settings.w_data) == (3, 2.5)
    assert (type(settings.seed), type(settings.w_data)) == (int, float)
