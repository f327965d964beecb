import sys

import pytest

from rsse.cli.output import format_table

ROWS = [["3-tap target, [2,2], soft", 39], ["dicode", 7]]
WHOLE = [
    "design                     passed",
    "-------------------------  ------",
    "3-tap target, [2,2], soft  39",
    "dicode                     7",
]
WRAPPED = [
    "design          passed",
    "--------------  ------",
    "3-tap target,   39",
    "[2,2], soft",
    "dicode          7",
]


@pytest.mark.parametrize(
    ("terminal", "columns", "lines"),
    [(True, 22, WRAPPED), (True, 33, WHOLE), (False, 22, WHOLE), (True, 14, WHOLE)],
)
def test_a_table_wraps_only_to_fit_a_terminal_and_only_between_words(
    monkeypatch, terminal, columns, lines
):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    assert format_table(["design", "passed"], ROWS).splitlines() == lines
