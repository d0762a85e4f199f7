"""JSON that keeps every digit of a float.

Importing cjio, as many users of CityJSON do, makes the standard encoder round floats to six
decimals for the whole process. That would move a GeoJSON's corners and alter a saved project.
"""

import json
import math
from collections.abc import Mapping

import numpy as np


class Json(str):
    """Finished text. A large document is encoded record by record, as text takes less memory."""


def exact_json(value: object) -> Json:
    """Compact and in ASCII. Keys must be text."""
    return Json(_encoded(value))


def _encoded(value: object) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_encoded, value))}]"
    if isinstance(value, np.generic | np.ndarray):
        return _encoded(value.tolist())
    if isinstance(value, Mapping):
        entries = ",".join(f"{json.dumps(key)}:{_encoded(item)}" for key, item in value.items())
        return f"{{{entries}}}"
    return value if isinstance(value, Json) else json.dumps(value)
