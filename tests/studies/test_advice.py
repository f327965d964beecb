import json

import pytest

from rsse import Design, InputError, Trellis
from rsse.analysis.ranking import Candidate, mark_frontier
from rsse.studies.advice import advise


def by_trellis(advice):
    return {row.trellis.subsets: row for row in advice.rows}


# An independent simulation of dicode: [3] loses 0.15 dB at ITI 0.1 and 0.10 dB at 0.3, and [2]
# loses 0.45 and 2.28 dB.
@pytest.mark.parametrize(("budget", "best"), [(0.6, (2,)), (0.3, (3,)), (0.08, (4,))])
def test_the_cheapest_within_the_budget(budget, best):
    advice = advise(Design("dicode"), budget, jobs=1)
    rows = by_trellis(advice)
    assert advice.best.subsets == best
    assert list(rows) == [(1,), (2,), (3,), (4,)]
    assert [rows[j,].loss_db for j in (2, 3, 4)] == pytest.approx([0.45, 0.15, 0], abs=0.05)
    assert [j for j, row in rows.items() if row.simulated] == [min(best, (3,))]


def test_a_range_takes_each_trellis_at_its_worst():
    advice = advise(Design("dicode", adc_bits=7), 0.6, iti_range=(0.1, 0.3), jobs=1)
    rows = by_trellis(advice)
    assert advice.itis == (0.1, 0.15, 0.2, 0.25, 0.3)
    assert (rows[2,].iti, rows[2,].loss_db) == (0.3, pytest.approx(2.28, abs=0.08))
    assert rows[3,].simulated and rows[3,].loss_db > 0.12
    assert advice.design == Design("dicode", iti=0.2, trellis="3", adc_bits=7)


def test_a_rate_too_low_to_count_is_predicted():
    advice = advise(Design("dicode", iti=0.3), 0.1, 1e-10)
    assert advice.best.subsets == (3,)  # its early events are no nearer than ML's
    assert not any(row.simulated for row in advice.rows)


def test_a_high_rate_rules_nothing_out_unseen():
    advice = advise(Design("dicode"), 0.01, 0.01, jobs=1)
    assert [row.simulated for row in advice.rows] == [True, True, True, False]


def test_the_frontier_leaves_out_what_a_cheaper_trellis_beats():
    losses = [None, 2.0, 2.5, 0.3, 0.3, 0.0]
    rows = [Candidate(Trellis((1,)), 0.1, None, 0.0, loss) for loss in losses]
    assert [row.loss_db for row in mark_frontier(rows) if row.frontier] == [2.0, 0.3, 0.0]


@pytest.mark.slow
def test_more_states_can_lose_more():
    # In the paper, [3,3] (9 states) loses 1.4 dB and [4,2] (8 states) next to nothing.
    advice = advise(Design("pr2"), simulate=False)
    rows = by_trellis(advice)
    assert len(rows) == 10
    assert advice.best.subsets == (4, 2)
    assert rows[1, 1].frontier and rows[4, 2].frontier and not rows[3, 3].frontier


def test_a_folder_resumes_for_another_budget(tmp_path):
    advise(Design("dicode"), 0.3, jobs=1, out=tmp_path)
    counts = (tmp_path / "counts.jsonl").read_bytes()
    advise(Design("dicode"), 0.25, jobs=1, out=tmp_path)
    assert (tmp_path / "counts.jsonl").read_bytes() == counts
    saved = json.loads((tmp_path / "advise.json").read_text())
    assert (saved["version"], saved["best"], saved["max_loss_db"]) == (3, [3], 0.25)
    assert (tmp_path / "advise.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_loss_db": -0.1}, "max_loss"),
        ({"max_loss_db": float("nan")}, "max_loss"),
        ({"ber": 0}, "ber"),
        ({"iti_range": (0.3, 0.1)}, "must rise"),
        ({"iti_range": (0.1, 1.2)}, "iti"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        advise(Design(), **options)


@pytest.mark.slow
def test_four_taps_agree_with_an_independent_simulation():
    # There [4,2,1] loses 0.31 dB and [4,2,2] 0.02 dB.
    advice = advise(Design("minphase1"), 0.1)
    rows = by_trellis(advice)
    assert (len(rows), advice.best.subsets) == (20, (4, 2, 2))
    assert [rows[4, 2, j].loss_db for j in (1, 2)] == pytest.approx([0.31, 0.02], abs=0.04)
