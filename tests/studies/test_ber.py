import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rsse
from rsse import Design, InputError, ber_curves
from rsse.plots.ber import draw_ber
from rsse.studies.intervals import ber_interval

DESIGN = Design("pr2", trellis="4,2")
BOTH = {"trellises": ["ml", "4,2"], "engines": ["float", "fixed"]}


def test_detectors_share_their_noise_and_stop_together():
    points = ber_curves(DESIGN, [7, 9], errors=3000, **BOTH)
    assert len(points) == 8
    for snr_db in (7, 9):
        same = [point for point in points if point.snr_db == snr_db]
        assert len({point.bits for point in same}) == 1
        assert 3000 <= min(point.errors for point in same) < 3000 + 0.02 * 2**18
    alone = ber_curves(DESIGN, 9, symbols=same[0].bits // 2, engines=["fixed"])
    assert alone == same[-1:]


def test_symbols_is_exact_and_the_seed_matters():
    first, second = (ber_curves(DESIGN, 5, symbols=200_001, seed=seed)[0] for seed in (1, 2))
    assert first.bits == second.bits == 400_002
    assert first.errors != second.errors


def test_any_number_of_workers_gives_the_same_counts():
    runs = [ber_curves(DESIGN, [8, 10], errors=2000, jobs=jobs, **BOTH) for jobs in (1, 2, 7)]
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize(
    ("trellis", "snr_db", "symbols"),
    [("4,2", 8, 60_000), ("4,2", 10.5, 60_000), ("2,1", 13, 130_000)],
)
def test_intervals_cover_the_true_rate_despite_bursts(trellis, snr_db, symbols):
    design = DESIGN.replace(trellis=trellis)
    (truth,) = ber_curves(design, snr_db, symbols=10**8, seed=1000)
    points = [
        ber_curves(design, snr_db, symbols=symbols, seed=seed, jobs=1)[0] for seed in range(400)
    ]
    assert 0.92 <= np.mean([p.ci_low <= truth.ber <= p.ci_high for p in points]) <= 0.995
    binomial = [stats.binomtest(p.errors, p.bits).proportion_ci() for p in points[:100]]
    assert np.mean([low <= truth.ber <= high for low, high in binomial]) < 0.88


def test_lone_errors_give_the_poisson_lower_limit():
    low, high = ber_interval(errors=10, squares=10, symbols=10**9)
    assert low * 2e9 == pytest.approx(4.795, abs=0.001)  # from tables of the Poisson distribution
    assert high * 2e9 > 18.39


def test_no_errors_gives_an_upper_bound_that_is_drawn_as_one():
    points = ber_curves(DESIGN, [8, 30], symbols=100_000)
    assert (points[1].errors, points[1].ci_low) == (0, 0)
    assert points[1].ci_high == pytest.approx(4 * -np.log(0.025) / 200_000)
    axes = Figure().subplots()
    draw_ber(axes, "", points)
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
    assert drawn.min() == points[1].ci_high


def test_results_record_the_study(tmp_path):
    points = ber_curves(DESIGN, [8, 9], errors=100, seed=7, out=tmp_path, predict=True, **BOTH)
    saved = json.loads((tmp_path / "ber.json").read_text())
    assert (saved["version"], saved["seed"], saved["rsse_version"]) == (3, 7, rsse.__version__)
    assert Design(**saved["design"]) == DESIGN
    assert saved["detectors"][1]["depth"] > 3
    with (tmp_path / "ber.csv").open() as stream:
        assert [int(row["errors"]) for row in csv.DictReader(stream)] == [p.errors for p in points]
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"design": DESIGN.replace(iti=0.2)},
        {"design": DESIGN.replace(target="1,2,0.9")},
        {"medium": "t50=1.2"},
    ],
)
def test_a_folder_with_another_study_is_refused_untouched(tmp_path, change):
    study = {"design": DESIGN, "snr_db": 8, "symbols": 1000, "out": tmp_path}
    ber_curves(**study)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="different study"):
        ber_curves(**study | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["ber.csv", "study.json", "counts.jsonl"])
def test_a_strangers_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("[1]")
    with pytest.raises(InputError, match="another folder"):
        ber_curves(DESIGN, 8, symbols=1000, out=tmp_path)
    assert (tmp_path / name).read_text() == "[1]"


def wait_for_lines(journal, count, run):
    while not journal.exists() or journal.read_bytes().count(b"\n") < count:
        assert run.poll() is None, "the study ended before it could be disturbed"
        time.sleep(0.01)


