"""Text as people, Windows and spreadsheets save it."""

import codecs
import math
from io import TextIOWrapper
from pathlib import Path

from engine.errors import InputError
from engine.files.probing import first_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins it
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_NUMBER = frozenset(("", "na", "n/a", "#n/a", "null", "none", "nodata", "*", "-"))
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\ufeff": None, "\x1a": None})


def open_text(path: Path) -> TextIOWrapper:
    """Open a text file with any line ending.

    Bytes of a legacy code page become U+FFFD, which no number holds.
    """
    start = first_bytes(path)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and start.count(0) > len(start) // 3:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return path.open(encoding=encoding, errors="replace")


def whole_text(path: Path) -> str:
    """A file's text; for a file with names in it, where a code page must not be guessed."""
    with open_text(path) as file:
        try:
            file.reconfigure(errors="strict")
            return file.read()
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(error.encoding, "replace")
            cause = (
                f"Line {len((before + '.').splitlines())} holds a letter in an unknown encoding."
            )
            raise InputError(path, cause, "Save the file as UTF-8.") from error


def plain(text: str) -> str:
    """The text without the look-alike and invisible characters that copying and pasting brings."""
    return text.translate(_LOOKALIKES)


def number(word: str) -> float:
    """A number from text, with a decimal point or comma; NaN for the words that say "no value".

    Or `ValueError`.
    """
    word = word.strip()
    return math.nan if word.lower() in _NO_NUMBER else float(word.replace(",", "."))
