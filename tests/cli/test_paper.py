import json

import pytest

QUICK = ("paper", "--out", "results", "--only", "dicode", "--quick", "--jobs", 1)


def test_writes_a_report_and_resumes(cli, tmp_path):
    first = cli(*QUICK, "--json").json
    folder = tmp_path / "results"
    assert json.loads((folder / "paper.json").read_text()) == first
    assert first["figures"] == ["pair_distances.png", "ber_dicode.png"]
    for name in first["figures"]:
        assert f"({name})" in (folder / "report.md").read_text()
        assert (folder / name).read_bytes().startswith(b"\x89PNG")
    (table,) = first["tables"]
    losses = [row["ours"] for row in table["rows"] if row["trellis"] != [4]]
    assert losses == pytest.approx([0.15, 0.45, 0.10, 2.28], abs=0.15)  # simulated independently

    # Cut one simulation short, as a kill would.
    journal = folder / "quick_runs" / "loss_dicode_iti0.3" / "counts.jsonl"
    whole = journal.read_bytes()
    journal.write_bytes(whole[: len(whole) // 2])
    assert "<0.1" in cli(*QUICK).out
    assert json.loads((folder / "paper.json").read_text()) == first
    assert journal.read_bytes().count(b"\n") == whole.count(b"\n")


def test_an_unknown_target_is_bad_input(cli, tmp_path):
    outcome = cli("paper", "--out", "results", "--only", "epr5")
    assert outcome.status == 2
    assert "did you mean 'epr4'" in outcome.err
    assert not (tmp_path / "results").exists()


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "results").write_text("kept")
    assert cli(*QUICK).status == 2
    assert (tmp_path / "results").read_text() == "kept"
