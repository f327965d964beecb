"""Words in a radix, as logic analysers and HDL simulators spell them."""

import re
from typing import NamedTuple

DIGIT_BITS = {"hex": 4, "oct": 3, "bin": 1}
RADIXES = {
    spelling: radix
    for radix, spellings in {
        "hex": "hex hexadecimal",
        "oct": "oct octal",
        "bin": "bin binary",
        "dec": "dec decimal signed unsigned",
    }.items()
    for spelling in spellings.split()
}

_SIZED = re.compile(r"(\d{0,3})'s?([hob])(.+)")  # as in Verilog's 8'hbf
_WORDS = {
    "hex": re.compile(r"(?:0x|[$h])?([0-9a-f][0-9a-f_]{0,200})h?"),
    "oct": re.compile(r"(?:0o)?([0-7][0-7_]{0,200})"),
    "bin": re.compile(r"(?:0?b)?([01][01_]{0,300})b?"),
}
_UNKNOWN = re.compile(r"(?:\d*'s?[hobd])?[0-9a-f_]*[xzu][0-9a-fxzu_]*")


class Word(NamedTuple):
    value: int  # without a sign
    bits: int  # that its digits hold


def word(cell: str, radix: str) -> Word | None:
    """Return the word in a cell, or None if it holds something else.

    >>> word("0x0BF", "hex"), word("6'h2a", "hex"), word("12", "bin")
    (Word(value=191, bits=12), Word(value=42, bits=6), None)
    """
    cell, size = cell.lower(), ""
    if "'" in cell and (sized := _SIZED.fullmatch(cell)):
        size, radix, cell = sized[1], {"h": "hex", "o": "oct", "b": "bin"}[sized[2]], sized[3]
    if not (match := _WORDS[radix].fullmatch(cell)):
        return None
    digits, each = match[1].replace("_", ""), DIGIT_BITS[radix]
    return Word(int(digits, 1 << each), int(size or 0) or each * len(digits))


def is_unknown(cell: str) -> bool:
    """Tell whether a cell has a digit X, Z or U, which a simulator or analyser could not know."""
    return len(cell) < 300 and bool(_UNKNOWN.fullmatch(cell.lower())) and not word(cell, "hex")


def could_be_word(cell: str) -> bool:
    """Tell whether a cell is a word in some radix. Hex has the digits of all the others."""
    return word(cell, "hex") is not None or is_unknown(cell)
