"""Work out a text table's layout from its first lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TextIO

from rsse import limits
from rsse.errors import InputError
from rsse.files.columns import runs_across
from rsse.files.encoding import open_text
from rsse.files.roles import LEADING_ROWS
from rsse.files.source import Part, fault, shown
from rsse.files.text.cells import DELIMITERS, Line, content, is_word, number, split
from rsse.files.text.header import read_header
from rsse.files.text.messages import too_long
from rsse.files.text.preamble import first_row, is_pandas_header, undecided
from rsse.files.text.stand_ins import check_first_words, generous, stand_ins

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACE_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:[ \xa0\u202f'’]\d{3})+(?!\d)")

Mask = Callable[[list[str]], list[str]]  # puts a decimal in the place of each word in a row


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    width: int  # cells in a row
    numeric: tuple[int, ...]  # the columns that hold numbers
    rows: list[Line]  # the first rows
    across: bool  # a column a symbol
    names: list[str]  # of the columns, or of the rows if `across`; empty if there are none
    series: dict[int, list[str]]  # their first cells
    radixes: dict[int, str]  # those that the file states
    above: list[Line]  # the preamble and header
    image: bool  # of a memory, by its suffix or its addresses
    ambiguity: InputError | None = None  # about a first row that may be pandas' header

    @property
    def noun(self) -> str:
        return "row" if self.across else "column"


def _line_starts(stream: TextIO) -> Iterator[Line]:
    """Yield each line, or the start of one that is over the limit."""
    count = 0
    while start := stream.readline(limits.LINE_CHARACTERS + 1):
        rest = start
        while rest and not rest.endswith("\n"):
            rest = stream.readline(limits.LINE_CHARACTERS)
        count += 1
        yield Line(count, start.rstrip("\n"))


def open_at(path: Path, line: int, stack: ExitStack) -> TextIO:
    stream = stack.enter_context(open_text(path))
    for _ in islice(_line_starts(stream), line - 1):
        pass
    return stream


def _cells(line: Line, delimiter: str | None) -> list[str]:
    """Return a line's cells, up to one more than a table may have."""
    text = content(line.text)
    if len(line.text) > limits.LINE_CHARACTERS and text.count('"') % 2:
        text = text.rpartition('"')[0]
    return split(text, delimiter, limits.NAMED_COLUMNS + 1)


def _first_lines(source: Part, stream: TextIO) -> tuple[list[Line], list[Line]]:
    """Return the lines up to some way into the numbers, and those of them that may be rows."""
    lines, rows, budget = [], [], LEADING_ROWS
    for line in _line_starts(stream):
        lines.append(line)
        is_row = line.number > (source.skip_rows or 0) and content(line.text)
        if is_row:
            rows.append(line)
        # Fewer long lines are held, but still more than a table that runs across can have.
        numbers = is_row and re.search(r"\d[\s\",;|]+[-+−.\d]", line.text)
        budget -= min(1 + len(line.text) // 800, 10) if numbers else len(line.text) >> 17
        if budget <= 0 or line.number >= limits.PREAMBLE_LINES + LEADING_ROWS:
            break
    return lines, rows


def _usual_row(rows: list[Line], mask: Mask) -> tuple[str | None, str] | None:
    """Return the delimiter that finds the most numbers, and the usual row that it gives.

    The row has a letter a cell: n for a number, w for a word, d for a date and - for nothing.
    """

    def kind(cell: str) -> str:
        if number(cell) is not None:
            return "n"
        return "-" if not cell else "d" if cell[0].isdigit() else "w"

    seen = Counter(
        (delimiter, "".join(map(kind, mask(_cells(row, delimiter)))))
        for delimiter in DELIMITERS
        for row in rows[-50:]
    )

    def merit(reading: tuple[str | None, str]) -> tuple[bool, float]:
        numbers, cells = reading[1].count("n"), len(reading[1].replace("-", ""))
        return numbers > 1, seen[reading] * numbers**2 / cells

    return max((reading for reading in seen if "n" in reading[1]), key=merit, default=None)


def refuse_doubtful_marks(source: Part, series: Iterable[list[str]]) -> None:
    """Refuse the commas and points that would read as other numbers than were meant."""
    for cells in series:
        marked = [cell for cell in cells if "." in cell or "," in cell]
        hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in cells)
        if marked and hundreds and all(map(_GROUPED.fullmatch, marked)):
            doubt = f"{shown(marked[0])} could have a decimal mark or a thousands separator"
            raise fault(source, f"{doubt}: save the numbers without thousands separators")


