"""From a reader's rows to samples. The columns beside the heads count in every row."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from rsse.files.axes import axes_of
from rsse.files.columns import choose_heads
from rsse.files.menu import Menu
from rsse.files.source import Piece, bad_value, fault, warn
from rsse.files.valid import Doubts, valid_flags


def _place(piece: Piece, kept: np.ndarray, index: int) -> str:
    return piece.place(int(kept[index]))


class Choice:
    """The columns to read: the heads, and those `beside` them that tell which rows are samples."""

    def __init__(self, menu: Menu) -> None:
        self._source = menu.source
        self.heads = choose_heads(menu)
        self.names = [menu.names[head] for head in self.heads]
        self.flags = valid_flags(menu, self.heads)
        self.axes = axes_of(menu, self.heads + self.flags)
        axes = [axis.column for axis in self.axes]
        self._doubts = Doubts(menu, self.heads, self.flags, axes)
        # Past the flags, a cell that is no number reads as NaN.
        self.beside = self.flags + self._doubts.columns + axes

    def _valid_rows(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        source = self._source
        told, symbols, rows = source.valid is not None, 0, 0
        timed = any(axis.timed for axis in self.axes)
        edges = np.cumsum([source.heads, len(self.flags), len(self._doubts.columns)])
        for piece in pieces:
            heads, flags, levels, times = np.split(piece.values, edges, axis=1)
            if (bad := (flags != 0) & (flags != 1)).any():
                problem = "is not a valid flag, which is 0 or 1"
                raise bad_value(source, piece._replace(values=flags), bad, problem)
            valid = flags.all(axis=1)
            self._doubts.see(heads, flags, levels)
            for axis, values in zip(self.axes, times.T, strict=True):
                axis.see(values, symbols + np.cumsum(valid) - valid)
            kept = np.flatnonzero(valid)
            symbols, rows = symbols + len(kept), rows + len(heads)
            if 0 < symbols < rows and not told:
                told = True
                warn(source, "the rows that its flags mark as not valid are left out; see --valid")
            when = times[kept, 0] if timed else None
            yield Piece(heads[kept], partial(_place, piece, kept), piece.done, when)
        if rows and not symbols:
            raise fault(source, "has no row that its flags mark as valid")

    @contextmanager
    def samples(self, pieces: Iterator[Piece], segments: int = 1) -> Iterator[Iterator[Piece]]:
        """Yield the heads in the rows that are samples. Then warn if those read do not run on.

        `segments` is the number that the file's preamble states.
        """
        yield self._valid_rows(pieces) if self.beside else pieces
        sign = "its preamble says so"
        for axis in self.axes:
            axis.finish()
            if axis.breaks and axis.breaks + 1 >= segments:
                segments, sign = axis.breaks + 1, axis.account()
        if segments > 1:
            joined = "They are read as one frame, so the bits at each join may be wrong"
            warn(self._source, f"holds {segments:,} segments: {sign}. {joined}")
