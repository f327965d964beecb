"""Seeds keep their samples, and the studies that users stored with a release resume."""

import json
import shutil

import numpy as np
import pytest

from release.stored import for_each_stored


def holds(new, old):
    """Tell whether `new` has every key and value of `old`, at any depth."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old, strict=True))
    return new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old)


@for_each_stored("path", "media.npz")
def test_a_medium_and_a_seed_give_the_same_samples(cli, path):
    for command, stored in np.load(path).items():
        assert cli(*command.split(), "-o", "raw.npy", "--bits", "bits.npy").status == 0
        found = np.c_[np.load("raw.npy"), np.load("bits.npy")]
        assert np.allclose(found[:: len(found) // 100], stored, rtol=0, atol=1e-12), command


@for_each_stored("path", "sampled_media.npz")
def test_a_sampled_medium_and_a_seed_give_the_same_samples(cli, path):
    for command, stored in np.load(path).items():
        assert cli(*command.split(), "-o", "raw.npy", "--bits", "bits.npy").status == 0
        files = np.load("raw.npy"), np.load("bits.npy")
        actual = np.hstack([rows[np.linspace(0, len(rows) - 1, 100).astype(int)] for rows in files])
        assert np.allclose(actual, stored, rtol=0, atol=1e-9), command


def resume_study(cli, study, output_directory):
    """Run a stored study's command, and return the kind of study."""
    command = json.loads(study.with_name("commands.json").read_text())[study.name]
    kind, *options = (word.format(studies=study.parent) for word in command.split())
    assert cli(kind, *options, "--out", output_directory).status == 0
    return kind


@for_each_stored("study", "studies/*/", slow="wordlength")
def test_a_half_finished_study_resumes(cli, study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    kind = resume_study(cli, study, folder)

    stored, journal = ((f / "counts.jsonl").read_text() for f in (study, folder))
    blocks = [tuple(json.loads(line)[:4]) for line in journal.splitlines()]
    assert journal.startswith(stored) and len(set(blocks)) == len(blocks)
    results = study.with_suffix(".json"), folder / f"{kind}.json"
    old, new = (json.loads(path.read_text()) for path in results)
    del old["version"], old["rsse_version"]
    if "capture" in old and "decomposition" not in old["capture"]:
        # Its counts rest on another decomposition of the capture, so all are counted again.
        names = [name for name, *_ in blocks]
        assert not set(names[: stored.count("\n")]) & set(names[stored.count("\n") :])
        for old_row, new_row in zip(old.pop("rows"), new["rows"], strict=True):
            assert new_row["snr_db"] == pytest.approx(old_row["snr_db"], abs=0.15)
            assert new_row["loss_db"] == pytest.approx(old_row["loss_db"], abs=old_row["ci_db"])
        old["capture"] = {"digest": old["capture"]["digest"]}
    else:  # had the stored blocks not been recognised, the journal would be three times as long
        assert len(journal) < 2.5 * len(stored)
    if kind == "wordlength":  # its choice follows the area model, which may improve
        old = {"sweeps": old["sweeps"]}
    assert holds(new, old)


@for_each_stored("study", "studies/loss_capture/")
def test_results_of_another_decomposition_of_a_capture_are_not_mixed_in(cli, study, tmp_path):
    directory = shutil.copytree(study, tmp_path / "study")
    lines = [json.loads(line) for line in (study / "counts.jsonl").read_text().splitlines()]
    tripled = [json.dumps([*line[:4], 3 * line[4], 9 * line[5]]) + "\n" for line in lines]
    (directory / "counts.jsonl").write_text("".join(tripled))
    finished = json.loads(study.with_suffix(".json").read_text())
    finished["rows"][0] |= {"snr_db": 21.96, "ci_db": 0.001}
    (directory / "loss.json").write_text(json.dumps(finished))

    for each in (directory, tmp_path / "fresh"):
        resume_study(cli, study, each)
    assert (directory / "loss.csv").read_text() == (tmp_path / "fresh/loss.csv").read_text()
    assert json.loads((directory / "earlier/loss-1.json").read_text()) == finished