def _refuse_space_grouping(source: Part, rows: list[Line]) -> None:
    """Refuse thousands that are set off by a space, at which a number would be split in two."""
    for row in rows[-50:]:
        text = row.text[:1000]
        # A comma before a digit may be a decimal mark, and a space beside tabs a delimiter.
        delimiter = re.search(r"[;|]|,(?=[-+])" + r"|\t" * (" " not in text), text)
        if delimiter and (grouped := _SPACE_GROUPED.search(text)):
            cells = split(_SPACE_GROUPED.sub("1", text), delimiter[0])
            if all(number(cell) is not None for cell in cells if cell):
                problem = f"line {row.number}: {shown(grouped[0])} has a thousands separator"
                raise fault(source, f"{problem}: save the numbers without thousands separators")


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Tell whether rows that were split at commas are one number each."""
    if any(len(cells) != 2 for cells in rows):
        return False
    wholes, parts = (" ".join(cells) for cells in zip(*rows, strict=True))
    plain = re.fullmatch(r"[-+\d ]*", wholes) and not re.search(r"\b0\d", wholes)
    digits = re.fullmatch(r"(?:\d+(?:[eE][-+]\d+)? ?)*+", parts)
    return bool(plain and digits and re.search(r"(?:^| )0\d|\d{3}[eE]", parts))


def _reading(
    source: Part, lines: list[Line], rows: list[Line]
) -> tuple[str | None, str, Mask | None]:
    """Return the delimiter, the usual row, and a mask if the table holds words."""
    mask = None
    if reading := _usual_row(rows, generous):
        mask = stand_ins(source, lines, [_cells(row, reading[0]) for row in rows], *reading)
    if (reading := _usual_row(rows, mask or list)) is None:
        span = f"lines {(source.skip_rows or 0) + 1} to {len(lines)}"
        example = f"; line {rows[-1].number} is {shown(rows[-1].text)}" if rows else ""
        raise fault(source, f"has no rows of numbers in {span}{example}")
    return *reading, mask


def _series(cells: list[list[str]], numeric: Iterable[int]) -> dict[int, list[str]]:
    return {column: [row[column] for row in cells if column < len(row)] for column in numeric}


def _runs_across(layout: Layout) -> bool:
    rows, width = len(layout.rows), layout.width
    if layout.radixes:
        return False
    if not layout.names:
        return width > limits.TABLE_COLUMNS or runs_across(rows, len(layout.numeric))
    return width > limits.TABLE_COLUMNS >= rows


def _turned(source: Part, layout: Layout, cells: list[list[str]], words: bool) -> Layout:
    """Return the layout of a table that has a column a symbol."""
    if len(cells) > limits.TABLE_COLUMNS:
        raise fault(source, f"has more than {limits.TABLE_COLUMNS} columns and as many rows")
    if words:
        raise fault(source, "has more words in a line than lines: save one symbol a line")
    labelled = all(row and (not row[0] or is_word(row[0])) for row in cells)
    names = [row[0] for row in cells] if labelled else []
    series = {index: row[labelled:] for index, row in enumerate(cells)}
    return replace(layout, across=True, names=names, series=series)


def _check_limits(source: Part, layout: Layout) -> None:
    if len(layout.above) > limits.PREAMBLE_LINES:
        most = f"the limit is {limits.PREAMBLE_LINES:,}"
        raise fault(source, f"has {len(layout.above):,} lines of preamble; {most}")
    if not layout.across:
        if layout.width > limits.NAMED_COLUMNS:
            raise fault(source, f"has more than {limits.NAMED_COLUMNS:,} columns")
        for line in layout.above + layout.rows:
            if len(line.text) > limits.LINE_CHARACTERS:
                raise too_long(source, line.number)


def find_layout(source: Part, stream: TextIO, image: bool) -> Layout:
    """Return the layout of the table that `stream` begins with, which may be a memory `image`."""
    lines, rows = _first_lines(source, stream)
    _refuse_space_grouping(source, rows)
    delimiter, usual, mask = _reading(source, lines, rows)
    numeric = tuple(column for column, kind in enumerate(usual) if kind == "n")
    cells = [_cells(row, delimiter) for row in rows]
    if source.skip_rows is None:
        start = first_row(source, list(map(mask or list, cells)), rows, usual)
        rows, cells = rows[start:], cells[start:]

    above = lines[: rows[0].number - 1]
    names, radixes = read_header(above, delimiter, numeric)
    ambiguity = None
    if source.skip_rows is None and not names:
        if mask:
            check_first_words(source, rows[0], cells[0])
        if (is_header := is_pandas_header(source, cells)) is None:
            ambiguity = undecided(source, rows[0], "pandas' column numbers or samples")
        elif is_header:
            rows, cells, above = rows[1:], cells[1:], lines[: rows[1].number - 1]
    if delimiter == "," and not (source.radix or radixes) and _has_decimal_commas(cells):
        delimiter, usual, numeric, names = ";", "n", (0,), []
        cells = [_cells(row, delimiter) for row in rows]

    series = _series(cells, numeric)
    layout = Layout(
        delimiter, len(usual), numeric, rows, False, names, series, radixes, above, image, ambiguity
    )
    if _runs_across(layout):
        layout = _turned(source, layout, cells, words=mask is not None)
    _check_limits(source, layout)
    refuse_doubtful_marks(source, layout.series.values())
    return layout
