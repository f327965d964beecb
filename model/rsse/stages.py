"""A receiver is a chain of stages. Each takes words, a row each, and gives words to the next."""

from collections.abc import Callable
from typing import Protocol

import numpy as np


class Stage(Protocol):
    """Owns the state of one frame. Its output does not depend on how the input is cut."""

    # The most words that it can owe while the input pauses, and so that `finish` can give.
    latency: float = 0
    one_for_one: bool = True  # or else a frame may give fewer words than it takes

    def push(self, words: np.ndarray, /) -> np.ndarray:
        """Take the frame's next words, which may be none. Return those that are ready."""

    def finish(self) -> np.ndarray:
        """End the frame and return its last words. The next `push` starts a new frame."""

    def close(self) -> None:
        """Free any threads or foreign memory."""
        return


class Chain(Stage):
    """Stages in a row. Their latencies add as long as none waits ahead of a change of rate.

    >>> chain = Chain(Map(lambda words: words + 1), Map(np.negative))
    >>> chain.push(np.array([[1, 2]])).tolist(), len(chain.finish())
    ([[-2, -3]], 0)
    """

    def __init__(self, *stages: Stage) -> None:
        self._stages = stages
        self.latency = sum(stage.latency for stage in self._stages)
        self.one_for_one = all(stage.one_for_one for stage in self._stages)

    def push(self, words: np.ndarray) -> np.ndarray:
        for stage in self._stages:
            words = stage.push(words)
        return words

    def finish(self) -> np.ndarray:
        words = self._stages[0].finish()
        for stage in self._stages[1:]:
            words = stage.push(words)
            if len(last := stage.finish()):
                words = np.concatenate([words, last])
        return words

    def close(self) -> None:
        for stage in self._stages:
            stage.close()


class Map(Stage):
    """A function of each word alone."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._function = function

    def push(self, words: np.ndarray) -> np.ndarray:
        return self._function(words)

    def finish(self) -> np.ndarray:
        return np.empty((0, 2), dtype=np.int64)


def tap(watch: Callable[[np.ndarray], None]) -> Stage:
    """Return a stage that shows its words to `watch`, and passes them on."""

    def shown(words: np.ndarray) -> np.ndarray:
        watch(words)
        return words

    return Map(shown)
