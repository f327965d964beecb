import numpy as np
import pytest
from hypothesis import given

from oracles import PAIRS, designs, heads
from rsse import Design, InputError, readback
from rsse.channel import noise_sigma, noiseless


def test_noiseless_dicode_by_hand():
    design = Design("dicode", iti=0.2, iti_offset=0.1)
    # Track a gives 2, -2 and track b 0, 2. Head a reads 0.1 of b, and head b 0.3 of a.
    assert noiseless(design, [[1, -1], [-1, 1]]) == pytest.approx(np.array([[2, 0.6], [-1.8, 1.4]]))


@given(designs(most_taps=6))
def test_readback_is_the_papers_channel(design):
    design = design.replace(free_start=False)
    samples, bits = readback(design, 200, 12)
    path = [PAIRS[0]] * 5 + bits.tolist()
    wanted = [heads(design, path[: n + 6][::-1]) for n in range(12)]
    assert samples == pytest.approx(np.array(wanted), abs=1e-8 * np.abs(design.target).max())


def test_snr_is_energy_over_twice_the_noise_variance():
    design = Design("pr2")  # ‖h‖² = 6, so 10 dB means σ² = 0.3. A 3 dB slip doubles or halves it.
    assert noise_sigma(design, 10) ** 2 == pytest.approx(0.3)
    samples, bits = readback(design, 10, 600_000)  # more than one piece
    noise = samples - noiseless(design, bits)
    assert np.cov(noise.T) == pytest.approx(0.3 * np.eye(2), abs=0.003)
    assert abs(noise).max() < 6 * 0.3**0.5


def test_gain_offset_and_seed():
    plain, bits = readback(Design(), 10, 50, seed=3)
    scaled, same = readback(Design(gain=(2, -3), offset=0.5), 10, 50, seed=3)
    assert scaled == pytest.approx(plain * [2, -3] + 0.5)
    assert (same == bits).all()
    assert (readback(Design(), 10, 50, seed=4)[1] != bits).any()


@pytest.mark.parametrize(
    "arguments", [(float("nan"), 5), (10, 0), (10, 2.5), (10, 5, -1), (1e9, 5)]
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        readback(Design(), *arguments)
