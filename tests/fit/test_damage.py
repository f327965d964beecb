"""The fit across slips, gaps and phase steps, and its check of the design. All is simulated."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import drives
import rsse
from drives import noisy, random_bits, read
from rsse.fit.confidence import SoftCount
from rsse.fit.phase import find_steps
from rsse.fit.verification import check_predictions

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
SIZE = {"equaliser": 11, "trellis": "4,2,2"}
ADAPTIVE = {**SIZE, "adaptive": True}
BITS = random_bits(12_000)


def find_numbers(pattern, warnings):
    matches = re.findall(pattern, " ".join(warnings))
    return [[float(number.replace(",", "")) for number in match] for match in matches]


def test_two_lost_samples_are_located_and_cost_nothing():
    samples = noisy(read(BITS, 2.5), 12, rate=2.5)
    expected = rsse.fit_channel(samples, BITS, **ADAPTIVE)
    fit = rsse.fit_channel(np.delete(samples, [11_000, 11_001], axis=0), BITS, **ADAPTIVE)
    ((size, sample),) = find_numbers(r"slip of (\S+) bits near sample ([\d,]+)", fit.warnings)
    assert (size, sample) == (pytest.approx(-0.8, abs=0.05), pytest.approx(11_000, abs=160))
    assert fit.snr_db == pytest.approx(expected.snr_db, abs=0.1)
    assert fit.llr_calibration == pytest.approx(expected.llr_calibration, abs=0.1)
    assert (fit.timing_gain, expected.warnings) == (expected.timing_gain, ())


def test_sectors_on_their_own_phases_are_each_aligned():
    phases, gaps = (0, 0.4, 0.1, 0.8), (0, 125, 0, 0)  # the gap follows its sector, in samples
    bits = np.r_[BITS, BITS[:1]]
    sectors = [
        np.r_[read(bits, phase=phase)[3750 * index :][:3750], np.zeros((gap, 2))]
        for index, (phase, gap) in enumerate(zip(phases, gaps, strict=True))
    ]
    fit = rsse.fit_channel(noisy(np.concatenate(sectors), 13), bits, **ADAPTIVE)
    events = find_numbers(r"of (\S+) bits (?:near|from) sample ([\d,]+)", fit.warnings)
    sizes, samples = np.transpose(events)
    assert sizes == pytest.approx([-0.4, 100.3, -0.7], abs=0.1, rel=0.01)
    assert samples == pytest.approx([3750, 7500, 11_375], abs=100)
    assert fit.snr_db == pytest.approx(drives.fitted().snr_db, abs=0.25)
    assert fit.timing_gain == drives.fitted().timing_gain
    assert fit.oversampling == pytest.approx(1.25, rel=2e-5)


def test_records_shorter_than_the_acquisition_are_refused():
    heads = read(BITS[:4000]).reshape(-1, 2)
    records = [np.r_[part, np.zeros((100, 2))] for part in np.array_split(heads, 8)]
    with pytest.raises(rsse.InputError, match=r"on one continuous clock.* too short.* a gap of 80"):
        rsse.fit_channel(noisy(np.concatenate(records), 14), BITS[:4000], **ADAPTIVE)


@pytest.mark.parametrize("options", [{"taps": 4}, SIZE], ids=["plain", "equaliser"])
def test_a_synchronous_capture_is_fitted_between_its_slips_and_gaps(options):
    clean = lfilter([1, 1.6, 1.1, 0.4], 1, BITS @ [[1, 0.2], [0.2, 1]], axis=0)
    damaged = np.r_[clean[:3000], clean[3001:6000], np.zeros((700, 2)), clean[6000:]]
    damaged[10_000:10_500] = 0
    noise = np.random.default_rng(0).normal(0, 0.4, damaged.shape)
    expected = rsse.fit_channel(clean + noise[: len(clean)], BITS, **options)
    fit = rsse.fit_channel(damaged + noise, BITS, **options)
    assert (fit.snr_db, fit.delay) == (pytest.approx(expected.snr_db, abs=0.1), expected.delay)
    slips, dropout = fit.warnings
    rows = [int(row.replace(",", "")) for row in re.findall(r"at row ([\d,]+)", slips)]
    assert rows == pytest.approx([3000, 5999], abs=16)
    assert find_numbers(r"rows (\S+) to (\S+),", [dropout]) == [
        pytest.approx([10_000, 10_500], abs=64)
    ]


def test_a_phase_step_without_timing_recovery_is_left_out_or_refused():
    def step_at(row):
        return noisy(np.r_[read(BITS, 1)[:row], read(BITS, 1, 0.3)[row:]], 12, rate=1)

    fit = rsse.fit_channel(step_at(11_200), BITS, **SIZE)
    ((size, row),) = find_numbers(r"phase step of (\S+) bit near row ([\d,]+)", fit.warnings)
    assert (size, row) == (pytest.approx(0.3, abs=0.05), pytest.approx(11_200, abs=64))
    assert fit.snr_db == pytest.approx(
        rsse.fit_channel(step_at(12_000), BITS, **SIZE).snr_db, abs=0.1
    )
    with pytest.raises(rsse.InputError, match=r"phase step .* near row (5,9|6,0).*--adaptive"):
        rsse.fit_channel(step_at(6000), BITS, **SIZE)


@pytest.mark.parametrize("period", [5, 12, 40, 600])
def test_neither_noise_nor_flutter_is_a_phase_step(period):
    blocks = np.arange(3000)
    phases = np.sin(2 * np.pi * blocks / period) / 2 + np.random.default_rng(0).normal(
        0, 0.03, 3000
    )
    assert not len(find_steps(phases, np.ones(3000))[0])
    assert find_steps(phases + 5 * (blocks >= 1000), np.ones(3000))[0].tolist() == [1000]


def test_flutter_is_refused_with_the_clock_as_its_cause(cli):
    medium = "--medium=t50=0.8,iti=0.1,oversampling=4,wander=0.6,period=150"
    assert (
        cli("readback", medium, "--snr=25", "--symbols=6000", "-o", "s.npy", "--bits=b.npy").status
        == 0
    )
    options = "--equaliser=11", "--trellis=4,2,2", "--adaptive", "--out=plots"
    run = cli("fit", "s.npy", "--truth=b.npy", *options, "-o", "d.toml")
    assert (run.status, Path("d.toml").exists(), Path("plots").exists()) == (2, False, False)
    assert "cannot detect its own capture" in run.err
    assert "cannot follow the capture's clock" in run.err and "noise and" not in run.err


def test_the_adc_range_holds_narrow_pulses():
    bits, times = BITS[:4000], np.arange(-24, 25) / 16
    transitions = np.zeros((16 * len(bits), 2))
    transitions[::16] = np.diff(bits, axis=0, prepend=-1)
    pulse = np.exp(-((times / 0.15) ** 2)) * np.cos(6 * times)
    samples = lfilter(pulse, 1, transitions @ [[1, 0.1], [0.1, 1]], axis=0)
    samples += np.random.default_rng(0).normal(0, 0.03, samples.shape)
    design = rsse.fit_channel(samples, bits, **ADAPTIVE, oversampling=16).design
    assert 1 <= design.adc_full_scale / np.abs(samples).max() < 1.2
    with rsse.Detector(design) as detector:
        decisions = np.concatenate([detector.push(samples), detector.finish()])
    assert (drives.wrong(decisions, bits, range(1000, 3950))[0], detector.report.warnings) == (
        0,
        (),
    )


def test_errors_that_the_llrs_do_not_predict_are_refused():
    wrong_bits = np.where(np.random.default_rng(0).random(BITS.shape) < 0.01, -BITS, BITS)
    with pytest.raises(rsse.InputError, match=r"predictions disagree with its errors"):
        rsse.fit_channel(noisy(read(BITS, 1), 20, rate=1), wrong_bits, equaliser=11)


def test_an_snr_that_overstates_the_errors_is_refused():
    assert check_predictions(SoftCount(10_000, 60, 70, 90), 9, []) == []
    assert "makes 50 in 100,000" in check_predictions(SoftCount(100_000, 50, 2, 2), 12, [])[0]
    with pytest.raises(rsse.InputError, match=r"its SNR of 3\.3 dB predicts 1,500"):
        check_predictions(SoftCount(10_000, 5, 6, 1500), 3.3, [])


@pytest.mark.thorough
def test_a_zone_of_a_build_is_fitted_across_a_slip(cli):
    rsse.save_design(drives.fitted(), "d.toml")
    assert cli("export", "build", "--design=d.toml", "--programmable").status == 0
    bits = np.where(np.random.default_rng(2).random(BITS.shape) < 0.65, 1, -1)
    np.save("s.npy", np.delete(noisy(read(bits), 13), 5000, axis=0))
    np.save("b.npy", bits)
    fit = cli("fit", "s.npy", "--truth=b.npy", "--build=build/design.toml", "--json").json
    assert fit["snr_db"] == pytest.approx(drives.fitted().snr_db, abs=0.25)
    assert re.search(r"a slip of -0.[78]\d bits near sample (4,9|5,0)", fit["warnings"][0])
