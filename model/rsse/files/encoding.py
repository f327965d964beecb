"""The encoding of a text file."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
START_BYTES = 1 << 16
CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")  # what no text holds


def encoding_of(start: bytes) -> str:
    """Return the encoding of a file that begins with `start`.

    Digits, signs and separators are the same in every Windows code page, so taking any of them
    for the Western one can garble a comment or a name, but never a number.
    """
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """Return a file's text, with every line ending as a newline."""
    return io.TextIOWrapper(io.BytesIO(data), encoding_of(data), errors="replace").read()


def open_text(path: Path) -> TextIO:
    """Open a file to be read as `decode` would give it."""
    with path.open("rb") as stream:
        encoding = encoding_of(stream.read(START_BYTES))
    return path.open(encoding=encoding, errors="replace")
