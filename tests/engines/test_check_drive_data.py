"""The check on simulated data as drives hold it: silence, phase steps, skew and unbalanced bits."""

import re
from functools import cache

import numpy as np
import pytest

import drives
from drive_data import DATA
from drives import RATE, noisy, random_bits, read
from rsse import Design, Detector, InputError, fit_channel, readback
from rsse.channel import noise_sigma, noiseless

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")

PLAIN = Design("minphase1", iti=0.2, trellis="4,2,2", snr_db=11)
SYMBOL_COUNT, SNR_DB = 10_000, 13
FRONT_ENDS = ("plain", "equaliser", "adaptive")
GUESSES = "oversampl|asperity|dropout|one signal|dead"


@cache
def get_design(front_end):
    if front_end == "plain":
        return PLAIN
    if front_end == "adaptive":
        return drives.fitted()
    bits = random_bits(20_000, seed=1000)
    samples = noisy(read(bits, 1), SNR_DB, 1000, 1)
    return fit_channel(samples, bits, equaliser=11, trellis="4,2,2").design


def read_heads(front_end, bits, seed=0):
    """Return the signal and the noise that a design of this front end expects."""
    if front_end == "plain":
        noise = np.random.default_rng(seed).normal(0, noise_sigma(PLAIN, 11), bits.shape)
        return noiseless(PLAIN, bits), noise
    rate = RATE if front_end == "adaptive" else 1
    heads = read(bits, rate)
    return heads, noisy(0 * heads, SNR_DB, seed, rate)


def run_detector(design, samples, engine="fixed"):
    with Detector(design, engine, jobs=1) as detector:
        output = np.concatenate([detector.push(samples), detector.finish()])
    assert detector.settled == detector.report.settled
    return output, detector.report


def is_listed(report, first_row, last_row):
    return any(first <= first_row and last_row <= last for first, last in report.unreliable)


def test_the_first_acquisition_is_listed_without_a_warning():
    _, report = run_detector(drives.fitted(), sum(read_heads("adaptive", random_bits(3000))))
    assert 900 < report.settled <= 1000
    assert (report.unreliable, report.warnings) == (((0, report.settled - 1),), ())


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_noise_of_any_length_and_level_is_never_passed(front_end, engine):
    design, rng = get_design(front_end), np.random.default_rng(1)
    rms = read_heads(front_end, random_bits(1000))[0].std()
    for sample_count in (60, 100, 200, 1300, 1600, 5000):
        for level in (0.001, 0.15, 0.3, 0.5, 1, 2):
            samples = rng.normal(0, level * rms, (sample_count, 2))
            output, report = run_detector(design, samples, engine)
            assert report.warnings, (sample_count, level)
            assert (report.settled, report.unreliable) == (None, ((0, len(output) - 1),))
            assert sample_count < 1600 or level > 1 or "no signal throughout" in report.warnings[0]


def test_noise_is_told_from_a_weak_signal_on_a_target_without_memory():
    design = Design("1,0.2", iti=0.1, snr_db=12)
    signal = readback(design, 12, 3000)[0]
    noise = np.random.default_rng(0).normal(0, 1, signal.shape)
    assert "no signal" in run_detector(design, 0.4 * noise, "float")[1].warnings[0]
    assert re.search(r"--gain 0\.[34]", run_detector(design, 0.4 * signal, "float")[1].warnings[0])


def test_the_loops_settle_only_once_there_is_a_signal():
    signal, noise = read_heads("adaptive", random_bits(SYMBOL_COUNT))
    signal[: round(3000 * RATE)] = np.random.default_rng(1).normal(0, 0.4, (round(3000 * RATE), 2))
    _, report = run_detector(drives.fitted(), signal + noise)
    assert 2950 < report.settled < 4500
    assert is_listed(report, 0, report.settled - 1)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("data", ["random", "equal_tracks", "run_length_limited"])
