"""The paths that a state's winner beat, for soft output. Verilog: rsse_rivals.v."""

import numpy as np
from numpy.typing import NDArray

from rsse.fixed.acs import wrap
from rsse.trellis import Ints


def rivals(candidates: Ints, live: NDArray[np.bool_], bits: int) -> tuple[int, dict[int, int]]:
    """Return the winner of one state's comparator tree, and each candidate that it beat there.

    Each of those comes with its comparator's difference: the later candidate less the earlier.
    The final is between the best of each half. Inside a half, neighbours meet first.

    >>> rivals(np.array([7, 3, 9, 5]), np.ones(4, dtype=bool), bits=8)
    (1, {0: -4, 3: 2})
    """

    def play(first: int, middle: int, end: int) -> tuple[int, dict[int, int]]:
        holder, holder_beat = best_of(first, middle)
        if not live[middle]:
            return holder, holder_beat
        challenger, challenger_beat = best_of(middle, end)
        difference = int(wrap(candidates[challenger] - candidates[holder], bits))
        if difference < 0:
            return challenger, {**challenger_beat, holder: difference}
        return holder, {**holder_beat, challenger: difference}

    def best_of(first: int, end: int) -> tuple[int, dict[int, int]]:
        return (first, {}) if end - first == 1 else play(first, min(first + 2, end - 1), end)

    return play(0, (len(candidates) + 1) // 2, len(candidates))
