"""Runs one cocotb test module on one Verilog module, and never mistakes silence for a pass."""

import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any

from rsse.errors import InputError, ToolError, suggestion
from rsse.files.atomic import atomic_file
from rsse.hardware.cosim.environment import check_cocotb, cocotb_environment
from rsse.hardware.cosim.outcome import Outcome, read_outcome
from rsse.machine.programs import bare_environment, ending, run_program
from rsse.verilog import verilator
from rsse.verilog.verilator import VerilogError

SIMULATORS = ("verilator", "icarus")
TIMEOUT_SECONDS = 900.0


@dataclass(frozen=True)
class Bench:
    """cocotb_tests/test_`name`.py on the module `top`. The tests receive `settings`.

    A name may go on after a hyphen, to tell two builds of one module apart. The tests may read the
    signals of `top`, and those of the modules `inside`. `tests` names those to run, if not all.
    """

    name: str
    top: str
    sources: Mapping[str, str]  # file name: text
    parameters: Mapping[str, int | str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    inside: tuple[str, ...] = ()
    tests: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return self.name


def hex_literal(words: Iterable[int], bits: int) -> str:
    """Return a table as the value of a bench's parameter, with the first word lowest."""
    shifted = [int(word) % 2**bits << bits * place for place, word in enumerate(words)]
    return f"{len(shifted) * bits}'h{sum(shifted):x}"


def check_simulator(simulator: str) -> None:
    """Refuse a simulator that is unknown or not installed."""
    if simulator not in SIMULATORS:
        raise InputError(f"unknown simulator {simulator!r}: {suggestion(simulator, SIMULATORS)}")
    check_cocotb()
    from cocotb_tools.config import lib_name_path

    if not lib_name_path("vpi", simulator).exists():
        raise ToolError(f"cocotb has no library for {simulator} here: try the other --simulator")
    if simulator == "verilator":
        verilator.check_installed()
    elif not (shutil.which("iverilog") and shutil.which("vvp")):
        raise ToolError("Icarus Verilog is missing: install it, as with `apt install iverilog`")


def _verilator_command(bench: Bench, waves: Path | None, coverage: bool) -> list[str]:
    from cocotb_tools.config import libs_dir, share_dir

    # No other signals are visible to cocotb, which leaves Verilator free to optimise.
    visible = f'`verilator_config\npublic_flat_rw -module "{bench.top}" -var "*"\n'
    visible += "".join(f'public_flat_rd -module "{module}" -var "*"\n' for module in bench.inside)
    options = ["--vpi", "--timescale", "1ns/1ps", "-Wno-lint", "-Wno-style", "-Wno-UNOPTFLAT"]
    options.append("-fno-expand")  # a wide operation stays one call, which leaves less to compile
    if "rsse_registers.v" in bench.sources:  # on large tables, this pass is most of the time
        options.append("-fno-dfg-peephole")
    options += [f"-G{name}={value}" for name, value in bench.parameters.items()]
    options += ["--trace-vcd"] * bool(waves)
    options += ["--coverage-line", "--coverage-branch", "--coverage-toggle"] * coverage
    program = verilator.build(
        {"visible.vlt": visible, **bench.sources},
        bench.top,
        share_dir / "lib" / "verilator" / "verilator.cpp",
        options=options,
        link=[
            "-Xlinker",
            "-rpath",
            "-Xlinker",
            str(libs_dir),
            f"-L{libs_dir}",
            "-lcocotbvpi_verilator",
        ],
    )
    return [str(program), *(["--trace", "--trace-file", str(waves)] if waves else [])]


def _icarus_command(
    bench: Bench, waves: Path | None, folder: Path, patience: float, abandon: Event | None
) -> list[str]:
    from cocotb_tools.config import lib_entry

    sources = {"timescale.v": "`timescale 1ns/1ps\n", **bench.sources}
    options = [f"-P{bench.top}.{name}={value}" for name, value in bench.parameters.items()]
    if waves:
        sources["dump.v"] = f"module dump;\n  initial $dumpvars(0, {bench.top});\nendmodule\n"
        options += ["-s", "dump"]
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    command = ["iverilog", "-g2005", "-s", bench.top, *options, "-o", "bench.vvp", *sources]
    environment = bare_environment() | {"TMP": "."}
    done = run_program(command, folder, environment, patience, abandon, spawns=True)
    # Icarus only warns of a misspelt parameter or a port of the wrong width.
    if re.search(r"^\S+\.s?vh?:\d+: ", done.stdout, re.MULTILINE):
        raise VerilogError(f"Icarus could not compile the design:\n{done.stdout.strip()[:3000]}")
    if done.returncode or done.stdout:
        raise ToolError(f"Icarus failed: {ending(done)}")
    return ["vvp", "-n", "-m", lib_entry("vpi", "icarus"), "bench.vvp"]


def _settings(
    bench: Bench, simulator: str, seed: int, test: str | None, fail_fast: bool
) -> dict[str, str]:
    names = "|".join(map(re.escape, [test] if test else bench.tests))
    return {
        # As in cocotb's own runner. The clock then runs without Python.
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
        "COCOTB_TOPLEVEL": bench.top,
        "COCOTB_TEST_MODULES": f"test_{bench.name.partition('-')[0]}",
        "COCOTB_RANDOM_SEED": str(seed),
        "RSSE_BENCH": json.dumps({"seed": seed, **bench.parameters, **bench.settings}),
        **({"COCOTB_TEST_FILTER": rf"\.({names})($|/)"} if names else {}),
        **({"COCOTB_MAX_FAILURES": "1"} if fail_fast else {}),
    }


def run_bench(
    bench: Bench,
    simulator: str = "verilator",
    *,
    seed: int = 0,
    test: str | None = None,
    fail_fast: bool = False,
    waves: Path | None = None,
    coverage: Path | None = None,
    timeout_seconds: float | None = None,
    abandon: Event | None = None,
) -> Outcome:
    """Build and run `bench`, or only its `test`. A tool that fails raises `ToolError`.

    Verilog that does not compile, or hangs, is a failure. `waves` receives a VCD file, and
    `coverage` Verilator's coverage data. Setting `abandon` kills the simulator.
    """
    check_simulator(simulator)
    for name in bench.parameters:
        declared = rf"\bparameter\s+(\[.*\]\s+)?{re.escape(name)}\b"
        if not re.search(declared, bench.sources[f"{bench.top}.v"]):
            return Outcome(0, {"": f"{bench.top} has no parameter {name}"}, built=False)
    patience = timeout_seconds or TIMEOUT_SECONDS

    with tempfile.TemporaryDirectory(prefix="rsse-") as scratch:
        folder = Path(scratch)
        environment = cocotb_environment(folder)
        environment |= _settings(bench, simulator, seed, test, fail_fast)
        dump = waves and folder / "dump.vcd"
        try:
            if simulator == "verilator":
                command = _verilator_command(bench, dump, coverage is not None)
            else:
                command = _icarus_command(bench, dump, folder, patience, abandon)
        except (VerilogError, subprocess.TimeoutExpired) as error:
            return Outcome(0, {"": str(error)}, built=False)
        try:
            done = run_program(command, folder, environment, patience, abandon)
        except subprocess.TimeoutExpired:
            return Outcome(0, {"": f"the simulation hung: no end in {patience:g} s"})
        for name, kept in (("dump.vcd", waves), ("coverage.dat", coverage)):
            if kept and (folder / name).exists():
                with atomic_file(kept) as stream, (folder / name).open("rb") as made:
                    shutil.copyfileobj(made, stream)
        can_stop = re.search(r"\$(finish|stop|fatal)\b", "".join(bench.sources.values()))
        return read_outcome(folder, done, bool(can_stop))