def test_a_gap_of_any_length_is_listed_and_not_given_another_cause(front_end, data):
    bits, rate = (
        DATA[data](np.random.default_rng(3), SYMBOL_COUNT),
        1 + (front_end == "adaptive") / 4,
    )
    for length in (48, 300, 2000):
        for added_noise in (0, 0.5):
            signal, noise = read_heads(front_end, bits, length)
            gap = signal[round(4000 * rate) : round((4000 + length) * rate)]
            gap[:] = np.random.default_rng(0).normal(0, added_noise * signal.std(), gap.shape)
            _, report = run_detector(get_design(front_end), signal + noise)
            if length > 48 or not added_noise:
                assert is_listed(report, 4005, 3995 + length), (length, added_noise)
            if length > 48 and (added_noise or front_end == "adaptive"):
                assert any("no signal" in warning for warning in report.warnings)
            assert not re.search(GUESSES, " ".join(report.warnings))


def test_a_zero_cycle_on_one_track_is_listed_without_a_warning():
    bits = random_bits(SYMBOL_COUNT)
    bits[2000:8000, 1] = np.resize([1, -1], 6000)
    samples = noisy(read(bits, 1), SNR_DB - 0.5, rate=1)
    report = run_detector(get_design("equaliser"), samples, "float")[1]
    assert report.warnings == () and is_listed(report, 2000, 7999)


def test_a_very_noisy_signal_still_settles():
    _, report = run_detector(drives.fitted(snr_db=9), noisy(read(random_bits(SYMBOL_COUNT)), 6.5))
    assert report.settled <= 1000 and "no signal" not in " ".join(report.warnings)


def test_a_long_gap_is_told_from_a_pattern_that_the_target_nearly_cancels():
    bits = random_bits(SYMBOL_COUNT)
    bits[2000:8000] = np.resize([1, -1], 6000)[:, None]
    signal, noise = read_heads("plain", bits)
    report = run_detector(PLAIN, signal + noise, "float")[1]
    assert (report.warnings, report.unreliable) == ((), ())
    signal[2000:8000] = 0
    report = run_detector(PLAIN, signal + noise, "float")[1]
    assert is_listed(report, 2000, 7999) and "no signal" in report.warnings[0]


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("data", ["random", "biased", "text", "run_length_limited"])
@pytest.mark.parametrize("lost_count", [1, 2, -1, -3])  # below 0, samples are repeated
def test_a_phase_step_is_a_warning_with_its_row(engine, data, lost_count):
    samples = sum(read_heads("adaptive", DATA[data](np.random.default_rng(4), SYMBOL_COUNT)))
    index = round(5000 * RATE)
    samples = np.r_[samples[:index], samples[index + lost_count :]]
    _, report = run_detector(drives.fitted(), samples, engine)
    text = " ".join(report.warnings)
    row = re.search(r"rows? ([\d,]+)", report.warnings[-1]).group(1)
    assert abs(int(row.replace(",", "")) - 5000) < 200 and is_listed(report, 5000, 5200)
    assert "slip" in text and not re.search(GUESSES, text.replace("--oversampling", ""))
    if data != "run_length_limited":  # whose few transitions may leave the size in doubt
        size = float(re.search(r"phase steps by about (\S+) bit", text).group(1))
        assert abs((size + lost_count / RATE + 0.5) % 1 - 0.5) < 0.15


@pytest.mark.parametrize("data", ["random", "biased", "run_length_limited", "equal_tracks"])
def test_a_phase_step_without_timing_recovery_is_not_given_another_cause(data):
    bits = DATA[data](np.random.default_rng(5), SYMBOL_COUNT)
    for phase in (0.3, 0.5):
        heads = np.r_[read(bits, 1)[:5000], read(bits, 1, phase)[5000:]]
        output, report = run_detector(get_design("equaliser"), noisy(heads, SNR_DB, rate=1))
        (warning,) = report.warnings
        assert re.match("the sampling clock|the decisions leave", warning)
        assert is_listed(report, 5050, len(output) - 1)


@pytest.mark.parametrize("skew", [0.3, 0.5, 0.7, -0.7])
def test_tracks_that_may_come_out_a_row_apart_are_named(skew):
    bits = random_bits(SYMBOL_COUNT)
    heads = read(bits * [1, 0]) + read(bits * [0, 1], phase=-skew)
    output, report = run_detector(drives.fitted(), noisy(heads, SNR_DB))
    assert any(re.search("row apart|is late", warning) for warning in report.warnings)
    assert report.unreliable == ((0, len(output) - 1),)


