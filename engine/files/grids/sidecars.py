"""What the files beside a grid or a cloud say about it: a .prj, and GDAL's .aux.xml."""

import re
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pyproj
import rasterio

from engine.errors import InputError
from engine.files.grids.units import StatedUnit, unit_named

_MEND = "Mend or remove it."


class Sidecars(NamedTuple):
    """What they state of one band; None where they are silent."""

    units: tuple[StatedUnit, ...] = ()
    scale: float | None = None
    offset: float | None = None
    nodata: float | None = None
    srs: str | None = None  # of the .aux.xml, where a GIS keeps a CRS that was assigned later


def sidecars_of(path: Path) -> list[Path]:
    """The files that would be read with it, whether or not they exist."""
    return [*_prj_files(path), _aux_file(path)]


def read_sidecars(path: Path, band: int = 1) -> Sidecars:
    aux = _aux_file(path)
    z_units = re.search(r"^\s*zunits\s+(?!no\b)(\w+)", _prj(path)[1], re.IGNORECASE | re.MULTILINE)
    in_prj = unit_named("its .prj", z_units[1] if z_units else None)
    if not aux.is_file() or not aux.stat().st_size:
        return Sidecars(in_prj)
    try:
        root = ElementTree.parse(aux).getroot()

        def stated(name: str) -> str:
            return root.findtext(f"PAMRasterBand[@band='{band}']/{name}", "").strip()

        scale, offset, nodata = (
            float(text) if text else None
            for text in map(stated, ("Scale", "Offset", "NoDataValue"))
        )
    except (ElementTree.ParseError, OSError, ValueError, LookupError) as error:
        cause = "It cannot be read, and may hold the scale or unit of the heights."
        raise InputError(aux, cause, _MEND) from error
    units = unit_named("its .aux.xml", stated("UnitType")) + in_prj
    return Sidecars(units, scale, offset, nodata, root.findtext("SRS", "").strip() or None)


def crs_beside(path: Path) -> pyproj.CRS | None:
    """That of the .prj, or else that of the .aux.xml."""
    file, text = _prj(path)
    if not text:
        file, text = _aux_file(path), read_sidecars(path).srs or ""
    try:
        if text.lower().startswith("projection"):
            text = _wkt_of_keywords(text)
        return parsed_crs(text) if text else None
    except (ValueError, pyproj.exceptions.CRSError) as error:
        raise InputError(file, "It states no known CRS.", _MEND) from error


@lru_cache(maxsize=64)
def parsed_crs(text: str) -> pyproj.CRS:
    """The tiles of a mosaic share one object, which makes comparing them quick."""
    return pyproj.CRS.from_user_input(text)


def _wkt_of_keywords(text: str) -> str:
    """GDAL knows the keyword lists that ArcInfo writes, but only beside a grid."""
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "grid.asc")
        grid.write_text("ncols 1\nnrows 1\nxllcorner 9\nyllcorner 9\ncellsize 2\n0\n")
        grid.with_suffix(".prj").write_text(text, "utf-8")
        with rasterio.open(grid, driver="AAIGrid") as raster:
            if not raster.crs:
                raise ValueError("no known projection")
            return raster.crs.to_wkt(version="WKT2_2019")


def _prj(path: Path) -> tuple[Path, str]:
    """The .prj and its text, which is empty if there is none."""
    for prj in _prj_files(path):
        if prj.is_file():
            try:
                return prj, prj.read_text("utf-8-sig", errors="replace").strip()
            except OSError as error:
                raise InputError(prj, "It cannot be read.", _MEND) from error
    return path, ""


def _prj_files(path: Path) -> tuple[Path, Path]:
    return path.with_suffix(".prj"), path.with_suffix(".PRJ")


def _aux_file(path: Path) -> Path:
    return path.with_name(path.name + ".aux.xml")
