"""Stream arrays, and read `.npy` and `.npz`. Only headers are parsed; nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.files.columns import runs_across
from rsse.files.menu import Menu
from rsse.files.roles import LEADING_ROWS
from rsse.files.rows import Choice
from rsse.files.source import Part, Piece, Table, fault, shown
from rsse.files.variables import choose_variables
from rsse.trellis import Floats

_PIECE = 1 << 19  # values
_HEADER_BYTES = 12_000  # NumPy itself refuses a header of over 10,000


@contextmanager
def decoding(source: Part) -> Iterator[None]:
    """Report damage as such: the decoders of headers and archives raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = ascii(str(error).partition("\n")[0][:80])[1:-1] or type(error).__name__
        raise fault(source, f"is damaged or cut off ({reason})") from None


class Array(NamedTuple):
    """An array's values, `start` bytes into what `open` gives."""

    open: Callable[[], IO[bytes]]
    shape: tuple[int, ...]
    dtype: np.dtype
    fortran_order: bool = False
    start: int = 0
    stored: int | None = None  # the bytes that follow a header, which may be wrong
    zero: int = 0  # the stored value that stands for 0
    is_24_bit: bool = False  # each int32 is stored in three bytes

    def _unpack(self, data: bytes, count: int) -> np.ndarray:
        if not self.is_24_bit:
            return np.frombuffer(data, self.dtype, count)
        # Overlapping words, each with one value in its top three bytes.
        padded = data + b"\0" if self.dtype.str[0] == ">" else b"\0" + data
        return np.ndarray(count, self.dtype, padded, strides=3) >> 8

    def read(self, first: int, count: int, piece: int) -> Iterator[Floats]:
        """Yield `count` values in storage order, from value `first`."""
        exact: type = np.float32 if np.can_cast(self.dtype, np.float32) else np.float64
        item_size = 3 if self.is_24_bit else self.dtype.itemsize
        with self.open() as stream:
            stream.seek(self.start + first * item_size)
            for done in range(0, count, piece):
                size = min(piece, count - done)
                values: np.ndarray = self._unpack(stream.read(size * item_size), size)
                values = values.astype(exact, copy=False)
                yield values - self.zero if self.zero else values


def in_memory(values: np.ndarray) -> Array:
    return Array(partial(BytesIO, values.tobytes()), values.shape, values.dtype)


def _describe(source: Part, opener: Callable[[], IO[bytes]], size: int) -> Array:
    with decoding(source), opener() as stream, warnings.catch_warnings(action="ignore"):
        header, npy = BytesIO(stream.read(_HEADER_BYTES)), np.lib.format
        old = npy.read_magic(header) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, order, dtype = read_header(header)
        if not all(0 <= side < 2**63 for side in shape):
            raise ValueError("impossible shape")
    return Array(opener, tuple(map(int, shape)), dtype, order, header.tell(), size - header.tell())


def npy_array(source: Part, path: Path) -> Array:
    return _describe(source, lambda: path.open("rb"), path.stat().st_size)


def _table_shape(source: Part, arrays: Sequence[Array]) -> tuple[int, ...]:
    """Return the two sides of the table that these arrays make, if they are sound."""
    for array in arrays:
        shape, dtype, stored = array.shape, array.dtype, array.stored
        if dtype.kind not in "biuf":
            held = "Python objects, which are never unpickled" if dtype.hasobject else dtype
            raise fault(source, f"holds {held}; save an array of real numbers")
        if stored is not None and stored != (size := math.prod(shape) * dtype.itemsize):
            problem = "is cut off" if stored < size else "has more after its array"
            sizes = f"shape {shape} takes {size:,} bytes, and there are {stored:,}"
            raise fault(source, f"{problem}: {sizes}")
    if len(arrays) > 1 or len(shape) == 1 == source.heads:
        shape = math.prod(shape), len(arrays)
    if len(shape) != 2 or 0 in shape or min(shape) > limits.TABLE_COLUMNS:
        needed = {1: "give (N,)", 2: "(N, 2) or (2, N) is needed, or a file a head"}
        raise fault(source, f"has shape {shape}; {needed[source.heads]}")
    return shape


def array_table(
    source: Part, arrays: Sequence[Array], stack: ExitStack, down: bool = False, name: str = ""
) -> Table:
    """Return the table in one matrix or two vectors. If `down`, a row is a symbol.

    `name` is that of the variable, which may say which head it is.
    """
    shape, matrix = _table_shape(source, arrays), arrays[0]
    across = not down and (runs_across(*shape) or shape[0] == source.heads == 1)
    length, width = shape[::-1] if across else shape
    if length > limits.CAPTURE_SYMBOLS:
        raise fault(source, f"has {length:,} symbols; the limit is {limits.CAPTURE_SYMBOLS:,}")

    def columns(wanted: list[int], piece: int) -> Iterator[Floats]:
        """Yield some columns, or rows if `across`, `piece` symbols at a time."""
        with decoding(source):
            if len(arrays) == 1 and across == matrix.fortran_order:  # stored symbol by symbol
                picked = slice(None) if wanted == list(range(width)) else wanted
                for values in matrix.read(0, length * width, piece * width):
                    yield values.reshape(-1, width)[:, picked]
            else:
                starts = [(arrays[c], 0) if arrays[1:] else (matrix, c * length) for c in wanted]
                runs = [array.read(first, length, piece) for array, first in starts]
                yield from (np.stack(parts, axis=1) for parts in zip(*runs, strict=True))

    def place(first: int, index: int) -> str:
        return f"{'column' if across else 'row'} {first + index + 1} (index {first + index})"

    def pieces() -> Generator[Piece]:
        rows = max(_PIECE // width, LEADING_ROWS)
        for count, values in enumerate(columns(choice.heads + choice.beside, rows)):
            first, values = count * rows, values.astype(float) if choice.beside else values
            yield Piece(values, partial(place, first), (first + len(values)) / length)

    leading = next(columns(list(range(width)), LEADING_ROWS)).astype(float)
    choice = Choice(Menu(source, dict(enumerate(leading.T)), [], "row" if across else "column"))
    samples = stack.enter_context(choice.samples(stack.enter_context(closing(pieces()))))
    return Table(samples, None if choice.flags else length, [name])


def read_npy(source: Part, path: Path, stack: ExitStack) -> Table:
    return array_table(source, [npy_array(source, path)], stack)


def read_npz(source: Part, path: Path, stack: ExitStack) -> Table:
    with decoding(source):
        archive = stack.enter_context(zipfile.ZipFile(path))
    arrays = {
        member.filename[:-4]: _describe(source, partial(archive.open, member), member.file_size)
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }
    if not arrays:
        held = " ".join(archive.namelist())
        if "xl/" in held or "content.xml" in held:
            raise fault(source, "is a workbook: save it as CSV")
        kind = "a SigMF archive" if ".sigmf-" in held else "a ZIP archive"
        how = "unpack it, or export CSV from the program that wrote it"
        raise fault(source, f"is {kind} of {shown(held)}, with no NumPy array: {how}")
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    names = choose_variables(source, {name: a.shape for name, a in (numeric or arrays).items()})
    return array_table(source, [arrays[name] for name in names], stack, name=names[0])