def test_a_head_that_is_a_whole_bit_late_is_named():
    bits = random_bits(SYMBOL_COUNT)
    heads = np.c_[read(bits)[:, 0], read(bits, phase=-1)[:, 1]]
    output, report = run_detector(drives.fitted(), noisy(heads, SNR_DB))
    assert report.warnings and report.unreliable == ((0, len(output) - 1),)


@pytest.mark.parametrize(("ppm", "has_slipped"), [(0, False), (400, True)])
def test_a_long_constant_run_is_a_warning_if_rows_slip_in_it(ppm, has_slipped):
    bits = random_bits(SYMBOL_COUNT)
    bits[3000:6000] = 1
    output, report = run_detector(drives.fitted(), noisy(read(bits, ppm=ppm), SNR_DB))
    before, after = (drives.wrong(output, bits, range(row, row + 1000))[1] for row in (1500, 8000))
    assert (before != after) == has_slipped == bool(report.warnings)
    assert is_listed(report, 3600, 6900)


@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
def test_llrs_that_are_far_too_small_are_named(engine):
    samples, design = readback(PLAIN, 11, 3000)[0], PLAIN.replace(soft=True)
    _, report = run_detector(design.replace(snr_db=5), samples, engine)
    factor = re.search(r"LLRs are about (\S+) times too small", report.warnings[0]).group(1)
    assert float(factor) == pytest.approx(10 ** (6 / 10), rel=0.1) and report.unreliable == ()
    assert run_detector(design.replace(snr_db=9), samples, engine)[1].warnings == ()
    assert run_detector(PLAIN.replace(snr_db=5), samples, "float")[1].warnings == ()


def test_a_design_whose_snr_allows_any_output_does_not_hide_flutter():
    bits = random_bits(6000)
    fine = read(bits, 16 * RATE)
    times = np.arange(len(fine) // 16 - 10)
    samples = noisy(fine[np.rint(16 * (times + 2 + 2 * np.sin(times / 40))).astype(int)], SNR_DB)
    output, report = run_detector(drives.fitted().replace(snr_db=-0.8), samples)
    assert report.warnings and is_listed(report, 0, len(output) - 1)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("data", ["biased", "text", "run_length_limited", "equal_tracks", "padded"])
def test_fault_free_data_behind_a_preamble_raises_no_alarm(front_end, data):
    for seed in range(3):
        bits = DATA[data](np.random.default_rng(seed), SYMBOL_COUNT)
        bits[:1500] = np.resize([1, 1, -1, -1], 1500)[:, None]
        _, report = run_detector(get_design(front_end), sum(read_heads(front_end, bits, seed)))
        assert report.warnings == ()


@pytest.mark.parametrize("data", ["biased", "run_length_limited", "equal_tracks"])
def test_a_gain_and_an_offset_are_measured_on_any_data(data):
    samples = sum(read_heads("plain", DATA[data](np.random.default_rng(4), SYMBOL_COUNT)))
    for option, spoilt, expected in (
        ("gain", 1.15 * samples, 1.15),
        ("offset", samples + 0.3, 0.3),
    ):
        (warning,) = run_detector(PLAIN, spoilt, "float")[1].warnings
        estimate = re.search(rf"--{option} ([-\d.]+),", warning).group(1)
        assert float(estimate) == pytest.approx(expected, abs=0.07)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_an_extreme_gain_or_offset_is_refused_or_warned_of(front_end, engine):
    samples = sum(read_heads(front_end, random_bits(2000)))
    gains = [{"gain": gain} for gain in (1e-300, 1e-90, 1e-20, 1e20, 1e90, 1e300, (1, 1e-30))]
    for change in gains + [{"offset": offset} for offset in (1e4, 1e20, -1e90, 1e300)]:
        try:
            _, report = run_detector(get_design(front_end).replace(**change), samples, engine)
        except InputError as error:
            assert re.search("gain|offset", str(error)), change
        else:
            assert report.warnings and not re.search(r"\b(nan|inf)\b", str(report)), change
