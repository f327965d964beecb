"""Only the Verilog decides a verdict: not the caller's environment, and not a tool that fails."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from rsse import Design, ToolError
from rsse.design import design_options
from rsse.hardware.cosim import environment
from rsse.hardware.cosim.bench import Bench, run_bench
from rsse.verilog import sources
from rsse.verilog.installation import find_verilator

pytestmark = pytest.mark.thorough

TEXT = (sources.RTL / "rsse_mux.v").read_text()
DESIGN = design_options(Design("dicode"))
MUX = Bench("mux", "rsse_mux", {"rsse_mux.v": TEXT}, {"COUNT": 3, "WIDTH": 4}, {"design": DESIGN})
SIM = ["sim", "--target=dicode", "--trellis=3", "--only=mux"]

on_both = pytest.mark.parametrize(
    "simulator", ["verilator", pytest.param("icarus", marks=pytest.mark.slow)]
)

HOSTILE = {
    "PYTHONOPTIMIZE": "2",
    "PYTHONWARNINGS": "error",
    "PYTHONDEVMODE": "1",
    "PYTHONIOENCODING": "ascii",
    "PYTHONINTMAXSTRDIGITS": "640",
    "LC_ALL": "POSIX",
    "COVERAGE": "1",
    "COCOTB_RESOLVE_X": "nonsense",
    "COCOTB_TEST_FILTER": "nothing",
    "COCOTB_RESULTS_FILE": "elsewhere.xml",
    "TESTCASE": "nothing",
    "RANDOM_SEED": "nonsense",
    "GPI_EXTRA": "absent.so",
    "GPI_LOG_LEVEL": "nonsense",
    "PYGPI_USERS": "os:abort",
    "PYTEST_ADDOPTS": "--nonsense",
    "MAKEFLAGS": "-n",
    "VERILATOR_ROOT": "/absent",
    "VERILATOR_BIN": "false",
    "VERILATOR_TEST_FLAGS": "--nonsense",
    "IVERILOG_ICONFIG": "/absent/file",
    "IVERILOG_DUMPER": "none",
    "TMP": "/absent",
    "TMPDIR": "/absent",
}


def with_verilog(text):
    return replace(MUX, sources={"rsse_mux.v": TEXT.replace("endmodule", f"{text}\nendmodule")})


def stand_in(folder, name, body, monkeypatch):
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@on_both
@pytest.mark.usefixtures("nothing_verilated")
def test_no_variable_and_no_stray_module_changes_a_verdict(tmp_path, simulator):
    root, stray = sources.RTL.parent, tmp_path / "stray"
    for name in ("model", "rtl", "cocotb_tests"):
        shutil.copytree(root / name, tmp_path / name)
    stray.mkdir()
    for name in ("test_mux", "common", "pdb", "pytest", "pluggy"):
        (stray / f"{name}.py").write_text("raise SystemExit")
    (stray / "sitecustomize.py").write_text(
        "import os\nif 'RSSE_BENCH' in os.environ:\n    os._exit(0)"
    )
    path = os.pathsep.join(["stray", "model"])

    def verdict():
        done = subprocess.run(
            [sys.executable, "-m", "rsse", *SIM, "--simulator", simulator],
            cwd=tmp_path,
            env=os.environ | HOSTILE | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stdout.splitlines()[-1:] or done.stderr

    assert verdict() == (0, [f"{simulator}: 1 passed, 0 failed"])
    (tmp_path / "rtl" / "rsse_mux.v").write_text(TEXT.replace("assign word = ", "assign word = ~"))
    assert verdict() == (1, [f"{simulator}: 0 passed, 1 failed"])


@pytest.fixture
def run_test(tmp_path, monkeypatch):
    """Run one statement as a bench's only test."""
    shutil.copy(sources.COCOTB_TESTS / "common.py", tmp_path)
    monkeypatch.setattr(environment, "COCOTB_TESTS", tmp_path)

    def run(statement, simulator="verilator"):
        (tmp_path / "test_mux.py").write_text(
            "import os, cocotb\nfrom common import settle, tally\n"
            f"@cocotb.test\nasync def only(dut):\n    await settle()\n    {statement}\n"
        )
        return run_bench(MUX, simulator)

    return run


def test_a_counted_mismatch_fails_though_no_test_does(run_test):
    assert "3 mismatches" in run_test("tally({'mismatches': 3})").failures[""]


@on_both
@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("os.kill(os.getpid(), 9)", "Killed"),
        ("os._exit(0)", "exited with 0"),
        ("import absent_library", "absent_library"),
        ("raise OSError(28, 'No space left')", "No space left"),
        ("raise MemoryError", "MemoryError"),
    ],
)
def test_a_simulation_that_breaks_gives_no_verdict(run_test, simulator, statement, cause):
    with pytest.raises(ToolError, match=cause):
        run_test(statement, simulator)


@pytest.mark.slow
def test_a_signal_that_icarus_takes_for_finish_gives_no_verdict(run_test):
    with pytest.raises(ToolError, match="no verdict"):
        run_test("os.kill(os.getpid(), 15); [await settle() for _ in range(9)]", "icarus")


@on_both
def test_verilog_that_ends_the_simulation_fails(simulator):
    outcome = run_bench(with_verilog("always @(words) if (words != 0) $stop;"), simulator)
    assert (outcome.passed, len(outcome.failures), outcome.built) == (0, 1, True)


@on_both
def test_verilog_that_does_not_compile_fails(simulator):
    outcome = run_bench(with_verilog("assign = ;"), simulator)
    assert not outcome.built
    assert "rsse_mux.v:" in outcome.failures[""]


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("CXX", "false", "cannot compile C++"),
        ("CXX", "./full-disk", "No space left"),
        ("RSSE_CACHE", "full-disk/cache", "set RSSE_CACHE"),
        ("LIBPYTHON_LOC", "absent.so", "absent.so"),
    ],
)
def test_a_tool_that_fails_exits_2(cli, tmp_path, monkeypatch, variable, value, cause):
    body = 'case "$*" in *-dM*) echo "#define A";; *) echo No space left; exit 1;; esac'
    stand_in(tmp_path, "full-disk", body, monkeypatch)
    monkeypatch.setenv(variable, value)
    outcome = cli(*SIM)
    assert (outcome.status, outcome.out, "FAILED" in outcome.err) == (2, "", False)
    assert cause in outcome.err


@pytest.mark.parametrize("body", ["kill -9 $$", "echo 'libstdc++.so.6: not found'; exit 127"])
@pytest.mark.parametrize("program", ["iverilog", "vvp"])
def test_an_icarus_that_fails_exits_2(cli, tmp_path, monkeypatch, program, body):
    for name in ("iverilog", "vvp"):
        stand_in(tmp_path, name, body if name == program else "", monkeypatch)
    outcome = cli(*SIM, "--simulator=icarus")
    assert (outcome.status, outcome.out) == (2, "")
    assert program in outcome.err


@pytest.mark.parametrize("body", ["kill -11 $$", "echo '%Error: Cannot write cpp/Vtop.h'; exit 1"])
def test_a_verilator_that_fails_exits_2(cli, tmp_path, monkeypatch, body):
    answers = f"--version) echo Verilator 5.040;; --getenv) echo {find_verilator().root};;"
    stand_in(tmp_path, "verilator", f"case $1 in {answers} *) {body};; esac", monkeypatch)
    monkeypatch.setitem(sys.modules, "verilator", None)
    outcome = cli(*SIM)
    assert (outcome.status, outcome.out) == (2, "")
    assert "Verilator failed" in outcome.err
