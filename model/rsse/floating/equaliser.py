"""The equaliser in floating point."""

import numpy as np

from rsse.design import Design
from rsse.medium import convolve
from rsse.trellis import Floats


def equalise(design: Design, capture: Floats) -> Floats:
    """Return one frame of a capture in the target's units, a sample pair for each.

    The gain and the offset come off first. Output n is then Σ `equaliser[j]` · heads[n +
    `equaliser_delay` − j], in which the heads read zero beyond the frame's ends.
    """
    heads = (capture - design.offset) / design.gain
    if not design.equaliser:
        return heads
    after = design.equaliser_delay
    padded = np.pad(heads, [(len(design.equaliser) - 1 - after, after), (0, 0)])
    return convolve(np.array(design.equaliser), padded)
