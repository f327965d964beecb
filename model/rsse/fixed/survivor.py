"""The survivor memory. Verilog: rsse_survivor.v."""

import numpy as np

from rsse.trellis import Ints


def update_survivors(survivors: Ints, sources: Ints, symbols: Ints) -> Ints:
    """Register exchange: each state takes its source's row, newest first, behind its new symbol."""
    return np.column_stack([symbols, survivors[sources, :-1]])
