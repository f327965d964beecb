"""What the lines above a table's numbers say about its columns."""

import re
from itertools import pairwise

from rsse.files.roles import (
    VALID,
    bus_bits,
    has_word,
    is_bus,
    is_unit,
    names_descend,
    without_range,
)
from rsse.files.text.cells import Line, is_word, number, split
from rsse.files.text.radix import RADIXES

_RADIX = "|".join(RADIXES)
_MENTIONS_RADIX = re.compile(rf"\b(?:{_RADIX})\b", re.I)
_RADIX_LABEL = re.compile(r"^(\W*)radix\s*[-:=]\s*", re.I)
_RADIX_IN_NAME = re.compile(rf"[(\[]({_RADIX})[)\]]$", re.I)
_TIMING = re.compile(
    r"(sampl(e|ing)[ _]?(interval|rate|period)|(x[ _]?)?inc(rement)?|delta[ _]?[xt]|dt|[xt]0"
    r"|x[ _]?org|start)\W*",
    re.I,
)
_SEGMENTS = re.compile(
    r"^\W*(?:(?:number of )?segments|(?:segment|fast ?frame) count)\W+(\d{1,9})\b", re.I
)


def radix_row(line: Line, delimiter: str | None) -> list[str | None]:
    """Return each column's radix, if that is what this line gives."""
    if not _MENTIONS_RADIX.search(line.text):
        return []
    cells = split(_RADIX_LABEL.sub(r"\1", line.text).lstrip("#%/ "), delimiter)
    radixes = [RADIXES.get(cell.lower().partition(" ")[0]) for cell in cells]
    known = len(radixes) - radixes.count(None)
    return radixes if known > 1 and 2 * known >= len(list(filter(None, cells))) else []


def bus_radix(line: Line) -> tuple[str, str] | None:
    """Return a bus and its radix, from a line that defines it. Its members give it a range.

    >>> bus_radix(Line(1, "a =, a[1], a[0],  unsigned decimal"))
    ('a[1:0]', 'dec')
    """
    name, equals, rest = line.text.partition("=")
    *members, last = re.split(r"[,;\t]", rest.strip(',;\t "'))
    name = name.strip(' "') + ("" if bus_bits(name) else f"[{len(members) - 1}:0]")
    words = re.findall(r"\w+", last.lower()) if equals and is_bus(name) else []
    radixes = [RADIXES[word] for word in words if word in RADIXES]
    return (name, radixes[-1]) if radixes else None


def _names(above: list[Line], delimiter: str | None, numeric: tuple[int, ...]) -> list[str]:
    """Return the columns' names.

    They differ from each other, and a line of units may stand between them and the numbers. A
    line that names a valid flag or the heads' order need not differ, and may stand higher.
    """
    units: list[str] = []  # which serve as names where there are no others
    for distance, line in enumerate(reversed(above[-4:])):
        cells = split(line.text.lstrip("#%/ "), delimiter)
        if len(cells) > numeric[-1] and (delimiter or len(cells) == numeric[-1] + 1):
            names = [cells[column] for column in numeric]
            # An oscilloscope may head its channels with their bare numbers.
            others = [name for name in names if not re.fullmatch("[1-8]", name)]
            numbered = distance and len(others) <= 1
            words = any(map(is_word, others)) if numbered else all(map(is_word, names[-2:]))
            telling = any(map(names_descend, pairwise(names))) or any(
                has_word(name, VALID) for name in names
            )
            if words and (telling or (distance < 2 and len(set(names)) == len(names))):
                if not all(map(is_unit, filter(None, names))):
                    return cells
                units = units or cells
    return units


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", without_range(name).lower())


def read_header(
    above: list[Line], delimiter: str | None, numeric: tuple[int, ...]
) -> tuple[list[str], dict[int, str]]:
    """Return the columns' names, if they have any, and the radixes that the file states."""
    above, radixes = [line for line in above if line.text.strip()], []
    for line in above[-3:]:
        if len(row := radix_row(line, delimiter)) > numeric[-1]:
            above.remove(line)
            radixes = row
    names = _names(above, delimiter, numeric)
    if not radixes:
        buses = {_key(bus[0]): bus for bus in map(bus_radix, above) if bus}
        for column, name in enumerate(names):
            bus, radix = buses.get(_key(name), (name, None))
            if bus_bits(name) is None:
                names[column] = bus
            elif bus_bits(name) != bus_bits(bus):  # a part of that bus
                radix = None
            stated = _RADIX_IN_NAME.search(name)
            radixes.append(RADIXES[stated[1].lower()] if stated else radix)
    return names, {column: radix for column, radix in enumerate(radixes) if radix}


def segments(above: list[Line]) -> int:
    """Return the number of separate records that the preamble states."""
    return max((int(m[1]) for line in above if (m := _SEGMENTS.match(line.text))), default=1)


def timing(above: list[Line], delimiter: str | None) -> tuple[tuple[str, float], ...]:
    """Return the settings that give the samples' times. A value is beside its name, or below."""
    rows, found = [split(line.text.lstrip("#%/ "), delimiter or ",") for line in above], []
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        for column, name in enumerate(cells):
            if _TIMING.fullmatch(name):
                values = map(number, cells[column + 1 : column + 2] + below[column : column + 1])
                found += [(name, value) for value in values if value is not None][:1]
    return tuple(found)
