"""Stream a text table that has a column a symbol, with a cursor on each long line that is read."""

import os
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from rsse.files.backlog import Backlog
from rsse.files.source import Part, Piece, counted, fault
from rsse.files.text.cells import content, filled, form, number, split
from rsse.files.text.layout import Layout
from rsse.files.text.messages import bad_cell, check_last_number
from rsse.trellis import Floats

_PIECE = 1 << 18


def _cells(stream: TextIO, delimiter: str | None) -> Iterator[tuple[list[str], bool]]:
    """Yield one line's cells in batches, each with whether the file ends there in mid-line."""
    held, separators = "", delimiter or " \t"
    while True:
        more = stream.readline(_PIECE)
        text = held + more.rstrip("\n")
        kept = content(text)
        if len(more) < _PIECE or more.endswith("\n") or kept != text:
            cells = split(kept, delimiter)
            yield cells[: filled(cells)], kept == text and not more.endswith("\n")
            return
        # Keep back some whole cells, so that the last batch shows the numbers' format.
        cut = max(text.rfind(separator, 0, -8192) for separator in separators)
        if text.count('"', 0, cut) % 2:
            cut = max(text.rfind(separator, 0, cut) for separator in separators)
        if cut < 0:  # a cell far too long to be a number
            yield [text], False
            return
        yield split(text[:cut], delimiter), False
        held = text[cut + 1 :]


def _values(
    source: Part, stream: TextIO, line: int, layout: Layout, needed: bool
) -> Iterator[Floats]:
    column = 0
    for cells, unended in _cells(stream, layout.delimiter):
        if column == 0 and layout.names:
            cells, column = cells[1:], 1
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array(list(map(number, cells)), dtype=float)
        for bad in np.flatnonzero(~np.isfinite(values))[:1] if needed else ():
            raise bad_cell(source, line, column + int(bad), cells[bad])
        if needed and unended and cells:
            check_last_number(source, line, cells[-2000:], form)
        column += len(cells)
        yield values


def read_across(
    source: Part, streams: dict[int, TextIO], layout: Layout, needed: int
) -> Iterator[Piece]:
    """Yield the lines at which `streams` stand. The first few are `needed` in every column."""
    lines = list(streams)
    rows = [Backlog(_values(source, streams[n], n, layout, n in lines[:needed])) for n in lines]
    file = streams[lines[0]].buffer
    begun, row_bytes = file.tell(), os.fstat(file.fileno()).st_size / len(layout.rows)
    while True:
        place = counted("column", rows[0].taken + bool(layout.names))
        parts = [row.take(_PIECE // 4) for row in rows]
        for line, row in zip(lines, rows[:needed], strict=False):
            if row.taken != rows[0].taken:
                first = f"line {lines[0]} has {rows[0].total():,} values"
                counts = f"{first} and line {line} {row.total():,}"
                raise fault(source, f"{counts}: one is cut off or lacks a value")
        if not (count := len(parts[0])):
            return
        parts = [np.r_[part, np.full(max(count - len(part), 0), np.nan)][:count] for part in parts]
        yield Piece(np.stack(parts, axis=1), place, min((file.tell() - begun) / row_bytes, 1))
