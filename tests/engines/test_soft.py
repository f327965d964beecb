"""LLRs from every software engine: their units, priors, and the fixed-point words' confidence."""

import warnings

import numpy as np
import pytest

from oracles import CAPTURES, capture
from rsse import Design, Detector, InputError, detect, llr_step, readback
from rsse.channel import noise_sigma
from rsse.design import in_white_noise
from rsse.engines.calibration import llr_scale
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.floating.forward_backward import forward_backward

SOFT = Design(trellis="4,2,2", soft=True, snr_db=7.4)
# It swaps the heads, doubles them and looks three samples ahead, at the one that it needs.
EQUALISED = SOFT.replace(
    equaliser=[np.zeros((2, 2))] * 3 + [[[0, 2], [2, 0]], np.zeros((2, 2))], equaliser_delay=3
)


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_float_engine_equals_gnu_radio(target, iti):
    design = Design(target, iti=iti, soft=True, snr_db=5)
    margins = detect(design, capture(target, iti), "float") * 2 * noise_sigma(design, 5) ** 2
    assert margins == pytest.approx(capture(target, iti, ".soft"), abs=2e-3)  # three decimals


@pytest.mark.parametrize("engine", ["float", "bcjr"])
@pytest.mark.parametrize("design", [SOFT.replace(gain=(4, -0.5), offset=(1, 0)), EQUALISED])
def test_priors_stay_with_their_symbols_in_any_pieces(design, engine):
    heads, _ = readback(SOFT, 7.4, 300)
    priors = np.random.default_rng(0).normal(0, 2, heads.shape)
    priors[5], priors[40:200] = (np.inf, -np.inf), 0
    samples = heads[:, ::-1] / 2 if design.equaliser else heads * design.gain + design.offset
    whole = detect(design, samples, engine, priors=priors)
    assert whole == pytest.approx(
        forward_backward(SOFT, heads, priors, true_sums=engine == "bcjr"), abs=1e-6
    )
    with Detector(design, engine) as detector:
        given = [p if p.any() else None for p in np.split(priors, [0, 1, 2, 40, 200])]
        parts = map(detector.push, np.split(samples, [0, 1, 2, 40, 200]), given, strict=True)
        assert np.array_equal(np.concatenate([*parts, detector.finish()]), whole)


def test_bcjr_on_a_hard_design_gives_bits():
    samples, _ = readback(SOFT, 7.4, 300)
    bits = detect(SOFT.replace(soft=False), samples, "bcjr")
    assert bits.dtype == np.int8
    assert np.array_equal(bits, np.sign(forward_backward(SOFT, samples, true_sums=True)))


@pytest.mark.parametrize("design", [SOFT, EQUALISED])
def test_fixed_engine_gives_the_golden_words_in_llr_units(design):
    design = design.replace(llr_scale=0.5)
    heads, _ = readback(SOFT, 7.4, 300)
    samples = heads[:, ::-1] / 2 if design.equaliser else heads
    formats, model = formats_of(design), GoldenModel(design)
    codes = quantise(samples, formats.adc_bits, formats.adc_full_scale)
    words = np.concatenate([model.push(codes), model.finish()])
    variance = np.sum(np.square(SOFT.target)) / 2 / 10**0.74
    step = 0.5 * 2**formats.llr_shift * formats.metric_step / (4 * variance)
    assert llr_step(design) == pytest.approx(step)
    assert detect(design, samples) == pytest.approx(words * step)


@pytest.mark.parametrize(
    ("design", "engine"),
    [
        (SOFT, "fixed"),
        (SOFT.replace(snr_db=4), "fixed"),
        (Design("epr4", iti=0.2, trellis="4,3,3", soft=True, snr_db=5.4), "fixed"),
        (Design("pr2", soft=True, snr_db=6), "bcjr"),
    ],
)
def test_llrs_predict_their_own_errors(design, engine):
    """An LLR of size L says that its bit is wrong with probability 1 / (1 + exp(L))."""
    samples, bits = readback(design, design.snr_db, 200_000, seed=7)
    llrs = detect(design, samples, engine)
    wrong, chance = llrs * bits < 0, 1 / (1 + np.exp(np.abs(llrs)))
    assert wrong.sum() > 2000
    assert wrong.sum() / chance.sum() == pytest.approx(1, abs=0.15)
    for low, high in ((0, 1.5), (1.5, 3), (3, 5)):
        among = (low <= np.abs(llrs)) & (np.abs(llrs) < high)
        assert wrong[among].sum() / chance[among].sum() == pytest.approx(1, abs=0.3)


def test_the_scale_is_measured_where_errors_can_be_counted():
    """An independent SOVA's best scale is 0.65 to 0.8."""
    scales = [llr_scale(SOFT.replace(snr_db=snr_db)) for snr_db in (None, 7.4, 15, 200)]
    assert all(0.6 <= scale <= 0.9 for scale in scales) and scales[2] == scales[3]
    assert llr_scale(SOFT.replace(gain=-3, offset=1)) == scales[1]
    assert llr_scale(EQUALISED) == llr_scale(in_white_noise(EQUALISED))


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
@pytest.mark.parametrize("snr_db", [-40, 200])
def test_llrs_are_finite_at_any_snr(engine, snr_db):
    design = SOFT.replace(snr_db=snr_db)
    samples, bits = readback(design, snr_db, 5000)
    samples[4000] = 1e100, -1e100
    llrs = detect(design, samples, engine)
    assert llrs.shape == bits.shape and llrs.dtype == np.float64 and np.isfinite(llrs).all()
    assert snr_db < 0 or np.array_equal(np.sign(llrs[:3900]), bits[:3900])
    assert snr_db < 0 or np.array_equal(np.sign(llrs[4100:]), bits[4100:])


def test_the_capture_is_judged_by_a_posteriori_decisions():
    samples, bits = readback(SOFT, 7.4, 2000)
    with warnings.catch_warnings(action="error"):
        detect(SOFT, samples, "float", priors=20.0 * bits)
    with pytest.warns(UserWarning, match="priors seem inverted"):
        detect(SOFT, samples, "float", priors=-1e9 * bits)


@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
def test_an_empty_frame(engine):
    assert detect(SOFT, np.empty((0, 2)), engine).shape == (0, 2)


@pytest.mark.parametrize(
    ("changes", "engine", "priors", "cause"),
    [
        *(({"snr_db": None}, e, None, "noise level") for e in ("float", "bcjr", "fixed", "rtl")),
        ({"snr_db": None, "soft": False}, "bcjr", None, "noise level"),
        ({}, "fixed", np.zeros((2, 2)), "the fixed engine takes no priors"),
        ({"soft": False}, "float", np.zeros((2, 2)), "priors need soft output"),
        ({}, "bcjr", np.zeros((3, 2)), r"samples' shape, \(2, 2\), not \(3, 2\)"),
        ({}, "bcjr", [[0, 0], [1]], "shape"),
        ({}, "bcjr", np.ones((2, 2), bool), "real numbers"),
        ({}, "float", [[0, 0], [0, np.nan]], r"priors\[1\] is NaN"),
    ],
)
def test_refusals(changes, engine, priors, cause):
    with pytest.raises(InputError, match=cause):
        detect(SOFT.replace(**changes), np.zeros((2, 2)), engine, priors=priors)


def test_a_hard_design_has_no_llr_step():
    with pytest.raises(InputError, match="only a soft design"):
        llr_step(SOFT.replace(soft=False))
