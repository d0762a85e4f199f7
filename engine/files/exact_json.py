"""JSON that keeps every digit of a float.

Importing cjio, as many users of CityJSON do, makes the standard encoder round floats to six
decimals for the whole process. That would move a GeoJSON's corners and alter a saved project.
"""

import json
import math
from collections.abc import Mapping

import numpy as np


def exact_json(value: object) -> str:
    """Compact and in ASCII. Keys must be text."""
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(exact_json, value)) + "]"
    if isinstance(value, np.generic | np.ndarray):
        return exact_json(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{json.dumps(k)}:{exact_json(v)}" for k, v in value.items()) + "}"
    return json.dumps(value)
