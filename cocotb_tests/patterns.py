"""Read-back of repetitive data, for the benches that hold rsse_zero_cycle."""

import numpy as np
from under_test import DESIGN, FORMATS

from rsse.channel import noiseless
from rsse.design import ideal_channel
from rsse.fixed.zero_cycle import MIN_RUN


def make_zero_cycles(rng):
    """Return samples in the target's units: each track is constant and alternates, in turn.

    The frame begins and ends in such runs, and each is long enough to be erased if it is at a null.
    """
    alternating = np.resize([1, -1], max(MIN_RUN, FORMATS.depth) + 16)
    run = np.c_[alternating, np.ones_like(alternating)] * rng.choice([-1, 1], 2)
    bits = np.r_[run, rng.choice([-1, 1], (16, 2)), run[:, ::-1]]
    return noiseless(ideal_channel(DESIGN), bits)
