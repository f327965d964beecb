"""A loop's integrator. Verilog: rsse_accumulator.v."""

from typing import Any


def accumulate(total: Any, step: Any, bits: int) -> Any:
    """Add a step, unless the sum would not fit `bits`. So no accumulator can wrap.

    >>> import numpy as np
    >>> accumulate(np.array([5, 5, -8]), np.array([2, 3, -1]), bits=4).tolist()
    [7, 5, -8]
    """
    after, half = total + step, 1 << (bits - 1)
    return total + step * ((-half <= after) & (after < half))
