"""Stretches of rows, in bounded memory."""

import numpy as np

from rsse.trellis import Ints

MOST = 1000
_SHOWN = 3  # in a warning


def runs(marked: np.ndarray) -> Ints:
    """Return the start and the stop of each run of true values.

    >>> runs(np.array([1, 1, 0, 1], bool)).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def joined(*parts: Ints, gap: int = 0) -> Ints:
    """Return stretches in order, as one where at most `gap` apart, or the closest if over MOST.

    >>> joined(np.array([[7, 9], [0, 5]]), np.array([[1, 2], [5, 6]])).tolist()
    [[0, 6], [7, 9]]
    """
    found = np.concatenate([np.empty((0, 2), np.int64), *parts])
    if not len(found):
        return found
    starts, stops = found[found[:, 0].argsort()].T
    stops = np.maximum.accumulate(stops)
    gaps = starts[1:] - stops[:-1]
    widest = np.argsort(gaps, kind="stable")[1 - MOST :]
    parted = np.sort(widest[gaps[widest] > gap])
    return np.c_[starts[np.r_[0, parted + 1]], stops[np.r_[parted, -1]]]


def length(stretches: Ints) -> int:
    return int(np.diff(stretches).sum())


def overlaps(stretches: Ints, others: Ints) -> Ints:
    """Return how many rows of each of `stretches` lie in `others`, which are apart."""
    starts = np.maximum.outer(stretches[:, 0], others[:, 0])
    stops = np.minimum.outer(stretches[:, 1], others[:, 1])
    return np.maximum(stops - starts, 0).sum(axis=1)


def place(stretches: Ints, rows: int) -> str:
    """Return words for where stretches lie, in a frame of so many rows."""
    if length(stretches) >= 0.98 * rows:
        return "throughout"
    shown = ", ".join(f"{start:,} to {stop - 1:,}" for start, stop in stretches[:_SHOWN])
    more = len(stretches) - _SHOWN
    return f"in rows {shown}" + f" and {more:,} more, up to {stretches[-1, 1] - 1:,}" * (more > 0)
