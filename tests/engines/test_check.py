"""Every engine says where and why a capture is not the design's, and only then."""

import re
import tracemalloc
import warnings
from functools import cache

import numpy as np
import pytest

from rsse import Design, DesignWarning, Detector, detect, fit_channel, readback, save_design
from rsse.channel import noise_sigma, noiseless
from rsse.engines.check import monitor
from rsse.engines.stretches import MOST, joined

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")

DESIGN = Design("minphase1", iti=0.2, trellis="4,2,2", snr_db=11)
GOOD, BITS = readback(DESIGN, 11, 2000)
LONG = readback(DESIGN, 11, 100_000)[0]
RMS, RAW = LONG.std(), "t50=1.2,iti=0.2,jitter=0.05"
SAMPLED = RAW + ",oversampling=1.25,ppm=300,wander=1"


def report(samples, design=DESIGN, engine="fixed", priors=None, **options):
    with Detector(design, engine, jobs=1, **options) as detector:
        detector.push(samples, priors)
        detector.finish()
    return detector.report


def noise(deviation, shape):
    return np.random.default_rng(0).normal(0, deviation, shape)


def spoilt(samples, first, count, change):
    samples = samples.copy()
    samples[first : first + count] = change(samples[first : first + count])
    return samples


def raw(medium, symbols=30_000, snr_db=12, seed=1):
    return readback(Design(), snr_db, symbols, seed, medium=medium)[0]


@cache
def fitted(medium, snr_db=12):
    known = readback(Design(), snr_db, 30_000, medium=medium)
    return fit_channel(*known, equaliser=11, trellis="4,2,2", adaptive=medium == SAMPLED).design


def lies_around(stretch, first, count, slack=500):
    return first - slack <= stretch[0] <= first + 64 and -64 <= stretch[1] - first - count <= slack


WRONG = {
    "weak": (0.6 * GOOD, r"--gain 0\.[56]\d*,0\.[56]"),
    "a little weak": (0.85 * GOOD, r"--gain 0\.8"),
    "one head weak": (GOOD * [1, 0.6], r"--gain (0\.9\d*|1[.\d]*),0\.[56]"),
    "a little strong": (1.15 * GOOD, r"--gain 1\.1"),
    "a thousand times too large": (1000 * GOOD, "--gain"),
    "a thousand times too small": (GOOD / 1000, "--gain"),
    "a small offset": (GOOD + 0.5, r"--offset 0\.[3-7]"),
    "a large offset": (GOOD + 5, "--offset"),
    "one head twice": (GOOD[:, [0, 0]], "one head is given twice"),
    "one head through two probes": (GOOD[:, [0, 0]] + noise(0.1, GOOD.shape), "carry one signal"),
    "a dead head": (GOOD * [1, 0], "head b is stuck at 0"),
    "a head of noise": (np.c_[noise(0.4, 2000), GOOD[:, 1]], "head a is dead"),
    "a value lost": (GOOD.ravel()[1:-1].reshape(-1, 2), "head a is late"),
    "head b late": (np.c_[GOOD[1:, 0], GOOD[:-1, 1]], "head b is late"),
    "head b very late": (np.c_[GOOD[9:, 0], GOOD[:-9, 1]], "late by several"),
    "one head inverted": (GOOD * [1, -1], "inverted"),
    "too noisy": (readback(DESIGN, 8, 2000)[0], r"--snr (7\.[89]|8\.[0-3])"),
    "nothing": (0 * GOOD, "stuck at 0"),
    "a time axis": (np.c_[np.arange(2000) * 1e-9, GOOD[:, 0]], "--columns"),
    "a counter": (np.c_[np.arange(2000), GOOD[:, 0]], "."),
    "noise of the right power": (noise(RMS, GOOD.shape), "."),
    "another target": (readback(Design("epr4"), 20, 2000)[0], "."),
}
AS_NOISE = ("too noisy", "one head inverted")  # in so few rows, if the design names no SNR


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_capture_gets_one_warning_with_its_cause(engine, fault):
    samples, cause = WRONG[fault]
    found = report(samples, engine=engine)
    assert len(found.warnings) == 1 and re.search(cause, found.warnings[0]), found
    assert sum(last - first for first, last in found.unreliable) > 1500
    assert fault in AS_NOISE or report(samples, DESIGN.replace(snr_db=None), engine).warnings


