"""The compiled windows, in batches and on one frame, against the golden model: word for word."""

import numpy as np
import pytest

from oracles import hard_codes
from rsse import Design, ber_curves, detect, readback
from rsse.analysis.prediction import predicted_snr
from rsse.fixed import GoldenModel, formats_of
from rsse.kernel.batch import FRAMES
from rsse.kernel.lanes import LaneDetector
from rsse.kernel.metric import sample_unit
from rsse.kernel.simulation import LEAD, count_errors, read_back_batch
from rsse.kernel.stream import StreamDetector
from rsse.trellis import SYMBOL_BITS

WIDE = Design("pr2", trellis="3,2", symbols_per_clock=4, window=24, overlap=8)
DESIGNS = [WIDE, WIDE.replace(soft=True, snr_db=7), WIDE.replace(window=8, overlap=16)]


def words_of(detector, codes, cuts=()):
    return np.concatenate([*map(detector.push, np.split(codes, cuts)), detector.finish()])


@pytest.mark.parametrize("design", DESIGNS)
def test_one_frame_however_it_arrives(design):
    rng = np.random.default_rng(0)
    for length in (0, 1, 40, 41, 64, 65, 40 * design.window + 3):  # more than a batch of windows
        codes = hard_codes(rng, formats_of(design).adc_bits, 2000)[:length]
        wanted = words_of(GoldenModel(design), codes)
        for cuts, jobs in (((), 2), ((0, 1, 40, 41, 100), 1)):
            found = words_of(StreamDetector(design, "fixed", jobs), codes, cuts)
            assert found.dtype == np.int8 and np.array_equal(found, wanted)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_batch_of_frames(design):
    formats, rng = formats_of(design), np.random.default_rng(0)
    kernel = LaneDetector(design, "fixed")
    for length in (3, 40, 41, 64, 110):
        codes = np.stack([hard_codes(rng, formats.adc_bits, length) for _ in range(FRAMES)], -1)
        samples = ((codes + 0.5) * formats.adc_step / sample_unit(design)).astype(np.float32)
        for frame in (0, FRAMES - 1):
            wanted = words_of(GoldenModel(design), codes[..., frame])
            assert np.array_equal(SYMBOL_BITS[kernel.detect(samples)[:, frame]], np.sign(wanted))
            if design.soft:
                steps = kernel.llrs(samples)[..., frame] / wanted
                assert steps == pytest.approx(np.full_like(steps, steps[0, 0]), rel=1e-6)


def test_a_study_counts_the_errors_of_the_windows():
    samples, written = read_back_batch(WIDE, 4, 0, 0, 1200)
    formats = formats_of(WIDE)
    codes = np.floor(samples[..., 0] * sample_unit(WIDE) / formats.adc_step).clip(-128, 127)
    wrong = words_of(GoldenModel(WIDE), codes) != SYMBOL_BITS[written[:, 0]]
    plain = WIDE.replace(symbols_per_clock=None)
    found, unbroken = count_errors([(WIDE, "fixed"), (plain, "fixed")], 4, 0, 0, 1000)[:, 0]
    assert found == wrong[LEAD : LEAD + 1000].sum() != unbroken
    (point,) = ber_curves(WIDE, [4], symbols=1000, jobs=1)
    assert (point.engine, point.errors) == ("fixed", found)


def test_default_windows_cost_a_trellis_that_recovers_slowly_under_a_hundredth_of_a_db():
    """Near a BER of 1e-4, 0.01 dB is 1.8% of the errors. The depth alone would be too short."""
    plain = Design("pr2", trellis="1,1")
    wide = plain.replace(symbols_per_clock=1)
    designs = plain, wide, wide.replace(window=992, overlap=8)
    counts = count_errors([(d, "fixed") for d in designs], predicted_snr(plain, 1e-4), 0, 0, 10**7)
    unbroken, usual, short = counts[:, 0]
    assert usual < 1.018 * unbroken and short > 1.5 * unbroken


def test_the_default_overlap_leaves_no_errors_without_noise():
    """Blocks of 8 symbols give 250,000 boundaries, at which an overlap of 16 is too short."""
    design = Design("pr2", iti=0.3, trellis="3,2", symbols_per_clock=1, window=8)
    samples, bits = readback(design, 200, 2_000_000, seed=1)
    assert np.count_nonzero(detect(design.replace(overlap=16), samples) != bits) > 0
    assert np.count_nonzero(detect(design, samples) != bits) == 0
