"""Gives erased symbols the least LLR, after the trellis. Verilog: rsse_erasures.v."""

import numpy as np

from rsse.stages import Stage


class Erasures(Stage):
    """Holds the front end's marks until the trellis gives their symbols. No sign changes."""

    def __init__(self, least: float = 1) -> None:
        self._least, self._marks = least, np.zeros(0, dtype=bool)

    def mark(self, erased: np.ndarray) -> None:
        self._marks = np.concatenate([self._marks, erased])

    def push(self, words: np.ndarray) -> np.ndarray:
        rows, self._marks = np.flatnonzero(self._marks[: len(words)]), self._marks[len(words) :]
        if len(rows):
            words = words.copy()
            words[rows] = np.clip(words[rows], -self._least, self._least)
        return words

    def finish(self) -> np.ndarray:
        return np.empty((0, 2), dtype=np.int8)
