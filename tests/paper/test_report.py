import csv
from pathlib import Path

import pytest

from rsse.paper.distances import distance_tables
from rsse.paper.losses import differs
from rsse.paper.report import reproduce_paper
from rsse.targets import NAMED_TARGETS


def test_only_the_misprinted_events_are_flagged():
    tables = list(distance_tables(NAMED_TARGETS))
    flagged = [row for table in tables for row in table.rows if row.differs]
    assert len(tables) == 5
    assert {(row.target, row.trellis) for row in flagged} == {("pr2", (3, 3))}
    at_low_iti = {row.quantity.split()[-1]: row for row in flagged if row.iti == 0.1}
    printed = {pattern for pattern, row in at_low_iti.items() if row.published}
    assert printed == {"(56)+02", "(56)+501", "(56)+21", "(56)+512"}
    assert set(at_low_iti) - printed == {"(56)+01", "(56)+502", "(56)+12", "(56)+521"}
    assert at_low_iti["(56)+02"].ours == pytest.approx(35.52)
    assert "| [3,3] | d² of (56)+02 | 16.16 | 35.52 | DIFFERS |" in tables[1].markdown()


@pytest.mark.parametrize(
    ("printed", "agrees", "disagrees"),
    [
        ("0.6", 0.66, 0.68),
        ("0.6", 0.54, 0.52),
        ("<<0.1", 0.06, 0.08),
        ("~0", 0.06, 0.08),
        ("<0.3", 0.31, 0.33),
        (">1", 0.99, 0.97),
    ],
)
def test_when_a_loss_is_flagged(printed, agrees, disagrees):
    assert not differs(printed, agrees, 0.02)
    assert differs(printed, disagrees, 0.02)


@pytest.mark.slow
def test_every_loss_agrees_with_an_independent_simulation(tmp_path):
    report = reproduce_paper(tmp_path)
    ours = {
        (row.target, row.iti, " ".join(map(str, row.trellis))): row.ours
        for table in report.tables
        for row in table.rows
        if table.name.startswith("loss")
    }
    with (Path(__file__).parents[1] / "analysis" / "resimulated_loss.csv").open() as stream:
        expected = {
            # A row for ML holds its SNR, and any other its loss.
            (row["target"], float(row["iti"]), row["trellis"]): float(
                row["snr_db" if row["trellis"].endswith("4") else "loss_db"]
            )
            for row in csv.DictReader(stream)
        }
    assert ours == pytest.approx(expected, abs=0.08)
    assert len(report.figures) == 7
