"""Line up streams whose pieces differ in size."""

from collections.abc import Iterable, Iterator

import numpy as np


class Backlog:
    """Hands out a stream of arrays in pieces of any size."""

    def __init__(self, pieces: Iterable[np.ndarray]) -> None:
        self._pieces = iter(pieces)
        self._held = np.empty(0)
        self.taken = 0

    def peek(self, count: int) -> np.ndarray:
        """Return the next `count` rows, or all that are left, and keep them."""
        parts, held = [self._held] if len(self._held) else [], len(self._held)
        while held < count and (piece := next(self._pieces, None)) is not None:
            parts.append(piece)
            held += len(piece)
        if parts:
            self._held = np.concatenate(parts) if len(parts) > 1 else parts[0]
        return self._held[:count]

    def take(self, count: int) -> np.ndarray:
        """Return the next `count` rows, or all that are left."""
        wanted, self._held = self.peek(count), self._held[count:]
        self.taken += len(wanted)
        return wanted

    def skip(self, count: int) -> None:
        """Pass over `count` rows, or all that are left, without holding them."""
        end = self.taken + count
        while len(self.take(min(end - self.taken, 1 << 16))):
            pass

    def rest(self) -> Iterator[np.ndarray]:
        """Yield all the rows that are left."""
        while len(piece := self.take(1 << 16)):
            yield piece

    def total(self) -> int:
        """Read to the end, and return the stream's whole length."""
        self.taken += len(self._held) + sum(map(len, self._pieces))
        self._held = self._held[:0]
        return self.taken
