"""The information in LLRs, kept as whole numbers so that blocks add exactly in any order.

An LLR L of a written bit x costs log2(1 + exp(−s·x·L)) bits at scale s, and the information is 1
less the mean cost at the best scale. That scale is known only at the end, so simulation.cpp sums
the costs on a grid of scales. A detector's sums are those, then the sums of their squares by cell.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from rsse.trellis import Floats

SCALES = 2 ** (np.arange(-23, 9) / 2)
SUMS = 2 * len(SCALES)

_BIN_BITS = 4  # of a float's mantissa: an LLR is rounded by at most 3%
_OCTAVES = (-10, 16)  # smaller and larger LLRs go to the end bins
_TABLE_BITS, _CELL_BITS = 20, 8  # fraction bits of one LLR's cost, and of a cell's
_DEAREST_LLR, _DEAREST_CELL = 2**10, 2**16  # bits: reached only far from the best scale

CONSTANTS = {
    "SCALES": len(SCALES),
    "BINS": (_OCTAVES[1] - _OCTAVES[0]) << _BIN_BITS,
    "BIN_SHIFT": 23 - _BIN_BITS,
    "FIRST_BIN": (127 + _OCTAVES[0]) << _BIN_BITS,
    "CELL_SHIFT": _TABLE_BITS - _CELL_BITS,
    "DEAREST_CELL": _DEAREST_CELL << _CELL_BITS,
}


def _cost_table() -> NDArray[np.uint32]:
    """Return the cost of each bin's middle, indexed [right or wrong sign, bin, scale]."""
    mantissas = 1 + (np.arange(2**_BIN_BITS) + 0.5) / 2**_BIN_BITS
    sizes = np.outer(2.0 ** np.arange(*_OCTAVES), mantissas).ravel()
    costs = np.logaddexp(0, np.multiply.outer([-sizes, sizes], SCALES)) / np.log(2)
    return np.round(np.minimum(costs, _DEAREST_LLR) * 2**_TABLE_BITS).astype(np.uint32)


COST_TABLE = _cost_table()


def least_cost(sums: Floats) -> tuple[float, float]:
    """Return the cost in bits at the best scale, and about the sum of its squares by cell."""
    costs, squares = np.split(np.asarray(sums, dtype=float), 2)
    best = int(costs.argmin())
    least = costs[best]
    if least > 0 and 2 <= best < len(costs) - 2:
        # Against the scale's logarithm, the cost's is smooth: five points give its minimum.
        near = np.log(np.maximum(costs[best - 2 : best + 3], 1))
        least = min(least, np.exp((_between() @ near).min()))
    # The spread is that of the nearest scale, shrunk in proportion.
    shrink = least / costs[best] if least else 0
    return float(least) / 2**_CELL_BITS, float(squares[best] * shrink**2) / 4**_CELL_BITS


@cache
def _between() -> Floats:
    """Return the matrix that takes five values to their quartic between the second and fourth."""
    return np.vander(np.linspace(-1, 1, 201), 5) @ np.linalg.inv(np.vander(np.arange(-2, 3), 5))
