"""Tries each mutant of the golden model on pytest and its own bench, in a copy of the package."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from rsse.errors import ToolError
from rsse.verilog.sources import COCOTB_TESTS
from signoff.checks import ROOT
from signoff.mutate import python_rules
from signoff.mutate.mutant import Mutant

_PACKAGE = Path("model", "rsse", "fixed")
_TESTS = _BLOCKS, _EQUALISER, _FAULTS, _FORMATS, _SOVA, _DETECTOR, _WINDOWS = [
    f"tests/fixed/test_{name}.py"
    for name in ("blocks", "equaliser", "faults", "formats", "sova", "detector", "windows")
]
# The adaptive front end meets only its own tests: of its blocks, and against its compiled twin.
_ADAPTIVE = ["tests/fixed/test_adaptive.py", "tests/kernel/test_adaptive.py"]
_LOOPS = "adaptive decimator interpolator lms leveller slicer timing supervisor erasures words"
_LOOPS += " rescale accumulator"
_ZERO_CYCLES = "tests/engines/test_zero_cycles.py"
# The files that decide the model's bits, each with the tests most likely to notice.
_FIRST_TESTS = {
    "front_end.py": _BLOCKS,
    "branch_metric.py": _BLOCKS,
    "parallel_branch.py": _BLOCKS,
    "acs.py": _BLOCKS,
    "survivor.py": _BLOCKS,
    "best_state.py": _BLOCKS,
    "equaliser.py": _EQUALISER,
    **{f"{name}.py": _SOVA for name in ("margin", "rivals", "reliability", "sova")},
    "nulls.py": _ZERO_CYCLES,
    "zero_cycle.py": _ZERO_CYCLES,
    "detector.py": _DETECTOR,
    "windows.py": _WINDOWS,
    "sizing/equaliser_tables.py": _EQUALISER,
    "sizing/tables.py": _FORMATS,
    "sizing/metric_bound.py": _FAULTS,
    **{f"{name}.py": _ADAPTIVE[0] for name in _LOOPS.split()},
}
_LEAN = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def _copy(mutant: Mutant | None) -> Iterator[Path]:
    """Yield a copy of the checkout, with the mutant in it."""
    with tempfile.TemporaryDirectory(prefix="rsse-") as scratch:
        copy, caches = Path(scratch), shutil.ignore_patterns("__pycache__")
        for folder in ("model", "tests", "rtl", "cocotb_tests"):
            shutil.copytree(ROOT / folder, copy / folder, ignore=caches)
        shutil.copy(ROOT / "pyproject.toml", copy)
        shutil.copy(Path(__file__).with_name("impatient.py"), copy)
        if mutant:
            (copy / _PACKAGE / mutant.file).write_text(mutant.text)
        yield copy


def _run(mutant: Mutant | None, *arguments: str) -> subprocess.CompletedProcess[str]:
    with _copy(mutant) as copy:
        environment = os.environ | _LEAN | {"PYTHONPATH": str(copy / "model")}
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)


def _first_failure(mutant: Mutant | None, briefly: bool = False) -> str:
    first = _FIRST_TESTS[mutant.file] if mutant else _BLOCKS
    others = (
        _ADAPTIVE
        if first in _ADAPTIVE
        else _TESTS
        if mutant
        else [*_TESTS, *_ADAPTIVE, _ZERO_CYCLES]
    )
    tests = [first] if briefly else dict.fromkeys([first, *others])
    done = _run(mutant, "pytest", "-p", "impatient", "-xq", "--tb=no", "-m", "not slow", *tests)
    if done.returncode == -signal.SIGPROF:
        return "the time limit"
    failed = re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.MULTILINE)
    if done.returncode and not failed:
        raise ToolError(f"pytest could not run:\n{(done.stdout + done.stderr)[-2000:]}")
    return failed[1] if failed else ""


def _bench_failure(mutant: Mutant | None, block: str) -> str:
    """Return the first test of the block's bench that fails. It sees the model's every register."""
    options = ("--suite", "quick", "--only", block, "--fail-fast", "--jobs", "1")
    done = _run(mutant, "rsse", "sim", "--simulator", "icarus", *options)
    failed = re.search(r"^FAILED (\S+)", done.stderr, re.MULTILINE)
    if done.returncode and not failed:
        raise ToolError(f"the {block} bench could not run:\n{done.stderr[-2000:]}")
    return failed[1] if failed else ""


class ModelJudge:
    @cached_property
    def _unprovoked(self) -> str:
        return _first_failure(None)

    @staticmethod
    def mutants() -> dict[str, list[Mutant]]:
        """Return every mutant of every file."""
        texts = {file: (ROOT / _PACKAGE / file).read_text() for file in _FIRST_TESTS}
        return {file: list(python_rules.mutants(file, text)) for file, text in texts.items()}

    def catcher(self, mutant: Mutant, briefly: bool) -> str | None:
        """Return the first test that fails, or "" if none does."""
        if self._unprovoked:
            raise ToolError(f"{self._unprovoked} fails with no fault put in")
        block, failure = mutant.file.removesuffix(".py"), _first_failure(mutant, briefly)
        if failure or briefly or not (COCOTB_TESTS / f"test_{block}.py").exists():
            return failure
        failure = _bench_failure(mutant, block)
        if failure and _bench_failure(None, block):
            raise ToolError(f"the {block} bench fails with no fault put in")
        return failure
