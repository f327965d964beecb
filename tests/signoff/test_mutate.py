import ast

import pytest
from signoff.checks import ROOT
from signoff.mutate import python_rules, verilog_rules
from signoff.mutate.model import ModelJudge
from signoff.mutate.mutant import Mutant, changed, sample
from signoff.mutate.verilog import VerilogJudge

from rsse.verilog.sources import RTL
from signoff import mutate

VERILOG = """module m #(parameter N = 1 + 1) (
    input wire clk
);
  // a > b
  always @(posedge clk) if (rst) q <= 0; else if (enable) q <= a > b;
endmodule
"""


def test_verilog_rules_change_the_logic_and_nothing_else():
    start = "always @(posedge clk) if "
    found = verilog_rules.mutants("m.v", {"m.v": VERILOG})
    assert {(m.rule, m.line.removeprefix(start)) for m in found} == {
        ("flipped comparison", "(rst) q <= 0; else if (enable) q <= a < b;"),
        ("changed tie", "(rst) q <= 0; else if (enable) q <= a >= b;"),
        ("off by one", "(rst) q <= 1; else if (enable) q <= a > b;"),
        ("dropped reset", "(1'b0) q <= 0; else if (enable) q <= a > b;"),
        ("dropped enable", "(rst) q <= 0; else if (1'b1) q <= a > b;"),
    }


WRAPPER = """module w (
);
  localparam SUM_BITS = N;
  wire [N:0] total;
  for (i = 0; i < N; i = i + 1) begin : copy
    rsse_inner #(
        .N(N)
    ) inner (
        .clk(clk),
        .word(words[i]),  // an input
        .sum(total[i])
    );
  end
endmodule
"""


def test_verilog_rules_shrink_sizes_and_cut_what_a_wrapper_passes_on():
    inner = "    input  wire [3:0] word,  // for the sum\n    output wire sum\n"
    found = verilog_rules.mutants("w.v", {"w.v": WRAPPER, "rsse_inner.v": inner})
    assert {(m.rule, m.line) for m in found} == {
        ("narrower word", "localparam SUM_BITS = (N) - 1;"),
        ("narrower word", "wire [N-1:0] total;"),
        ("shorter loop", "for (i = 0; i < N - 1; i = i + 1) begin : copy"),
        ("shorter loop", "for (i = 0 + 1; i < N; i = i + 1) begin : copy"),
        ("dropped parameter", "inner .N()"),
        ("tied port", "inner .word((words[i]) ^ (words[i])),"),
        ("tied port", "inner .word((words[i]) ~^ (words[i])),"),
        ("tied port", "inner .sum()"),
    }


def test_python_rules_count_characters_and_spare_messages():
    text = 'ν = min(-a, (b) < 2)\nraise ValueError(f"{a + 1}")\n'
    found = list(python_rules.mutants("m.py", text))
    assert {mutant.line for mutant in found} == {
        "ν = max(-a, (b) < 2)",
        "ν = min(a, (b) < 2)",
        "ν = min(-a, (b) <= 2)",
        "ν = min(-a, (b) > 2)",
        "ν = min(-a, (b) < 3)",
    }
    assert all(ast.parse(mutant.text) for mutant in found)


def test_the_sample_ignores_line_numbers_and_takes_every_rule():
    texts, file = {path.name: path.read_text() for path in RTL.glob("*.v")}, "rsse_feedback.v"
    everything = list(verilog_rules.mutants(file, texts))
    before = sample(everything, 12, seed=0)
    texts[file] = "// A new line.\n" + texts[file]
    after = sample(verilog_rules.mutants(file, texts), 12, seed=0)
    assert list(map(str, before)) == list(map(str, after))
    assert {mutant.rule for mutant in before} == {mutant.rule for mutant in everything}
    assert sample(everything, 12, seed=1) != before


def test_every_listed_equivalent_is_a_mutant_that_the_rules_make():
    files = VerilogJudge.mutants() | ModelJudge.mutants()
    made = {str(mutant) for found in files.values() for mutant in found}
    assert all(files.values())
    assert set(mutate.equivalents()) - made == set()


def test_only_a_listed_mutant_may_survive_and_it_must():
    mutants = [Mutant("m.v", "rule", line, "") for line in "abcde"]
    report = mutate.summary(mutants, ["test", "", "", "test", None], {"m.v: c": "", "m.v: d": ""})
    assert report.rows == [["m.v", 2, 1, 1, 1], ["the Verilog", 2, 1, 1, 1]]
    assert report.failures == [
        "no test notices this (rule): 'm.v: b'",
        "listed as equivalent, but test notices it: m.v: d",
    ]


def by_hand(path, old, new):
    start = path.read_text().index(old)
    return changed(path.name, "by hand", path.read_text(), start, start + len(old), new)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "catcher"), [("word = ~", "mux.picks_the_word"), ("word =  ", ""), ("word = =", None)]
)
def test_the_verilog_judge_tells_the_three_fates_apart(new, catcher):
    mutant = by_hand(RTL / "rsse_mux.v", "word = ", new)
    assert VerilogJudge().catcher(mutant, briefly=True) == catcher


@pytest.mark.slow
def test_the_model_judge_tests_the_copy():
    path, judge = ROOT / "model" / "rsse" / "fixed" / "parallel_branch.py", ModelJudge()
    assert "parallel_branch" in judge.catcher(by_hand(path, " > ", " < "), briefly=True)
    assert judge.catcher(by_hand(path, " > ", "  >  "), briefly=True) == ""
