"""A capture of one sample a bit is aligned piecewise through an unknown channel."""

import numpy as np
import pytest
from scipy.signal import lfilter

from drive_data import DATA
from rsse.fit.segments import align_samples


@pytest.mark.parametrize("kind", ["random", "biased", "text", "run_length_limited"])
@pytest.mark.parametrize("slip", [-1, 1, -900])
def test_a_slip_is_found_on_a_long_pulse_in_heavy_noise(kind, slip):
    rng = np.random.default_rng(0)
    bits = DATA[kind](rng, 16_000)
    mixed = np.r_[bits[:7000], bits[7000 - slip :]] @ [[1, 0.2], [0.2, 1]]
    heads = lfilter([1, 1.6, 1.1, 0.4], 1, mixed, axis=0) + rng.normal(0, 1.1, mixed.shape)
    before, after = align_samples((heads - heads.mean(axis=0)) / heads.std(axis=0), bits, 1)
    assert after.delay - before.delay == slip
    assert (before.stop, after.start) == pytest.approx((7000, 7000), abs=32)
