"""The studies on matrix targets, on raw read-back, and of designs that have an equaliser."""

import json

import numpy as np
import pytest

import rsse
from rsse import Design, Medium, ber_curves, load_design, save_design, snr_loss
from rsse.design import in_white_noise
from rsse.fit.equaliser import design_for_medium

MEDIUM = "t50=1,iti=0.2,jitter=0.05"
SMALL = (f"--medium={MEDIUM}", "--equaliser=5")


@pytest.fixture
def fitted(tmp_path):
    design = design_for_medium(Medium.parse(MEDIUM), 8, 5, 2)
    save_design(design := design.replace(gain=0.3, offset=0.1), tmp_path / "fitted.toml")
    return design


# From an independent simulation with 11 equaliser taps and 4 target taps, good to about 10%.
@pytest.mark.parametrize(
    ("medium", "snr_db", "ml", "reduced"),
    [
        ("t50=1.2,iti=0.2", 10, 1.2e-3, 1.2e-3),
        ("t50=1.2,iti=0.2,jitter=0.1", 14, 1.9e-3, 1.9e-3),
        ("t50=1.1/1.35,iti=0.15/0.35,skew=0.4,jitter=0.06", 13, 6.9e-4, 6.9e-4),
        ("t50=1.6,iti=0.3,jitter=0.05", 15, 3.8e-4, 5.7e-4),
    ],
)
def test_error_rates_equal_an_independent_simulation(cli, medium, snr_db, ml, reduced):
    options = ("--trellis=ml", "--trellis=4,2,2", "--symbols=4e6", "--json")
    result = cli("ber", "--medium", medium, "--snr", snr_db, *options).json
    assert [point["ber"] for point in result["points"]] == pytest.approx([ml, reduced], rel=0.12)
    assert (result["equaliser"], result["design"]["taps"]) == (11, 4)
    assert Medium.parse(result["medium"]) == Medium.parse(medium)


def test_a_matrix_target_that_is_a_plain_one_has_its_errors():
    plain = Design("1,0.5", iti=0.3, iti_offset=0.1, trellis="2")
    matrix = Design("1,0.2,0.4,1; 0.5,0.1,0.2,0.5", trellis="2")
    ours, theirs = (ber_curves(design, 7, symbols=200_000)[0] for design in (matrix, plain))
    assert ours.errors == pytest.approx(theirs.errors, abs=5)
    ours, theirs = (rsse.advise(design, 0.5, 0.001) for design in (matrix, plain))
    assert ours.best == theirs.best and ours.design == matrix.replace(trellis=ours.best)


def test_the_equaliser_is_designed_for_each_snr_unless_the_design_has_one(fitted):
    study = {"symbols": 300_000, "medium": MEDIUM}
    designed = ber_curves(Design("dicode"), [2, 8], equaliser=5, **study)
    kept = ber_curves(fitted, [2, 8], **study)
    assert kept[1] == designed[1] and kept[0].errors != designed[0].errors
    noisier = design_for_medium(Medium.parse(MEDIUM), 2, 5, 2)
    assert ber_curves(noisier, 2, **study) == designed[:1]
    assert ber_curves(fitted, [2, 8], equaliser=5, **study) == designed


