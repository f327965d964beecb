"""The golden equaliser and its tables, by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from rsse import Design, InputError
from rsse.fixed import GoldenModel, centre, equalise
from rsse.fixed.sizing.equaliser_tables import equaliser_record, wanted_steps

WEIGHTS = [[[3, 0], [0, -4]], [[0, 0], [2, 0]]]
DESIGN = Design("pr2", equaliser=WEIGHTS, gain=(1, -2), offset=(-0.5, 0.25))


def equaliser_tables(design, sample_step, doubts):
    return equaliser_record(design, SimpleNamespace(sample_step=sample_step, sample_bits=6), doubts)


def tables(sample_step=1.0, weights=((1, 0), (0, 1)), **options):
    """One tap behind a 4-bit ADC whose half step is 1, so that a weight is stored as it stands."""
    options = {"adc_bits": 4, "adc_full_scale": 16} | options
    return equaliser_tables(Design("pr2", equaliser=[weights], **options), sample_step, [])


def test_a_level_is_in_half_steps_above_the_offset():
    assert centre(np.array([[-4, 3], [0, -1]]), np.array([3, -2])).tolist() == [[-10, 9], [-2, 1]]


def test_sums_floor_and_saturate():
    levels = np.array([[1, 1], [-1, 3], [9, -9], [-9, 9], [2, 0]])
    # The sums are (−3, −10), (27, 34), (−27, −18) and (6, −18), and a sample is half of one.
    found = equalise(levels, np.array(WEIGHTS), 1, 4)
    assert found.tolist() == [[-2, -5], [7, 7], [-8, -8], [3, -8]]
    for count in (0, 1):
        assert equalise(levels[:count], np.array(WEIGHTS), 1, 4).shape == (0, 2)


@pytest.mark.parametrize("delay", range(3))
def test_the_detector_sees_zero_beyond_a_frames_ends(delay):
    words = {"adc_bits": 4, "adc_full_scale": 4, "metric_step": 0.25, "soft": True}
    weights = np.array([[[1, 0], [0, 1]], [[2, 1], [0, -1]], [[0, 1], [1, 1]]])
    design = Design("pr2", equaliser=weights / 2, equaliser_delay=delay, **words)
    model = GoldenModel(design.replace(sample_bits=4, sample_full_scale=4))
    codes = np.random.default_rng(delay).integers(-4, 4, (12, 2))
    found = np.concatenate([model.push(codes[:1]), model.push(codes[1:]), model.finish()])

    # Both steps are ½, so a sample is the floor of half the weights times code + ½.
    sums = [
        sum(np.convolve(codes[:, h] + 0.5, weights[:, o, h] / 2) for h in (0, 1)) for o in (0, 1)
    ]
    samples = np.clip(np.floor(np.transpose(sums)[delay : delay + 12]), -8, 7)
    plain = GoldenModel(Design("pr2", **words))
    assert np.array_equal(found, np.concatenate([plain.push(samples), plain.finish()]))


def test_default_formats_by_hand():
    # PR2's closest event has d² = 16.16, so σ² = 16.16 / 7.6² = 0.27978. Over the gains the weights
    # are 3, 2 and 2: a noise gain of 8.5 an output. Two taps take a power of 2·(1 + 4) = 10.
    # So the steps are √(12·0.0012·σ² / 8.5) and √(12·0.0003·σ² / 10).
    assert wanted_steps(DESIGN) == pytest.approx((0.021771, 0.010036), rel=1e-4)
    doubts = []
    found = equaliser_tables(DESIGN, 1 / 16, doubts)
    # The ADC spans ±(0.25 + 4·2) in 758 wanted steps. Half a step is 0.1289 of the output's, so the
    # weights are 0.3867 and 0.2578, and their wanted step is 2^−9.6.
    assert (found.adc_full_scale, found.adc_bits) == (8.25, 10)
    assert (found.weight_bits, found.weight_fraction_bits) == (10, 10)
    assert found.weights.tolist() == [[[396, 0], [0, 264]], [[0, 0], [264, 0]]]
    assert found.offsets.tolist() == [-62, 31]  # −62.06 and 31.03
    assert doubts == []


@pytest.mark.parametrize(("full_scale", "bits"), [(0.01, 4), (11.14, 10), (11.15, 11)])
def test_the_adc_has_just_enough_steps(full_scale, bits):
    design = DESIGN.replace(adc_full_scale=full_scale, offset=0)  # 512 wanted steps are 11.147
    assert equaliser_tables(design, 1 / 16, []).adc_bits == bits


def test_default_words_keep_to_the_limits():
    doubts = []
    found = equaliser_tables(DESIGN.replace(equaliser=np.multiply(WEIGHTS, 2000)), 1 / 16, doubts)
    assert (found.adc_bits, found.weight_bits, len(doubts)) == (16, 18, 2)
    assert tables(weights=np.eye(2) / 1000).weight_bits == 2
    # The wanted step is 2^3.4 here, and the binary point cannot follow: 1,024 takes 12 bits.
    assert tables(2**-10).weight_bits == 12
    assert tables(2**40, weight_bits=8).weight_fraction_bits == 36


@pytest.mark.parametrize(("largest", "fraction_bits"), [(127.48 / 8, 3), (-127.5 / 8, 2), (127, 0)])
def test_the_binary_point_is_the_finest_that_fits(largest, fraction_bits):
    found = tables(weights=[[largest, 0], [0, 1]], weight_bits=8)
    assert found.weight_fraction_bits == fraction_bits


@pytest.mark.parametrize("weight", [127.6, -128.6])
def test_a_weight_beyond_either_end_is_refused(weight):
    with pytest.raises(InputError, match="do not fit"):
        tables(weights=[[weight, 0], [0, 1]], weight_bits=8)


def test_offsets_round_half_up_and_stay_inside_the_adc():
    assert tables(offset=(15.4, -15.5)).offsets.tolist() == [15, -15]
    assert tables(offset=(2.5, -2.6)).offsets.tolist() == [3, -3]
    # A capture of the ADC's own codes, in which 3 stands for 3½.
    assert tables(offset=(3, -3), adc_full_scale=8).offsets.tolist() == [7, -5]
    for offset in ((15.5, 0), (0, -15.6)):
        with pytest.raises(InputError, match=f"the offset, {sum(offset)}, is outside"):
            tables(offset=offset)
