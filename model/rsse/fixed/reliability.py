"""From the rivals' margins to LLR words. Verilog: rsse_reliability.v."""

import numpy as np

from rsse.trellis import SYMBOL_BITS, Ints


def reliability_limits(decided: Ints, paths: Ints, margins: list[int], llr_bits: int) -> Ints:
    """Return the least margin among `paths` that disagree with each decided bit: [lag, track].

    `decided` and each path are symbols, newest first. A bit that none disputes gets the most that
    a reliability can be.
    """
    differs = SYMBOL_BITS[paths] != SYMBOL_BITS[decided]
    most = 2 ** (llr_bits - 1) - 2
    return np.where(differs, np.array(margins)[:, None, None], most).min(axis=0, initial=most)


def llr_words(symbol: int | np.integer, reliabilities: Ints) -> Ints:
    """Return the two tracks' LLR words. They are never zero, so their signs are the decision."""
    return SYMBOL_BITS[symbol] * (reliabilities + 1)
