"""The equaliser in the float reference, the golden model and the compiled engines."""

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from oracles import equalised_designs, hard_codes
from rsse import Design, DesignWarning, Detector, InputError, detect, readback
from rsse.design import in_white_noise
from rsse.fixed import GoldenModel, centre, equalise, formats_of, quantise
from rsse.floating import equaliser
from rsse.floating.viterbi import detect_float

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
seeds = st.integers(0, 2**32)


def by_definition(weights, delay, heads):
    """Output n is the sum over taps j of weights[j] · heads[n + delay − j], inside the frame."""
    out = np.zeros(heads.shape, dtype=heads.dtype)
    for n in range(len(heads)):
        for j, matrix in enumerate(weights):
            if 0 <= n + delay - j < len(heads):
                out[n] += np.dot(matrix, heads[n + delay - j])
    return out


def in_pieces(detector, samples, rng):
    pieces = np.split(samples, np.sort(rng.integers(len(samples) + 1, size=3)))
    return np.concatenate([*map(detector.push, pieces), detector.finish()])


@given(equalised_designs(), seeds, st.sampled_from([1, 2, 9, 60]))
def test_float_follows_the_definition(design, seed, length):
    rng = np.random.default_rng(seed)
    heads = rng.normal(size=(length, 2))
    capture = heads * design.gain + design.offset
    wanted = by_definition(design.equaliser, design.equaliser_delay, heads)
    assert np.allclose(equaliser.equalise(design, capture), wanted, atol=1e-9 * abs(wanted).max())
    found = in_pieces(Detector(design, "float"), capture, rng)
    assert np.array_equal(found, detect_float(in_white_noise(design), wanted))


@given(equalised_designs(formats=True), seeds, st.sampled_from([1, 2, 9, 60]))
def test_fixed_floors_and_saturates_an_exact_sum_as_fxpmath_does(design, seed, length):
    rng, formats = np.random.default_rng(seed), formats_of(design)
    codes = hard_codes(rng, formats.adc_bits, length)
    sums = by_definition(formats.weights, design.equaliser_delay, 2 * codes + 1 - formats.offsets)
    samples = Fxp(
        sums / 2.0**formats.weight_fraction_bits,
        n_word=formats.sample_bits,
        n_frac=0,
        rounding="floor",
        overflow="saturate",
    ).raw()
    wanted = in_pieces(GoldenModel(in_white_noise(design)), samples, rng)
    model = GoldenModel(design)
    in_pieces(model, hard_codes(rng, formats.adc_bits, 7), rng)  # must leave no trace
    for detector in (model, Detector(design, "fixed", adc_codes=True)):
        assert np.array_equal(in_pieces(detector, codes, rng), wanted)


def fixed_error(design, capture):
    """Return the fixed equaliser's samples less the float one's, in the target's units."""
    formats = formats_of(design)
    levels = centre(quantise(capture, formats.adc_bits, formats.adc_full_scale), formats.offsets)
    codes = equalise(levels, formats.weights, formats.weight_fraction_bits, formats.sample_bits)
    samples = (codes + 0.5) * formats.sample_full_scale / 2 ** (formats.sample_bits - 1)
    return samples - equaliser.equalise(design, capture)[len(design.equaliser) - 1 :]


WEIGHTS = [[[0.9, -0.1], [0.2, 1.1]], [[0.31, 0.05], [0, -0.27]]]


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), ((0.05, -0.02), (0.4, -0.1)), (3e-9, 1e-8)])
def test_the_fixed_tables_remove_the_captures_gain_and_offset(gain, offset):
    design = Design("pr2", equaliser=WEIGHTS, gain=gain, offset=offset)
    capture = np.random.default_rng(0).uniform(-2, 2, (4000, 2)) * design.gain + design.offset
    # PR2's closest event has d² = 16.16, so its BER is 1e-4 at σ = 0.53. 1% of σ² is 0.04 dB.
    assert np.mean(fixed_error(design, capture) ** 2) < 0.01 * 0.53**2


def test_a_capture_of_codes_gains_no_bias_of_half_a_step():
    design = Design("pr2", equaliser=WEIGHTS, gain=2, offset=3, adc_bits=5, adc_full_scale=16)
    capture = np.random.default_rng(0).integers(0, 7, (4000, 2)).astype(float)
    assert abs(fixed_error(design, capture).mean(axis=0)).max() < 0.02  # half a step is 0.25


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"offset": 3, "adc_full_scale": 2}, "outside the ADC's range"),
        ({"weight_bits": 4, "weight_fraction_bits": 12}, "do not fit weight_bits 4"),
        ({"equaliser_delay": 2}, "from 0 to 1"),
        ({"equaliser": [np.eye(2)] * 33}, "from 1 to 32"),
        ({"equaliser": 11}, "list of 2×2 matrices"),
        ({"equaliser": [[[1, 1], [0, 0]]]}, "each equaliser output"),
        ({"equaliser": None, "weight_bits": 8}, "only to a design with equaliser"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        formats_of(Design("pr2", **{"equaliser": WEIGHTS, **options}))


def test_saturation_behind_the_equaliser_is_reported():
    samples, _ = readback(Design("pr2"), 12, 1000)
    design = Design("pr2", equaliser=[3 * np.eye(2)], adc_full_scale=8)
    with pytest.warns(DesignWarning, match="equalised samples saturate"):
        detect(design, samples)
