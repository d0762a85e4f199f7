"""From a raster that GDAL reads to a sheet: its band of heights, and all that it says of them."""

import math
import re
from dataclasses import replace
from pathlib import Path

import pyproj
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids import geokeys, projection
from engine.files.grids.local_gdal import check_local, opened, unaltered_sources
from engine.files.grids.sheet import Sheet, crs_of, transform_of
from engine.files.grids.sidecars import Sidecars, read_sidecars
from engine.files.grids.units import StatedUnit, chosen_unit, unit_named, unit_of_vertical_crs

MOST_CELLS_A_SIDE = 2_000_000
_HEIGHT_BAND = re.compile(r"\b(dsm|dem|height|elevation|altitude|z|max)\b")


class ColourPhotoError(InputError):
    def __init__(self, name: str) -> None:
        remedy = "Give a surface model; if one of its bands does hold heights, give --band."
        super().__init__(name, "It is a colour photo or picture, not an elevation model.", remedy)


def raster_sheets(path: Path, name: str, band: int | None = None) -> list[Sheet]:
    """One sheet, unless it is a VRT whose sources store their heights in different ways."""
    check_local(path)
    return _with_sources(path, name, band)


def with_sidecars(sheet: Sheet, original: Path) -> Sheet:
    """A sheet that was made from text or points, with what the files beside those state."""
    beside = read_sidecars(original)
    nodata = beside.nodata if sheet.nodata is None else sheet.nodata
    sheet = replace(sheet, units=beside.units + sheet.units, nodata=nodata)
    return _with_scale(sheet, beside.scale or 1.0, beside.offset or 0.0, "its .aux.xml")


def _with_sources(path: Path, name: str, band: int | None) -> list[Sheet]:
    """A VRT hands on its sources' numbers, but not what they state about them."""
    whole = _described(path, name, band)
    sources = [
        sheet
        for source, source_band in unaltered_sources(path, whole.band)
        for sheet in _with_sources(source, f"{name}: {source.name}", source_band)
    ]
    if not sources:
        return [whole]
    first = sources[0]
    if not all(_stored_alike(first, other) for other in sources):
        note = "The VRT's sources differ in height unit or scale, so each is read as a file, whole."
        return [replace(sheet, notes=(*sheet.notes, note)) for sheet in reversed(sources)]
    units = tuple(
        unit._replace(source=unit.source.replace("its ", "its source's ", 1))
        for unit in first.height_units
    )
    whole = replace(whole, units=whole.units + units)
    if whole.nodata is None and len({source.nodata for source in sources}) == 1:
        whole = replace(whole, nodata=first.nodata)
    return [_with_scale(whole, first.scale, first.offset, "its source")]


def _stored_alike(one: Sheet, other: Sheet) -> bool:
    units = [chosen_unit(sheet.height_units)[0] or 1 for sheet in (one, other)]
    same_scale = (one.scale, one.offset) == (other.scale, other.offset)
    return same_scale and math.isclose(*units, rel_tol=1e-4)


def _with_scale(sheet: Sheet, scale: float, offset: float, source: str) -> Sheet:
    """A scale that is stated elsewhere counts if the sheet has none of its own."""
    own = sheet.scale, sheet.offset
    if own == (1, 0):
        return replace(sheet, scale=scale, offset=offset)
    if (scale, offset) == (1, 0) or all(map(math.isclose, own, (scale, offset), strict=False)):
        return sheet
    note = (
        f"The file's own scale and offset are taken, not the {scale:g} and {offset:g} of {source}."
    )
    return replace(sheet, notes=(*sheet.notes, note))


def _described(path: Path, name: str, band: int | None) -> Sheet:
    with opened(path) as raster:
        if not raster.count:
            remedy = "Save the layer of heights as a GeoTIFF, and open that."
            raise InputError(name, "It holds several rasters, or none.", remedy)
        if max(raster.shape) > MOST_CELLS_A_SIDE:
            cause = f"It has {raster.width:,} x {raster.height:,} cells."
            raise InputError(name, cause, f"Cut it to {MOST_CELLS_A_SIDE:,} a side or fewer.")
        transform = transform_of(raster, name)
        if transform is None and raster.tags(ns="RPC"):
            remedy = "Give a surface model, or use the image with `demviewer facets`."
            raise InputError(name, "It is a satellite image, not an elevation model.", remedy)
        band, notes = _height_band(raster, name, band)
        index = band - 1
        if raster.dtypes[index].startswith("complex"):
            raise InputError(name, "It holds complex numbers.", "Give a raster of heights.")
        beside = read_sidecars(path, band)
        keys = geokeys.tiff_geokeys(path) if raster.driver == "GTiff" else {}
        crs, crs_notes = _crs(raster, keys, beside) if transform else (None, ())
        sheet = Sheet(
            name,
            path,
            raster.shape,
            transform,
            crs,
            band,
            nodata=raster.nodatavals[index],
            masked=MaskFlags.per_dataset in raster.mask_flag_enums[index],
            alpha_band=next((b for b in _alpha_bands(raster) if b != band), None),
            scale=raster.scales[index] or 1.0,
            offset=raster.offsets[index],
            units=_height_units(raster, band, crs, keys, beside),
            notes=notes + crs_notes,
            has_palette=_has_colour_palette(raster, band),
        )
    return _with_scale(sheet, beside.scale or 1.0, beside.offset or 0.0, "its .aux.xml")


