"""Stream a text table that has a row a symbol.

NumPy's parser takes each piece first. A piece that it refuses goes line by line through
`_Rows.careful`, which knows comments and the rarer spellings, and names the place of a fault.
"""

import math
import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TextIO

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.files.rows import Choice
from rsse.files.source import Part, Piece, fault, shown
from rsse.files.text.cells import content, filled, form, is_word, number, split
from rsse.files.text.layout import Layout, refuse_doubtful_marks
from rsse.files.text.messages import bad_cell, check_last_number, too_long
from rsse.files.text.notation import Column
from rsse.files.text.radix import could_be_word, is_unknown
from rsse.trellis import Floats

_PROSE = re.compile(r"(?m)^[ \t]*[^-+.\d\s].*")


def _rows(text: str, first: int) -> Iterator[tuple[int, str]]:
    for line_number, line in enumerate(text.split("\n"), first):
        if row := content(line):
            yield line_number, row


def _place(text: str, first: int, lines: list[int] | None, row: int) -> str:
    return f"line {lines[row] if lines else next(islice(_rows(text, first), row, None))[0]}"


class _Rows:
    """Parses a table's pieces in order.

    A row is void if its heads are all empty or unknown. Instruments write such rows before and
    after their samples. Between samples, one is an error.
    """

    def __init__(
        self, source: Part, layout: Layout, columns: Sequence[Column], choice: Choice
    ) -> None:
        self._source, self._layout, self._columns = source, layout, columns
        self._readers = {column.index: column.reader() for column in columns}
        self._needed = source.heads + len(choice.flags)
        self._axes = [axis.column for axis in choice.axes]
        self._timed = 0 in self._axes and Column(0) in columns
        firsts = (split(line.text, layout.delimiter)[:1] for line in layout.above)
        self._labels = {cells[0] for cells in firsts if cells and is_word(cells[0])}
        self._whole = {i for i in choice.heads if not re.search("[.,]", "".join(layout.series[i]))}
        self._begun = False
        self._void: InputError | None = None  # about the first void row since the samples began

    def without_headers(self, text: str) -> str:
        """Blank the lines above the table where they come again, before a further segment.

        That needs a time in the first column, to show whether the samples run on.
        """

        def blanked(line: re.Match[str]) -> str:
            cells, names = split(line[0], self._layout.delimiter), self._layout.names
            renamed = cells[:1] == names[:1] and cells[: filled(cells)] != names[: filled(names)]
            return "" if cells and cells[0] in self._labels and not renamed else line[0]

        return _PROSE.sub(blanked, text) if self._timed else text

    def check_marks(self, text: str, values: Floats) -> None:
        """Judge a head's first points or commas, if it had none in the table's first rows."""
        layout = self._layout
        for head, column in zip(self._readers, values.T, strict=True):
            if head in self._whole and np.any(column != np.floor(column)):
                self._whole.remove(head)
                rows = (split(row, layout.delimiter) for _, row in _rows(text, 0))
                later = [cells[head] for cells in rows if head < len(cells)]
                refuse_doubtful_marks(self._source, [layout.series[head] + later])

    def _note_sample(self) -> None:
        if self._void:
            raise self._void
        self._begun = True

    def quick(self, text: str) -> Floats | None:
        layout = self._layout
        text = text.replace("−", "-")
        if layout.delimiter != ",":
            text = text.replace(",", ".")
        elif '"' in text and "\t" not in text:  # quoted cells may have decimal commas
            text = text.replace('","', '"\t"').replace(",", ".").replace("\t", ",")
        lines = list(filter(None, text.split("\n")))
        if not lines or text.isspace() or ('"' in text and text.count('"') % 2):
            return None
        # A field for every column makes the parser check each row's length.
        fields = [(str(c), "f8" if c in self._readers else "U1") for c in range(layout.width)]
        words: dict[Any, Any] = {
            c.index: self._readers[c.index] for c in self._columns if c.radix != "dec"
        }
        try:
            rows = np.loadtxt(
                lines,
                fields,
                comments=None,
                delimiter=layout.delimiter,
                converters=words,
                quotechar='"',
                ndmin=1,
                encoding=None,
            )
        except ValueError:
            return None
        values = np.stack([rows[str(column)] for column in self._readers], axis=1)
        if len(values) != len(lines) or not np.isfinite(values[:, : self._needed]).all():
            return None
        if values[:, self._source.heads : self._needed].all(axis=1).any():
            self._note_sample()
        return values

    def _cells(self, line: int, row: str, hint: str) -> list[str]:
        layout = self._layout
        cells = split(row, layout.delimiter)
        # Under a name of its own, a remark may follow the numbers in some rows.
        remarks = all(map(is_word, cells[layout.width : filled(cells)]))
        most = max(layout.width, len(layout.names) if remarks else 0)
        if len(cells) <= layout.numeric[-1] or filled(cells) > most:
            counted = f"{len(cells)} cell{'' if len(cells) == 1 else 's'}"
            problem = "is cut off or lacks a value" if len(cells) < layout.width else "is too long"
            cause = f"{shown(row)} has {counted}, not {layout.width}"
            raise fault(self._source, f"line {line} {problem}: {cause}{hint}")
        return cells

    def _values(self, line: int, row: str) -> list[float | None] | None:
        """Return the values in a row, or None if it is void."""
        source, heads, needed, hint = self._source, self._source.heads, self._needed, ""
        if line < self._layout.rows[0].number + 10:
            hint = " (--skip-rows passes over a preamble)"
        elif self._labels and self._labels & set(split(row, self._layout.delimiter)[:1]):
            hint = " (a new segment seems to begin here: save each in its own file)"
        cells = self._cells(line, row, hint)
        for axis in self._axes:  # such as a row of means below the table
            if (cell := cells[axis])[:1].isalpha() and is_word(cell) and not could_be_word(cell):
                raise bad_cell(source, line, axis, cell, hint)
        values = [read(cells[index]) for index, read in self._readers.items()]
        if 0 in values[heads:needed]:  # not valid, so its other cells may hold anything
            return [0.0] * needed + values[needed:]
        bad = [i for i, v in enumerate(values[:needed]) if v is None or not math.isfinite(v)]
        if not bad:
            self._note_sample()
            return values

        column, hint = self._columns[bad[0]], hint if values[bad[0]] is None else ""
        if 0 in values[needed : len(values) - len(self._axes)]:
            hint += ". If a flag marks such rows, name it with --valid"
        error = bad_cell(source, line, column.index, cells[column.index], hint, column.radix)
        if any(cells[c.index] and not is_unknown(cells[c.index]) for c in self._columns[:heads]):
            raise error
        self._void = self._void or (error if self._begun else None)
        return None

    def careful(self, text: str, first: int) -> tuple[Floats, list[int]]:
        """Return the values in `text`, and the number of each row's line."""
        table = {line: v for line, row in _rows(text, first) if (v := self._values(line, row))}
        return np.array(list(table.values()), float).reshape(-1, len(self._columns)), list(table)


