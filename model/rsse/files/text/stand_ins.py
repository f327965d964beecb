"""Find a table of words as one of numbers is found, with a decimal standing in for each word."""

from collections.abc import Callable

from rsse.files.source import Part
from rsse.files.text.cells import Line, is_word, number
from rsse.files.text.header import bus_radix, radix_row
from rsse.files.text.preamble import undecided
from rsse.files.text.radix import RADIXES, could_be_word, is_unknown, word

_STAND_IN = "1"


def generous(cells: list[str]) -> list[str]:
    """Replace every cell that could be a word."""
    return [_STAND_IN if could_be_word(cell) else cell for cell in cells]


def _shows_words(cells: list[str]) -> bool:
    """Tell whether a column has letters among its digits, and varies as labels do not."""
    lettered = [cell for cell in cells if not cell.isdigit() and not is_unknown(cell)]
    labels = all(len(cell) == 1 and cell.isalpha() for cell in cells)
    return bool(lettered) and not labels and len(set(cells)) > 2


def stand_ins(
    source: Part, lines: list[Line], rows: list[list[str]], delimiter: str | None, usual: str
) -> Callable[[list[str]], list[str]] | None:
    """Return a function that replaces the words in a row, or None if no column holds words."""
    numeric = [column for column, kind in enumerate(usual) if kind == "n"]
    declared = RADIXES.get(str(source.radix).lower(), "dec") != "dec" or any(
        len(radix_row(line, delimiter)) > numeric[-1] or bus_radix(line) for line in lines
    )
    body = [
        cells
        for cells in rows
        if len(cells) > numeric[-1]
        and all(number(cells[c]) is not None or could_be_word(cells[c]) for c in numeric)
    ]
    body = body[1:] or body  # a header such as a,b could be words too
    lengths = {}
    for column in numeric if declared or len(body) >= len(numeric) else ():
        cells = [row[column] for row in body]
        if all(map(could_be_word, cells)) and (declared or _shows_words(cells)):
            lengths[column] = set(map(len, cells))

    def mask(cells: list[str]) -> list[str]:
        prose = any(
            is_word(cells[c]) and not could_be_word(cells[c]) for c in numeric if c < len(cells)
        )
        masked = list(cells)
        for column, cell in enumerate(cells):
            if column in lengths and could_be_word(cell):
                even = len(lengths[column]) == 1
                fits = len(cell) in lengths[column] if even else not prose
                masked[column] = _STAND_IN if fits or cell[0].isdigit() else cell
        return masked

    return mask if lengths else None


def check_first_words(source: Part, line: Line, cells: list[str]) -> None:
    """Refuse to guess about a first row such as `a,b` or `d0,d1`, which is hex as well as names."""
    words = [word(cell, "hex") for cell in cells if cell[:1].isalpha()]
    values = [found.value for found in words if found]
    if len(values) == len(cells) > 1 and values == list(range(values[0], values[0] + len(values))):
        raise undecided(source, line, "a header or words")
