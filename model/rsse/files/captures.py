"""Read captures and written bits, whole or in pieces."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from rsse import limits
from rsse.errors import whole_number
from rsse.files.backlog import Backlog
from rsse.files.pairs import joined, parts_of
from rsse.files.readers import open_table
from rsse.files.source import FilePath, Part, Piece, Source, Table, bad_value, fault
from rsse.files.words import word_values
from rsse.trellis import Bits, Floats

File = FilePath | Sequence[FilePath] | Source


def as_source(file: File) -> Source:
    return file if isinstance(file, Source) else Source(file)


def _checked(source: Part, pieces: Iterable[Piece]) -> Iterator[Piece]:
    symbols = 0
    for piece in pieces:
        if not (finite := np.isfinite(piece.values)).all():
            raise bad_value(source, piece, ~finite, "is not a finite number")
        symbols += len(piece.values)
        if symbols > limits.CAPTURE_SYMBOLS:
            raise fault(source, f"has more symbols than the limit, {limits.CAPTURE_SYMBOLS:,}")
        if len(piece.values):
            yield piece
    if not symbols:
        raise fault(source, "has no rows of numbers")


@contextmanager
def open_capture(source: Source, holds: str = "") -> Iterator[Table]:
    """Open a table of two columns, whose pieces are finite, and which has at least one symbol."""
    # A file may hold any numbers, so the rules that judge them may overflow or divide by zero.
    quietly, tables = np.errstate(all="ignore"), []
    with ExitStack() as stack:
        for part in parts_of(source, holds):
            table = quietly(open_table)(part, stack)
            pieces = word_values(part, table, _checked(part, table.pieces))
            tables.append(table._replace(pieces=pieces))
        if tables[0].ambiguity and tables[-1].ambiguity:
            raise tables[0].ambiguity
        table = tables[0] if len(tables) == 1 else joined(source, tables)
        yield table._replace(pieces=iter(partial(quietly(next), table.pieces, None), None))


@contextmanager
def open_bits(source: Source) -> Iterator[tuple[Iterator[Bits], int | None]]:
    """Open written bits. Yield their pieces as ±1, and their length if it is known."""

    def signs(pieces: Iterable[Piece]) -> Iterator[Bits]:
        low = None  # the file's first value that is not 1 settles whether 0 or −1 is in use
        for piece in pieces:
            ones = piece.values == 1
            if low is None and not ones.all():
                low = 0 if piece.values.flat[ones.argmin()] == 0 else -1
            if low is not None and not (good := ones | (piece.values == low)).all():
                problem = "is not a bit here: use either -1 and 1, or 0 and 1"
                raise bad_value(source, piece, ~good, problem)
            yield 2 * ones.astype(np.int8) - 1

    with open_capture(source, holds="truth") as table:
        yield signs(table.pieces), table.length


def _hold(
    source: Source, pieces: Iterable[np.ndarray], length: int | None, symbols: int | None
) -> np.ndarray:
    most = limits.SYMBOLS_IN_MEMORY
    wanted = most + 1 if symbols is None else whole_number("symbols", symbols, 1, most)
    if min(length or 0, wanted) > most or len(values := Backlog(pieces).take(wanted)) > most:
        raise fault(source, f"has over {most:,} symbols, too many to hold; detect_file streams")
    return np.require(values, requirements=["C", "W"])


def read_capture(file: File, symbols: int | None = None) -> Floats:
    """Return the samples in a `.npy`, `.npz`, `.mat`, WAV or text file, with shape (N, 2).

    They keep the file's units. With `symbols`, at most that many are read, from the start.
    A pair of files holds a head each. docs/captures.md lists the forms that a file can take.
    """
    source = as_source(file)
    with open_capture(source) as table:
        doubles = (piece.values.astype(float, copy=False) for piece in table.pieces)
        return _hold(source, doubles, table.length, symbols)


def read_bits(file: File, symbols: int | None = None) -> Bits:
    """Return the bits in a file of ±1, or of 0 and 1, as ±1. See `read_capture`."""
    source = as_source(file)
    with open_bits(source) as (pieces, length):
        return _hold(source, pieces, length, symbols)
