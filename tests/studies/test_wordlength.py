import json

import pytest

from rsse import Design, load_design, snr_loss, wordlength_study
from rsse.fixed import formats_of
from rsse.hardware.area import design_luts
from rsse.studies.wordlength.search import frontier
from rsse.studies.wordlength.sweeps import SweepPoint

SMALL = ("wordlength", "--target=dicode", "--trellis=3", "--ber=1e-3", "--json")


@pytest.mark.thorough
def test_the_design_found_is_cheaper_than_the_default_and_within_budget(cli, tmp_path):
    lines = cli(*SMALL[:-1], "--max-loss=0.15", "-o", "found.toml", "--out=study").out.splitlines()
    result = json.loads((tmp_path / "study" / "wordlength.json").read_text())
    design = load_design(tmp_path / "found.toml")
    assert design == Design(**result["design"])
    assert design_luts(design) < 0.95 * design_luts(Design("dicode", trellis="3"))

    floating, fixed = snr_loss(design, 1e-3, engines=["float", "fixed"], precision_db=0.01, seed=99)
    assert 0.04 < fixed.loss_db - floating.loss_db < 0.17
    assert result["spread_readback"] <= result["spread_bound"] == formats_of(design).metric_bound

    sweeps = result["sweeps"]
    assert len({point["parameter"] for point in sweeps}) == 6
    adc = [point["loss_db"] for point in sweeps if point["parameter"] == "adc_bits"]
    assert adc[0] > adc[1] > adc[-1]
    clipped = [point["clipped"] for point in sweeps if point["parameter"] == "adc_full_scale"]
    assert clipped[0] > 0.1 > 0.001 > clipped[-1]
    assert (tmp_path / "study" / "wordlength.png").exists()

    usual = formats_of(Design("dicode", trellis="3"))
    assert ["depth", str(usual.depth), str(design.depth)] in map(str.split, lines)
    assert len(lines) < 25 and "study/wordlength.csv" in lines[-1]


@pytest.mark.usefixtures("short_traces")
def test_an_impossible_budget_gives_the_nearest(cli):
    outcome = cli(*SMALL, "--max-loss=0.15", "--adc-bits=3")
    result = json.loads(outcome.out)
    assert (outcome.status, result["met"], result["design"]["adc_bits"]) == (1, False, 3)
    assert result["loss_db"] > 0.15
    assert "nearest" in outcome.err


def test_a_multipliers_width_has_a_price():
    """A wider coefficient is chosen only while it clearly loses less."""
    losses = {6: 0.04, 7: 0.012, 8: 0.0, 9: 0.0, 10: 0.0, 11: 0.0}
    points = [SweepPoint("coefficient_bits", n, x, 0.005, 0, 0, 0, 0) for n, x in losses.items()]
    design = Design("dicode", trellis="3")
    found = frontier(design, {"coefficient_bits": points}, spare_db=0.05, least_db=0)
    assert [each.coefficient_bits for each, _ in found] == [6, 7, 8]


@pytest.mark.slow
def test_the_headline_design_gets_no_wider_coefficients_than_it_needs():
    study = wordlength_study(Design(trellis="4,2,2"))
    assert study.met and study.design.coefficient_bits <= 8
