"""A fit's LLRs predict the errors that they make, and its design remembers its count."""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit

import rsse
from rsse.engines.calibration import honest_scale

JITTERY = "t50=1.4,iti=0.25,jitter=0.15"  # at 19 dB, 80% of the noise is jitter
pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")


@cache
def fitted(medium, snr_db, adaptive):
    known = rsse.readback(rsse.Design(), snr_db, 40_000, seed=1, medium=medium)
    return rsse.fit_channel(*known, equaliser=11, trellis="4,2,2", adaptive=adaptive)


def counted_over_predicted(design, samples, bits, engine):
    llrs = rsse.detect(design.replace(soft=True), samples, engine)[2000 : len(bits) - 20]
    errors = min(np.sum(llrs * bits[first:][: len(llrs)] < 0) for first in range(1995, 2005))
    return errors / expit(-np.abs(llrs)).sum()


def test_the_honest_scale_of_llrs_that_are_twice_too_sure():
    true = np.random.default_rng(0).normal(8, 4, 400_000)  # a true LLR's variance is twice its mean
    assert honest_scale(2 * true) == pytest.approx(0.5, rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("medium", "snr_db", "adaptive"),
    [
        (JITTERY, 19, False),
        ("t50=1.2,iti=0.2", 9.5, False),
        (JITTERY + ",oversampling=1.25,ppm=200", 19, True),
    ],
)
def test_a_fresh_capture_makes_the_errors_that_its_llrs_predict(tmp_path, medium, snr_db, adaptive):
    rsse.save_design(fitted(medium, snr_db, adaptive).design, tmp_path / "hard.toml")
    design = rsse.load_design(tmp_path / "hard.toml")
    fresh = rsse.readback(rsse.Design(), snr_db, 150_000, seed=2, medium=medium)
    for engine in ("fixed", "float", "bcjr"):
        assert counted_over_predicted(design, *fresh, engine) == pytest.approx(1, abs=0.2), engine
    if medium == JITTERY:
        assert counted_over_predicted(design.replace(llr_calibration=None), *fresh, "fixed") > 1.6


def test_a_capture_without_errors_is_calibrated_on_its_noise_made_louder():
    fit = fitted("t50=1.2,iti=0.2,jitter=0.06", 26, False)
    assert (fit.held_out_errors, 0.5 < fit.llr_calibration < 0.9) == (0, True)


def test_a_plain_fit_is_calibrated_only_if_its_noise_is_not_white():
    clean, bits = rsse.readback(rsse.Design("pr2"), 200, 60_000)
    noise = np.random.default_rng(1).standard_normal(clean.shape)
    assert rsse.fit_channel(clean + 0.5 * noise, bits).llr_calibration is None
    samples = clean + 0.7 * noise * (bits != np.roll(bits, 1, axis=0))
    design = rsse.fit_channel(samples[:30_000], bits[:30_000]).design
    assert counted_over_predicted(design, samples, bits, "float") == pytest.approx(1, abs=0.2)


def test_the_count_stays_with_its_channel(tmp_path):
    fit = fitted(JITTERY, 19, False)
    rsse.save_design(fit.design, tmp_path / "d.toml")
    design = rsse.load_design(tmp_path / "d.toml", soft=True, trellis="4,2,1")
    assert design.counted == (fit.held_out_errors, fit.held_out_bits)
    assert design.counted_with == "float [4,2,2]"
    for change in ({"gain": 2}, {"equaliser_delay": 0}, {"equaliser": None}):
        assert (design.replace(**change).counted, design.replace(**change).counted_with) == (
            None,
            None,
        )


@pytest.mark.parametrize(
    "options",
    [{"counted": [5, 4]}, {"counted": 3}, {"counted": [1, 2], "counted_with": "a | b\n"}],
)
def test_a_bad_count_is_refused(options):
    with pytest.raises(rsse.InputError, match="counted"):
        rsse.Design(**options)
