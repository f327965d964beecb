"""Runs the cocotb benches of any designs, and says what they found."""

import shlex
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design, design_options, flag_of
from rsse.errors import InputError, suggestion, whole_number
from rsse.hardware.cosim.bench import Bench, Outcome, check_simulator, run_bench
from rsse.hardware.cosim.suites import Case, EveryBench
from rsse.machine.workers import checked_jobs


@dataclass
class SimResult:
    """`failures` holds, for each failed test, what went wrong and a command that replays it."""

    name: str
    passed: int = 0
    failures: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def design(self) -> str:
        """The name, as the command's JSON calls it."""
        return self.name

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def symbols(self) -> int:
        """Decisions compared with the golden model's."""
        return self.counts["symbols"]

    @property
    def mismatches(self) -> int:
        """Decisions, and states at a step, that differed."""
        return self.counts["mismatches"]


def design_arguments(design: Design) -> list[str]:
    """Return the command-line options that give `design`."""
    arguments = []
    for name, value in design_options(design).items():
        flag = flag_of(name).split("/")[0]
        if isinstance(value, bool):
            arguments += [flag] * value
        elif np.ndim(value) == 3:
            taps = np.reshape(value, (-1, 4)).tolist()
            arguments.append(f"{flag}={';'.join(','.join(map(str, tap)) for tap in taps)}")
        else:
            arguments.append(f"{flag}={','.join(map(str, np.ravel(value).tolist()))}")
    return arguments


def _outcomes(
    benches: Sequence[Bench], simulator: str, jobs: int, fail_fast: bool, **options: Any
) -> Generator[Outcome]:
    """Yield each bench's outcome in order. Closing the generator ends the benches under way."""
    abandon = Event()
    needed = len(benches)

    def run(index: int) -> Outcome:
        nonlocal needed
        if index >= needed:
            return Outcome(0, {"": "not run"})
        outcome = run_bench(
            benches[index], simulator, fail_fast=fail_fast, abandon=abandon, **options
        )
        if fail_fast and outcome.failures:
            needed = min(needed, index + 1)
        return outcome

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield from pool.map(run, range(len(benches)))
        finally:
            abandon.set()


def run_cases(
    cases: Sequence[Case],
    simulator: str = "verilator",
    *,
    seed: int = 0,
    only: str | None = None,
    waves: str | Path | None = None,
    jobs: int | None = None,
    fail_fast: bool = False,
    progress: Callable[[float, float], None] | None = None,
    finished: Callable[[SimResult], None] | None = None,
) -> list[SimResult]:
    """Run every bench of every case, and return a result for each case.

    With `fail_fast` the results end at the first failure in that order, whatever `jobs` is.
    `finished` receives each result as soon as it is whole.
    """
    check_simulator(simulator)
    whole_number("seed", seed, 0, limits.SEED)
    work = [(case, bench) for case in cases for bench in case.benches()]
    wanted, _, test = (only or "").partition(".")
    if wanted:
        names = dict.fromkeys(bench.name for _, bench in work)
        if wanted not in names:
            raise InputError(f"there is no bench {wanted!r}: {suggestion(wanted, names)}")
        work = [(case, bench) for case, bench in work if bench.name == wanted]
    if waves is not None and len(work) > 1:
        raise InputError("a waveform is of one bench of one design: name it, as in --only detector")

    results: dict[Case, SimResult] = {}
    dump = None if waves is None else Path(waves)
    benches, workers = [bench for _, bench in work], checked_jobs(jobs)
    outcomes = _outcomes(benches, simulator, workers, fail_fast, seed=seed, test=test, waves=dump)
    with closing(outcomes):
        for done, ((case, bench), outcome) in enumerate(zip(work, outcomes, strict=True), 1):
            results.setdefault(case, SimResult(str(case))).passed += outcome.passed
            results[case].counts.update(outcome.counts)
            for name, message in outcome.failures.items():
                place = f"{bench.name}.{name}".rstrip(".")
                replay = ["rsse", "sim", *design_arguments(case.design)]
                replay += ["--programmable"] * case.programmable
                replay += ["--simulator", simulator, "--seed", str(seed), "--only", place]
                command = shlex.join([*replay, "--waves", "replay.vcd"])
                results[case].failures.append(f"{place} on {case}: {message}\n  replay: {command}")
            if progress:
                progress(done, len(work))
            if finished and (done == len(work) or work[done][0] is not case):
                finished(results[case])
            if fail_fast and outcome.failures:
                break
    return list(results.values())


def simulate(
    design: Design,
    simulator: str = "verilator",
    *,
    programmable: bool = False,
    seed: int = 0,
    only: str | None = None,
    waves: str | Path | None = None,
    jobs: int | None = None,
    fail_fast: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> SimResult:
    """Check that the design's Verilog equals the golden model: each module, then the whole.

    `simulator` is `"verilator"` or `"icarus"`. `only` names one bench, or `bench.test`, and
    `waves` a VCD file for it. `fail_fast` stops at the first test that fails.

    A bench whose Verilog does not compile, or that hangs or runs no test, has failed. A compiler
    or simulator that fails gives no verdict, and raises `ToolError`.
    """
    case = EveryBench(design, programmable)
    return run_cases(
        [case],
        simulator,
        seed=seed,
        only=only,
        waves=waves,
        jobs=jobs,
        fail_fast=fail_fast,
        progress=progress,
    )[0]
