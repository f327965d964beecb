"""Zero cycles that outlast the survivors or a block's overlap are listed, and get the least LLR."""

from functools import cache

import numpy as np
import pytest

import rsse
from rsse import Design
from rsse.channel import noise_sigma, noiseless
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.fixed import sova as golden_sova
from rsse.fixed.nulls import Nulls, find_nulls
from rsse.fixed.sizing.formats import receiver_of
from rsse.kernel.batch import FRAMES
from rsse.kernel.lanes import LaneDetector
from rsse.kernel.metric import sample_unit

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
CONSTANT, ALTERNATING = [1], [1, -1]
PERIOD, RUN = 1000, 200  # a run of RUN symbols begins in the middle of each PERIOD
# A fit to a simulated longitudinal medium, whose nulls are not exact.
FITTED = "1.02,.17,.17,1.01;.43,.11,.1,.43;-.86,-.18,-.18,-.85;-.44,-.1,-.09,-.44"
CASES = {
    "pr2": (Design("pr2", snr_db=11), ALTERNATING),
    "dicode": (Design("dicode", snr_db=10), CONSTANT),
    "fitted": (Design(FITTED, trellis="4,2,2", snr_db=8.5), CONSTANT),
    "one interleave": (Design(FITTED, trellis="4,2,2", snr_db=8.5), [1, 0]),
}


def make_capture(design, pattern, symbol_count=40_000, first=PERIOD // 2, seed=0):
    """Return samples, bits and the rows of the runs. A 0 in `pattern` leaves that bit random."""
    rng = np.random.default_rng(seed)
    bits = rng.choice([-1, 1], (symbol_count, 2))
    starts = np.arange(first, symbol_count - RUN, PERIOD)
    for index, start in enumerate(starts):
        for track in ([0], [1], [0, 1])[index % 3]:
            run, rows = np.resize(pattern, RUN) * rng.choice([-1, 1]), slice(start, start + RUN)
            bits[rows, track] = np.where(run, run, bits[rows, track])
    noise = rng.normal(0, noise_sigma(design, design.snr_db), bits.shape)
    return noiseless(design, bits) + noise, bits, starts[:, None] + np.arange(RUN)


def detect_words(design, samples, engine="fixed", cuts=()):
    """Return bits or LLR words, and whether each row is in `unreliable`."""
    with rsse.Detector(design, engine) as detector:
        output = np.concatenate([*map(detector.push, np.split(samples, cuts)), detector.finish()])
    listed = np.zeros(len(output), bool)
    for first, last in detector.report.unreliable:
        listed[first : last + 1] = True
    return np.rint(output / (rsse.llr_step(design) if design.soft else 1)), listed


def run_golden_model(design, samples):
    formats, model = formats_of(design), GoldenModel(design)
    codes = quantise(samples, formats.adc_bits, formats.adc_full_scale)
    return np.concatenate([model.push(codes), model.finish()])


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("dicode", (True, False)),
        ("pr2", (False, True)),
        ("epr4", (True, True)),
        ("minphase1", (False, True)),  # 1 − 1.6 + 1.1 − 0.4 is 0.1
        (FITTED, (True, True)),
        ("1,1.03,0.46,0.09", (False, False)),
        ("1,0.4", (False, False)),
    ],
)
def test_nulls_are_found_in_the_energy_table(target, expected):
    assert find_nulls(receiver_of(Design(target)).trellis) == expected


@pytest.mark.parametrize("name", CASES)
def test_errors_in_a_long_run_are_listed_and_get_the_least_llr(name):
    design, pattern = CASES[name]
    samples, bits, run_rows = make_capture(design, pattern)
    decisions, listed = detect_words(design, samples)
    words, soft_listed = detect_words(design.replace(soft=True), samples)
    assert np.array_equal(np.sign(words), decisions)
    assert np.array_equal(listed, soft_listed)
    assert listed[run_rows].mean() > 0.999
    assert listed.mean() < 2.1 * RUN / PERIOD

    # The core needs 32 matches to tell a run from random data, and sees `llr_window` ahead.
    late_rows = run_rows[:, 64 if 0 in pattern else 32 : -formats_of(design).depth]
    errors = (words * bits)[late_rows]
    errors = errors[errors < 0]
    assert len(errors) > 30
    assert np.mean(errors == -1) > (0.9 if 0 in pattern else 0.97)


@pytest.mark.parametrize("name", ["pr2", "fitted"])
def test_a_block_that_begins_in_a_run_is_listed_and_gets_the_least_llr(name):
    design, pattern = CASES[name]
    design = design.replace(snr_db=16, symbols_per_clock=4, window=PERIOD, soft=True)
    samples, bits, _ = make_capture(design, pattern, first=PERIOD - 5)
    words, listed = detect_words(design, samples)
    wrong = words * bits < 0
    assert wrong.sum() > 300
    assert listed[wrong.any(axis=1)].all()
    assert np.mean(np.abs(words[wrong]) == 1) > 0.99
    assert np.array_equal(listed, detect_words(design.replace(soft=False), samples)[1])


