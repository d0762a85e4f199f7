"""Telling whether immutable values have been replaced, without comparing their contents."""

from collections.abc import Sequence
from operator import is_


def are_identical(one: Sequence[object], other: Sequence[object]) -> bool:
    """Whether both hold the very same objects, in the same order."""
    return len(one) == len(other) and all(map(is_, one, other, strict=False))
