"""Write captures and bits as `.npy` or text, whole or in pieces."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from rsse.channel import as_bits, as_samples, readback_chunks
from rsse.design import Design
from rsse.errors import InputError
from rsse.files.atomic import atomic_file, check_outputs, is_stream
from rsse.files.source import FilePath
from rsse.medium import Medium
from rsse.trellis import SYMBOL_BITS, symbols_of

Write = Callable[[np.ndarray], object]
Progress = Callable[[float, float], None]

_TEXT_PIECE = 1 << 16


def _sample_lines(samples: np.ndarray) -> bytes:
    return (("%r,%r\n" * len(samples)) % tuple(samples.ravel().tolist())).encode()


def _bit_lines(bits: np.ndarray) -> bytes:
    lines = np.array([f"{a},{b}\n" for a, b in SYMBOL_BITS], dtype="S8")
    return lines[symbols_of(bits)].tobytes().translate(None, b"\0")


@contextmanager
def _npy_rows(stream: BinaryIO, dtype: str) -> Iterator[Write]:
    def write_header(rows: int) -> None:
        header = {"descr": dtype, "fortran_order": False, "shape": (rows, 2)}
        np.lib.format.write_array_header_1_0(stream, header)

    def write_rows(rows: np.ndarray) -> None:
        stream.write(np.ascontiguousarray(rows, dtype).data)
        stream.flush()

    write_header(0)  # NumPy pads a header so that the length can grow in place
    start = stream.tell()
    yield write_rows
    size = stream.tell() - start
    stream.seek(0)
    write_header(size // (2 * np.dtype(dtype).itemsize))


@contextmanager
def _writer(
    path: FilePath, dtype: str, header: bytes, lines: Callable[[np.ndarray], bytes]
) -> Iterator[Write]:
    suffix = ".csv" if is_stream(path) else Path(path).suffix.lower()
    if suffix not in (".npy", ".csv", ".txt"):
        raise InputError(f"{path}: the output's name must end in .csv, .txt or .npy")
    with atomic_file(path) as stream:

        def write_lines(rows: np.ndarray) -> None:
            for start in range(0, len(rows), _TEXT_PIECE):
                stream.write(lines(rows[start : start + _TEXT_PIECE]))
            stream.flush()  # so that a full disk shows before any other output is put in place

        if suffix == ".npy":
            with _npy_rows(stream, dtype) as write:
                yield write
        else:
            stream.write(header)
            yield write_lines


def capture_writer(path: FilePath) -> AbstractContextManager[Write]:
    return _writer(path, "<f8", b"head_a,head_b\n", _sample_lines)


def bits_writer(path: FilePath) -> AbstractContextManager[Write]:
    return _writer(path, "|i1", b"track_a,track_b\n", _bit_lines)


def llr_writer(path: FilePath) -> AbstractContextManager[Write]:
    return _writer(path, "<f8", b"llr_a,llr_b\n", _sample_lines)


def write_capture(path: FilePath, samples: ArrayLike) -> None:
    """Write samples of shape (N, 2) as `.npy` or `.csv`, by suffix. Both read back exactly."""
    with capture_writer(path) as write:
        write(as_samples(samples))


def write_bits(path: FilePath, bits: ArrayLike) -> None:
    """Write bits of shape (N, 2) as ±1, in `.npy` or `.csv` by suffix."""
    with bits_writer(path) as write:
        write(as_bits(bits))


def readback_file(
    design: Design,
    snr_db: float,
    symbols: int,
    output: FilePath,
    *,
    bits: FilePath | None = None,
    seed: int = 0,
    medium: str | Medium | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the simulated capture of `readback` to `output`, and the bits written to `bits`.

    Memory does not grow with `symbols`. `progress(done, total)` is called after each piece.
    """
    pieces, done = readback_chunks(design, snr_db, symbols, seed, medium), 0
    check_outputs([output, bits], [])
    with ExitStack() as stack, np.errstate(over="ignore"):
        save_samples = stack.enter_context(capture_writer(output))
        save_bits = None if bits is None else stack.enter_context(bits_writer(bits))
        for samples, written in pieces:
            if not np.isfinite(samples).all():
                raise InputError("the gain and offset make the samples too large for a double")
            save_samples(samples)
            if save_bits:
                save_bits(written)
            done += len(written)
            if progress:
                progress(done, symbols)
