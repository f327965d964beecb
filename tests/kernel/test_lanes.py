"""The vector kernel against the golden model and the floating-point reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import batch_of, designs, hard_codes, instruction_sets, untied
from rsse import Design
from rsse.channel import noiseless
from rsse.fixed import GoldenModel, formats_of
from rsse.floating.viterbi import detect_float
from rsse.kernel.batch import FRAMES
from rsse.kernel.lanes import LaneDetector
from rsse.kernel.metric import sample_unit
from rsse.kernel.simulation import count_errors
from rsse.trellis import SYMBOL_BITS

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
CHECKED = (0, 13, FRAMES - 1)


def check_fixed(design, length):
    formats, rng = formats_of(design), np.random.default_rng(length)
    codes = np.stack([hard_codes(rng, formats.adc_bits, length) for _ in range(FRAMES)], axis=-1)
    half = 2 ** (formats.adc_bits - 1)
    overdriven = np.where(np.abs(codes + 0.5) > half - 1, 9, 1)  # so that the quantiser saturates
    samples = overdriven * (codes + 0.5) * formats.adc_full_scale / half / sample_unit(design)
    kernel, model = LaneDetector(design, "fixed"), GoldenModel(design)
    found = kernel.detect(samples.astype(np.float32))
    for frame in CHECKED:
        wanted = np.concatenate([model.push(codes[..., frame]), model.finish()])
        assert np.array_equal(SYMBOL_BITS[found[:, frame]], wanted)
    return kernel


def check_float(design, length, snr_db=3):
    samples = batch_of(design, snr_db, length)
    kernel = LaneDetector(design, "float")
    found = kernel.detect(samples)
    for frame in CHECKED:
        heads = samples[..., frame].astype(float) * sample_unit(design)
        ours, wanted = SYMBOL_BITS[found[:, frame]], detect_float(design, heads)
        if not np.array_equal(ours, wanted):  # then the two paths must be a near tie
            assert not design.free_start
            costs = [((heads - noiseless(design, bits)) ** 2).sum() for bits in (ours, wanted)]
            assert costs[0] == pytest.approx(costs[1], rel=1e-5, abs=0)
    return kernel


@settings(max_examples=20)
@given(designs(most_taps=5, formats=True), st.sampled_from([1, 3, 90]))
def test_fixed_equals_the_golden_model(design, length):
    check_fixed(design, length)


@settings(max_examples=12)
@given(designs(most_taps=5), st.sampled_from([1, 3, 130]))
def test_float_equals_the_reference(design, length):
    check_float(untied(design), length)


def test_lanes_widen_when_a_design_needs_it():
    design = Design("pr2", trellis="3,2")
    assert check_fixed(design, 60).lane_bits == 16
    assert check_fixed(design.replace(branch_bits=17), 60).lane_bits == 32
    assert check_float(design, 60).lane_bits == 32
    assert check_float(Design("1e-4,1", trellis="2"), 60, snr_db=95).lane_bits == 64


@pytest.mark.thorough
def test_the_largest_trellis_and_depth():
    design = Design("1,2,2,1,0.5,0.2", adc_bits=6, coefficient_bits=8, metric_step=1.0, depth=9)
    check_fixed(design, 25)
    check_float(design, 25)
    check_fixed(Design("dicode", depth=256), 600)


@pytest.mark.thorough
@pytest.mark.parametrize("flags", instruction_sets())
def test_every_instruction_set_gives_the_same_counts(flags, monkeypatch):
    design = Design(trellis="3,2,2", iti_offset=0.05)
    detectors = [(design, "fixed"), (design, "float")]
    widest = count_errors(detectors, 8, 5, 0, 100_000)
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", flags)
    check_fixed(design, 60)
    assert np.array_equal(count_errors(detectors, 8, 5, 0, 100_000), widest)
    assert widest.min() > 1000