def _crs(
    raster: rasterio.DatasetReader, keys: geokeys.GeoKeys, beside: Sidecars
) -> tuple[pyproj.CRS | None, tuple[str, ...]]:
    crs, coded = crs_of(raster), geokeys.keyed_crs(keys, geokeys.PROJECTED_CRS)
    if crs is None or coded is None or beside.srs or geokeys.HORIZONTAL_UNIT not in keys:
        return crs, ()
    middle = raster.transform @ (raster.width / 2, raster.height / 2)
    settled, notes = geokeys.in_keyed_unit(coded, keys, *middle)
    return projection.with_heights(settled, projection.vertical_part(crs)) if notes else crs, notes


def _height_units(
    raster: rasterio.DatasetReader,
    band: int,
    crs: pyproj.CRS | None,
    keys: geokeys.GeoKeys,
    beside: Sidecars,
) -> tuple[StatedUnit, ...]:
    """The most deliberate statement first."""
    of_band = unit_named("its band", raster.units[band - 1])
    # GDAL fills in a TIFF band's unit from the vertical CRS, which is then no statement of its own.
    if keys and any(own.name == unit.name for own in of_band for unit in unit_of_vertical_crs(crs)):
        of_band = ()
    tags = {key.lower(): value for key, value in raster.tags(band).items()}
    tagged = unit_named("its metadata", tags.get("units") or tags.get("unit"))
    return beside.units + of_band + geokeys.keyed_unit(keys, geokeys.VERTICAL_UNIT) + tagged


def _alpha_bands(raster: rasterio.DatasetReader) -> list[int]:
    """GDAL itself heeds only those of 8 or 16 bits, in second or fourth place."""
    kinds = zip(raster.indexes, raster.colorinterp, raster.descriptions, strict=True)
    return [
        band
        for band, kind, label in kinds
        if kind == ColorInterp.alpha or (label or "").strip().lower() == "alpha"
    ]


def _height_band(
    raster: rasterio.DatasetReader, name: str, wanted: int | None
) -> tuple[int, tuple[str, ...]]:
    if wanted is not None:
        if wanted > raster.count:
            raise InputError(name, f"It has no band {wanted}.", "Correct --band, or leave it out.")
        return wanted, ()
    if _is_in_colour(raster):
        raise ColourPhotoError(name)
    alphas = _alpha_bands(raster)
    bands = [band for band in raster.indexes if band not in alphas] or [1]
    if len(bands) == 1:
        return bands[0], ()
    labels = [(label or "").lower().replace("_", " ") for label in raster.descriptions]
    band = next((b for b in bands if _HEIGHT_BAND.search(labels[b - 1])), bands[0])
    return band, (f"Of {raster.count} bands, band {band} is taken as heights; --band changes it.",)


def _is_in_colour(raster: rasterio.DatasetReader) -> bool:
    """Grey stored as three equal bands is not colour."""
    if raster.count < 3 or raster.dtypes[0] not in ("uint8", "uint16"):
        return False
    if raster.dtypes[0] == "uint16" and ColorInterp.red not in raster.colorinterp:
        return False
    height, width = min(raster.height, 2048), min(raster.width, 2048)
    middle = Window((raster.width - width) // 2, (raster.height - height) // 2, width, height)
    colours = raster.read((1, 2, 3), window=middle, out_shape=(3, 64, 64))
    return bool((colours != colours[0]).any())


def _has_colour_palette(raster: rasterio.DatasetReader, band: int) -> bool:
    if raster.colorinterp[band - 1] != ColorInterp.palette:
        return False
    return any(len(set(colour[:3])) > 1 for colour in raster.colormap(band).values())
