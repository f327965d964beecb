"""Each sign-off check can fail, and none passes on nothing."""

import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from signoff.checks import Options
from signoff.formal import sby
from signoff.formal.proofs import RULES, proofs
from signoff.soak.random_designs import random_design
from signoff.soak.runs import Run

from rsse import Design, ToolError
from rsse.fixed import formats_of
from rsse.hardware.cosim.suites import Case
from rsse.verilog import sources
from rsse.verilog.top import Build, design_sources
from signoff import __main__ as command
from signoff import coverage, formal, lint, netlist, soak

pytestmark = pytest.mark.thorough

SMALL = Design("dicode", trellis="2", adc_bits=4)


@pytest.fixture
def spoil(tmp_path, monkeypatch):
    """Changes a copy of the Verilog, which the package then uses in place of its own."""
    folder = shutil.copytree(sources.RTL, tmp_path / "rtl")
    monkeypatch.setattr(sources, "RTL", folder)

    def change(module, old, new):
        path = folder / f"rsse_{module}.v"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    return change


def test_a_run_that_checks_nothing_fails(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "BUILD", tmp_path)
    assert command.main(["soak", "--only", "no such run"]) == 1
    assert "Nothing was checked" in capsys.readouterr().out
    assert "FAILED" in (tmp_path / "soak-part.txt").read_text()


def test_a_missing_solver_exits_2(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "BUILD", tmp_path)
    monkeypatch.setattr(sby, "_PATH", str(tmp_path))
    assert command.main(["formal"]) == 2
    assert "pip install 'rsse[formal]'" in capsys.readouterr().err


def test_lint_objects_to_an_unused_wire(spoil):
    assert lint.complaint(design_sources(Build(SMALL))) == ""
    spoil("skid", "endmodule", "wire idle = clk;\nendmodule")
    assert "UNUSEDSIGNAL" in lint.complaint(design_sources(Build(SMALL)))


def test_soak_counts_what_it_compared():
    tally = soak.soak(Run("run", Build(SMALL), "mixed", 70_000, short_frames=0.01), seed=0)
    assert (tally.symbols, tally.fault) == (70_000, "")
    assert tally.frames > 20


def test_soak_takes_in_the_equaliser_and_soft_output(spoil):
    weights = [[[0.3, 0], [0.1, -0.2]], [[1, 0.2], [0, 1]], [[-0.4, 0], [0.2, 0.3]]]
    design = SMALL.replace(equaliser=weights, equaliser_delay=1, offset=(0.5, -1), soft=True)
    run = Run("run", Build(design), "mixed", 3000, short_frames=0.5)
    tally = soak.soak(run, seed=0)
    assert (tally.symbols, tally.fault) == (3000, "")
    # This changes the size of some words, and no sign.
    spoil("reliability", "lesser(earlier, limit_reg)", "earlier")
    assert "but the fixed engine has" in soak.soak(run, seed=0).fault


def test_soak_finds_a_fault_and_its_command_replays_it(spoil, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "BUILD", tmp_path)
    spoil("decisions", "^symbol, symbol[0]", "symbol[1], symbol[0]")
    (failure,) = soak.run(Options(only="design 001", seed=3)).failures
    assert "but the fixed engine has" in failure
    assert "replay: python -m signoff soak --seed 3 --only 'random design 001'" in failure
    assert command.main(["soak", "--seed", "3", "--only", "random design 001"]) == 1
    assert failure in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
def test_random_designs_reach_the_narrowest_words():
    rng = np.random.default_rng(0)
    found = [formats_of(random_design(rng, most_states=4)) for _ in range(12)]
    names = ("adc_bits", "coefficient_bits", "branch_bits")
    assert [min(getattr(formats, name) for formats in found) for name in names] == [2, 2, 4]


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
def test_random_designs_reach_the_ends_of_the_equaliser_and_soft_output():
    rng = np.random.default_rng(0)
    found = [formats_of(random_design(rng, 4, equalised=True, soft=True)) for _ in range(20)]
    assert {len(formats.weights) for formats in found} >= {1, 32}
    for name, ends in {"weight_bits": {2, 18}, "sample_bits": {2, 16}, "llr_bits": {3, 8}}.items():
        assert {getattr(formats, name) for formats in found} >= ends