@pytest.mark.parametrize(
    ("target", "pattern"),
    [
        ("1,0,1", [1, 1, -1, -1]),
        ("1,0,1", [1, 0, -1, 0]),
        ("1,1,1", [1, -1, 0]),
        ("1,-1,1", [1, 1, 0, -1, -1, 0]),
        ("1,1,1,1", [1, -1, 0, 0]),
        ("1,0,0,1;-1,0,0,0.5", CONSTANT),  # a null on track a alone
    ],
)
def test_errors_in_any_other_zero_cycle_are_listed(target, pattern):
    design = Design(target, snr_db=9)
    samples, bits, run_rows = make_capture(design, pattern)
    decisions, listed = detect_words(design, samples)
    wrong_rows = run_rows[(decisions != bits).any(axis=1)[run_rows]]
    assert len(wrong_rows) > 100
    assert listed[wrong_rows].mean() > 0.98
    assert np.array_equal(detect_words(design, samples, cuts=range(0, 5000, 37))[1], listed)
    assert not detect_words(design, rsse.readback(design, 9, 100_000)[0])[1].any()


def test_the_floating_engine_waits_for_the_end_of_a_run():
    design, pattern = CASES["pr2"]
    samples, bits, run_rows = make_capture(design, pattern)
    decisions, _ = detect_words(design, samples, "float")
    fixed_errors = np.sum((detect_words(design, samples)[0] != bits)[run_rows])
    assert np.sum((decisions != bits)[run_rows]) < fixed_errors / 3


def test_a_run_that_the_target_can_read_is_neither_listed_nor_erased():
    design = Design("pr2", snr_db=11, soft=True)
    samples, _, run_rows = make_capture(design, CONSTANT)
    words, listed = detect_words(design, samples)
    assert not listed.any()
    assert np.mean(np.abs(words[run_rows]) == 1) < 0.01


@pytest.mark.parametrize("name", ["pr2", "dicode"])
def test_silence_gets_the_least_llr_on_a_target_with_a_null(name):
    design = CASES[name][0].replace(soft=True)
    noise = np.random.default_rng(0).normal(0, noise_sigma(design, 14), (3000, 2))
    assert np.mean(np.abs(detect_words(design, noise)[0][32:]) == 1) > 0.99


@pytest.mark.parametrize("symbols_per_clock", [None, 4])
@pytest.mark.parametrize("name", ["pr2", "fitted"])
def test_random_data_is_not_listed(name, symbols_per_clock):
    design = CASES[name][0].replace(symbols_per_clock=symbols_per_clock)
    assert not detect_words(design, rsse.readback(design, design.snr_db, 10**6, 3)[0])[1].any()


def test_random_data_keeps_every_llr_word(monkeypatch):
    design = CASES["fitted"][0].replace(soft=True, symbols_per_clock=4, window=64)
    samples, _ = rsse.readback(design, 7, 1500, 4)
    words, _ = detect_words(design, samples)
    monkeypatch.setattr(golden_sova, "find_nulls", lambda _: Nulls(False, False))
    assert np.array_equal(words, run_golden_model(design, samples))


@cache
def make_short_capture(name):
    """Return a capture that begins in a run and ends in one."""
    design, pattern = CASES[name]
    return make_capture(design, pattern, 1400, first=0)[0][: PERIOD + 100]


@pytest.mark.parametrize("parallel", [{}, {"symbols_per_clock": 1, "window": 104}])
@pytest.mark.parametrize("name", CASES)
def test_the_kernels_equal_the_golden_model(name, parallel):
    design, samples = CASES[name][0].replace(soft=True, **parallel), make_short_capture(name)
    expected = run_golden_model(design, samples)
    assert np.mean(np.abs(expected[-20:, 1]) == 1) == 1
    assert np.array_equal(detect_words(design, samples, cuts=[37, 150])[0], expected)

    formats = formats_of(design)
    codes = quantise(samples, formats.adc_bits, formats.adc_full_scale)
    batch = np.repeat((codes[..., None] + 0.5) * formats.adc_step, FRAMES, axis=-1)
    llrs = LaneDetector(design, "fixed").llrs((batch / sample_unit(design)).astype(np.float32))
    assert np.array_equal(np.rint(llrs[..., -1] / np.abs(llrs).min()), expected)


def test_the_kernel_equals_the_golden_model_where_both_signs_tie():
    design = CASES["pr2"][0].replace(soft=True, symbols_per_clock=1, window=104)
    bits = np.resize([[1, 1], [-1, -1]], (1200, 2))
    noise = np.random.default_rng(0).normal(0, noise_sigma(design, 13), bits.shape)
    samples = noiseless(design, bits) + noise
    words, _ = detect_words(design, samples)
    assert np.array_equal(words, run_golden_model(design, samples))
    assert np.sum(np.sign(words[1:]) == np.sign(words[:-1])) > 50  # jumps between the two signs
    assert np.mean(np.abs(words[32:]) == 1) > 0.99


@pytest.mark.thorough
@pytest.mark.parametrize("parallel", [{}, {"symbols_per_clock": 1, "window": 104}])
def test_the_verilog_equals_the_fixed_engine(parallel):
    design = Design("1,0,-1", trellis="4,2", snr_db=8, soft=True, **parallel)
    runs = [make_capture(design, pattern, 6400, first=0)[0] for pattern in (CONSTANT, [1, 0])]
    samples = np.concatenate(runs)[:-250]
    words, listed = detect_words(design, samples, "rtl")
    expected_words, expected_listed = detect_words(design, samples)
    assert np.array_equal(words, expected_words)
    assert np.array_equal(listed, expected_listed)
    assert np.mean(np.abs(words[listed]) == 1) > 0.2


def test_the_listed_rows_do_not_depend_on_the_chunks():
    design, pattern = CASES["one interleave"]
    samples = make_capture(design, pattern, 4000)[0][:3690]
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 40, 180))
    listed = detect_words(design, samples)[1]
    assert listed[-1]
    assert np.array_equal(detect_words(design, samples, cuts=cuts)[1], listed)
