"""Add-compare-select on wrapping path metrics. Verilog: rsse_acs.v and rsse_least.v."""

import numpy as np
from numpy.typing import NDArray

from rsse.trellis import Ints


def wrap(value: Ints, bits: int) -> Ints:
    """Return `value` as a two's-complement number of `bits` bits."""
    half = 1 << (bits - 1)
    return (value + half) % (2 * half) - half


def add_compare_select(
    sources: Ints, costs: Ints, live: NDArray[np.bool_], bits: int
) -> tuple[Ints, Ints]:
    """Return each state's new path metric and its choice, from arrays indexed [state, branch].

    The least live candidate wins, the first on a tie. Live candidates are less than half the
    range apart, so their wrapped distance from the first orders them. The first is live whenever
    any is, and wins when none is.
    """
    candidates = wrap(sources + costs, bits)
    choices = np.where(live, wrap(candidates - candidates[:, :1], bits), 0).argmin(axis=1)
    return candidates[np.arange(len(candidates)), choices], choices
