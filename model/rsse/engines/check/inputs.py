"""Faults that show in the capture itself, ahead of any front end. Rows here are the capture's."""

import numpy as np

from rsse.engines.stretches import joined, runs
from rsse.kernel.alike import find_alike
from rsse.kernel.residual import CELL
from rsse.trellis import Ints


class InputCheck:
    """Finds where a head stands still, and where the two are equal."""

    def __init__(self) -> None:
        self.rows = self.clipped = 0  # the second counts samples
        self.stuck: list[Ints] = [joined(), joined()]  # for each head
        self.stuck_at = [0.0, 0.0]  # the first time
        self.equal = joined()
        self._rest = np.empty((0, 2))  # less than a cell

    def add(self, heads: np.ndarray, clipped: int) -> None:
        first, wanted = self.rows - len(self._rest), -len(self._rest) % CELL
        self.rows, self.clipped = self.rows + len(heads), self.clipped + clipped
        if wanted:
            self._rest, heads = np.concatenate([self._rest, heads[:wanted]]), heads[wanted:]
            if len(self._rest) < CELL:
                return
            self._look(self._rest, first)
            first += CELL
        self._look(heads, first)
        self._rest = heads[len(heads) // CELL * CELL :].copy()

    def _look(self, heads: np.ndarray, first: int) -> None:
        if (alike := find_alike(heads)) is None:
            return
        *stuck, equal = (first + CELL * runs(column) for column in alike.T)
        for head, found in enumerate(stuck):
            if len(found) and not len(self.stuck[head]):
                self.stuck_at[head] = float(heads[found[0, 0] - first, head])
            self.stuck[head] = joined(self.stuck[head], found)
        self.equal = joined(self.equal, equal)