@pytest.mark.parametrize("snr_db", [6.5, 11])
def test_no_wrong_gain_is_missed_between_those_that_are_tried(snr_db):
    samples, design = readback(DESIGN, snr_db, 10_000)[0], DESIGN.replace(snr_db=None)
    for gain in np.arange(0.05, 0.9, 0.1):
        assert (
            report(gain * samples, design).warnings and report([1, gain] * samples, design).warnings
        )


BURSTS = {
    "a rail": (3000, lambda x: 5.3, "clip at a rail"),
    "a gap": (300, lambda x: 0, "the signal is dead"),
    "a dropout": (300, lambda x: 0.3 * x, "dropout"),
    "a dropout in noise": (400, lambda x: 0.3 * x + noise(0.42, x.shape), "dropout"),
    "noise": (200, lambda x: x + noise(1, x.shape), "SNR of 4."),
    "an asperity": (200, lambda x: x + 7 * np.exp(-np.arange(200) / 100)[:, None], "asperity"),
}


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("fault", BURSTS)
def test_a_burst_is_found_and_placed(engine, fault):
    count, change, cause = BURSTS[fault]
    found = report(spoilt(LONG, 70_001, count, change), engine=engine)
    (stretch,), (message,) = found.unreliable, found.warnings
    assert lies_around(stretch, 70_001, count) and cause in message


@pytest.mark.parametrize(("peak", "seed"), [(2, 1), (3, 0), (3, 5)])
def test_an_asperity_that_saturates_is_found_where_a_code_works(peak, seed):
    design, bump = DESIGN.replace(snr_db=8), peak * RMS * np.exp(-np.arange(1000) / 200)[:, None]
    samples = readback(design, 8, 20_000, seed)[0]
    found = report(spoilt(samples, 9000, 1000, lambda x: x + bump), design)
    (stretch,) = found.unreliable
    assert 8500 < stretch[0] < 9300 < stretch[1] < 10_500 and "asperity" in found.warnings[0]


@pytest.mark.parametrize("medium", [None, RAW])
@pytest.mark.parametrize("peak", [3, 6, 100])
def test_short_asperities_are_found_beyond_the_range_of_the_fixed_engine(medium, peak):
    design, firsts = (
        fitted(RAW, 9) if medium else DESIGN.replace(snr_db=8),
        range(9000, 50_000, 9001),
    )
    samples = readback(DESIGN, 9 if medium else 8, 50_000, 1, medium=medium)[0]
    bump = peak * samples.std() * np.exp(-np.arange(600) / 60)[:, None]
    for first in firsts:
        samples[first : first + 600] += bump
    found = report(samples, design)
    assert all(lies_around(*each, 100) for each in zip(found.unreliable, firsts, strict=True))
    assert "asperity" in found.warnings[0]
    assert all(warning.startswith("the decisions leave") for warning in found.warnings[1:])


@pytest.mark.parametrize(
    "change", [lambda x: x * [1, 0], lambda x: x * [1, 0] + noise(0.3, x.shape)]
)
def test_a_head_that_dies_late_is_seen(change):
    found = report(spoilt(LONG, 25_000, 75_000, change))
    (stretch,), (message,) = found.unreliable, found.warnings
    assert lies_around(stretch, 25_000, 75_000) and re.match("head b .*dead", message)


def test_bursts_from_the_first_row_to_the_last_are_found_across_searches(monkeypatch):
    monkeypatch.setattr(monitor, "_SEARCHED", 256)
    samples, firsts = LONG, (0, 16_250, 40_000, 81_000, 99_700)
    for first in firsts:
        samples = spoilt(samples, first, 300, lambda x: x + noise(1.5, x.shape))
    found = report(samples).unreliable
    assert (found[0][0], found[-1][1], len(found)) == (0, 99_999, 5)
    assert all(lies_around(*each, 300) for each in zip(found, firsts, strict=True))


