"""Both tracks' bits at two bits a row, with random access in bounded memory."""

from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from rsse.trellis import Bits

Words = NDArray[np.uint64]

WORD_ROWS = 32  # a word's least significant bits hold its first row
_MAX_MEMORY_BYTES = 1 << 23  # beyond this, the words move to a temporary file


def shift_words(low: Words, high: Words, row_count: int | Words) -> Words:
    """Return the words that start `row_count` rows into `low` and continue in `high`."""
    return low >> 2 * row_count | high << 64 - 2 * row_count


class PackedBits:
    """An append-only sequence of rows. If `periodic`, row indices are modulo `row_count`."""

    def __init__(self) -> None:
        self.row_count = 0
        self._file = SpooledTemporaryFile(_MAX_MEMORY_BYTES)  # noqa: SIM115
        self._partial_byte = np.empty(0, bool)
        self._cycle: bytes | None = None  # 4 periods, which fill a whole number of bytes

    def close(self) -> None:
        self._file.close()

    def append(self, bits: Bits) -> None:
        values = np.concatenate([self._partial_byte, (bits > 0).ravel()])
        self._file.seek(self.row_count // 4)
        self._file.write(np.packbits(values, bitorder="little").tobytes())
        self._partial_byte = values[len(values) // 8 * 8 :]
        self.row_count += len(bits)

    @property
    def periodic(self) -> bool:
        return self._cycle is not None

    @periodic.setter
    def periodic(self, periodic: bool) -> None:
        self._cycle = None
        if periodic:
            values = np.tile(self.get_bits(0, self.row_count).ravel() > 0, 4)
            self._cycle = np.packbits(values, bitorder="little").tobytes()

    def clip_range(self, start: int, stop: int) -> tuple[int, int]:
        """Return the part of the rows from `start` to `stop` that exists. It may be empty."""
        if self.periodic:
            return start, stop
        first = min(max(start, 0), stop)
        return first, max(min(stop, self.row_count), first)

    def _read_bytes(self, offset: int, count: int) -> bytes:
        if self._cycle is not None:
            head = self._cycle[offset % len(self._cycle) :][:count]
            cycle_count, tail_length = divmod(count - len(head), len(self._cycle))
            return head + self._cycle * cycle_count + self._cycle[:tail_length]
        padding = min(max(-offset, 0), count)
        self._file.seek(max(offset, 0))
        return (bytes(padding) + self._file.read(count - padding)).ljust(count, b"\0")

    def get_words(self, start: int, word_count: int) -> Words:
        """Return the words from row `start` on, with zeros for rows that do not exist."""
        words = np.frombuffer(self._read_bytes(start // 4, 8 * word_count + 8), "<u8")
        return shift_words(words[:-1], words[1:], start % 4) if start % 4 else words[:-1]

    def get_bits(self, start: int, stop: int) -> Bits:
        """Return the rows from `start` to `stop` as ±1, or as 0 where they do not exist."""
        packed = np.frombuffer(self._read_bytes(start // 4, (stop - start) // 4 + 2), np.uint8)
        values = np.unpackbits(packed, bitorder="little").view(np.int8).reshape(-1, 2)
        bits = 2 * values[start % 4 :][: stop - start] - 1
        first, last = self.clip_range(start, stop)
        bits[: first - start] = bits[last - start :] = 0
        return bits
