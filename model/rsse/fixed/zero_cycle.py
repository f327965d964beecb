"""Finds the zero cycles that outlast the survivors, in the decisions. Verilog: rsse_zero_cycle.v.

Noise can move the best path to the negated pattern anywhere in such a run, and only the run's end
corrects that. SOVA never sees the two paths merge, so it would report a wrong sign as reliable.
"""

from typing import NamedTuple

import numpy as np

from rsse.fixed.nulls import Nulls
from rsse.fixed.sizing.records import TrellisRecord
from rsse.trellis import SYMBOL_BITS

MIN_RUN = 32  # random data brings a counter this far less than once in 1e8 symbols
MISMATCH_PENALTY = 3
_HEADROOM = 7  # above the threshold, so that a counter stays there through a change of sign
_BLOCK_RUN = 16  # from the start of a parallel core's block, which cannot see how a run began


class CounterLimits(NamedTuple):
    initial: int
    threshold: int
    maximum: int


def get_counter_limits(formats: TrellisRecord) -> CounterLimits:
    threshold = max(MIN_RUN, formats.depth)
    initial = threshold - _BLOCK_RUN if formats.overlap else 0
    return CounterLimits(initial, threshold, threshold + _HEADROOM)


class ZeroCycle:
    """Counts, for one frame, how long each track's decisions have followed a pattern at a null.

    A bit matches if it equals the bit before (DC), differs from it (Nyquist), or equals the bit
    two before (both nulls). With both nulls the even bits and the odd bits each have zero cycles
    of their own, and so a counter each.

    Where the two signs tie, the decisions jump between them and break the pattern. The survivor of
    the decided state then disputes older decisions, and that counts as a match too.
    """

    def __init__(self, nulls: Nulls, limits: CounterLimits) -> None:
        self._nulls, self._limits = nulls, limits
        self._history = np.full((2, 2), -1)  # [lag − 1, track]
        # [counter, track]: of all bits, of the next bit's interleave, and of the other interleave
        self._counts = np.full((3, 2), self._limits.initial)

    @property
    def erased(self) -> np.ndarray:
        """Whether each track is in a zero cycle."""
        return np.asarray(self._counts.max(axis=0) >= self._limits.threshold)

    def add_symbol(self, symbol: int, disputed: np.ndarray) -> None:
        """`disputed` says, by track, whether that survivor disputes the LLR window's oldest bit."""
        bits, (dc, nyquist) = SYMBOL_BITS[symbol], self._nulls
        same_as_last, same_as_second_last = bits == self._history
        interleave_match = (dc and nyquist) & (disputed | same_as_second_last)
        match = interleave_match | (dc != nyquist) & (disputed | (same_as_last == dc))
        changes = np.where([match, interleave_match], 1, -MISMATCH_PENALTY)
        total, interleave = np.clip(self._counts[:2] + changes, 0, self._limits.maximum)
        self._counts = np.array([total, self._counts[2], interleave])
        self._history = np.array([bits, self._history[0]])
