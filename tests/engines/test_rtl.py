import numpy as np
import pytest

from oracles import CAPTURES, capture
from rsse import Design, Detector, InputError, detect, readback

TRELLISES = {"epr4": "4,2,2", "minphase1": "3,2,2", "pr2": "ml"}


@pytest.mark.parametrize(("target", "iti"), CAPTURES)
def test_rtl_equals_fixed_on_the_captures(target, iti):
    design, samples = Design(target, iti=iti, trellis=TRELLISES[target]), capture(target, iti)
    wanted = detect(design, samples, "fixed")
    assert np.array_equal(detect(design, samples, "rtl"), wanted)
    with Detector(design, "rtl") as detector:
        pieces = [*map(detector.push, np.split(samples, [0, 1, 2, 700])), detector.finish()]
    assert np.array_equal(np.concatenate(pieces), wanted)
    for length in (0, 1, 2):
        assert np.array_equal(
            detect(design, samples[:length], "rtl"), detect(design, samples[:length])
        )


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@pytest.mark.parametrize(
    ("rate", "soft"),
    [
        (0.98, True),
        (5.37, False),
        *(pytest.param(rate, rate > 3, marks=pytest.mark.slow) for rate in (1, 1.5, 2.99, 3, 65)),
    ],
)
def test_rtl_equals_fixed_behind_the_adaptive_front_end(rate, soft):
    weights = [np.eye(2), 0.2 * np.eye(2)]
    design = Design(
        "1,1", equaliser=weights, oversampling=rate, highpass=1e-3, soft=soft, snr_db=12
    )
    medium = f"t50=1,iti=0.1,oversampling={np.clip(rate, 1, 64)},ppm=1000"
    samples = readback(Design(), 15, 3000, medium=medium)[0] * 2
    samples[len(samples) // 2 :][: round(100 * rate)] = 0  # a dropout, whose symbols are erased
    wanted = detect(design, samples, "fixed")
    assert abs(len(wanted) * rate / len(samples) - 1) < 0.02
    with Detector(design, "rtl") as detector:
        pieces = [*map(detector.push, np.split(samples, [0, 1, 2, 700])), detector.finish()]
    assert np.array_equal(np.concatenate(pieces), wanted)
    for length in (0, 1, 2, round(rate) + 1):
        short = [detect(design, samples[:length], engine) for engine in ("rtl", "fixed")]
        assert np.array_equal(*short)


def test_too_many_states_are_refused():
    with pytest.raises(InputError, match="up to 256"):
        Detector(Design("1,2,2,1,0.5,0.2"), "rtl")