def test_coverage_fails_on_a_missed_line_and_an_absent_file():
    def point(kind, line, what, hits):
        fields = {"f": "rsse_skid.v", "l": line, "n": 1, "page": f"v_{kind}/skid", "o": what}
        return "C '" + "".join(f"\1{key}\2{value}" for key, value in fields.items()) + f"' {hits}\n"

    data = point("branch", 7, "if", 3) + point("branch", 7, "else", 0) + point("toggle", 2, "x", 0)
    report = coverage.code_report(Counter(dict(coverage.points(data))))
    assert ["rsse_skid.v", "1 of 2 (50.0%)", "0 of 1 (0.0%)"] in report.rows
    assert "rsse_skid.v:7: `else` was never reached" in report.failures
    assert "rsse_acs.v was never simulated" in report.failures
    vanished = [each.split("`")[1] for each in report.failures if "gave no" in each]
    assert vanished == ["block", "cond_then", "cond_else"]


def test_verilator_gives_every_kind_of_coverage_point():
    (bench,) = [bench for bench in Case(SMALL, modules=True).benches() if bench.name == "skid"]
    outcome, hits = coverage._measure(bench, seed=0)
    assert outcome.passed and not outcome.failures
    assert not [each for each in coverage.code_report(hits).failures if "gave no" in each]


def test_coverage_fails_on_a_count_of_zero():
    counts = Counter({"branch: a": 2, "branch: b": 0, "ties": 1, "wraps": 0, "clipped samples": 4})
    counts.update(["least LLRs", "largest LLRs"])
    assert coverage.functional_report({Case(SMALL): counts}).failures == [
        f"{SMALL} never had branch: b",
        "no design had wraps",
        "no design had stalls at a frame's end",
    ]


def test_every_proofs_fault_still_applies():
    for proof in proofs():
        assert proof.faulty_sources() != proof.sources
    with pytest.raises(ToolError, match="exactly once"):
        replace(proof, fault=replace(proof.fault, old="no such text")).faulty_sources()


def test_every_file_of_rules_is_in_a_proof_and_the_wide_core_has_its_own():
    used = {name for proof in proofs() for name in proof.sources}
    assert {path.name for path in RULES.glob("*.sv*")} < used
    assert {"dealer_proof", "lane_proof", "collector_proof"} < {proof.top for proof in proofs()}


@pytest.mark.slow
def test_a_false_claim_and_a_harmless_fault_both_fail_a_proof(monkeypatch, tmp_path):
    monkeypatch.setattr(formal, "BUILD", tmp_path)
    proof = proofs()[0]
    undo = replace(proof.fault, old=proof.fault.new, new=proof.fault.old)
    _, failures = formal.check(replace(proof, sources=proof.faulty_sources(), fault=undo))
    assert "the proof gave FAIL" in failures[0]
    assert "the fault gave PASS" in failures[-1]


@pytest.mark.slow
def test_the_netlist_shows_what_only_synthesis_sees(spoil):
    fault = "\n`ifdef SYNTHESIS\n!\n`endif\n"
    spoil("parallel_branch", "assign positive = ", f"assign positive = {fault}")
    _, (outcome,) = netlist.simulate(Case(SMALL), seed=0)
    assert outcome.counts["mismatches"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "old", "new", "complaint"),
    [
        ("queue", "reg [WIDTH-1:0] memory", "(* mem2reg *) reg [WIDTH-1:0] memory", "mem_v2"),
        ("state", "(out[e].difference)", "()", "check -assert"),
    ],
)
def test_the_netlist_needs_a_ram_and_a_driver_for_every_wire(spoil, module, old, new, complaint):
    spoil(module, old, new)
    with pytest.raises(ToolError, match=complaint):
        netlist.synthesise(Case(SMALL.replace(soft=True)))
