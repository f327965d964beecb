"""The choice of the best state. Verilog: rsse_best_state.v."""

import numpy as np

from rsse.fixed.acs import wrap
from rsse.trellis import Ints


def pairs(count: int) -> Ints:
    """Return one level of a comparator tree over `count` entries. An odd one out meets itself."""
    return np.minimum(np.arange(count + count % 2), count - 1).reshape(-1, 2)


def best_state(metrics: Ints, ranked: Ints, bits: int) -> int:
    """Return the state with the least path metric, the first in `ranked` on a tie.

    A comparator tree finds the best of each row of `ranked`, then the best of those. Only states
    that meet in it need be less than half the range apart. Neighbours differ in their oldest
    symbol, which keeps that distance below the spread of all the metrics.
    """
    states = ranked
    while states.size > 1:
        states = states.T if states.shape[1] == 1 else states
        holder, challenger = (states[:, side] for side in pairs(states.shape[1]).T)
        states = np.where(wrap(metrics[challenger] - metrics[holder], bits) < 0, challenger, holder)
    return int(states[0, 0])