def test_a_run_on_a_medium_resumes_on_any_workers(tmp_path):
    study = {"design": Design("dicode"), "snr_db": [7, 9], "medium": MEDIUM, "equaliser": 5}
    study |= {"engines": ["float", "fixed"], "errors": 2000}
    points = ber_curves(**study, jobs=1, out=tmp_path)
    journal = (tmp_path / "counts.jsonl").read_text()
    (tmp_path / "counts.jsonl").write_text(journal[: len(journal) // 2])
    assert ber_curves(**study, jobs=3, out=tmp_path) == points
    assert (tmp_path / "counts.jsonl").read_text() == journal
    for change in ({"equaliser": 7}, {"medium": "t50=1,iti=0.2"}, {"design": Design("pr2")}):
        with pytest.raises(rsse.InputError, match="different study"):
            ber_curves(**study | change, out=tmp_path)


def test_without_a_medium_a_fitted_design_is_its_target_in_white_noise(cli, fitted):
    options = ("--snr=8", "--symbols=1e5", "--engine=fixed", "--predict", "--json")
    outcome = cli("ber", "--design=fitted.toml", *options)
    (point,) = ber_curves(in_white_noise(fitted), 8, symbols=10**5, engines="fixed", predict=True)
    assert outcome.json["points"] == [point.as_dict()]
    assert "white noise" in outcome.err

    outcome = cli("advise", "--design=fitted.toml", "--no-simulate", "-o", "advised.toml")
    assert "white noise" in outcome.err and "white noise" in outcome.out
    assert load_design("advised.toml").replace(trellis="ml") == fitted


@pytest.mark.parametrize(
    ("medium", "snr_db"),
    [
        ("t50=1.2,iti=0.2", 13),
        ("t50=1,iti=0.2,jitter=0.12", 18),
        pytest.param("t50=1,iti=0.2,jitter=0.05,fade=0.2", 14, marks=pytest.mark.thorough),
    ],
)
def test_the_estimate_on_a_medium_agrees_with_the_count(medium, snr_db):
    options = {"medium": medium, "equaliser": 5, "errors": 2000, "predict": True}
    (point,) = ber_curves(Design("dicode"), snr_db, **options)
    assert point.predicted_ber == pytest.approx(point.ber, rel=0.2)


def test_jitter_gives_an_error_floor(cli):
    options = ("--medium=t50=1,jitter=0.3", "--equaliser=5", "--taps=2", "--ber=1e-3")
    outcome = cli("loss", *options, "--json", "--out=folder")
    (row,) = outcome.json["rows"]
    assert (row["snr_db"], row["floor_ber"] > 1e-3) == (None, True)
    assert "never reaches BER 0.001" in outcome.err
    for command in ("advise", "wordlength"):
        outcome = cli(command, *options)
        assert (outcome.status, "error floor" in outcome.err) == (2, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_crossing_near_a_floor_is_where_the_curve_crosses(seed):
    """At 1.06 times its floor the curve falls by 1% a decibel, and a first search is far off."""
    design, raw = Design("dicode"), {"medium": "t50=1,jitter=0.25", "equaliser": 5}
    ber = 1.06 * ber_curves(design, 45, symbols=10**7, seed=99, **raw)[0].ber
    (row,) = snr_loss(design, ber, precision_db=0.3, seed=seed, **raw)
    (point,) = ber_curves(design, row.snr_db, symbols=10**7, seed=99, **raw)
    assert point.ber == pytest.approx(ber, rel=0.02)


def test_advice_saves_the_equaliser_for_the_working_snr(cli):
    options = ("--taps=2", "--ber=1e-2", "--max-loss=0.4", "-o", "best.toml", "--json")
    result = cli("advise", *SMALL, *options).json
    design = load_design("best.toml")
    (row,) = snr_loss(design, 0.01, medium=MEDIUM)
    (best,) = (each for each in result["rows"] if each["trellis"] == result["best"])
    assert (len(design.equaliser), best["loss_db"]) == (5, pytest.approx(row.loss_db, abs=0.04))
    assert all(each["simulated"] for each in result["rows"][: result["rows"].index(best)])
    # It takes the medium's own captures.
    capture, written = rsse.readback(Design(), row.snr_db, 200_000, medium=MEDIUM)
    assert np.mean(rsse.detect(design, capture, "float") != written) == pytest.approx(0.01, rel=0.1)


@pytest.mark.thorough
@pytest.mark.usefixtures("short_traces")
def test_word_lengths_on_a_medium_take_in_the_equalisers(cli):
    options = ("--trellis=3", "--ber=1e-2", "--max-loss=0.3", "-o", "found.toml", "--out=study")
    result = cli("wordlength", *SMALL, *options, "--json").json
    design = load_design("found.toml")
    for name in ("adc_bits", "weight_bits", "sample_bits"):
        losses = [point["loss_db"] for point in result["sweeps"] if point["parameter"] == name]
        assert (losses[0] or 9) > 0.1 > losses[-1]
    usual = rsse.fixed.formats_of(design_for_medium(Medium.parse(MEDIUM), 7, 5, 2))
    assert design.weight_bits < usual.weight_bits and design.sample_bits < usual.sample_bits
    rows = snr_loss(design, 0.01, engines=["float", "fixed"], medium=MEDIUM, seed=99)
    assert 0.1 < rows[1].loss_db - rows[0].loss_db < 0.32


@pytest.mark.thorough
@pytest.mark.usefixtures("short_traces")
def test_word_lengths_without_a_medium_keep_the_equaliser(cli, fitted):
    options = ("--trellis=3", "--ber=1e-2", "--max-loss=0.3", "-o", "found.toml", "--json")
    outcome = cli("wordlength", "--design=fitted.toml", *options)
    swept, design = {p["parameter"] for p in outcome.json["sweeps"]}, load_design("found.toml")
    assert "sample_bits" in swept and not {"adc_bits", "weight_bits"} & swept
    assert (design.equaliser, design.gain) == (fitted.equaliser, fitted.gain)
    assert design.weight_bits and "not swept" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ber --snr=9 --equaliser=5", "for a medium"),
        ("ber --snr=9 --medium=t50=1 --equalizer=33", "equaliser must be"),
        ("ber --snr=9 --medium=t50=1 --target=pr2", "leave out --target"),
        ("ber --snr=9 --medium=t50=1 --known-start", "leave out --known-start"),
        ("ber --snr=9 --medium=t50=1 --taps=3 --trellis=4,2,2", "3 taps needs 2"),
        ("loss --medium=t50=1 --iti=0.2", "leave out --iti"),
        ("loss --medium=iti=0.1", "t50"),
        ("wordlength --medium=t50=1 --iti-offset=0", "leave out --iti-offset"),
        ("advise --medium=t50=1 --iti=0.1:0.2", "leave out --iti"),
        ("advise --design=fitted.toml --iti=0", "leave out iti"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(cli, fitted, arguments, cause):
    outcome = cli(*arguments.split())
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_the_equalisers_formats_can_be_named(cli):
    options = ("ber", *SMALL, "--trellis=3", "--snr=8", "--symbols=1e5", "--engine=fixed", "--json")
    usual, narrow = (cli(*options, *more).json["points"][0] for more in ([], ["--weight-bits=3"]))
    assert narrow["errors"] > 1.2 * usual["errors"]


@pytest.mark.parametrize(
    "arguments",
    [
        "ber --snr=5 --symbols=9 --engine=float --adc-bits=5",
        "ber --snr=5 --symbols=9 --gain=2",
        "loss --ber=0.01 --precision=1 --snr=9",
        "advise --no-simulate --trellis=2",
        "advise --no-simulate --depth=9",
    ],
)
def test_a_design_option_that_reaches_no_count_is_noted(cli, arguments):
    outcome = cli(*arguments.split(), "--target=dicode", "--json")
    assert f"{arguments.split()[-1].partition('=')[0]} has no effect" in outcome.err
    assert json.loads(outcome.out)


def test_a_designs_own_equaliser_wins_with_a_note(cli, fitted):
    run = ["ber", "--snr=8", "--symbols=1e4", "--medium=t50=1", "--design=fitted.toml", "--json"]
    outcome = cli(*run, "--equaliser=7")
    assert "--equaliser has no effect" in outcome.err
    assert outcome.json == cli(*run).json
