"""Opening rasters so that GDAL reads local files alone, and fails in plain words."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, RasterioError

from engine.errors import InputError
from engine.files.probing import damaged, first_bytes

# Formats that hold their own cells. Those that describe a web service or a catalogue stay out.
DRIVERS = (
    *("GTiff", "VRT", "PNG", "JPEG", "JP2OpenJPEG", "WEBP", "BMP", "GIF", "PNM", "HFA", "GPKG"),
    *("AIG", "AAIGrid", "GRASSASCIIGrid", "XYZ", "EHdr", "ENVI", "SAGA", "RST", "BT", "netCDF"),
    *("GSAG", "GSBG", "GS7BG", "SRTMHGT", "DTED", "USGSDEM"),
)
_OPTIONS = {
    # A second fence, behind `check_local`: curl gives up on a proxy of no known scheme.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # asks for sidecars by name: quick among many tiles
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # that fast path reads a truncated file without a word
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "YES",
    "GTIFF_REPORT_COMPD_CS": "YES",  # the vertical part states the height unit
}
_GDAL_ERRORS = (RasterioError, CRSError, CPLE_BaseError, UnicodeError)
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHER_STARTS = (b"\x89PNG", b"\xff\xd8\xff")
_VRT_NAMES_A_FILE = ("sourcefilename", "sourcedataset")
_VRT_HIDES_A_FILE = ("rpctransformer", "geoloctransformer", "verticalshiftgrids", "processingsteps")
_MARKUP = re.compile(rb'<[\w:]{6}|"\w{4,}"\s*:')  # XML or JSON
_DEEPEST_VRT = 8
_SAVE_AS_GEOTIFF = "Save the data as a GeoTIFF on this computer, and open that."


@contextmanager
def opened(path: Path, name: str = "") -> Iterator[rasterio.DatasetReader]:
    """A raster that passed `check_local`. Each call has its own handle, so threads share none."""
    with rasterio.Env(**_OPTIONS):
        try:
            raster = rasterio.DatasetReader(str(path.absolute()), driver=list(DRIVERS))
        except _GDAL_ERRORS as error:
            if first_bytes(path).startswith(_TIFF_STARTS + _OTHER_STARTS):
                raise damaged(path) from error
            remedy = "Give a GeoTIFF, VRT, ESRI ASCII, XYZ, PNG, LAS, LAZ or zip file."
            raise InputError(path, "It is not a raster that can be read.", remedy) from error
        try:
            with raster:
                yield raster
        except _GDAL_ERRORS as error:
            raise damaged(name or path) from error


def check_local(path: Path, depth: int = 0) -> None:
    """Refuse a raster that leads GDAL to anything but local rasters."""
    start = first_bytes(path).partition(b"\0")[0]  # as far as GDAL's drivers look for text
    if b"<VRTDataset" in start:
        if depth > _DEEPEST_VRT:
            raise InputError(path, "Its VRT files refer to each other.", _SAVE_AS_GEOTIFF)
        for source in _vrt_sources(path):
            check_local(source, depth + 1)
    elif depth and (_MARKUP.search(start) or ".gti" in map(str.lower, path.suffixes)):
        # A VRT opens its sources with any driver, not just with ours.
        raise InputError(path, "It is not a raster, but describes one.", _SAVE_AS_GEOTIFF)
    _check_sidecars(path)
    with opened(path) as raster:
        if raster.tags(ns="OVERVIEWS"):
            raise InputError(path, "It names another file for its overviews.", _SAVE_AS_GEOTIFF)


def _check_sidecars(path: Path) -> None:
    """GDAL opens overviews and masks with any of its drivers, so they must be plain TIFFs."""
    for suffix in ".ovr", ".OVR", ".msk", ".MSK":
        sidecar = path.with_name(path.name + suffix)
        if sidecar.is_file():
            if not first_bytes(sidecar).startswith(_TIFF_STARTS):
                raise InputError(sidecar, "It is not a TIFF, as it should be.", "Remove it.")
            check_local(sidecar)


def _vrt_sources(path: Path) -> set[Path]:
    try:
        elements = list(ElementTree.parse(path).iter())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise damaged(path) from error
    sources = set()
    for element in elements:
        # GDAL ignores case, and takes an attribute for a child of the same name.
        tag = element.tag.rpartition("}")[2].lower()
        attributes = {name.lower(): value for name, value in element.items()}
        rerooted = attributes.get("key", "").upper() == "ROOT_PATH"
        if tag in _VRT_HIDES_A_FILE or rerooted or attributes.keys() & _VRT_NAMES_A_FILE:
            raise InputError(path, "This kind of VRT is not read.", _SAVE_AS_GEOTIFF)
        if tag in _VRT_NAMES_A_FILE:
            name = (element.text or "").lstrip()
            without_drive = name[2:] if PureWindowsPath(name).drive[1:] == ":" else name
            if ":" in without_drive or name.replace("\\", "/").startswith(("/vsi", "//")):
                cause = f"It refers to {name}, which is not a plain file on this computer."
                raise InputError(path, cause, _SAVE_AS_GEOTIFF)
            relative = re.match(r"\s*[-+]?0*[1-9]", attributes.get("relativetovrt", ""))
            source = path.resolve().parent / name if relative else Path(name)
            if not source.is_file():
                cause = f"It refers to {name}, which is missing."
                raise InputError(path, cause, "Put that file back, or build the VRT again.")
            sources.add(source)
    return sources
