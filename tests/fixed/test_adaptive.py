"""The adaptive front end's blocks, against plain arithmetic."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import drives
from rsse.fixed.decimator import Decimator, straighten
from rsse.fixed.erasures import Erasures
from rsse.fixed.interpolator import Interpolator
from rsse.fixed.leveller import Leveller
from rsse.fixed.lms import Lms
from rsse.fixed.sizing.formats import receiver_of
from rsse.fixed.slicer import Slicer, decide
from rsse.fixed.supervisor import Supervisor
from rsse.fixed.timing import Timing

NONE = np.zeros(2, np.int64)


@pytest.fixture
def record():
    return receiver_of(drives.fitted()).front_end


def test_the_slicer_takes_the_nearest_pair():
    rng = np.random.default_rng(1)
    pairs = np.array([*product((1, -1), repeat=2)])
    for _ in range(500):
        tap, sample = rng.integers(-900, 900, (2, 2)), rng.integers(-2000, 2000, 2)
        nearest = pairs[np.argmin(np.sum((pairs @ tap.T - sample) ** 2, axis=1))]
        assert (decide(tap.T @ sample, (tap.T @ tap)[0, 1]) == (nearest > 0)).all()


def test_the_slicers_error_is_what_was_added_to_the_targets_output(record):
    bits, added = drives.random_bits(200), np.random.default_rng(2).integers(-9, 10, (200, 2))
    axes = np.stack([bits[:, 0] + bits[:, 1], bits[:, 0] - bits[:, 1]], axis=1) // 2
    clean = sum(np.roll(axes, lag, axis=0) @ tap for lag, tap in enumerate(record.slicer.target))
    slicer, seen = Slicer(record), []
    for samples in clean + added:
        slicer.beat(samples, real=True, weak=False)
        seen.append((slicer.error, slicer.slope))
    errors, slopes = np.array(seen)[54:].transpose(1, 0, 2)
    assert (errors == -added[50:-4]).all()
    assert (slopes == clean[51:-3] - clean[49:-5]).all()


def test_asymmetry_is_taken_out():
    levels = np.arange(-255, 256, 2)[:, None]
    exact = 4 * (levels - 90 / 2**17 * levels**2)  # 10 fraction bits, and 7 off the square
    assert np.abs(straighten(levels, np.array([90]), adc_bits=8) - exact).max() < 1


@pytest.mark.parametrize(("factor", "samples"), [(1, 5), (2, 9), (5, 40), (7, 3)])
def test_the_decimator_is_a_triangle_however_the_frame_is_cut(record, factor, samples):
    gains = record.gains._replace(asymmetry=NONE)
    record = replace(record, decimation=factor, level_shift=4, level_bits=16, gains=gains)
    codes = np.random.default_rng(3).integers(-100, 100, (samples, 2))
    weights = np.convolve(np.ones(factor, int), np.ones(factor, int))
    sums = [np.convolve(head, weights) for head in 4 * (2 * codes + 1 - record.offsets).T]
    expected = np.transpose(sums)[factor - 1 :: factor][: -(-samples // factor)] // 16
    stage = Decimator(record)
    for cut in (0, 2):
        given = [stage.push(codes[:cut]), stage.push(codes[cut:]), stage.finish()]
        assert np.concatenate(given).tolist() == expected.tolist()


def test_the_interpolator_reads_a_tone_at_its_clocks_times(record):
    def tone(times):
        return 200 * np.cos(0.7 * times[:, None] + [0, 1])

    block, read = Interpolator(record), []
    for levels in np.rint(tone(np.arange(300))).astype(int):
        while not block.wait:
            block.beat(round(1.3 * 2**24))
            read.append(block.levels)
        block.take(levels)
    # One beat starts the clock, and two more are in the pipeline. A phase is 1/64 of a sample.
    assert np.abs(read[3:] - tone(1.3 * np.arange(len(read) - 3)) + 0.5)[8:].max() < 6


def test_held_weights_are_the_fitted_filter(record):
    levels, block, given = np.random.default_rng(4).integers(-60, 60, (80, 2)), Lms(record), []
    for pair in [NONE, *levels]:
        block.beat(pair, error=NONE + 50, held=True, restart=True)
        given.append(block.equalised)
    padded = np.r_[np.zeros((10, 2), int), levels]
    sums = sum(padded[10 - tap : 90 - tap] @ each.T for tap, each in enumerate(record.weights))
    assert (given[3:] == sums[:-2] // 2**record.weight_fraction_bits).all()


@pytest.mark.parametrize(("pair", "over"), [((7, -7), False), ((99, 7), True), ((7, -99), True)])
def test_one_output_that_is_too_large_is_enough(record, pair, over):
    leveller = Leveller(replace(record, gains=record.gains._replace(most=np.array(10))))
    for _ in range(2):
        leveller.beat(np.array(pair), NONE, NONE, held=True, acquiring=False, restart=False)
    assert (leveller.samples.tolist(), leveller.over) == (list(pair), over)


def test_no_error_can_wrap_an_accumulator(record):
    """Under the largest error, each climbs into the upper half of its range and stays there."""
    gains = record.gains._replace(agc=NONE + 999, integral=NONE + 99_999, lms=np.array(99_999))
    record = replace(record, gains=gains._replace(coupling=np.array(30_000)))
    most = NONE + 2 ** (record.fine_bits - 1) - 1
    lms, leveller, timing, seen, changes = Lms(record), Leveller(record), Timing(record), [], []
    for _ in range(1500):
        lms.beat(NONE + 255, most, held=False, restart=False)
        leveller.beat(most, most, most, held=False, acquiring=False, restart=False)
        timing.beat(most, most, held=False, phasing=False, acquiring=False, restart=False)
        seen.append([leveller.offset[0], leveller.baseline[0], leveller.gain[0], timing.drift])
        changes.append(lms.changes)
    assert (np.diff(seen, axis=0) >= 0).all()
    spans = 2 ** (record.fine_bits + 9), 2 ** (record.fine_bits + 17), 2**26, 2**31
    assert all(span / 2 < last < span for span, last in zip(spans, seen[-1], strict=True))
    span = 2 ** (record.weight_bits + record.update_bits - 1)  # the weights also leak a little
    assert span / 2 < np.min(changes[500:]) <= np.max(changes) < span
    assert timing.astray


def test_the_supervisor_acquires_then_coasts_and_then_starts_again(record):
    block, loud, told = Supervisor(record), NONE + 150, []
    for beat, bits in enumerate(drives.random_bits(2000)):
        block.beat(loud, NONE + (500 if beat >= 1200 else 0), bits > 0, over=False, astray=False)
        told.append((block.phasing, block.acquiring, block.held, block.restart))
    phasing, acquiring, held, restart = (np.flatnonzero(flags) for flags in np.transpose(told))
    assert (phasing[511], acquiring[999]) == (511, 999)
    assert 1200 < held[0] < 1210
    assert restart.tolist() == [held[0] + 511]
    assert phasing[512] == acquiring[1000] == restart[0] + 2


@pytest.mark.parametrize(
    ("a", "b", "held"),
    [
        ([1], [0], (True, True)),
        ([1, 0], [1], (True, True)),
        ([1, 1, 0, 0], [0, 1, 1, 0], (False, True)),
        ([1, 0, 0], [1], (False, True)),
        ([1, 0, 0], [1, 1, 0], (False, False)),
    ],
)
def test_regular_bits_hold_the_loops_that_they_cannot_steer(record, a, b, held):
    block, pattern = Supervisor(record), np.c_[np.resize(a, 200), np.resize(b, 200)]
    for bits in np.r_[drives.random_bits(1100), pattern]:
        block.beat(NONE + 150, NONE, bits > 0, over=False, astray=False)
    assert (block.held, block.gain_held, block.erased) == (*held, False)


def test_erasures_wait_for_their_words_and_keep_their_signs():
    stage = Erasures()
    stage.mark(np.array([False, True, True]))
    assert stage.push(np.array([[9, -9], [7, -7]])).tolist() == [[9, -9], [1, -1]]
    assert stage.push(np.array([[-5, 1]])).tolist() == [[-1, 1]]
    assert stage.finish().shape == (0, 2)
