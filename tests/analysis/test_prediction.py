import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from rsse import Design, InputError
from rsse.analysis.bursts import measure_correction
from rsse.analysis.prediction import predicted_ber, predicted_snr
from rsse.studies.ber import ber_curves

# An independent simulation of the paper's cases at BER 1e-4, good to about 0.02 dB.
with Path(__file__).with_name("resimulated_loss.csv").open() as stream:
    SIMULATED_SNR_DB = {
        (row["target"], float(row["iti"]), row["trellis"]): float(row["snr_db"])
        for row in csv.DictReader(stream)
    }
QUICK = [("pr2", 0.1, "3 3"), ("epr4", 0.4, "4 2 2"), ("minphase1", 0.1, "4 2 1")]


def test_a_channel_without_interference_is_antipodal_signalling():
    design, snr_db = Design("1,0", iti=0), np.array([10, 12, 14])
    exact = norm.sf(np.sqrt(2 * 10 ** (snr_db / 10)))
    assert predicted_ber(design, snr_db, plain=True) == pytest.approx(exact, rel=1e-3, abs=0)
    assert predicted_ber(design, snr_db) == pytest.approx(exact, rel=0.01, abs=0)


def test_unequal_tracks_each_count_by_their_own_distance():
    design = Design([np.diag([1, 0.7]), np.zeros((2, 2))])
    sigma = np.sqrt((1 + 0.7**2) / 2 / (2 * 10**1.2))
    exact = (norm.sf(1 / sigma) + norm.sf(0.7 / sigma)) / 2
    assert predicted_ber(design, 12) == pytest.approx(exact, rel=0.01)


def test_an_infinite_family_is_summed():
    # A run of n errors on dicode has d² = 8, and 2 · 2^-n of the data admit one: Σ 2n · 2^-n = 4.
    expected = 4 * norm.sf(np.sqrt(8) / (2 * np.sqrt(10**-1.4)))
    ours = predicted_ber(Design("dicode", iti=0), 14, plain=True)
    assert ours == pytest.approx(expected, rel=1e-4, abs=0)


def test_propagation_in_a_decision_feedback_equaliser():
    # After an error on dicode, the feedback moves the next sample by 2. For half of the data
    # that is across the threshold, so a burst holds 1 + 1/2 + 1/4 + … = 2 errors.
    correction = measure_correction(Design("dicode", iti=0, trellis="1"), sigma=0.15)
    assert correction.overlap == pytest.approx(1, abs=0.01)
    assert correction.propagation == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=() if c in QUICK else pytest.mark.slow) for c in SIMULATED_SNR_DB],
    ids=str,
)
def test_agrees_with_an_independent_simulation(case):
    target, iti, trellis = case
    design = Design(target, iti=iti, trellis=trellis)
    snr_db = predicted_snr(design, 1e-4)
    assert snr_db == pytest.approx(SIMULATED_SNR_DB[case], abs=0.05)
    assert predicted_ber(design, snr_db) == pytest.approx(1e-4, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "iti", "trellis"),
    [("pr2", 0.1, "3,3"), ("epr4", 0.4, "4,2,2"), ("minphase1", 0.1, "4,2,2")],
)
def test_within_a_tenth_of_a_db_of_counting_at_one_in_a_million(target, iti, trellis):
    design = Design(target, iti=iti, trellis=trellis)
    snr_db = predicted_snr(design, 1e-6)
    (counted,) = ber_curves(design, snr_db, symbols=5 * 10**8)
    assert predicted_snr(design, counted.ber) == pytest.approx(snr_db, abs=0.1)


def test_the_scale_and_the_order_of_the_tracks_do_not_matter():
    first, second = (
        predicted_ber(Design(target, iti_offset=offset, trellis="4,2"), 12, plain=True)
        for target, offset in (("1,2,1", 0.08), ("-1e-9,-2e-9,-1e-9", -0.08))
    )
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize(
    ("target", "trellis"),
    [("1e-200,1,1", "1,1"), ("1e-9,1,-1", "4,2"), ("1,-0.999", "4"), ("1,0,0,0,0,-1", "3,2,1,1,1")],
)
def test_odd_designs_give_falling_rates(target, trellis):
    rates = predicted_ber(Design(target, trellis=trellis), [-40, 14, 15, 200])
    assert rates[0] == 0.5
    assert (np.diff(rates) <= 0).all() and rates[-1] >= 0


def test_the_result_has_the_shape_of_the_snr():
    for shape in ((), (0,), (2, 3)):
        assert predicted_ber(Design("dicode"), np.full(shape, 9), plain=True).shape == shape


@pytest.mark.parametrize("snr_db", [np.nan, [10, 1e4], "ten"])
def test_a_bad_snr_is_refused(snr_db):
    with pytest.raises(InputError, match="snr"):
        predicted_ber(Design("dicode"), snr_db)
