"""The compiled SOVA, in batches and on one frame, against the golden model: word for word."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import designs, hard_codes, instruction_sets
from rsse import Design
from rsse.channel import noise_sigma
from rsse.fixed import GoldenModel, formats_of
from rsse.kernel import pieces
from rsse.kernel.batch import FRAMES
from rsse.kernel.lanes import LaneDetector
from rsse.kernel.metric import sample_unit
from rsse.kernel.stream import StreamDetector
from rsse.trellis import SYMBOL_BITS

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


def words_of(detector, codes, cuts=()):
    return np.concatenate([*map(detector.push, np.split(codes, cuts)), detector.finish()])


def check_frame(design, codes, cuts=()):
    found = words_of(StreamDetector(design, "fixed"), codes, cuts)
    assert found.dtype == np.int8 and np.array_equal(found, words_of(GoldenModel(design), codes))


def check_batch(design, length):
    formats, rng = formats_of(design), np.random.default_rng(length)
    codes = np.stack([hard_codes(rng, formats.adc_bits, length) for _ in range(FRAMES)], axis=-1)
    samples = (codes + 0.5) * formats.adc_full_scale / 2 ** (formats.adc_bits - 1)
    samples = (samples / sample_unit(design)).astype(np.float32)
    kernel = LaneDetector(design.replace(snr_db=7), "fixed")
    llrs, symbols = kernel.llrs(samples), kernel.detect(samples)
    step = 2**formats.llr_shift * formats.metric_step / (4 * noise_sigma(design, 7) ** 2)
    for frame in (0, 13, FRAMES - 1):
        wanted = words_of(GoldenModel(design), codes[..., frame])
        assert llrs[..., frame] == pytest.approx(wanted * step, rel=1e-6, abs=0)
        assert np.array_equal(SYMBOL_BITS[symbols[:, frame]], np.sign(wanted))


def check(design):
    bits, rng = formats_of(design).adc_bits, np.random.default_rng(0)
    for length in (1, 3, 40):
        check_batch(design, length)
        check_frame(design, hard_codes(rng, bits, length), [0, 2])
    check_frame(design, hard_codes(rng, bits, 4 * pieces.WARM_UP), [50])


@settings(max_examples=10)
@given(designs(formats=True), st.sampled_from([3, 5, 8]), st.sampled_from([1, 4, 8, 15]))
def test_any_design_equals_the_golden_model(design, llr_bits, longer):
    check(design.replace(soft=True, llr_bits=llr_bits, llr_window=design.trellis.memory + longer))


@pytest.mark.parametrize(
    ("trellis", "options"),
    [
        ("4,3,2", {"depth": 5}),  # eight branches into a state, and decisions that leave a path
        ("3,2,1", {"free_start": True, "llr_shift": 0, "llr_bits": 8}),
        ("1,1,1", {"llr_shift": 24}),
        ("2,2,1", {"llr_window": 70, "branch_bits": 17}),
    ],
)
def test_unusual_designs(trellis, options):
    check(Design(trellis=trellis, soft=True, **options))


@pytest.mark.parametrize("period", [[(0, 0)], [(0, -1), (-1, 0)]])
def test_pieces_whose_paths_never_merge_are_still_exact(period):
    design = Design("epr4", trellis="4,2,2", soft=True)
    check_frame(design, np.resize(period, (10 * pieces.WARM_UP, 2)))


@pytest.mark.parametrize("flags", instruction_sets())
def test_every_instruction_set(flags, monkeypatch):
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", flags)
    check(Design("pr2", trellis="3,2", soft=True))
