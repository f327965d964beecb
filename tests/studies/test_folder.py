"""A study's folder can be extended, and loses nothing that it held."""

import json
import shutil
from pathlib import Path

import pytest

from rsse import Design, InputError, advise, ber_curves, snr_loss

DESIGN = Design("dicode", trellis="2")
RELEASED = Path(__file__).parents[1] / "release" / "0.1.0" / "studies"


def saved(folder, name):
    return json.loads((folder / name).read_text())


def journal(folder):
    return (folder / "counts.jsonl").read_text().splitlines()


def test_more_snrs_errors_and_detectors_reuse_the_blocks(tmp_path):
    grown, fresh = tmp_path / "grown", tmp_path / "fresh"
    ber_curves(DESIGN, 9, errors=300, out=grown)
    first = journal(grown)
    whole = {"snr_db": [8, 9], "errors": 1500, "trellises": ["2", "ml"]}
    assert ber_curves(DESIGN, out=grown, **whole) == ber_curves(DESIGN, out=fresh, **whole)
    assert journal(grown)[: len(first)] == first
    assert sorted(journal(grown)) == sorted(journal(fresh))
    assert saved(grown, "ber.json") == saved(fresh, "ber.json")


def test_a_smaller_run_keeps_the_points_held(tmp_path):
    held = ber_curves(DESIGN, [8, 9], errors=1500, out=tmp_path)
    short = ber_curves(DESIGN, [7, 9], errors=10, engines=["float", "fixed"], out=tmp_path)
    assert [point.snr_db for point in short] == [7, 9, 7, 9] and short[1].bits < held[1].bits
    results = saved(tmp_path, "ber.json")
    assert results["points"] == [point.as_dict() for point in [short[0], *held, *short[2:]]]
    assert (results["snr_db"], len(results["detectors"])) == ([7, 8, 9], 2)
    assert len((tmp_path / "ber.csv").read_text().splitlines()) == 6


def test_results_that_a_run_cannot_join_are_set_aside(tmp_path):
    results = []
    for adc_bits in (4, 5, 6):
        ber_curves(DESIGN.replace(adc_bits=adc_bits), 8, symbols=1000, out=tmp_path)
        results.append(saved(tmp_path, "ber.json"))
        assert [each["adc_bits"] for each in results[-1]["detectors"]] == [adc_bits]
    assert [saved(tmp_path / "earlier", f"ber-{n}.json") for n in (1, 2)] == results[:2]
    assert len(list((tmp_path / "earlier").iterdir())) == 6


def test_a_loss_gains_rows_and_precision(tmp_path):
    close = snr_loss(DESIGN, 0.001, precision_db=0.01, out=tmp_path)
    rough = snr_loss(DESIGN, 0.001, trellises=["2", "3"], precision_db=0.3, out=tmp_path)
    rows = [row.as_dict() for row in (close[0], rough[1])]
    assert close[0].ci_db < rough[0].ci_db and saved(tmp_path, "loss.json")["rows"] == rows
    snr_loss(DESIGN, 0.01, precision_db=0.3, out=tmp_path)
    assert saved(tmp_path / "earlier", "loss-1.json")["rows"] == rows
    assert len(saved(tmp_path, "loss.json")["rows"]) == 1


def test_advice_for_another_budget_keeps_the_first(tmp_path):
    for budget in (0.6, 0.6, 0.3):
        advise(DESIGN, budget, simulate=False, out=tmp_path)
    assert [path.name for path in tmp_path.glob("earlier/*.json")] == ["advise-1.json"]
    assert saved(tmp_path / "earlier", "advise-1.json")["max_loss_db"] == 0.6


def test_a_released_folder_is_extended(tmp_path):
    folder = shutil.copytree(RELEASED / "ber", tmp_path / "study")
    shutil.copy(RELEASED / "ber.json", folder)
    (point,) = ber_curves(Design("pr2", iti=0.2, iti_offset=0.05), 6, seed=3, out=folder)
    points = saved(folder, "ber.json")["points"]
    assert points == [point.as_dict(), *saved(RELEASED, "ber.json")["points"]]
    assert saved(folder, "study.json")["version"] == 3
    assert saved(folder, "study.json").keys() == saved(RELEASED / "ber", "study.json").keys()


@pytest.mark.parametrize("engine", ["float", "bcjr"])
def test_a_designs_noise_level_and_llr_scale_play_no_part(tmp_path, engine):
    soft = DESIGN.replace(soft=True)
    study = {"snr_db": 5, "symbols": 20_000, "engines": [engine], "out": tmp_path}
    points = ber_curves(soft, **study)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert ber_curves(soft.replace(snr_db=20, llr_scale=0.5), **study) == points
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_newest_version_is_written_and_a_later_one_is_refused(tmp_path):
    ber_curves(DESIGN, 5, symbols=1000, out=tmp_path)
    assert saved(tmp_path, "study.json")["version"] == 3
    (tmp_path / "study.json").write_text(json.dumps(saved(tmp_path, "study.json") | {"version": 4}))
    with pytest.raises(InputError, match="differs in version"):
        ber_curves(DESIGN, 5, symbols=1000, out=tmp_path)