def read_down(
    source: Part, stream: TextIO, layout: Layout, columns: Sequence[Column], choice: Choice
) -> Iterator[Piece]:
    """Yield the chosen columns of `stream`, which stands at the table's first row."""
    size, rows = os.fstat(stream.fileno()).st_size, _Rows(source, layout, columns, choice)
    first, before = layout.rows[0].number, ""
    while text := stream.read(limits.LINE_CHARACTERS // 4):
        text += stream.readline(limits.LINE_CHARACTERS + 1)
        earlier, _, last = text.removesuffix("\n").rpartition("\n")
        if len(last) > limits.LINE_CHARACTERS:
            raise too_long(source, first + text.count("\n", 0, len(earlier) + 1))
        values, lines = rows.quick(text), None
        if values is None:
            text = rows.without_headers(text)
            values = rows.quick("\n".join(map(content, text.split("\n"))))
        if values is None:
            values, lines = rows.careful(text, first)
        rows.check_marks(text, values)
        yield Piece(values, partial(_place, text, first, lines), stream.buffer.tell() / size)
        first += text.count("\n")
        if not text.endswith("\n"):
            last_column = next((c for c in columns if c.index == layout.width - 1), None)
            last_lines = (before + text).split("\n")[-2000:]
            is_head = last_column in columns[: source.heads]
            words = bool(last_column and last_column.radix != "dec")
            _check_last_row(source, last_lines, first, layout, words, is_head)
        before = text


def _check_last_row(
    source: Part, lines: list[str], line: int, layout: Layout, words: bool, is_head: bool
) -> None:
    """Check the last number of a file that has no final line ending."""
    if content(lines[-1]) == lines[-1] == lines[-1].rstrip(' \t"') != "":
        ends = lines[max(len(lines) - 1 - line + layout.rows[0].number, 0) :]
        cells = [split(row, layout.delimiter)[-1] for row in map(content, ends) if row.strip()]
        if cells and cells[-1] and (words or number(cells[-1]) is not None):
            check_last_number(source, line, cells, len if words else form, is_head)
