"""The fit, against channels that this file simulates for itself from their definition."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter, max_len_seq, resample_poly

from rsse.errors import DesignWarning, InputError
from rsse.fit.channel_fit import fit_channel

pytestmark = pytest.mark.filterwarnings("error")

DATA = Path(__file__).parents[1] / "data"
MINPHASE = (1, 1.6, 1.1, 0.4)
EPR4 = (1, 1, -1, -1)
BITS = np.random.default_rng(5).choice([-1, 1], (20_000, 2))
NOISE = np.random.default_rng(6).normal(size=BITS.shape)


def capture(target=MINPHASE, iti=0.2, skew=0.0, snr_db=15.0, bits=BITS, noise=NOISE):
    a, b = lfilter(target, 1, np.vstack([-np.ones((20, 2)), bits]), axis=0)[20:].T
    sigma = np.linalg.norm(target) / np.sqrt(2) / 10 ** (snr_db / 20)
    heads = np.column_stack([a + (iti - skew) * b, (iti + skew) * a + b])
    return heads + sigma * noise[: len(bits)]


@pytest.mark.parametrize(
    ("name", "target", "iti"),
    [
        ("pr2_iti0.3", (1, 2, 1), 0.3),
        ("epr4_iti0.1", EPR4, 0.1),
        ("minphase1_iti0.2", MINPHASE, 0.2),
    ],
)
def test_the_sample_captures(name, target, iti):
    samples, bits = (
        np.loadtxt(DATA / f"{name}{end}", delimiter=",", skiprows=1)
        for end in (".csv", ".written.csv")
    )
    fit = fit_channel(samples, bits)
    assert fit.design.target == pytest.approx(target, abs=0.07)
    assert fit.design.iti == pytest.approx(iti, abs=0.02)
    assert (fit.delay, fit.design.free_start) == (0, False)


@pytest.mark.parametrize("target", [(1, -1), EPR4, (1, 0, -1), (1, 1.9, 1.6, 0.8, 0.3, -0.2)])
@pytest.mark.parametrize(("iti", "skew"), [(0.3, 0.08), (0.05, -0.1), (0.9, 0)])
def test_gain_iti_and_offset_are_told_apart(target, iti, skew):
    samples = capture(target, iti, skew) * [0.02, 0.035] + [1.25, -0.4]
    # An ITI of 0.9 leaves a BER of 8%.
    with pytest.warns(DesignWarning, match="fit is poor") if iti == 0.9 else nullcontext():
        fit = fit_channel(samples, BITS, len(target))
    assert fit.design.target == pytest.approx(target, abs=0.02)
    assert (fit.design.iti, fit.design.iti_offset) == pytest.approx((iti, skew), abs=0.005)
    assert fit.design.gain == pytest.approx((0.02, 0.035), rel=0.01)
    assert fit.design.offset == pytest.approx((1.25, -0.4), abs=4e-4)
    assert fit.snr_db == pytest.approx(15, abs=0.12)
    assert fit.design.snr_db == pytest.approx(fit.snr_db, abs=0.001)
    assert abs(fit.residual_correlation) < 0.02


@pytest.mark.parametrize("gain", [(1e-300, 1e300), (-1, -1), (3, -2)])
def test_any_scale_and_polarity(gain):
    design = fit_channel(capture() * gain, BITS > 0, 4).design
    assert np.divide(design.gain, gain) == pytest.approx(1, rel=0.01)
    assert design.target == pytest.approx(MINPHASE, abs=0.02)
    assert not design.free_start


@pytest.mark.parametrize(
    ("samples", "bits", "delay"),
    [
        (capture()[7000:9000], BITS, -7000),
        (capture(), BITS[7000:9000], 7000),
        (capture()[3:], BITS[:-500], -3),
        (np.vstack([NOISE[:37], capture(), NOISE[:90]]), BITS, 37),
        (capture()[1000:], BITS[1000:], 0),
        (capture()[5000:5100], BITS, -5000),
    ],
)
def test_cut_files_are_lined_up_and_start_free(samples, bits, delay):
    fit = fit_channel(samples, bits, 4)
    assert (fit.delay, fit.design.free_start) == (delay, True)
    assert fit.snr_db == pytest.approx(15, abs=1)


def test_a_small_first_tap_is_kept():
    with pytest.warns(DesignWarning, match="far from minimum phase"):
        fit = fit_channel(capture((0.05, 1, 0.5), snr_db=25), BITS, 3)
    assert (fit.delay, fit.design.target) == (0, pytest.approx((1, 20, 10), rel=0.03))


def test_taps_to_spare_go_last():
    fit = fit_channel(capture((1, 2, 1)), BITS, 6)
    assert (fit.delay, fit.design.target) == (0, pytest.approx((1, 2, 1, 0, 0, 0), abs=0.02))


def test_a_noiseless_capture_is_exact_and_finite():
    fit = fit_channel(capture(EPR4, snr_db=np.inf), BITS)
    assert (fit.design.target, fit.design.iti, fit.design.free_start) == (EPR4, 0.2, False)
    assert 100 < fit.snr_db <= 200
    assert (fit.explained, fit.residual_correlation) == pytest.approx((1, 0))


def test_iti_of_zero_is_never_negative():
    fits = [fit_channel(capture(iti=0, noise=sign * NOISE), BITS).design.iti for sign in (1, -1)]
    assert min(fits) == 0 and max(fits) < 0.005


def test_a_repeating_test_pattern_after_a_tone():
    pattern = np.tile(2 * max_len_seq(7)[0] - 1, 30)
    tone = np.tile([[1, 1], [1, 1], [-1, -1], [-1, -1]], (200, 1))
    bits = np.vstack([tone, np.column_stack([pattern, np.roll(pattern, 40)])])
    fit = fit_channel(capture(bits=bits), bits)
    assert (fit.delay, fit.design.target) == (0, pytest.approx(MINPHASE, abs=0.03))


DOUBTS = {
    "3 taps are too few.*use 4": (capture(), BITS, 3),
    "equalise the capture": (capture(0.85 ** np.arange(14)), BITS, None),
    r"coloured \(correlation \+0\.4\d at lag 1": (
        capture(noise=lfilter([1, 0.6], 1, NOISE, axis=0)),
        BITS,
        4,
    ),
    "share noise": (capture(noise=NOISE @ [[1, 0.5], [0.5, 1]]), BITS, 4),
    r"head b is [56]\.\d dB noisier": (capture(noise=NOISE * [1, 2]), BITS, 4),
    "skew between the heads": (
        capture() + 0.3 * np.diff(capture(), axis=0, append=0) * [1, 0],
        BITS,
        4,
    ),
    r"slips.* at row (15,9[89]|16,0[01])": (np.delete(capture(), 16_000, axis=0), BITS, 4),
    "fit is poor": (capture(snr_db=5), BITS, 4),
    # Reversed, this target is of minimum phase, with an h0 that is 2.5 times as large.
    r"far from minimum phase \(h0 is (7\.9|8\.0) dB": (capture(MINPHASE[::-1], snr_db=30), BITS, 4),
    "slightly negative": (capture(iti=-0.012), BITS, 4),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_each_doubt_is_a_warning(message):
    with pytest.warns(DesignWarning) as caught:
        fit = fit_channel(*DOUBTS[message])
    assert re.search(message, "\n".join(fit.warnings))
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    (note,) = (note for note in fit.warnings if re.search(message, note))
    assert ("--equaliser" in note) == (not re.match("slips|fit is poor", message))


def glitch():
    samples = capture()
    samples[41, 1] = 9.9e37
    return samples


OTHER = BITS[::-1]
FAULTS = {
    "does not match its bits at any delay": (capture(), OTHER),
    "belong together": (capture()[:100], OTHER),
    "oversampled, with 4 samples a bit": (resample_poly(capture()[:3000], 4, 1), BITS),
    "oversampled, with 2 samples a bit": (np.repeat(capture(EPR4), 2, axis=0), BITS),
    "oversampled, with 3.2 samples a bit": (resample_poly(capture(), 16, 5), BITS),
    "smooth as if oversampled": (resample_poly(capture()[:3000], 37, 5), BITS),
    "repeated 3 times": (np.repeat(capture(), 3, axis=0), np.repeat(BITS, 3, axis=0)),
    "the clock (drifts|has a phase step).*--adaptive": (resample_poly(capture(), 501, 500), BITS),
    "cannot detect its own capture.*noise": (capture(snr_db=0), BITS),
    "NRZI": (capture(), np.diff(BITS, axis=0, prepend=-1) != 0),
    "columns look swapped: reverse": (capture(), BITS[:, ::-1]),
    "swapped, and head a is a sample late, as if a value was lost": (
        capture().ravel()[1:-1].reshape(-1, 2),
        BITS,
    ),
    "head b does not match": (capture(), np.column_stack([BITS[:, 0], OTHER[:, 1]])),
    "head a does not match": (capture()[:, [1, 1]], BITS),
    "one track's bits may be inverted": (capture(), BITS * [1, -1]),
    "too regular": (capture(), np.ones_like(BITS)),
    "copies the other": (capture(bits=BITS[:, [0, 0]]), BITS[:, [0, 0]]),
    "head b is constant": (capture() * [1, 0], BITS),
    "sample 42 of head b": (glitch(), BITS),
    "needs 100 or more, not 99": (capture(), BITS[:99]),
    "bits must be either": (capture(), capture()),
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_named(message):
    with pytest.raises(InputError, match=message):
        fit_channel(*FAULTS[message], 4)


# An equaliser serves some of these, and names the others in its own words (test_raw.py).
@pytest.mark.parametrize(
    "message",
    [m for m in FAULTS if not re.search("swapped|inverted|head . does|needs 100|belong", m)],
)
def test_the_same_faults_are_named_with_an_equaliser(message):
    with pytest.raises(InputError, match=message):
        fit_channel(*FAULTS[message], equaliser=11)
