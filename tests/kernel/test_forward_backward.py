"""The compiled forward-backward, in batches and on one frame, against its reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import batch_of, designs, instruction_sets, untied
from rsse import Design, DesignWarning, readback
from rsse.channel import noiseless
from rsse.floating.forward_backward import forward_backward, largest_score
from rsse.kernel import pieces
from rsse.kernel.batch import FRAMES
from rsse.kernel.forward_backward import ForwardBackward
from rsse.kernel.lanes import LaneDetector
from rsse.kernel.metric import sample_unit
from rsse.trellis import SYMBOL_BITS

ENGINES = ("float", "bcjr")
NOISY = 12  # dB: without noise, paths would tie


def streamed(design, engine, samples, priors=None, cuts=()):
    detector = ForwardBackward(design, engine)
    detector.believe(np.zeros(samples.shape) if priors is None else priors)
    return np.concatenate([*map(detector.push, np.split(samples, cuts)), detector.finish()])


def check_frame(design, engine, samples, priors=None):
    found = streamed(design, engine, samples, priors)
    wanted = forward_backward(design, samples, priors, true_sums=engine == "bcjr")
    certain = priors is not None and np.abs(priors).max() > 1e6
    rounding = (1e-8 if certain else 1e-10) * largest_score(design)
    np.testing.assert_allclose(found, wanted, rtol=0, atol=rounding, equal_nan=False)
    return found


@pytest.mark.thorough
@settings(max_examples=8)
@given(designs(most_taps=5).map(untied), st.sampled_from(ENGINES))
def test_a_batch_equals_the_reference(design, engine):
    for length, snr_db in ((1, 3), (64, -40), (131, 3), (70, 200)):
        design = design.replace(soft=True, snr_db=snr_db)
        samples = batch_of(design, min(snr_db, NOISY), length)
        kernel = LaneDetector(design, engine)
        llrs, symbols = kernel.llrs(samples), kernel.detect(samples)
        assert np.array_equal(SYMBOL_BITS[symbols] > 0, llrs.transpose(0, 2, 1) > 0)
        for frame in (0, 13, FRAMES - 1):
            heads = samples[..., frame].astype(float) * sample_unit(design)
            wanted = forward_backward(design, heads, true_sums=engine == "bcjr")
            assert llrs[..., frame] == pytest.approx(wanted, abs=2e-5 * largest_score(design))


def test_bcjr_on_a_hard_design_gives_the_signs():
    design = Design("pr2", trellis="3,2", snr_db=3)
    samples = batch_of(design, design.snr_db, 200)
    wanted = forward_backward(design, samples[..., 5] * sample_unit(design), true_sums=True)
    found = LaneDetector(design, "bcjr").detect(samples)[:, 5]
    assert np.array_equal(SYMBOL_BITS[found], np.sign(wanted))


@settings(max_examples=10)
@given(designs(most_taps=5).map(untied), st.sampled_from(ENGINES))
def test_a_frame_equals_the_reference(design, engine):
    rng = np.random.default_rng(0)
    for length, snr_db, prior_size in (
        (1, 3, 1),
        (128, -40, 0),
        (129, 200, 0),
        (300, 3, np.inf),
        (200, -40, np.inf),
        (700, 3, 2),
    ):
        design = design.replace(soft=True, snr_db=snr_db)
        samples, _ = readback(design, min(snr_db, NOISY), length)
        priors = rng.standard_normal((length, 2))
        priors[::3] *= prior_size
        check_frame(design, engine, samples, priors if prior_size else None)


@pytest.mark.parametrize("largest", [99, 899])
def test_true_sums_keep_their_precision_at_the_edge_of_the_narrow_form(largest):
    """Samples of pure noise, with wild ones among them, make unlikely branches count."""
    design = Design("epr4", iti=0.1, soft=True, snr_db=0)
    design = design.replace(snr_db=10 * np.log10(largest / (largest_score(design) - 1)))
    heads = 3 * np.random.default_rng(0).standard_t(3, (200, 2))
    if largest > 100:
        check_frame(design, "bcjr", heads)
    else:
        samples = np.repeat(heads[..., None] / sample_unit(design), FRAMES, 2).astype(np.float32)
        wanted = forward_backward(design, heads, true_sums=True)
        found = LaneDetector(design, "bcjr").llrs(samples)[..., 0]
        assert found == pytest.approx(wanted, abs=2e-5 * largest)
    assert np.float32(1e-30) * np.float32(1e-10) > 0  # the kernel has left the processor as it was


def test_the_largest_trellis():
    design = Design("1,2,2,1,0.5,0.2", snr_db=5)
    check_frame(design, "float", readback(design, 5, 140)[0])


@pytest.mark.thorough
def test_a_long_frame_equals_the_reference_however_it_arrives():
    design = Design("epr4", trellis="4,2,2", snr_db=4)
    samples, _ = readback(design, 4, pieces.BLOCK + 300)
    priors = np.random.default_rng(0).standard_normal(samples.shape)
    whole = check_frame(design, "bcjr", samples, priors)
    cuts = [0, 1, 5000, pieces.BLOCK - 1, pieces.BLOCK, pieces.BLOCK + 1]
    assert np.array_equal(streamed(design, "bcjr", samples, priors, cuts), whole)


def one_long_run(design, length, last):
    """Noiseless dicode samples: zeros, then one edge. Only the edge tells what the run holds."""
    bits = np.r_[np.ones((last, 2)), -np.ones((length - last, 2))]
    return noiseless(design, bits, bits[:1])


@pytest.mark.parametrize("engine", ENGINES)
def test_pieces_whose_paths_never_merge_are_still_exact(engine):
    design = Design("dicode", free_start=True, snr_db=20)
    samples = one_long_run(design, 3000, 2900)
    assert check_frame(design, engine, samples)[:2900].min() > 50  # learnt backwards
    assert check_frame(design, engine, samples[::-1].copy())[100:].max() < -50  # and forwards


def test_a_run_longer_than_the_look_ahead_is_reported():
    design = Design("dicode", free_start=True, snr_db=20)
    given = pieces.BLOCK - pieces.PIECE
    assert streamed(design, "float", one_long_run(design, 70_000, 65_000))[:65_000].min() > 50
    with pytest.warns(DesignWarning, match=f"paths stay apart .* after symbol {given}"):
        llrs = streamed(design, "float", one_long_run(design, 70_000, 69_000))
    assert np.abs(llrs[:given]).max() < 1e-6 and llrs[given:69_000].min() > 50


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("flags", instruction_sets())
def test_every_instruction_set_gives_the_same_llrs(flags, engine, monkeypatch):
    design = Design(trellis="3,2,1", iti_offset=0.05, soft=True, snr_db=5)
    batch, frame = batch_of(design, design.snr_db, 200), readback(design, 5, 5000)[0]
    widest = LaneDetector(design, engine).llrs(batch), streamed(design, engine, frame)
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", flags)
    assert np.array_equal(LaneDetector(design, engine).llrs(batch), widest[0])
    assert np.array_equal(streamed(design, engine, frame), widest[1])