@pytest.mark.parametrize(
    "clock",
    ["ppm=100", "ppm=-2000", "wander=0.4,period=9000", "oversampling=5.37", "oversampling=1.25"],
)
def test_a_wrong_clock_behind_a_fixed_equaliser(clock):
    samples = raw(f"{RAW},{clock}")
    found = report(samples, fitted(RAW))
    (message,), ((first, last),) = found.warnings, found.unreliable
    assert re.search("(clock|oversampled).*rsse fit --adaptive", message)
    assert first < 2000 and last == len(samples) - 1


@pytest.mark.parametrize("medium", [RAW, SAMPLED])
def test_behind_a_front_end_rows_are_the_outputs(medium):
    design, samples = fitted(medium), raw(medium)
    sound, rate = report(samples, design), len(samples) / 30_000
    acquisition = ((0, sound.settled - 1),) if medium == SAMPLED else ()
    assert (sound.warnings, sound.unreliable) == ((), acquisition)
    assert sound.measured_snr_db == pytest.approx(design.snr_db, abs=0.15)
    for change, cause in ((lambda x: 1.6, "rail"), (lambda x: x + noise(0.5, x.shape), "SNR")):
        found = report(spoilt(samples, round(20_000 * rate), round(400 * rate), change), design)
        stretch = found.unreliable[len(acquisition)]
        assert lies_around(stretch, 20_000, 400, 1500) and cause in found.warnings[0]


def test_an_asperity_that_the_loops_hide_is_found():
    samples = raw(SAMPLED, snr_db=10)
    bump = 4 * samples.std() * np.exp(-np.arange(500) / 100)[:, None]
    found = report(spoilt(samples, 25_000, 500, lambda x: x + bump), fitted(SAMPLED, 10))
    assert lies_around(found.unreliable[1], 20_000, 100) and "asperity" in found.warnings[0]


@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
@pytest.mark.parametrize(("designed", "real"), [(11, 6), (20, 8)])
def test_llrs_that_are_too_sure(engine, designed, real):
    design = DESIGN.replace(soft=True, snr_db=designed)
    with pytest.warns(DesignWarning, match="--snr .* too sure"):
        detect(design, readback(design, real, 2000)[0], engine)


@pytest.mark.parametrize(
    ("signs", "cause"),
    [
        (-BITS, "priors seem inverted"),
        (BITS * [-1, 1], "track a seem inverted"),
        (BITS[::-1], "other"),
    ],
)
@pytest.mark.parametrize("size", [0.5, 3, 30])
def test_wrong_priors(signs, cause, size):
    design = DESIGN.replace(soft=True)
    found = report(GOOD, design, "bcjr", size * signs)
    assert len(found.warnings) == 1 and cause in found.warnings[0]
    assert found.unreliable == ((0, 1999),)
    honest = size * BITS + noise(np.sqrt(2 * size), BITS.shape)
    assert report(GOOD, design, "bcjr", honest).warnings == ()


def test_a_gain_that_adc_codes_drop_is_named(cli):
    design = DESIGN.replace(adc_bits=8, adc_full_scale=5.12, gain=18)  # 25 would be the ADC's own
    np.save("codes.npy", np.floor(18 * GOOD).clip(-128, 127))
    assert "with --adc-codes" in report(np.load("codes.npy"), design, adc_codes=True).warnings[0]
    for gain, warns in ((24, True), (25, False)):
        np.save("codes.npy", np.floor(gain * GOOD).clip(-128, 127))
        save_design(design.replace(gain=gain), "d.toml")
        with warnings.catch_warnings(action="always"):
            result = cli("detect", "codes.npy", "--design=d.toml", "--adc-codes", "-o", "b.npy")
        assert ("--gain has no effect" in result.err) == warns


