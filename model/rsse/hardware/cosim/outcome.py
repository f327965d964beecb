"""Reads what a simulation left, and tells a fault of the Verilog from a failure of a tool."""

import builtins
import json
import subprocess
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from rsse.errors import ToolError
from rsse.machine.programs import ending
from rsse.verilog.verilator import blames_verilog


@dataclass(frozen=True)
class Outcome:
    passed: int
    failures: dict[str, str]  # test: what went wrong. "" is the bench as a whole.
    counts: Counter[str] = field(default_factory=Counter)  # symbols compared, ties, wraps and so on
    built: bool = True  # False for Verilog that does not compile


def _is_the_machines(exception: str) -> bool:
    """Tell whether no Verilog could have made a test raise the exception of this name."""
    kind = getattr(builtins, exception, Exception)
    return exception == "ToolError" or issubclass(kind, OSError | MemoryError | ImportError)


def read_outcome(folder: Path, done: subprocess.CompletedProcess[str], can_stop: bool) -> Outcome:
    """Return the verdict of the run in `folder`, or raise `ToolError` if it came to none.

    `can_stop` says that the Verilog has a task such as `$finish`, and may itself end a run.
    """
    broken = ToolError(f"the simulation came to no verdict: {ending(done)}")
    try:
        cases = list(ElementTree.parse(folder / "results.xml").iter("testcase"))
        tallies = folder / "counts.json"
        counts = Counter(json.loads(tallies.read_bytes()) if tallies.exists() else {})
    except OSError, ValueError, ElementTree.ParseError:
        if blames_verilog(done.stdout):  # as a loop of logic that never settles does
            return Outcome(0, {"": f"the Verilog stopped the simulation: {ending(done)}"})
        raise broken from None

    passed, failures = 0, {}
    for case in cases:
        fault = next((part for part in case if part.tag in ("failure", "error", "skipped")), None)
        if fault is None:
            passed += 1
            continue
        exception = fault.get("type", "")
        cut_short = exception == "SimFailure" and not (can_stop or blames_verilog(done.stdout))
        if cut_short or _is_the_machines(exception):
            raise broken
        if exception != "RegressionTerminated":  # not run, after the first failure
            failures[case.attrib["name"]] = fault.get("message") or exception or fault.tag
    if not failures:
        if counts["mismatches"]:
            failures[""] = f"{counts['mismatches']:,} mismatches, though no test failed"
        elif done.returncode or passed < len(cases):
            raise broken
        elif not passed:
            failures[""] = f"no test ran\n{done.stdout[-2000:]}".strip()
    return Outcome(passed, failures, counts)
