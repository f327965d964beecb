"""The adaptive front end's decimator and interpolator, in floating point."""

import numpy as np

from rsse.loops import triangle
from rsse.trellis import Floats


def decimate(heads: Floats, factor: int) -> Floats:
    """Return the smoothed heads at every `factor`th sample, from the first."""
    if factor == 1 or not len(heads):
        return heads
    weights = np.r_[0, triangle(factor)].reshape(2, factor) / factor**2
    blocks = np.pad(heads, [(factor, -len(heads) % factor), (0, 0)]).reshape(-1, factor, 2)
    return weights[0] @ blocks[:-1] + weights[1] @ blocks[1:]


def interpolate(levels: Floats, kernel: Floats, positions: Floats) -> Floats:
    """Return `levels` at `positions`, each floored to a phase. They are zero beyond their ends."""
    phases, taps = kernel.shape
    whole, phase = np.divmod(np.floor(positions * phases).astype(np.int64), phases)
    rows = whole[:, None] + np.arange(1 - taps // 2, taps // 2 + 1)
    weights = kernel[phase] * ((rows >= 0) & (rows < len(levels)))
    return (weights[:, None] @ levels.take(rows, axis=0, mode="clip"))[:, 0]
