import pytest

from rsse import Design
from rsse.files.designs import load_design


def test_json_and_the_design_file(cli):
    options = ("--target", "dicode", "--iti", 0.3, "--max-loss", 0.5, "--jobs", 1)
    result = cli("advise", *options, "-o", "best.toml", "--json").json
    assert result["best"] == [3]
    assert [(row["trellis"], row["states"], row["branches"]) for row in result["rows"]] == [
        ([1], 1, 2),
        ([2], 2, 4),
        ([3], 3, 9),
        ([4], 4, 16),
    ]
    assert load_design("best.toml") == Design("dicode", iti=0.3, trellis="3")


def test_the_iti_comes_from_a_design_file(cli, tmp_path):
    (tmp_path / "in.toml").write_text('target = "dicode"\niti = 0.3\n')
    assert cli("advise", "--design", "in.toml", "--no-simulate", "--json").json["itis"] == [0.3]


def test_the_design_file_that_was_read_is_not_replaced(cli, tmp_path):
    (tmp_path / "in.toml").write_text('target = "dicode"\n')
    assert cli("advise", "--design", "in.toml", "-o", "in.toml").status == 2
    assert (tmp_path / "in.toml").read_text() == 'target = "dicode"\n'


def test_text_names_the_choice_over_a_range(cli):
    options = ("--target", "dicode", "--iti", "0.1:0.3", "--max-loss", 0.6, "--no-simulate")
    lines = cli("advise", *options).out.splitlines()
    assert lines[0].startswith("dicode, worst of ITI 0.1 to 0.3")
    assert lines[-1].startswith("Cheapest within 0.6 dB: [3], 3 states, predicted loss")


@pytest.mark.parametrize("iti", ["0.1:", "low", "0.1:0.1:0.3", "0.3:0.1", "nan", "-0.1:0.2"])
def test_a_bad_iti_is_bad_input(cli, iti):
    outcome = cli("advise", f"--iti={iti}")
    assert (outcome.status, outcome.out) == (2, "")
    assert "iti" in outcome.err
