import numpy as np
import pytest

from rsse.fixed import quantise
from rsse.kernel.adc import Adc


@pytest.mark.parametrize("bits", [2, 8, 16])
@pytest.mark.parametrize("full_scale", [4.0, 5.04, 4.9e-7, 1e30])
def test_codes_equal_the_golden_model_on_and_beside_every_threshold(bits, full_scale):
    half = 2 ** (bits - 1)
    edges = np.r_[np.arange(-half - 2, half + 3) * full_scale / half, -0.0, 1e308, -np.inf, np.inf]
    samples = np.stack([edges, np.nextafter(edges, np.inf), np.nextafter(edges, -np.inf)]).T
    codes, clipped = Adc(bits, full_scale).convert(samples)
    assert np.array_equal(codes, quantise(samples, bits, full_scale))
    assert clipped == np.count_nonzero(np.abs(samples) > full_scale)


def test_spare_bits_widen_the_codes_and_leave_the_count():
    codes, clipped = Adc(3, 4.0, spare_bits=2).convert(np.array([-99, -4.5, -0.1, 3.9, 9, 99]))
    assert (codes.tolist(), clipped) == ([-16, -5, -1, 3, 9, 15], 4)
