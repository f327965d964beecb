def test_json_has_the_papers_events(cli):
    result = cli("events", "--target", "pr2", "--trellis", "4,3", "--json").json
    assert (result["ml_distance2"], result["early_distance2"]) == (16.16, 24.24)
    assert {"pattern": "5(21)+0", "distance2": 24.24, "early": True} in result["events"]
    assert result["trellis"] == [4, 3]
    assert result["pair_distance2"] == {"1": 4.04, "2": 6.48, "3": 9.68}


def test_ml_has_no_early_distance(cli):
    result = cli("events", "--target", "dicode", "--json").json
    assert result["early_distance2"] is None
    assert result["events"] == [{"pattern": "(5)+0", "distance2": 8.08, "early": False}]


def test_text_lists_distances_cycles_and_events(cli):
    outcome = cli("events", "--target", "pr2", "--trellis", "3,3", "--max-distance", 15)
    assert outcome.status == 0
    assert "(34) (56) (78)" in outcome.out
    assert [line.split() for line in outcome.out.splitlines()[-2:]] == [
        ["9.68", "early", "1"],
        ["14.56", "early", "521"],
    ]


def test_a_distance_below_every_event_lists_none(cli):
    assert "0 patterns" in cli("events", "--max-distance", 1).out


def test_too_far_is_bad_input(cli):
    outcome = cli("events", "--target", "dicode", "--max-distance", 1000)
    assert (outcome.status, outcome.out) == (2, "")
    assert "try " in outcome.err