ENDLESS = "-m rsse ber --target=pr2 --trellis=4,2 --snr=11 --symbols=1e11 --jobs=1 --json"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_counts(tmp_path, stop):
    journal = tmp_path / "counts.jsonl"
    with subprocess.Popen(
        [sys.executable, *ENDLESS.split(), "--out", tmp_path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            wait_for_lines(journal, 20, run)
            with pytest.raises(InputError, match="another run"):
                ber_curves(DESIGN, 11, symbols=1000, out=tmp_path)
        finally:
            run.send_signal(stop)
        assert b"Traceback" not in run.communicate()[1]
    assert run.returncode != 0
    kept = journal.read_bytes()
    journal.write_bytes(kept + b'["cut", 11')
    whole = [json.loads(line) for line in kept[: kept.rfind(b"\n")].splitlines()]
    further = {"snr_db": 11, "symbols": sum(block[3] for block in whole) + 20_000_000}
    assert ber_curves(DESIGN, out=tmp_path, **further) == ber_curves(DESIGN, **further)
    lines = journal.read_bytes()
    assert lines.startswith(kept)
    assert len(set(lines.splitlines())) == len(lines.splitlines())  # no block ran twice


def test_snr_repeats_and_a_range_in_another_order_warns(cli):
    quick = ("ber", "--target=dicode", "--symbols=100", "--json")
    outcome = cli(*quick, "--snr=8", "--snr=9,7", "--snr=0:2:4")
    assert [point["snr_db"] for point in outcome.json["points"]] == [0, 2, 4, 7, 8, 9]
    assert outcome.err == ""
    for text in ("0:10:2", "2:10:2"):
        outcome = cli(*quick, f"--snr={text}")
        assert len(outcome.json["points"]) == 1
        assert "warning" in outcome.err and "first:step:last" in outcome.err


def test_a_sweep_stops_below_a_ber(cli):
    options = ("ber", "--target=1,0", "--iti=0", "--trellis=1", "--json")
    # The BER is Q(√(2·SNR)): 2.4e-3, 1.9e-4 and 3.9e-6 at the first three.
    outcome = cli(*options, "--snr=6:2:30", "--stop-below=1e-4")
    *counted, last = outcome.json["points"]
    assert [(p["snr_db"], p["errors"] >= 1000) for p in counted] == [(6, True), (8, True)]
    assert (last["snr_db"], last["ci_high"] < 1e-4, last["bits"] < 10**6) == (10, True, True)
    assert "no higher SNR" in outcome.err

    outcome = cli(*options, "--snr=20,21,22", "--errors=10", "--symbols=1e4")
    assert len(outcome.json["points"]) == 3 and outcome.err.count("--stop-below") == 1
    assert cli(*options, "--snr=9", "--stop-below=0").status == 2


def test_numpy_arguments_are_as_good_as_lists():
    expected = ber_curves(DESIGN, 8, symbols=1000, seed=2, **BOTH)
    arrays = {"symbols": np.array(1000), "seed": np.array(2), "jobs": np.int8(1)}
    arrays["engines"] = np.array(BOTH["engines"])
    for trellises in (["ml", "4,2"], [[4, 4], [4, 2]]):
        points = ber_curves(DESIGN, np.array(8.0), trellises=np.array(trellises), **arrays)
        assert json.dumps([p.as_dict() for p in points]) == json.dumps(
            [p.as_dict() for p in expected]
        )

    small, ber = Design("dicode"), np.array(0.01)
    loss = {"precision_db": np.array(0.25), "trellises": np.array([[2], [4]])}
    assert rsse.snr_loss(small, ber, **loss) == rsse.snr_loss(
        small, 0.01, precision_db=0.25, trellises=["2", "4"]
    )
    advice = rsse.advise(small, np.array(9), ber, iti_range=np.array([0, 0.1]), simulate=np.False_)
    assert advice == rsse.advise(small, 9, 0.01, iti_range=(0, 0.1), simulate=False)
    with pytest.raises(InputError, match="max_loss must be from"):
        rsse.wordlength_study(small, np.array(-1.0), ber=ber)
    with pytest.raises(InputError, match="no target 'pr3'"):
        rsse.reproduce_paper("unused", only=np.array(["pr2", "pr3"]))


@pytest.mark.parametrize(
    "options",
    [{"snr_db": np.zeros((2, 2))}, {"trellises": 4}, {"trellises": np.ones(2)}, {"engines": [1]}],
)
def test_arguments_of_the_wrong_shape_are_bad_input(options):
    with pytest.raises(InputError):
        ber_curves(DESIGN, **{"snr_db": 8, "symbols": 10} | options)
