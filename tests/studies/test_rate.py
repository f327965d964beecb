"""The information of soft output, and the studies at a code's rate."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from rsse import Design, advise, ber_curves, load_design, snr_loss

NO_INTERFERENCE = Design("1,0", iti=0, trellis="1", soft=True)


def capacity(snr_db):
    """Of ±1 in Gaussian noise, whose true LLR has a variance of twice its mean."""
    mean = 4 * 10 ** (snr_db / 10)
    llr = stats.norm(mean, np.sqrt(2 * mean))
    return 1 - llr.expect(lambda x: np.logaddexp(0, -x) / np.log(2))


def test_information_without_interference_is_the_binary_capacity(cli, tmp_path):
    options = ("--target=1,0", "--iti=0", "--trellis=1", "--soft", "--engine=bcjr", "--out=study")
    outcome = cli("ber", *options, "--snr=-20,-3,3,8", "--symbols=2e6", "--json")
    for point in outcome.json["points"]:
        true, low, high = (
            capacity(point["snr_db"]),
            *(point[f"information_{e}"] for e in ("low", "high")),
        )
        assert low < point["information"] < high < low + 0.002
        assert point["information"] == pytest.approx(true, abs=high - low)
    assert "information" in (tmp_path / "study" / "ber.csv").read_text()
    assert "information" in cli("ber", *options, "--snr=3", "--symbols=2e6").out


@pytest.mark.parametrize(("snr_db", "symbols"), [(3, 20_000), (8, 20_000), (3, 2000)])
def test_intervals_cover_the_true_information(snr_db, symbols):
    true = capacity(snr_db)
    points = [
        ber_curves(NO_INTERFERENCE, snr_db, symbols=symbols, seed=seed, jobs=1)[0]
        for seed in range(100)
    ]
    assert np.mean([p.information_low <= true <= p.information_high for p in points]) >= 0.9


@pytest.mark.parametrize("engine", ["float", "bcjr", "fixed"])
def test_information_stays_in_its_range_at_any_snr(engine):
    design = Design("dicode", trellis="2", soft=True)
    low, high = ber_curves(design, [-40, 200], symbols=50_000, engines=engine)
    assert 0 <= low.information_low <= low.information <= low.information_high < 0.01
    assert 0.99 < high.information_low < high.information == high.information_high == 1


@pytest.mark.parametrize("rate", [0.1, 0.9, 0.99])
def test_the_snr_for_a_rate_is_the_closed_form(rate):
    (soft,) = snr_loss(NO_INTERFERENCE, rate=rate, precision_db=0.03)
    expected = optimize.brentq(lambda snr_db: capacity(snr_db) - rate, -20, 12)
    assert soft.snr_db == pytest.approx(expected, abs=0.05)

    (hard,) = snr_loss(NO_INTERFERENCE, rate=rate, hard=True, precision_db=0.03)
    ber = optimize.brentq(lambda p: 1 - stats.entropy([p, 1 - p], base=2) - rate, 1e-9, 0.5)
    assert hard.snr_db == pytest.approx(10 * np.log10(stats.norm.isf(ber) ** 2 / 2), abs=0.05)


# From an independent simulation: the SNR that full BCJR needs, and the losses of full max-log,
# reduced true sums and reduced max-log.
@pytest.mark.parametrize(
    ("target", "iti", "trellis", "snr_db", "losses"),
    [
        ("minphase1", 0.1, "4,2,2", 7.15, [0.04, 0.14, 0.18]),
        ("pr2", 0.1, "4,2", 5.92, [0.04, 0.18, 0.20]),
        pytest.param("minphase1", 0.3, "3,3,3", 7.22, [0.04, 0.19, 0.22], marks=pytest.mark.slow),
        pytest.param("epr4", 0.2, "4,3,3", 4.99, [0.05, 0.35, 0.40], marks=pytest.mark.slow),
        pytest.param("epr4", 0.1, "4,2,2", 4.95, [0.06, 1.00, 1.04], marks=pytest.mark.slow),
    ],
)
def test_losses_equal_an_independent_simulation(cli, target, iti, trellis, snr_db, losses):
    detectors = ("--trellis=ml", "--trellis", trellis, "--engine=bcjr", "--engine=float")
    result = cli(
        "loss", "--soft", "--rate=0.9", "--target", target, "--iti", iti, *detectors, "--json"
    )
    best, *rows = result.json["rows"]
    assert (best["snr_db"], best["loss_db"]) == (pytest.approx(snr_db, abs=0.1), 0)
    assert [row["loss_db"] for row in rows] == pytest.approx(losses, abs=0.05)
    assert (result.json["ber"], result.json["rate"]) == (None, 0.9)


def test_a_rate_resumes_to_the_same_figures(tmp_path):
    study = {"design": Design("dicode", trellis="2"), "rate": 0.9, "precision_db": 0.1}
    study |= {"engines": "fixed", "medium": "t50=1,iti=0.2,jitter=0.05", "equaliser": 5}
    rows = snr_loss(**study, out=tmp_path, jobs=1)
    journal = (tmp_path / "counts.jsonl").read_text()
    (tmp_path / "counts.jsonl").write_text(journal[: len(journal) // 2])
    assert snr_loss(**study, out=tmp_path, jobs=3) == rows
    assert (tmp_path / "counts.jsonl").read_text() == journal


def test_a_detector_that_never_reaches_the_rate_says_so(cli):
    outcome = cli("loss", "--target=pr2", "--trellis=4,2", "--adc-bits=2", "--rate=0.99", "--json")
    (row,) = outcome.json["rows"]
    assert (row["snr_db"], row["loss_db"], row["floor_information"] < 0.99) == (None, None, True)
    assert "never reaches rate 0.99" in outcome.err


@pytest.mark.thorough
def test_advice_at_a_rate_simulates_every_cheaper_trellis(cli):
    design = Design("dicode")
    rows = snr_loss(design, rate=0.9, trellises=["2", "3"])
    budget = (rows[0].loss_db + rows[1].loss_db) / 2
    advice = advise(design, budget, rate=0.9)
    assert (advice.design, advice.met) == (design.replace(trellis="3", soft=True), True)
    assert [row.simulated for row in advice.rows] == [True, True, True, False]
    assert advice.rows[2].loss_db == pytest.approx(rows[1].loss_db, abs=0.02)
    assert {row.predicted_loss_db for row in advice.rows} == {None}

    # Max-log loses a little even on the full trellis.
    outcome = cli("advise", "--target=dicode", "--rate=0.9", "--max-loss=0", "--out=advice")
    assert (outcome.status, "Nearest: [4]" in outcome.out) == (1, True)


@pytest.mark.slow
def test_word_lengths_of_soft_output_are_judged_at_a_rate(cli):
    small = ("wordlength", "--target=dicode", "--trellis=3", "--soft", "--max-loss=0.4", "--json")
    result = cli(*small, "-o", "found.toml", "--out=study").json
    for name in ("llr_bits", "llr_window"):
        losses = [point["loss_db"] for point in result["sweeps"] if point["parameter"] == name]
        assert losses[0] > losses[-1] + 0.02
    rows = snr_loss(load_design("found.toml"), rate=0.9, engines=["float", "fixed"], seed=99)
    assert result["rate"] == 0.9 and 0.2 < rows[1].loss_db - rows[0].loss_db < 0.42


@pytest.mark.thorough
@pytest.mark.usefixtures("short_traces")
def test_a_ber_leaves_the_llrs_formats_alone(cli):
    small = ("wordlength", "--target=dicode", "--trellis=3", "--soft", "--max-loss=0.4", "--json")
    outcome = cli(*small, "--ber=1e-2", "--llr-window=4")
    chosen = json.loads(outcome.out)["design"]
    assert (chosen["soft"], chosen["llr_window"], chosen["llr_bits"] > 3) == (True, 4, True)
    assert "not swept" in outcome.err


@pytest.mark.parametrize("command", ["loss", "advise", "wordlength"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *((f"--rate={rate}", "rate must be") for rate in ("0", "1", "-0.5", "90", "nan")),
        ("--rate=0.9 --ber=1e-4", "not both"),
    ],
)
def test_a_bad_rate_is_refused(cli, command, options, cause):
    outcome = cli(command, *options.split())
    assert (outcome.status, cause in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("advise --no-simulate", "must be simulated"), ("wordlength --hard", "leave out --hard")],
)
def test_what_a_rate_rules_out_is_refused(cli, arguments, cause):
    outcome = cli(*arguments.split(), "--rate=0.9")
    assert (outcome.status, cause in outcome.err) == (2, True)
