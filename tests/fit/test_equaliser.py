"""The design for a medium, against plain least squares on a simulated capture of it."""

import numpy as np
import pytest

from rsse.channel import noise_sigma, readback
from rsse.design import Design
from rsse.errors import InputError
from rsse.fit.equaliser import design_for_medium
from rsse.medium import Medium

UNLIKE = Medium((1.1, 1.35), (0.15, 0.35), jitter=0.1, skew=0.4)


def test_it_is_the_least_squares_design_of_a_long_capture():
    design = design_for_medium(UNLIKE, 13, 7, 3)
    samples, bits = readback(Design(), 13, 100_000, medium=UNLIKE)
    heads = np.hstack([np.roll(samples / UNLIKE.signal_rms, j, axis=0) for j in range(7)])
    fits = []
    for latency in range(7):
        new, *old = (np.roll(bits, latency + k, axis=0) for k in range(3))
        known = np.hstack([heads, *old])
        solution = np.linalg.solve(known.T @ known, known.T @ new)
        fits.append((np.cov((known @ solution - new).T), solution.T))
    sizes = [np.linalg.det(error) for error, _ in fits]
    assert sizes[design.equaliser_delay] == pytest.approx(min(sizes), rel=0.002)

    error, solution = fits[design.equaliser_delay]
    first = np.array(design.target[0])
    assert np.linalg.det(first) == pytest.approx(1, abs=1e-5)
    assert first == pytest.approx(first.T)
    assert np.hstack(design.equaliser) == pytest.approx(first @ solution[:, :14], abs=0.03)
    assert np.hstack(design.target[1:]) == pytest.approx(-first @ solution[:, 14:], abs=0.03)
    whitened = first @ error @ first.T / noise_sigma(design, design.snr_db) ** 2
    assert whitened == pytest.approx(np.eye(2), abs=0.02)


@pytest.mark.parametrize("medium", [Medium(0.1), Medium(1.2, 0.2), Medium(5, 0.99), UNLIKE])
@pytest.mark.parametrize("taps", [(1, 2), (11, 4), (32, 6)])
def test_less_noise_never_gives_a_larger_error(medium, taps):
    designs = [design_for_medium(medium, snr, *taps) for snr in (-40, 0, 20, 60, 200)]
    errors = [noise_sigma(design, design.snr_db) for design in designs]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] == pytest.approx(1, abs=0.01)  # with nothing to go on, the error is the bit


def test_a_symmetric_medium_gets_a_symmetric_design():
    design = design_for_medium(Medium(1.2, 0.2, jitter=0.1), 14, 11, 4)
    for matrices in map(np.array, (design.target, design.equaliser)):
        assert np.array_equal(matrices, matrices[:, ::-1, ::-1])


@pytest.mark.parametrize("snr_db", [-40, 12, 200])
def test_the_last_bits_of_the_arithmetic_do_not_reach_the_design(snr_db):
    one, other = (Medium(t50, 0.2) for t50 in (1.2, np.nextafter(1.2, 2)))
    assert design_for_medium(one, snr_db, 11, 4) == design_for_medium(other, snr_db, 11, 4)


@pytest.mark.parametrize("taps", [(0, 4), (33, 4), (11, 1), (11, 7)])
def test_lengths_beyond_the_limits_are_refused(taps):
    with pytest.raises(InputError, match="must be from"):
        design_for_medium(UNLIKE, 13, *taps)
