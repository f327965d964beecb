import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracles import CAPTURES, capture, designs, hard_codes
from rsse import Design, DesignWarning, Detector, InputError, detect, readback
from rsse.fixed import GoldenModel, formats_of
from rsse.floating.viterbi import detect_float

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_float_engine_equals_gnu_radio(target, iti):
    bits = detect(Design(target, iti=iti), capture(target, iti), "float")
    assert (bits == capture(target, iti, ".ml")).all()


@given(designs(most_taps=6), st.sampled_from([1, 2, 5, 300]), st.booleans())
def test_float_engine_equals_the_reference_even_in_ties(design, length, coarse):
    samples, _ = readback(design, 2, length)
    unit = np.abs(design.target).max()
    samples = np.round(samples / unit / 2) * unit * 2 if coarse else samples
    assert (detect(design, samples, "float") == detect_float(design, samples)).all()


def test_float_engine_keeps_one_frame_while_survivors_stay_apart():
    design = Design("dicode", iti=0)
    samples = np.zeros((9000, 2))
    samples[0], samples[-1] = (0.99, 1.01), (-2, 2)  # only the last sample settles the first
    bits = detect(design, samples, "float")
    assert (bits[:-1] == [1, -1]).all()
    long, _ = readback(design, 3, 9000)
    assert (detect(design, long, "float") == detect_float(design, long)).all()


@given(designs(most_taps=5, formats=True), st.sampled_from([1, 2, 5, 40, 600]))
def test_fixed_engine_equals_the_golden_model(design, length):
    codes = hard_codes(np.random.default_rng(length), design.adc_bits, length)
    model = GoldenModel(design)
    wanted = np.concatenate([model.push(codes), model.finish()])
    assert np.array_equal(detect(design, codes, adc_codes=True), wanted)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_pieces_gain_and_offset_change_nothing(engine):
    design = Design(trellis="3,2,2")
    samples, _ = readback(design, 6, 5000)
    with Detector(design.replace(gain=(4, -0.5), offset=(1, 0)), engine) as detector:
        pieces = np.split(samples * [4, -0.5] + [1, 0], [0, 1, 2, 30, 2500])
        bits = np.concatenate([*map(detector.push, pieces), detector.finish()])
    assert np.array_equal(bits, detect(design, samples, engine))


@pytest.mark.parametrize(
    ("scale", "message"), [(3, "clip the ADC"), (0.1, "little of the ADC"), (1, None)]
)
@pytest.mark.parametrize("target", ["dicode", "minphase2"])
def test_range_warnings(target, scale, message):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DesignWarning)
        detect(Design(target), scale * readback(Design(target), 6, 2000)[0])
    assert [message in str(warning.message) for warning in caught] == [True] * bool(message)


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        ([1, 2], {}, r"shape \(N, 2\)"),
        ([[1, 2], [3]], {}, r"shape \(N, 2\)"),
        ([["a", "b"]], {}, "real numbers"),
        ([[0, 0], [1, np.nan]], {}, r"samples\[1\]"),
        ([[1e200, 0]], {"engine": "float"}, "beyond"),
        ([[0, 0]], {"engine": "flaot"}, "did you mean 'float'"),
        ([[0, 0]], {"engine": "float", "adc_codes": True}, "no ADC"),
        ([[0.5, 0]], {"adc_codes": True}, "0.5 is not a code"),
        ([[2 ** (formats_of(Design()).adc_bits - 1), 0]], {"adc_codes": True}, "not a code"),
    ],
)
def test_bad_samples(samples, options, cause):
    with pytest.raises(InputError, match=cause):
        detect(Design(), samples, **options)


def test_a_finished_detector_refuses_more():
    detector = Detector(Design())
    assert detector.finish().shape == (0, 2)
    with pytest.raises(InputError, match="ended"):
        detector.push([[0, 0]])


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize("units", [{}, {"gain": 0.3, "offset": 2000.1}])
def test_single_precision_gives_what_its_doubles_give(engine, units):
    design, found = Design("pr2", soft=True, snr_db=6, **units), []
    singles = readback(design, 6, 20_000)[0].astype(np.float32)
    singles[9000:9500, 1] = singles[9000, 1]
    for samples in (singles, singles.astype(float)):
        with Detector(design, engine) as detector:
            found.append(([*detector.push(samples).flat, *detector.finish().flat], detector.report))
    assert found[0] == found[1] and "head b" in found[0][1].warnings[0]
