"""`rsse sim` and `make sim` fail when they should, and say where."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rsse import Design
from rsse.hardware.cosim import runner
from rsse.hardware.cosim.bench import Outcome
from rsse.hardware.cosim.runner import simulate
from rsse.hardware.cosim.suites import SUITES, Case
from rsse.verilog import sources

pytestmark = pytest.mark.thorough

SMALL = ["--target", "dicode", "--trellis", "3"]

on_both = pytest.mark.parametrize(
    "simulator", ["verilator", pytest.param("icarus", marks=pytest.mark.slow)]
)


def spoil(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def rtl(tmp_path, monkeypatch):
    """A copy of the Verilog that the package uses in place of its own."""
    folder = shutil.copytree(sources.RTL, tmp_path / "rtl")
    monkeypatch.setattr(sources, "RTL", folder)
    return folder


@on_both
def test_a_mismatch_names_its_place_and_replays_with_a_waveform(cli, rtl, simulator):
    spoil(rtl / "rsse_parallel_branch.v", " > ", " < ")
    test = "detector.takes_a_sample_a_clock"
    first = cli("sim", *SMALL, "--simulator", simulator, "--seed", 5, "--only", test)
    assert first.status == 1
    place = re.search(r"frame 0, step 0, state \d, block parallel_branch.*", first.err)
    assert place

    program, *arguments = shlex.split(re.search("replay: (.*)", first.err)[1])
    again = cli(*arguments)
    assert (program, again.status) == ("rsse", 1)
    assert place[0] in again.err
    waves = Path("replay.vcd").read_text()
    assert "stepped_newest" in waves
    assert len(re.findall(r"^#\d+$", waves, re.MULTILINE)) > 100


@on_both
def test_a_design_that_gives_nothing_fails(cli, rtl, simulator):
    spoil(rtl / "rsse_skid.v", "m_valid <= waiting", "m_valid <= 1'b0")
    test = "detector.equals_the_model/stimulus=noiseless"
    outcome = cli("sim", *SMALL, "--simulator", simulator, "--only", test)
    assert outcome.status == 1
    assert "the design hung after 0 of 60 decisions" in outcome.err


@on_both
def test_a_filter_that_matches_no_test_fails(cli, simulator):
    outcome = cli("sim", *SMALL, "--simulator", simulator, "--only", "mux.nothing")
    assert outcome.status == 1
    assert "no test ran" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--simulator", "icarus"], "apt install iverilog"),
        (["--simulator", "verilater"], "did you mean 'verilator'"),
        (["--suite", "regresion"], "did you mean 'regression'"),
    ],
)
def test_a_missing_or_misspelt_choice_exits_2(cli, monkeypatch, tmp_path, arguments, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli("sim", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err


@on_both
def test_fail_fast_stops_at_the_first_failure(cli, rtl, simulator):
    spoil(rtl / "rsse_parallel_branch.v", " > ", " < ")
    arguments = ["sim", *SMALL, "--simulator", simulator, "--only", "detector", "--fail-fast"]
    outcome = cli(*arguments)
    assert (outcome.status, outcome.err.count("FAILED")) == (1, 1)
    assert f"{simulator}: 0 passed, 1 failed" in outcome.out


@pytest.mark.parametrize("jobs", [1, 3])
def test_fail_fast_starts_no_more_benches_and_ends_those_under_way(monkeypatch, jobs):
    design = Design("dicode", trellis="3")
    names = [bench.name for bench in Case(design, modules=True).benches()]
    started = []

    def run_bench(bench, simulator, abandon, **options):
        started.append(bench.name)
        if bench.name not in names[:2]:
            assert abandon.wait(60)
        return Outcome(0, {"test": "wrong"}) if bench.name == names[1] else Outcome(1, {})

    monkeypatch.setattr(runner, "run_bench", run_bench)
    result = simulate(design, fail_fast=True, jobs=jobs)
    assert (result.passed, result.failed) == (1, 1)
    assert len(started) <= jobs + 1 < len(names)


def test_a_suite_names_each_design_as_it_ends(cli, monkeypatch):
    monkeypatch.setattr(runner, "run_bench", lambda *_, **__: Outcome(1, {}))
    first, *lines = cli("sim", "--suite", "quick", "--json").err.splitlines()
    assert "5 designs on verilator" in first
    assert lines == [
        f"[{number}/5] {case}: {len(case.benches())} passed, 0 failed"
        for number, case in enumerate(SUITES["quick"](), 1)
    ]


def test_a_fault_of_the_lut4_build_is_found_and_replays(cli, rtl):
    spoil(rtl / "rsse_survivor.v", "? upper : lower", "? lower : upper")
    design = ["--target", "dicode", "--trellis", "4", "--depth", "4"]
    first = cli("sim", *design, "--only", "detector-lut4.takes_a_sample_a_clock")
    assert first.status == 1
    place = re.search("frame 0, step .* block survivor.*", first.err)[0]
    arguments = shlex.split(re.search("replay: (.*) --waves", first.err)[1])[1:]
    assert place in cli(*arguments).err


@pytest.mark.parametrize("case", SUITES["regression"](), ids=str)
def test_a_replay_command_builds_the_bench_that_failed(cli, monkeypatch, case):
    ran = []

    def run_bench(bench, simulator, **options):
        ran.append(bench)
        return Outcome(0, {"test": "wrong"})

    monkeypatch.setattr(runner, "run_bench", run_bench)
    failures = runner.run_cases([case], jobs=1)[0].failures
    for bench, failure in [*zip(ran, failures, strict=True)][-2:]:
        assert cli(*shlex.split(re.search("replay: rsse (.*)", failure)[1])).status == 1
        assert ran[-1] == bench


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "test", "symptom"),
    [
        pytest.param(
            "least",
            "difference[METRIC_BITS-1]",
            "challenger[METRIC_BITS-1:0] < holder[METRIC_BITS-1:0]",
            "equals_the_model/stimulus=wraps",
            "block acs",
            id="metrics overflow",
        ),
        pytest.param(
            "trellis",
            "state[0].older_symbols",
            "state[0].older_symbols << 2",
            "equals_the_model/stimulus=noisy",
            "block best_state or release",
            id="errors at a frame's edge",
        ),
        pytest.param(
            "release",
            "closes && filled[MEMORY+p]",
            "closes",
            "frames_of_every_length",
            "decisions, not",
            id="short frames go wrong",
        ),
        pytest.param(
            "front_end",
            "u_term_reg + v_term_reg",
            "u_term_reg + v_term_reg - 1'b1",
            "equals_the_model/stimulus=uniform",
            "block",
            id="ties round the other way",
        ),
        pytest.param(
            "outlet",
            "{6'b0, buffered}",
            "{6'bx, buffered}",
            "equals_the_model/stimulus=noiseless",
            "an output is unknown",
            id="X on unused bits",
        ),
    ],
)
def test_faults_that_other_decoders_shipped(rtl, file, old, new, test, symptom):
    design, only = Design("pr2", trellis="3,2"), f"detector.{test}"
    assert simulate(design, "icarus", only=only).failures == []
    spoil(rtl / f"rsse_{file}.v", old, new)
    assert symptom in "".join(simulate(design, "icarus", only=only).failures)


@pytest.mark.slow
def test_make_sim_fails_with_the_regression(tmp_path, monkeypatch):
    root = sources.RTL.parent
    for name in ("model", "rtl", "cocotb_tests"):
        shutil.copytree(root / name, tmp_path / name)
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(root / name, tmp_path)
    # This environment stands in for the one that make would install.
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv" / "bin").symlink_to(Path(sys.executable).parent)
    (tmp_path / ".venv" / "sim.installed").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "model"))
    spoil(tmp_path / "rtl" / "rsse_delay.v", "endmodule", "")

    command = ["make", "sim", "SIM=icarus", "VENV=.venv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0
    assert "could not compile" in done.stderr
    assert re.search(r"only Verilator runs: .*\[4,4,4,4\]", done.stderr)
    assert "icarus: 0 passed" in done.stdout
