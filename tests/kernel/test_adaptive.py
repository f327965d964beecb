"""The adaptive front end's twin equals the golden model, and in floating point the reference."""

import numpy as np
import pytest

import drives
from rsse import Detector, llr_step
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.fixed.adaptive import AdaptiveModel
from rsse.fixed.sizing.formats import receiver_of
from rsse.floating.adaptive import adapt
from rsse.kernel.adaptive import adaptive_stage

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
FAST = {"timing_gain": 2**-5, "agc_gain": 2**-6, "lms_gain": 2**-7, "highpass": 0.01}
WIDE = {"adc_bits": 16, "sample_bits": 14, "level_bits": 15, "interpolator_bits": 16}
CHANGES = {
    "as fitted": {},
    "fast loops, below one sample a bit": {"oversampling": 0.9813, "asymmetry": "0.2,-0.1", **FAST},
    "decimated, in wide words": {"oversampling": 7.713, "asymmetry": 0.05, **WIDE},
    "narrow words, two taps": {
        "target": "1,0.1,-0.2,1;1,0.2,0.2,1",
        "trellis": "ml",
        "equaliser": "1.5,0,0,1.5",
        "equaliser_delay": 0,
        "sample_bits": 4,
        "adc_bits": 4,
    },
}


def troubled(rate):
    """Return a capture that acquires, repeats, coasts, falls silent, is noise, and saturates."""
    bits = drives.random_bits(3400)
    bits[300:450], bits[1200:1400, 1] = 1, -1
    heads = drives.noisy(drives.read(bits, rate, 0.4, 500), 13, rate=rate)
    for first, stop, factor in [(1500, 1580, 0.3), (1650, 2250, 0), (3340, 3400, 99)]:
        heads[round(first * rate) : round(stop * rate)] *= factor
    noise_rows = slice(round(2400 * rate), round(2900 * rate))
    heads[noise_rows] = np.random.default_rng(0).permutation(heads[noise_rows])
    return heads


def run(stage, words, cuts):
    return np.concatenate([*map(stage.push, np.split(words, cuts)), stage.finish()])


@pytest.mark.parametrize("name", CHANGES)
def test_the_twin_equals_the_golden_model(name):
    design = drives.fitted().replace(**CHANGES[name])
    formats, traces, marks = formats_of(design), [], []
    codes = quantise(troubled(design.oversampling), formats.adc_bits, formats.adc_full_scale)
    twin = adaptive_stage(design, True, traces.append)
    golden = AdaptiveModel(receiver_of(design).front_end, marks.append)
    for frame in (codes[:1], codes, codes[:0], codes[:60]):
        assert run(twin, frame, [1, 2, 700]).tolist() == run(golden, frame, [33]).tolist()
    trace = np.concatenate(traces)
    assert trace["erased"].tolist() == np.concatenate(marks).tolist()
    assert np.count_nonzero(np.diff(trace["acquiring"])) >= 2
    assert trace["no_signal"].any()


@pytest.mark.parametrize("name", [*CHANGES][:3])
def test_the_floating_twin_equals_the_reference(name):
    design, traces = drives.fitted().replace(**CHANGES[name]), []
    heads = troubled(design.oversampling)[: round(3300 * design.oversampling)]
    stage = adaptive_stage(design, False, traces.append)
    samples, expected = (
        run(stage, (heads - design.offset) / design.gain, [5, 999]),
        adapt(design, heads),
    )
    np.testing.assert_allclose(samples, expected.samples, atol=1e-6)
    trace = np.concatenate(traces)
    assert trace["erased"].tolist() == expected.erased.tolist()
    assert np.abs(trace["position"] - expected.positions).max() <= max(design.oversampling, 1) / 64


def test_the_fixed_engine_gives_the_golden_models_llr_words():
    design = drives.fitted().replace(soft=True)
    formats = formats_of(design)
    codes = quantise(troubled(1.25)[:2000], formats.adc_bits, formats.adc_full_scale)
    words = run(GoldenModel(design), codes, [100])
    assert (run(Detector(design, adc_codes=True), codes, [1700]) == words * llr_step(design)).all()
    assert (np.abs(words[1530:1580]) == 1).all()
