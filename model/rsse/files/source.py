"""What every reader is given, and what it gives back."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsse import limits
from rsse.errors import InputError, doubt, whole_number
from rsse.trellis import Floats

FilePath = str | os.PathLike[str]

_QUOTED_OR_OPTION = re.compile(r"""(?<!\w)(['"])(?:\\.|[^\\])*?\1|--(?!truth)(?=[a-z])""")


@dataclass(frozen=True)
class Source:
    """A file, or a pair of files with one head each, and the choices that settle how it is read.

    `columns` picks the two heads or tracks, by header name or counting from 1. `variable` names
    an array of an `.npz` or `.mat` file, or two vectors. Both take a pair or text such as "2,3";
    with two files they take one item for both, or one a file. `skip_rows` is the number of lines
    above a text table's first row of numbers. `valid` names the flags that are 1 in the rows that
    are samples, or is "none".

    `radix` is "hex", "bin", "oct" or "dec". Words are two's complement unless `unsigned`, and as
    wide as their header or digits say unless `word_bits` is given. `raw` is the type of bare
    binary samples, such as "int16" or "float32be".
    """

    path: FilePath | Sequence[FilePath]
    columns: str | Sequence[int | str] | None = None
    variable: str | Sequence[str] | None = None
    skip_rows: int | None = None
    _: KW_ONLY
    valid: str | Sequence[int | str] | None = None
    radix: str | None = None
    word_bits: int | None = None
    unsigned: bool = False
    raw: str | None = None

    @property
    def paths(self) -> tuple[FilePath, ...]:
        """The one file, or the two."""
        return (self.path,) if isinstance(self.path, str | os.PathLike) else tuple(self.path)


@dataclass(frozen=True)
class Part(Source):
    """One file of a `Source`."""

    path: FilePath
    _: KW_ONLY
    heads: int = 2  # how many of its columns are wanted
    holds: str = ""  # "truth" (written bits) or "priors", if not samples

    def __post_init__(self) -> None:
        if self.skip_rows is not None:
            whole_number(_worded(self, "--skip-rows"), self.skip_rows, 0, limits.PREAMBLE_LINES)
        if self.word_bits is not None:
            whole_number(_worded(self, "--word-bits"), self.word_bits, 1, 64)


def named(source: Source) -> str:
    return " and ".join(map(str, source.paths))


def _worded(source: Source, message: str) -> str:
    """Give a message this file's own options: --truth-columns for --columns. Quotations stay."""
    dashes = f"--{source.holds}-" if isinstance(source, Part) and source.holds else "--"
    return _QUOTED_OR_OPTION.sub(lambda found: found[0] if found[1] else dashes, message)


def fault(source: Source, message: str) -> InputError:
    """Return the error to raise about `source`. Write its options as a capture's."""
    return InputError(f"{named(source)}: {_worded(source, message)}")


def warn(source: Source, message: str) -> None:
    doubt(f"{named(source)}: {_worded(source, message)}", stacklevel=3)


def listed(choice: str | Sequence[int | str]) -> list[str]:
    """Return the items of `columns` or `variable`."""
    items = choice.split(",") if isinstance(choice, str) else np.ravel(choice).tolist()
    return [str(item).strip() for item in items]


def shown(text: str) -> str:
    """Quote a file's text in a message: short, and without control characters."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def scratch(stack: ExitStack) -> Path:
    """Return a name for a temporary file, which lasts until `stack` is closed."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rsse-")), "copy")


def counted(noun: str, before: int) -> Callable[[int], str]:
    """Return the `place` of a piece that has so many rows before it."""
    return lambda row: f"{noun} {before + row + 1}"


class Piece(NamedTuple):
    """Some consecutive symbols of a file."""

    values: np.ndarray  # a row a symbol, in doubles or, if that holds them exactly, in float32
    place: Callable[[int], str]  # where a row of `values` stands in the file
    done: float  # the share of the file that has been read
    times: Floats | None = None  # each symbol's time or index, if the file has one


class Table(NamedTuple):
    """The heads of an open file."""

    pieces: Iterator[Piece]
    length: int | None  # if it is known before reading
    names: Sequence[str] = ()  # of the heads
    word_bits: tuple[int | None, ...] = ()  # each head's width, if the file holds words
    timing: tuple[tuple[str, float], ...] = ()  # what its preamble says of the time base
    bare_type: np.dtype | None = None  # that --raw names
    ambiguity: InputError | None = None  # raised only if each file of a pair has one


def bad_value(source: Source, piece: Piece, bad: np.ndarray, problem: str) -> InputError:
    """Return the error that names the first value of `piece` that `bad` marks."""
    row, column = np.argwhere(bad)[0]
    return fault(source, f"{piece.place(int(row))}: {piece.values[row, column]:.10g} {problem}")
