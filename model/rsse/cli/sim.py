"""`rsse sim`."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Json, Programmable, with_design
from rsse.cli.console import note, tell
from rsse.cli.output import format_table, print_json, progress_bar
from rsse.cli.study_options import Jobs
from rsse.cli.unused import warn_unused
from rsse.design import Design
from rsse.errors import InputError, suggestion


@with_design
def command(
    design: Design,
    design_flags: dict[str, Any],
    simulator: Annotated[str, typer.Option(help="verilator or icarus.")] = "verilator",
    programmable: Programmable = False,
    suite: Annotated[
        str | None,
        typer.Option(
            help="Run a set of designs instead: quick, regression, or all (69 trellises)."
        ),
    ] = None,
    only: Annotated[
        str | None, typer.Option(metavar="BENCH[.TEST]", help="Run one bench, such as acs.")
    ] = None,
    waves: Annotated[
        Path | None, typer.Option(metavar="FILE.vcd", help="Save that bench's waveform.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the stimulus.")] = 0,
    fail_fast: Annotated[
        bool, typer.Option("--fail-fast", help="Stop at the first test that fails.")
    ] = False,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Check under cocotb that the Verilog equals the golden model, bit for bit."""
    from rsse.hardware.cosim.runner import SimResult, run_cases
    from rsse.hardware.cosim.suites import SUITES, Case, EveryBench, suits_icarus

    cases: list[Case]
    if suite is None:
        warn_unused(design_flags, ["noise", *["capture"] * (not design.equaliser)], "the Verilog")
        cases = [EveryBench(design, programmable)]
    elif suite not in SUITES:
        raise InputError(f"unknown suite {suite!r}: {suggestion(suite, SUITES)}")
    elif design != Design() or programmable:
        raise InputError("a suite has its own designs: leave out --suite or the design options")
    else:
        cases = SUITES[suite]()
    if (suite, simulator) == ("regression", "icarus"):
        slow = "; ".join(str(case) for case in cases if not suits_icarus(case))
        note(f"Icarus is too slow for these, which only Verilator runs: {slow}")
        cases = list(filter(suits_icarus, cases))
    numbers = count(1)

    def finished(result: SimResult) -> None:
        verdict = f"{result.passed} passed, {result.failed} failed"
        tell(f"[{next(numbers)}/{len(cases)}] {result.name}: {verdict}")

    aloud = suite and not only
    if aloud:
        note(f"compiling and simulating {len(cases)} designs on {simulator}, which takes minutes")
    with progress_bar(f"benches on {simulator}") as update:
        results = run_cases(
            cases,
            simulator,
            seed=seed,
            only=only,
            waves=waves,
            jobs=jobs,
            fail_fast=fail_fast,
            progress=update,
            finished=finished if aloud else None,
        )

    failures = [failure for result in results for failure in result.failures]
    passed = sum(result.passed for result in results)
    for failure in failures:
        tell(f"FAILED {failure}\n")
    columns = ("passed", "failed", "symbols", "mismatches")
    rows = [{"design": r.name} | {key: getattr(r, key) for key in columns} for r in results]
    if as_json:
        print_json(
            {"passed": passed, "failed": len(failures), "designs": rows, "failures": failures}
        )
    else:
        headings = ["design", "tests passed", "failed", "symbols compared", "mismatches"]
        table = [list(row.values()) for row in rows]
        if not suite:  # the one design's name may be long
            print(f"{cases[0]}\n")
            headings, table = headings[1:], [line[1:] for line in table]
        print(format_table(headings, table))
        print(f"\n{simulator}: {passed} passed, {len(failures)} failed")
    if failures or not passed:
        raise typer.Exit(1)
