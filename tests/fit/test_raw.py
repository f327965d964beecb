"""The fit of an equaliser, against channels that this file simulates for itself."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter, max_len_seq

from rsse.channel import noise_sigma
from rsse.engines.interface import detect
from rsse.errors import DesignWarning, InputError
from rsse.fit.channel_fit import fit_channel

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.arange(-8, 9)
WHITE = np.eye(2)[None]


def bell(centre=0.0, width=0.85):
    return np.exp(-(((TIMES - centre) / width) ** 2) / 2)


def channel(aa=None, ab=None, ba=None, bb=None):
    """Return responses as [time, head, track]. The ITI is 0.2 unless given."""
    aa, bb = (bell() if own is None else own for own in (aa, bb))
    ab, ba = 0.2 * aa if ab is None else ab, 0.2 * bb if ba is None else ba
    return np.transpose([[aa, ab], [ba, bb]], (2, 0, 1))


def filtered(matrices, signals):
    return sum(np.roll(signals, lag, axis=0) @ matrix.T for lag, matrix in enumerate(matrices))


def capture(pulses=None, noise=WHITE, sigma=0.2, symbols=20_000, seed=1, bits=None):
    """Return samples and bits that line up, on a track that closes on itself."""
    rng = np.random.default_rng(seed)
    bits = rng.choice([-1, 1], (symbols, 2)) if bits is None else bits
    signal = np.roll(filtered(channel() if pulses is None else pulses, bits), TIMES[0], axis=0)
    return signal + sigma * filtered(np.array(noise), rng.normal(size=bits.shape)), bits


def least_error(pulses, noise, sigma=0.2):
    """The error power of endless filters, from the spectra (the MMSE-DFE's Szegő formula)."""
    signal, noise = (np.fft.fft(each, 256, axis=0) for each in (pulses, noise))
    seen = np.linalg.solve(sigma * noise, signal)
    information = np.linalg.slogdet(np.eye(2) + seen.conj().swapaxes(1, 2) @ seen)[1]
    return np.exp(-information.mean() / 2)


def errors(design, samples, bits, engine="float"):
    return int(np.sum((detect(design, samples, engine) != bits)[20:-20]))


SLOPE = np.gradient(bell())
EPR4 = np.isin(TIMES, (0, 1)) * 1.0 - np.isin(TIMES, (2, 3))
CHANNELS = {
    "alike": (channel(), WHITE),
    "head b late": (channel(bb=bell(1.4)), WHITE),
    "head b early": (channel(bb=bell(-1.4)), WHITE),
    "negative coupling": (channel(ab=-0.4 * bell()), WHITE),
    "derivative coupling": (channel(ab=0.8 * SLOPE, ba=-0.6 * SLOPE), WHITE),
    "no signal at DC": (channel(2 * SLOPE, bb=2 * SLOPE), WHITE),
    "already equalised": (channel(0.4 * EPR4, bb=0.4 * EPR4), WHITE),
    "coloured noise": (channel(), [np.eye(2), 0.6 * np.eye(2)]),
    "shared noise": (channel(), [[[1, 0], [0.9, 0.4]]]),
    "shared noise, later in one head": (channel(), [[[1, 0], [0, 0.5]], [[0, 0], [0.8, 0]]]),
    "one noisy head": (channel(), [np.diag([0.3, 1.1])]),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_any_linear_channel_gets_close_to_the_least_error(name):
    pulses, noise = CHANNELS[name]
    fit = fit_channel(*capture(pulses, noise), 5, equaliser=21)
    design = fit.design
    assert (fit.delay, design.free_start, design.snr_db) == (0, True, fit.snr_db)
    assert np.linalg.det(design.target[0]) == pytest.approx(1, abs=1e-4)
    assert np.abs(design.gain) == pytest.approx(np.sqrt(np.sum(pulses**2, axis=(0, 2))), rel=0.01)
    excess_db = 10 * np.log10(noise_sigma(design, fit.snr_db) ** 2 / least_error(pulses, noise))
    assert -0.1 < excess_db < 0.3
    assert errors(design, *capture(pulses, noise, symbols=5000, seed=2)) < 30


def test_the_error_is_equal_and_unrelated_on_the_outputs():
    samples, bits = capture(*CHANNELS["shared noise"])
    design = fit_channel(samples, bits, 4, equaliser=11).design
    heads = np.roll((samples - design.offset) / design.gain, -design.equaliser_delay, axis=0)
    error = filtered(np.array(design.equaliser), heads) - filtered(np.array(design.target), bits)
    variance = noise_sigma(design, design.snr_db) ** 2
    assert error.T @ error / len(error) / variance == pytest.approx(np.eye(2), abs=0.02)


@pytest.mark.parametrize("gain", [(-1, 1), (-1, -1), (10, 1), (0.02, -0.2), (1e-200, 1e200)])
def test_gain_and_offset_change_nothing_else(gain):
    samples, bits = capture(sigma=0.3)
    usual = fit_channel(samples, bits, 4, equaliser=11)
    fit = fit_channel((samples + np.array([1000, -3])) * gain, bits, 4, equaliser=11)
    assert np.divide(fit.design.gain, gain) == pytest.approx(usual.design.gain, rel=1e-5)
    assert np.divide(fit.design.offset, gain) == pytest.approx((1000, -3), abs=0.01)
    assert np.array(fit.design.equaliser) == pytest.approx(
        np.array(usual.design.equaliser), abs=1e-5
    )
    assert fit.held_out_errors == usual.held_out_errors > 0


def test_the_offset_is_not_the_mean_of_lopsided_data():
    bits = np.random.default_rng(3).choice([-1, 1], (20_000, 2), p=[0.3, 0.7])
    design = fit_channel(capture(bits=bits)[0] + 0.5, bits, 4, equaliser=11).design
    assert design.offset == pytest.approx((0.5, 0.5), abs=0.02)
    assert errors(design, capture(seed=2)[0] + 0.5, capture(seed=2)[1]) < 30


def test_a_lost_value_is_told_from_swapped_heads():
    samples, bits = capture(sigma=0.3)
    with pytest.warns(DesignWarning, match="head a is a sample late, as if a value was lost"):
        fit_channel(samples.ravel()[1:-1].reshape(-1, 2), bits, 4, equaliser=11)


def test_swapped_heads_are_swapped_back():
    samples, bits = capture(sigma=0.3)
    with pytest.warns(DesignWarning, match="look swapped: the equaliser swaps them back"):
        fit = fit_channel(samples[:, ::-1], bits, 4, equaliser=11)
    usual = fit_channel(samples, bits, 4, equaliser=11)
    assert fit.held_out_errors == usual.held_out_errors > 0


@pytest.mark.parametrize("equaliser", [1, 3, 11, 32])
@pytest.mark.parametrize("sigma", [0, 0.05])
def test_any_length_serves_a_clean_capture_on_float_and_fixed(equaliser, sigma):
    pulses = channel(EPR4, bb=-EPR4) if equaliser < 11 else channel()
    fit = fit_channel(*capture(pulses, sigma=sigma), equaliser=equaliser, trellis="4,2,2")
    assert (len(fit.design.equaliser), fit.delay, fit.held_out_errors) == (equaliser, 0, 0)
    fresh = capture(pulses, sigma=sigma, symbols=2000, seed=2)
    assert errors(fit.design, *fresh) == errors(fit.design, *fresh, "fixed") == 0


@pytest.mark.parametrize("equaliser", [5, 32])
@pytest.mark.parametrize(
    ("samples", "bits", "delay"),
    [
        (slice(1, None), slice(None), -1),
        (slice(7000, 14_000), slice(None), -7000),
        (slice(None), slice(4, None), 4),
        (slice(None), slice(7000, 14_000), 7000),
        (slice(None, -50), slice(50, None), 50),
        (slice(None), slice(None, 9000), 0),
    ],
)
def test_only_an_offset_between_the_files_is_a_delay(samples, bits, delay, equaliser):
    whole = capture()
    fit = fit_channel(whole[0][samples], whole[1][bits], 4, equaliser=equaliser)
    assert fit.delay == delay and fit.held_out_ber < 0.005
    assert errors(fit.design, *capture(symbols=5000, seed=2)) < 30


def test_a_channels_own_latency_goes_into_the_equaliser():
    samples, bits = capture()
    late = np.roll(samples, 5, axis=0)
    fit = fit_channel(late, bits, 4, equaliser=15)
    assert fit.delay == 0 and errors(fit.design, late, bits) < 30
    assert fit_channel(late, bits, 4, equaliser=5).delay == 5  # which cannot look so far ahead


@pytest.mark.parametrize("target", [(1, 0.6), (1, 1.2, 0.5), (1, 1.6, 1.1, 0.4)])
def test_the_default_target_is_as_long_as_the_channel(target):
    own = lfilter(target, 1, TIMES == 0)
    fit = fit_channel(*capture(channel(own, bb=own)), equaliser=11)
    assert len(fit.design.target) == len(target)


def test_the_held_out_count_is_the_trellis_own_on_the_last_quarter():
    samples, bits = capture(sigma=0.3)
    counts = []
    for trellis in ("4,4,4", (1, 1, 1)):
        fit = fit_channel(samples, bits, equaliser=11, trellis=trellis)
        wrong = (detect(fit.design, samples, "float") != bits)[15_000:][: fit.held_out_bits // 2]
        assert (fit.held_out_errors, fit.held_out_ber) == (wrong.sum(), wrong.mean())
        assert fit.held_out_bits > 9900
        counts.append(fit.held_out_errors)
    assert counts[1] > 2 * counts[0] > 0


def test_the_held_out_part_is_not_trained_on():
    samples, bits = capture()
    other = np.r_[samples[:15_000], capture(channel(ab=-0.25 * bell()))[0][15_000:]]
    with pytest.warns(DesignWarning):
        fit = fit_channel(other, bits, 4, equaliser=11)
    assert "much worse in part" in " ".join(fit.warnings)
    usual = fit_channel(samples, bits, 4, equaliser=11)
    assert np.array(fit.design.target) == pytest.approx(np.array(usual.design.target), abs=1e-5)
    assert fit.held_out_ber > 0.01 > usual.held_out_ber


@pytest.mark.parametrize(
    ("low", "high", "adc_bits"),
    [
        (-128, 127, 8),
        (-129, 100, 9),
        (-100, 128, 9),
        (0, 255, 9),
        (0, 40_000, None),
        (-1.5, 90, None),
    ],
)
def test_whole_numbers_are_the_adcs_codes(low, high, adc_bits):
    samples, bits = capture()
    codes = np.interp(samples, (samples.min(), samples.max()), (low, high)).round().clip(low, high)
    design = fit_channel(codes, bits, 4, equaliser=11).design
    assert design.adc_bits == adc_bits
    assert design.adc_full_scale == (adc_bits and 2 ** (adc_bits - 1))
    assert errors(design, codes, bits, "fixed") < 30
    if adc_bits:
        assert np.array_equal(detect(design, codes), detect(design, codes, adc_codes=True))


def test_the_curves_are_the_channels():
    pulses, noise = channel(ab=0.8 * SLOPE), [np.eye(2), 0.6 * np.eye(2)]
    samples, bits = capture(pulses, noise)
    curves = fit_channel(samples[30:], bits, 5, equaliser=11).curves
    rms = np.sqrt(np.sum(pulses**2, axis=(0, 2)))
    shown = curves.pulses[np.isin(curves.lags, TIMES)]
    assert shown == pytest.approx(pulses / rms[:, None], abs=0.01)
    colour = 0.2**2 * (1.36 + 1.2 * np.cos(2 * np.pi * curves.frequencies))
    assert curves.before == pytest.approx(colour[:, None] / rms**2, rel=0.35)
    assert curves.after.max() < 2 * curves.after.min()


SAMPLES, BITS = capture()
NOISE = np.random.default_rng(4).normal(size=len(BITS))
DOUBTS = {
    "short for this equaliser": (SAMPLES[:1000], BITS, 4, 11),
    "coloured.*more taps": (SAMPLES, BITS, 2, 11),
    "fit is poor": (*capture(sigma=0.5), 4, 11),
    r"slips.* at row (16,9[89]|17,0[01])": (np.delete(SAMPLES, 17_000, axis=0), BITS, 4, 11),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_each_doubt_is_a_warning(message):
    *arguments, equaliser = DOUBTS[message]
    with pytest.warns(DesignWarning) as caught:
        fit = fit_channel(*arguments, equaliser=equaliser)
    assert re.search(message, "\n".join(fit.warnings))
    assert fit.warnings == tuple(str(warning.message) for warning in caught)


PRBS = np.tile(2 * max_len_seq(7)[0] - 1, 30)
FAULTS = {
    "too short.* needs 840 or more .* not 50": (SAMPLES[:50], BITS),
    "too short.* not 600": (SAMPLES[:5000], BITS[4400:]),
    "head b is constant: it is dead": (SAMPLES * [1, 0], BITS),
    "head a follows neither track: it is dead": (np.c_[NOISE, SAMPLES[:, 1]], BITS),
    "head b follows neither": (np.c_[SAMPLES[:, 0], lfilter([1], [1, -0.99], NOISE)], BITS),
    "two heads are identical": (SAMPLES[:, [0, 0]], BITS),
    "identical, but for their scale": (SAMPLES[:, [1, 1]] * [1, -3] + [0, 2], BITS),
    "read an identical signal": capture(channel(ab=0.5 * bell(), ba=bell(), bb=0.5 * bell())),
    "neither head follows the bits of track b": (SAMPLES, np.c_[BITS[:, 0], BITS[::-1, 1]]),
    # The heads' difference is clean, so the SNR is high, but it cannot tell (+,+) from (−,−).
    "cannot detect its own capture": (SAMPLES + 3 * NOISE[:, None], BITS),
    "copies the other": capture(bits=np.c_[PRBS, np.roll(PRBS, 12)]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_named(message):
    with pytest.raises(InputError, match=message):
        fit_channel(*FAULTS[message], equaliser=11)
