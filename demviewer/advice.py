"""The engine's advice names the command's flags. The window names its own controls instead."""

import re

from engine.settings import Settings, parameters_of

_IN_THE_WINDOW = {
    "marks": "the brush, key K",
    "footprints": "File › Add › Footprints",
    "dtm": "File › Add › Terrain model",
    "vegetation_mask": "File › Add › Vegetation mask",
    "orthophoto": "File › Add › Orthophoto",
    "aoi": "File › Add › Area of interest",
}
_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)( [\w.]*\w)?")


def without_flags(advice: str) -> str:
    return _FLAG.sub(_in_the_window, advice)


def _in_the_window(flag: re.Match[str]) -> str:
    name, after = flag[1].replace("-", "_"), flag[2] or ""
    if name in _IN_THE_WINDOW:
        return _IN_THE_WINDOW[name] + after
    if (setting := parameters_of(Settings).get(name)) is None:
        return flag[0]
    is_value = after[1:2].isdigit() or after[1:] in setting.choices
    return f"the setting “{setting.label}”{' as' * is_value}{after}"
