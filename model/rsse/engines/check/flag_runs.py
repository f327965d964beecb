"""Collects the runs of a flag that a stage gives for each row."""

import numpy as np

from rsse.engines.stretches import joined, runs


class FlagRuns:
    """The intervals of at least `min_length` flagged rows, however the flags are cut in chunks."""

    def __init__(self, min_length: int = 1) -> None:
        self.intervals = joined()
        self._min_length, self._row_count, self._tail = min_length, 0, np.empty(0, bool)

    def add(self, flags: np.ndarray) -> None:
        """Take one flag for each of the next rows."""
        extended = np.concatenate([self._tail, flags])
        if extended.any():
            intervals = self._row_count - len(self._tail) + runs(extended)
            is_long = intervals[:, 1] - intervals[:, 0] >= self._min_length
            self.intervals = joined(self.intervals, intervals[is_long])
        self._row_count, self._tail = self._row_count + len(flags), extended[-self._min_length :]
