"""The periodic error patterns of one track that add next to no distance: its zero cycles."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsse.channel import responses
from rsse.design import Design

_MAX_PERIOD = 8
_COMMON_PERIOD = 840  # of all periods up to that

Pattern = tuple[int, ...]  # one period of errors: 0 where a bit is right, or else the bit's sign


class PeriodicError(NamedTuple):
    track: int
    pattern: Pattern


def _contains(pattern: Pattern, part: Pattern) -> bool:
    """Return whether `pattern` has every error of `part`, or every error of its negative."""
    tiled, tiled_part = (np.resize(each, _COMMON_PERIOD) for each in (pattern, part))
    return bool(abs(tiled @ tiled_part) == tiled_part @ tiled_part)


@lru_cache(maxsize=256)
def find_periodic_errors(
    design: Design, max_distance2: float, known: tuple[Pattern, ...] = ()
) -> tuple[PeriodicError, ...]:
    """Return the patterns that add at most `max_distance2` for each wrong bit.

    That is in units of the squared distance that one wrong bit adds through the first tap alone.
    A pattern that contains a sparser one, or one of `known`, is left out.

    >>> [error.pattern for error in find_periodic_errors(Design("1,0,1"), 0.01) if error.track]
    [(0, 1, 0, -1), (1, 0, -1, 0)]
    """
    taps = responses(design)  # [lag, output, track]
    limit = max_distance2 * np.sum(taps[0] ** 2) / 2
    candidates: list[PeriodicError] = []
    for period in range(1, _MAX_PERIOD + 1):
        # The second half of this order has each pattern whose first error is positive.
        patterns = np.indices([3] * period).reshape(period, -1).T[3**period // 2 + 1 :] - 1
        shifts = np.array([np.roll(np.eye(period), lag, axis=1) for lag in range(len(taps))])
        for track in (0, 1):
            convolution = np.einsum("lij,lo->ijo", shifts, taps[:, :, track]).reshape(period, -1)
            distances2 = np.sum((patterns @ convolution) ** 2, axis=1)
            is_small = distances2 <= limit * np.count_nonzero(patterns, axis=1)
            candidates += [PeriodicError(track, tuple(p)) for p in patterns[is_small].tolist()]

    errors: list[PeriodicError] = []
    for error in sorted(candidates, key=lambda error: np.mean(np.abs(error.pattern))):
        parts = [*known, *(other.pattern for other in errors if other.track == error.track)]
        if not any(_contains(error.pattern, part) for part in parts):
            errors.append(error)
    return tuple(errors)
