"""Opening rasters so that GDAL reads local files alone, and fails in plain words."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import rasterio

from engine.errors import InputError
from engine.files.probing import damaged, first_bytes

# Formats that hold their own cells. Those that describe a web service or a catalogue stay out.
DRIVERS = (
    *("GTiff", "VRT", "PNG", "JPEG", "JP2OpenJPEG", "WEBP", "BMP", "GIF", "PNM", "HFA", "GPKG"),
    *("AIG", "AAIGrid", "GRASSASCIIGrid", "XYZ", "EHdr", "ENVI", "SAGA", "RST", "BT", "netCDF"),
    *("GSAG", "GSBG", "GS7BG", "SRTMHGT", "DTED", "USGSDEM"),
)
STRICT_DECODING = {"GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO"}  # that reads a cut file without a word
_OPTIONS = {
    # A second fence, behind `check_local`: curl gives up on a proxy of no known scheme.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # asks for sidecars by name: quick among many tiles
    **STRICT_DECODING,
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "YES",
    "GTIFF_REPORT_COMPD_CS": "YES",  # the vertical part states the height unit
}
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHER_STARTS = (b"\x89PNG", b"\xff\xd8\xff")
_VRT_NAMES_A_FILE = ("sourcefilename", "sourcedataset")
_VRT_HIDES_A_FILE = ("rpctransformer", "geoloctransformer", "verticalshiftgrids", "processingsteps")
_VRT_ALTERS_VALUES = ("scaleratio", "scaleoffset", "lut", "exponent", "pixelfunctiontype")
_MARKUP = re.compile(rb'<[\w:]{6}|"\w{4,}"\s*:')  # XML or JSON
_DEEPEST_VRT = 8
_SAVE_AS_GEOTIFF = "Save the data as a GeoTIFF on this computer, and open that."


@contextmanager
def opened(path: Path, name: str = "") -> Iterator[rasterio.DatasetReader]:
    """A raster that passed `check_local`. Each call has its own handle, so threads share none."""
    with rasterio.Env(**_OPTIONS):
        try:
            raster = rasterio.DatasetReader(str(path.absolute()), driver=list(DRIVERS))
        except Exception as error:
            if not _is_from_gdal(error):
                raise
            if first_bytes(path).startswith(_TIFF_STARTS + _OTHER_STARTS):
                raise damaged(path) from error
            remedy = "Give a GeoTIFF, VRT, ESRI ASCII, XYZ, PNG, LAS, LAZ or zip file."
            raise InputError(path, "It is not a raster that can be read.", remedy) from error
        try:
            with raster:
                yield raster
        except Exception as error:
            if not _is_from_gdal(error):
                raise
            raise damaged(name or path) from error


def _is_from_gdal(error: Exception) -> bool:
    """rasterio's errors share no public base class."""
    return isinstance(error, UnicodeError) or type(error).__module__.startswith("rasterio.")


def check_local(path: Path, depth: int = 0) -> None:
    """Refuse a raster that leads GDAL to anything but local rasters."""
    if _is_vrt(path):
        if depth > _DEEPEST_VRT:
            raise InputError(path, "Its VRT files refer to each other.", _SAVE_AS_GEOTIFF)
        for source in _vrt_sources(path):
            check_local(source, depth + 1)
    elif depth and (_MARKUP.search(_leading_text(path)) or ".gti" in map(str.lower, path.suffixes)):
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


def unaltered_sources(path: Path, band: int) -> list[tuple[Path, int]]:
    """The files and bands whose numbers a VRT's band hands on as they are; else none."""
    if not _is_vrt(path):
        return []
    root = _vrt_root(path)
    bands = [element for element in root if _tag(element) == "vrtrasterband"]
    elements = list(bands[band - 1].iter()) if band <= len(bands) else []
    for element in elements:
        neutral = {"scaleratio": r"1(\.0*)?", "scaleoffset": r"0(\.0*)?"}.get(_tag(element), "")
        if _tag(element) in _VRT_ALTERS_VALUES and not re.fullmatch(neutral, _text(element)):
            return []
    sources = [(_source(path, e), band) for e in root.iter() if _tag(e) == "sourcedataset"]
    for element in elements:
        children = {_tag(child): child for child in element}
        if _tag(element).endswith("source") and "sourcefilename" in children:
            number = _text(children["sourceband"]) if "sourceband" in children else "1"
            if number.isdecimal():  # and not "mask,1"
                sources.append((_source(path, children["sourcefilename"]), int(number)))
    return list(dict.fromkeys(sources))


def _is_vrt(path: Path) -> bool:
    return b"<VRTDataset" in _leading_text(path)


def _leading_text(path: Path) -> bytes:
    """As far as GDAL's drivers look for text."""
    return first_bytes(path).partition(b"\0")[0]


def _vrt_sources(path: Path) -> set[Path]:
    sources = set()
    for element in _vrt_root(path).iter():
        tag, attributes = _tag(element), _attributes(element)
        rerooted = attributes.get("key", "").upper() == "ROOT_PATH"
        # GDAL takes an attribute for a child of the same name.
        if tag in _VRT_HIDES_A_FILE or rerooted or attributes.keys() & _VRT_NAMES_A_FILE:
            raise InputError(path, "This kind of VRT is not read.", _SAVE_AS_GEOTIFF)
        if tag in _VRT_NAMES_A_FILE:
            sources.add(_source(path, element))
    return sources


def _source(vrt: Path, element: ElementTree.Element) -> Path:
    """The local file that an element names."""
    name = (element.text or "").lstrip()
    without_drive = name[2:] if PureWindowsPath(name).drive[1:] == ":" else name
    if ":" in without_drive or name.replace("\\", "/").startswith(("/vsi", "//")):
        cause = f"It refers to {name}, which is not a plain file on this computer."
        raise InputError(vrt, cause, _SAVE_AS_GEOTIFF)
    relative = re.match(r"\s*[-+]?0*[1-9]", _attributes(element).get("relativetovrt", ""))
    source = vrt.resolve().parent / name if relative else Path(name)
    if not source.is_file():
        cause = f"It refers to {name}, which is missing."
        raise InputError(vrt, cause, "Put that file back, or build the VRT again.")
    return source


def _vrt_root(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise damaged(path) from error


def _tag(element: ElementTree.Element) -> str:
    """In lower case, since GDAL ignores case."""
    return element.tag.rpartition("}")[2].lower()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.lower(): value for name, value in element.items()}


def _text(element: ElementTree.Element) -> str:
    return (element.text or "").strip()
