"""The science of demviewer, with no Qt and no VTK.

The names here are the public API. Each is imported on first use, so that `import engine.settings`
needs no numpy. The packages below may change between releases.
"""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine.api import check, evaluate, read_dem, reconstruct
    from engine.errors import Cancelled, InputError
    from engine.files.exports import write_exports
    from engine.files.project import open_project, save_project
    from engine.files.review_report import write_review_report
    from engine.model.project import Project, Review
    from engine.settings import Settings

# rasterio warns of every photo and every raster in a local frame, which are ordinary here. A filter
# around each call would not do: threads undo each other's.
warnings.filterwarnings("ignore", "Dataset has no geotransform|The given matrix is equal to Affine")

_HOMES = {
    "Cancelled": "errors",
    "InputError": "errors",
    "Project": "model.project",
    "Review": "model.project",
    "Settings": "settings",
    "check": "api",
    "evaluate": "api",
    "open_project": "files.project",
    "read_dem": "api",
    "reconstruct": "api",
    "save_project": "files.project",
    "write_exports": "files.exports",
    "write_review_report": "files.review_report",
}
__all__ = [
    "Cancelled",
    "InputError",
    "Project",
    "Review",
    "Settings",
    "check",
    "evaluate",
    "open_project",
    "read_dem",
    "reconstruct",
    "save_project",
    "write_exports",
    "write_review_report",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
