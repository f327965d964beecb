"""Moves a word's binary point, and saturates it. Verilog: rsse_rescale.v."""

from typing import Any

import numpy as np


def rescale(value: Any, shift: int, bits: int) -> Any:
    """Shift down, which floors, and saturate to `bits`. A negative `shift` is up.

    >>> rescale(np.array([-99, -5, 5, 99]), shift=1, bits=4).tolist()
    [-8, -3, 2, 7]
    """
    half = 1 << (bits - 1)
    return np.minimum(
        np.maximum(value >> shift if shift >= 0 else value << -shift, -half), half - 1
    )
