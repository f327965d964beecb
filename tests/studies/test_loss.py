import numpy as np
import pytest
from scipy import stats

from rsse import Design, snr_loss


def test_snr_without_interference_is_the_closed_form():
    (row,) = snr_loss(Design("1,0", iti=0), 1e-3, precision_db=0.005)
    assert row.snr_db == pytest.approx(10 * np.log10(stats.norm.isf(1e-3) ** 2 / 2), abs=0.01)
    assert (row.loss_db, row.ci_db) == (0, 0)


@pytest.mark.thorough
def test_pr2_losses_equal_an_independent_simulation():
    rows = snr_loss(Design("pr2", iti=0.3), trellises=["ml", "4,3", "4,2", "3,3", "4,1"])
    assert [row.loss_db for row in rows] == pytest.approx([0, 0, 0.58, 0.63, 1.31], abs=0.06)
    assert rows[0].snr_db == pytest.approx(10.52, abs=0.05)
    assert max(row.ci_db for row in rows) <= 0.02


@pytest.mark.thorough
def test_loss_intervals_cover_the_true_loss():
    design = Design("dicode", trellis="2")
    (truth,) = snr_loss(design, 1e-3, precision_db=0.003, seed=1000)
    rows = [snr_loss(design, 1e-3, precision_db=0.1, seed=seed, jobs=1)[0] for seed in range(60)]
    assert np.mean([abs(row.loss_db - truth.loss_db) <= row.ci_db for row in rows]) >= 0.87


@pytest.mark.thorough
@pytest.mark.parametrize(
    "design",
    [Design(trellis="4,2,2"), Design("pr2", iti=0.2, trellis="4,2"), Design("dicode")],
    ids=str,
)
def test_default_formats_lose_at_most_005_db(design):
    floating, fixed = snr_loss(design, engines=["float", "fixed"], precision_db=0.015)
    assert fixed.loss_db - floating.loss_db <= 0.05


def test_an_error_floor_is_reported_as_one(cli):
    outcome = cli("loss", "--target=pr2", "--adc-bits=2", "--json", "--out=folder")
    (row,) = outcome.json["rows"]
    assert (row["engine"], row["snr_db"], row["loss_db"]) == ("fixed", None, None)
    assert row["floor_ber"] > 1e-4
    assert "error floor" in outcome.err
