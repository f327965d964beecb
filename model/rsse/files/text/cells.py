"""Lines and cells of a text table: what is a comment, a number or a word."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of spaces

# What spreadsheets and other programs write in place of a number.
_HASHED = r"#(?:N/A|NV|DIV/0!|[A-Z¡¿]{3,6}[!?]|#+(?=[,;\t]\s*[-+\d#]))"
_MISSING = re.compile(rf"{_HASHED}|#+|n/?a|null|none|missing|--?|\?", re.I)
_COMMENT = re.compile(rf'(?:^\s*"?|\s)(?:(?!{_HASHED})#|//).*|^\s*"?%.*|\s%\s*\w.*')
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)")
_FILLER = " \t\xa0\ufeff\x1a"
_FORM = re.compile(r"(?:[.,]\d*)?(?:[eE][-+]?\d*)?$")


class Line(NamedTuple):
    number: int
    text: str


def content(line: str) -> str:
    """Return `line` without its comment, or nothing if no cell of it is filled."""
    if "#" in line or "%" in line or "//" in line:
        line = _COMMENT.sub("", line, count=1)
    return line if line.strip(_FILLER + ',;|"\f') else ""


def split(line: str, delimiter: str | None, most: int | None = None) -> list[str]:
    """Return the cells of `line`, or the first `most`, without quotes or padding."""
    cells = line.split(delimiter)
    if '"' in line:
        spaced = line.strip(" ") if delimiter else " ".join(cells)
        try:
            rows = csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True)
            cells = next(rows) if line.count('"') % 2 == 0 else cells
        except csv.Error:  # a cell too long to be a number
            return cells[:most]
    return [cell.strip(_FILLER) for cell in cells[:most]]


def filled(cells: Sequence[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def number(cell: str) -> float | None:
    """Return the number in a cell, which may be NaN, or None if it holds something else.

    >>> number("-1,5E3"), number("2.5d-1"), number("1,234.5")
    (-1500.0, 0.25, None)
    """
    cell = cell.lower().replace("−", "-").strip("'")
    return float(cell.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(cell) else None


def is_word(cell: str) -> bool:
    """Tell whether a cell is prose, and not a number, a damaged number or a mark for none."""
    if not cell or number(cell) is not None or _MISSING.fullmatch(cell):
        return False
    return bool(re.search(r"^[^-+−.,\d\"']|^\D*$|[^\W\d]{2}|\d[-/:.]\d+[-/:.]\d", cell))


def form(cell: str) -> int:
    """Return the length of a number's fraction and exponent, which a fixed format keeps."""
    return len(_FORM.findall(cell[-60:])[0])


def looks_cut(cells: Sequence[str], size: Callable[[str], int] = form) -> bool:
    """Tell whether the last of these numbers is too short beside the others to be complete.

    It is if they share a longer format, or if at most 1 file in 1,000 ends so by chance. Each
    further digit that a writer omits as a zero is ten times less likely.

    >>> looks_cut(["-1.250"] * 20 + ["0.3"]), looks_cut(["-1.25", "2.5"] * 10 + ["3"])
    (True, False)
    """
    *sizes, last_size = map(size, cells)
    if not any(sizes):  # integers
        *sizes, last_size = (len(cell.lstrip("+-")) for cell in cells)
    elif len(sizes) >= 16 and len(set(sizes)) == 1:
        return last_size < sizes[0]
    missing_digits = min(sizes, default=0) - last_size
    return missing_digits > 0 and len(sizes) * 10 ** (missing_digits - 1) >= 1000
