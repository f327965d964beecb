"""Bare binary samples, whose type the file itself does not state."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from rsse.files.arrays import Array, array_table
from rsse.files.source import Part, Table, fault, warn

_NAMED = re.compile(r"(u?int(?:8|16|32|64)|float(?:16|32|64))[-_]?([bl]e)?")
_NUMPY_CODE = re.compile(r"[<>|]?(?:[iu][1248]|f[248])")
_ENOUGH = 128  # samples, to tell one byte order from the other


def _ordinary(values: np.ndarray) -> bool:
    """Tell whether these floats have the sizes of measurements, as stray bytes do not."""
    sizes = np.abs(values.astype(float))
    sizes = sizes[sizes != 0]
    return not len(sizes) or bool(np.mean((sizes > 1e-20) & (sizes < 1e20)) > 0.9)


def _spread(words: np.ndarray) -> float:
    """Return the spread of these words with a sign or without, since that may be misjudged too."""
    return min(words.view(f"<{kind}{words.itemsize}").std() for kind in "iu")


def _check_order(source: Part, name: str, values: np.ndarray) -> None:
    """Refuse samples that make sense only with their bytes swapped, or not at all."""
    swapped, low = values.byteswap(), values.view("u1")[:: values.itemsize]
    if values.dtype.kind == "f":
        if _ordinary(values):
            return
        if not _ordinary(swapped):
            raise fault(source, f"does not look like {name}: check the type given to --raw")
    # A short word at the top of a long one leaves the low byte constant, and is no fault.
    elif _spread(swapped) >= 0.7 * _spread(values) or not np.ptp(low):
        return
    raise fault(source, f"looks big-endian: give --raw {name}be (a type ending in le insists)")


def _excerpts(path: Path, dtype: np.dtype) -> np.ndarray:
    """Return stretches from all over a file, whose start may be silent."""
    symbols = path.stat().st_size // dtype.itemsize
    starts = range(0, symbols, max(symbols // 256, _ENOUGH))
    return np.concatenate(
        [np.fromfile(path, dtype, _ENOUGH, offset=at * dtype.itemsize) for at in starts or [0]]
    )


def _sample_type(source: Part, path: Path | None) -> np.dtype:
    """Return the type that `source.raw` names. With a `path`, check its byte order."""
    text = str(source.raw).lower()
    if source.heads == 2:  # GNU Radio keeps two signals as one that is complex
        text = text.replace("complex64", "float32")
    if text in ("i8", "u8"):
        kind = "int" if text == "i8" else "uint"
        choice = f"could be 8 bits or, as in NumPy, 8 bytes: give {kind}8 or {kind}64"
        raise fault(source, f"--raw {source.raw} {choice}")
    if _NUMPY_CODE.fullmatch(text):
        name, order = np.dtype(text).name, {"<": "le", ">": "be"}.get(text[0])
    elif match := _NAMED.fullmatch(text):
        name, order = match.groups()
    else:
        types = "int8 to int64, uint8 to uint64 or float16 to float64, followed by be if big-endian"
        raise fault(source, f"--raw takes {types}, not {source.raw!r}")
    dtype = np.dtype(name).newbyteorder(">" if order == "be" else "<")
    values = _excerpts(path, dtype) if path and order is None else np.empty(0)
    if len(values) >= (8 if dtype.kind == "f" else _ENOUGH):
        _check_order(source, name, values)
    return dtype


def read_bare(source: Part, path: Path, stack: ExitStack, known: str | None) -> Table:
    """Read a file as bare samples, even if it is `known` to have another format."""
    if known:
        warn(source, f"is {known}, and --raw reads its header as samples")
    dtype = _sample_type(source, None if known else path)
    size, symbol = path.stat().st_size, source.heads * dtype.itemsize
    if size % symbol:
        left = f"a symbol takes {symbol} bytes, and its {size:,} bytes leave {size % symbol} over"
        raise fault(source, f"is cut off, or is not {source.raw}: {left}")
    array = Array(lambda: path.open("rb"), (size // symbol, source.heads), dtype)
    return array_table(source, [array], stack, down=True)._replace(bare_type=dtype)
