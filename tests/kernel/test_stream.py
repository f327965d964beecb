"""One frame in many lanes, against the golden model and the floating-point reference."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import designs, hard_codes, instruction_sets
from rsse import Design, InputError, detect, readback
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.fixed.sizing.formats import receiver_of
from rsse.floating.viterbi import detect_float
from rsse.kernel import pieces
from rsse.kernel.specialise import hard_fixed_kernel
from rsse.kernel.stream import StreamDetector

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
# Input on which the detector never forgets how it began: zeros, and a zero cycle of EPR4.
ENDLESS = [[(0, 0)], [(0, -1), (-1, 0)]]


def output_of(detector, inputs, cuts=()):
    return np.concatenate([*map(detector.push, np.split(inputs, cuts)), detector.finish()])


def check(design, engine, inputs, cuts=()):
    with closing(StreamDetector(design, engine)) as detector:
        found = output_of(detector, inputs, cuts)
    fixed = engine == "fixed"
    wanted = output_of(GoldenModel(design), inputs) if fixed else detect_float(design, inputs)
    assert found.dtype == np.int8 and np.array_equal(found, wanted)


def check_both(design, length, cuts=()):
    rng, unit = np.random.default_rng(length), np.abs(design.target).max()
    check(design, "fixed", hard_codes(rng, formats_of(design).adc_bits, length), cuts)
    check(design, "float", unit * hard_codes(rng, 3, length), cuts)  # whole numbers make ties


def endless(period, length):
    """A start that matters, the period, and an end that settles it."""
    return np.concatenate([[(3, 1), (-2, 2)], np.resize(period, (length, 2)), [(2, -3)]])


@settings(max_examples=8)
@given(designs(formats=True), st.sampled_from([(), (0, 1, 40, 700)]))
def test_any_design_in_many_lanes(design, cuts):
    check_both(design, 1200, cuts)


@pytest.mark.parametrize("depth", [4, 5, 6, 7, 8, 9, 13, 14, 31, 256])
def test_every_depth_around_a_survivor_word(depth):
    design = Design("epr4", trellis="4,2,2", depth=depth)
    check(design, "fixed", hard_codes(np.random.default_rng(depth), 6, 900))


@pytest.mark.parametrize(
    ("target", "branch_bits", "lane_bits"),
    [("dicode", 13, 16), ("dicode", 14, 32), ("epr4", 12, 16), ("epr4", 24, 32)],
)
def test_the_widest_metrics_that_a_lane_holds(target, branch_bits, lane_bits):
    design = Design(target, iti=0.1, branch_bits=branch_bits)
    formats = formats_of(design)
    assert formats.energies.max() > 2**branch_bits / 16
    assert hard_fixed_kernel(receiver_of(design).trellis).lane_bits == lane_bits
    check(design, "fixed", hard_codes(np.random.default_rng(1), formats.adc_bits, 600))


@pytest.mark.parametrize("adc_bits", [2, 8, 15, 16])
@pytest.mark.parametrize("coefficient_bits", [2, 9, 16, 17])
def test_products_of_short_and_long_factors(adc_bits, coefficient_bits):
    design = Design("dicode", adc_bits=adc_bits, coefficient_bits=coefficient_bits, branch_bits=13)
    check(design, "fixed", hard_codes(np.random.default_rng(2), adc_bits, 600))


@pytest.mark.parametrize("period", ENDLESS)
@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_seams_that_never_agree_are_still_exact(engine, period):
    check(Design("epr4", iti=0.1), engine, endless(period, 3000), [1700])


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_seams_that_never_agree_take_linear_work(engine, monkeypatch):
    rounds, run = [], pieces.Crew.run
    monkeypatch.setattr(pieces.Crew, "run", lambda *given: rounds.append(run(*given)))
    monkeypatch.setattr(pieces, "PIECE", 256)
    monkeypatch.setattr(pieces, "LONGEST", 1)
    design, counts = Design("epr4", iti=0.1), []
    for blocks in (2, 8):
        output_of(StreamDetector(design, engine), endless(ENDLESS[0], blocks * 32 * 256))
        counts.append(len(rounds) - sum(counts))
    assert counts[0] > 2 * 30 and counts[1] < 4.5 * counts[0]


@pytest.mark.parametrize(("engine", "soft"), [("fixed", False), ("float", False), ("fixed", True)])
def test_a_long_frame_does_not_depend_on_its_lanes_or_threads(engine, soft):
    """Pushes too short to cut take one lane, which the other tests compare with the models."""
    design = Design("epr4", trellis="4,2,2", soft=soft)
    formats, (inputs, _) = formats_of(design), readback(design, 5, 3 * pieces.BLOCK + 5000)
    inputs[pieces.BLOCK - 3000 : pieces.BLOCK + 3000] = 0  # seams that disagree, across threads
    if engine == "fixed":
        inputs = quantise(inputs, formats.adc_bits, formats.adc_full_scale)
    one_lane = output_of(StreamDetector(design, engine), inputs, range(250, len(inputs), 250))
    for jobs in (1, 2, 3):
        with closing(StreamDetector(design, engine, jobs)) as detector:
            assert np.array_equal(output_of(detector, inputs), one_lane)


def test_threads_change_no_floating_point_llr():
    design = Design("pr2", trellis="3,2", soft=True, snr_db=6)
    samples, _ = readback(design, 6, pieces.BLOCK + 5000)
    alone = detect(design, samples, "float", jobs=1)
    for jobs in (2, 3, 100):
        assert np.array_equal(detect(design, samples, "float", jobs=jobs), alone)


@pytest.mark.parametrize(("engine", "jobs", "cause"), [("fixed", 0, "jobs"), ("rtl", 2, "one job")])
def test_bad_jobs(engine, jobs, cause):
    with pytest.raises(InputError, match=cause):
        detect(Design(), [[0, 0]], engine, jobs=jobs)


@pytest.mark.parametrize("flags", instruction_sets())
def test_every_instruction_set(flags, monkeypatch):
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", flags)
    check_both(Design(trellis="3,2,2", iti_offset=0.05), 32 * 160)