@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
@pytest.mark.parametrize("snr_db", [8, 14, 22])
def test_the_measured_snr_is_the_simulated_one(engine, snr_db):
    found = report(readback(DESIGN, snr_db, 20_000)[0], engine=engine)
    assert found.measured_snr_db == pytest.approx(snr_db, abs=0.2)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("target", ["dicode", "pr2", "epr4", "minphase1"])
def test_sound_captures_and_zero_cycles_raise_no_alarm(engine, target):
    design = Design(target, iti=0.3, gain=(0.05, -2), offset=0.4)
    cycle = np.resize([1, 1 if target == "dicode" else -1], 20_000)[:, None] * [1, 1]
    random = readback(design, 0, 20_000)[1]
    runs = spoilt(spoilt(random, 2000, 300, lambda _: cycle[:300]), 5000, 3000, lambda _: 1)
    runs[10_000:, 1] = cycle[10_000:, 1]
    for bits in (random, runs, cycle):
        for snr_db in (7, 12, 200):
            read = noiseless(design, bits) + noise(noise_sigma(design, snr_db), bits.shape)
            for told in (design, design.replace(snr_db=snr_db)):
                found = report(read * design.gain + design.offset, told, engine)
                # A frame that is all one zero cycle has the samples of a frame with no signal.
                is_silent = bits is cycle and found.unreliable == ((0, 19_999),)
                assert found.warnings == () or is_silent
                assert bits is not random or found.unreliable == ()


def test_jitter_raises_no_alarm():
    medium = "t50=1.2,iti=0.2,jitter=0.18"
    assert report(raw(medium, 200_000, 25), fitted(medium, 25)).warnings == ()


def test_a_small_trellis_is_not_blamed_on_the_capture():
    design = DESIGN.replace(trellis="2,1,1", snr_db=8)
    found = report(readback(design, 8, 100_000)[0], design)
    assert found.measured_snr_db < 7 and found.warnings == ()


def test_noise_that_the_design_expects_is_named_only_beyond_a_ber_of_a_tenth():
    for snr_db, warning_count in ((6, 0), (-6, 1)):
        design = DESIGN.replace(snr_db=snr_db)
        samples, bits = readback(design, snr_db, 999)
        assert (np.mean(detect(design, samples, "float") != bits) > 0.1) == warning_count
        assert len(report(samples, design, "float").warnings) == warning_count


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_report_does_not_depend_on_the_pieces(engine):
    samples = spoilt(spoilt(LONG[:9000], 3000, 500, lambda x: 5.3), 6000, 500, lambda x: x / 2)
    with Detector(DESIGN, engine) as detector:
        for piece in np.split(samples.copy(), [0, 1, 2, 30, 3033, 3040, 3100, 8999]):
            detector.push(piece)
            piece[:] = 0  # as a caller may
        detector.finish()
    assert detector.report == report(samples, engine=engine) and len(detector.report.warnings) == 2


@pytest.mark.parametrize("rows", [0, 1, 79, 80, 81, 150])
def test_a_short_frame_is_measured_once_it_has_a_cell(rows):
    found = report(GOOD[:rows])
    assert (found.measured_snr_db is None, found.warnings) == (rows < 80, ())


def test_memory_does_not_grow(monkeypatch):
    monkeypatch.setattr(monitor, "_SEARCHED", 1024)
    held = []
    with Detector(DESIGN, jobs=1) as detector:
        tracemalloc.start()
        for _ in range(30):
            detector.push(LONG[: 1 << 16])
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert max(held[15:]) < max(held[:15]) + 300_000


def test_too_many_stretches_join_their_closest():
    starts = np.cumsum(np.r_[[10] * 500, [99] * (MOST - 1)])
    found = joined(np.c_[starts, starts + 1])
    assert len(found) == MOST and found[0].tolist() == [10, 5001]


@pytest.mark.slow
def test_the_verilog_gets_the_report_of_its_model():
    for gain in (0.6, 3):
        assert report(gain * GOOD, engine="rtl") == report(gain * GOOD)
