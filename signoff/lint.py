"""Verilator's lint and slang's, over the exported Verilog of many designs."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping
from importlib import util
from pathlib import Path

from rsse.errors import ToolError
from rsse.hardware.cosim.suites import SUITES
from rsse.machine.extras import describe_missing_extra
from rsse.verilog import verilator
from rsse.verilog.top import TOP, design_sources
from signoff.checks import Options, Report

# Compiled ahead of the sources and after them, as a user's own files would be.
_NEIGHBOUR = "`timescale 1ns / 1ps\nmodule {};\nendmodule\n"
_SLANG = """
import shlex, sys
from pyslang.driver import Driver
driver = Driver()
driver.addStandardArgs()
ready = driver.parseCommandLine(shlex.join(sys.argv)) and driver.processOptions()
sys.exit(not (ready and driver.parseAllSources() and driver.runFullCompilation(quiet=True)))
"""


def complaint(sources: Mapping[str, str], top: str = TOP) -> str:
    """Return what Verilator, as strict Verilog-2005, or slang says against the sources."""
    files = {
        "ahead.v": _NEIGHBOUR.format("ahead"),
        **sources,
        "behind.v": _NEIGHBOUR.format("behind"),
    }
    with tempfile.TemporaryDirectory(prefix="rsse-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        options = ["--lint-only", "-Wall", "-Wpedantic", "--default-language", "1364-2005"]
        try:
            verilator.run_verilator(
                [*options, "--timing", "--top-module", top, *files], Path(folder)
            )
        except ToolError as error:
            return str(error)
        slang = [sys.executable, "-c", _SLANG, "-Wextra", "-Werror", "--top", top, *files]
        done = subprocess.run(slang, cwd=folder, capture_output=True, text=True)
    return f"slang: {(done.stdout + done.stderr)[:3000]}" if done.returncode else ""


def run(options: Options) -> Report:
    verilator.check_installed()
    if util.find_spec("pyslang") is None:
        raise ToolError(describe_missing_extra("pyslang", "test"))
    cases = options.chosen(SUITES["quick" if options.quick else "regression"]())
    found = options.map(lambda case: complaint(design_sources(case)), cases)
    report = Report(["design", "states", "lint"])
    for case, text in zip(cases, found, strict=True):
        report.rows.append([case, case.design.trellis.states, "FAILED" if text else "clean"])
        report.failures += [f"{case}: {text}"] * bool(text)
    return report
