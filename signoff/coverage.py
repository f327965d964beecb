"""Line, branch and toggle coverage of the Verilog under the regression, and functional counts."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rsse.files.atomic import write_text
from rsse.hardware.cosim.bench import Bench, Outcome, check_simulator, run_bench
from rsse.hardware.cosim.suites import SUITES, Case
from rsse.verilog.sources import RTL
from signoff.checks import BUILD, Options, Report

# A design may be unable to tie, clip or compare, so these need only happen in some design.
# Every branch and every comparator outcome must happen in each.
_EVENTS = ["ties", "wraps", "clipped samples", "stalls at a frame's end"]
_EVENTS += ["least LLRs", "largest LLRs"]
# Verilator's names for the points that the Verilog must give. The last two are the arms of `?:`.
_KINDS = ("toggle", "block", "if", "else", "cond_then", "cond_else")
_MOST_STATES = 64  # counting every toggle of the two largest designs would take most of the time
# A function of integers alone runs only at elaboration.
_CONSTANT_FUNCTION = r"(?s)function [^;]*?\((input integer \w+(, )?)+\);.*?endfunction"


class Point(NamedTuple):
    """A block or an arm of a condition, or one bit's rise or fall, in any instance of a module."""

    file: str
    line: int
    column: int
    toggle: bool
    what: str


def points(data: str) -> Iterator[tuple[Point, int]]:
    """Yield each point in Verilator's coverage data, with its hits."""
    for text, hits in re.findall(r"^C '(.*)' (\d+)$", data, re.MULTILINE):
        fields = dict(field.split("\x02", 1) for field in text.split("\x01")[1:])
        toggle = fields["page"].startswith("v_toggle")
        # Copies that a generate loop makes of a signal count as one, like instances.
        what = fields["o"].rpartition(".")[2]
        yield Point(fields["f"], int(fields["l"]), int(fields["n"]), toggle, what), int(hits)


@cache
def _logic_lines(file: str) -> set[int]:
    """Return a written file's lines, but for its constant functions."""
    text = (RTL / file).read_text() if (RTL / file).exists() else ""
    logic = re.sub(_CONSTANT_FUNCTION, lambda m: "\n" * m[0].count("\n"), text)
    return {number for number, line in enumerate(logic.splitlines(), 1) if line.strip()}


def _measure(bench: Bench, seed: int) -> tuple[Outcome, Counter[Point]]:
    hits: Counter[Point] = Counter()
    with tempfile.TemporaryDirectory(prefix="rsse-") as folder:
        path = Path(folder, "coverage.dat")
        outcome = run_bench(bench, seed=seed, coverage=path)
        for point, count in points(path.read_text() if path.exists() else ""):
            if point.line in _logic_lines(point.file):
                hits[point] += count
    return outcome, hits


def _share(counts: Iterable[int]) -> str:
    hit = [count > 0 for count in counts]
    return f"{sum(hit)} of {len(hit)} ({sum(hit) / len(hit):.1%})" if hit else "none"


def code_report(hits: Counter[Point]) -> Report:
    """Return a row for each written file. A file or a kind of point with no data is a failure, and
    so is a line that was not hit.
    """
    report = Report(["file", "line points hit", "toggles hit"])
    files = sorted(path.name for path in RTL.glob("*.v"))
    for name, group in [*((file, [file]) for file in files), ("all", files)]:
        own = [point for point in hits if point.file in group]
        shares = [_share(hits[p] for p in own if p.toggle == toggle) for toggle in (False, True)]
        report.rows.append([name, *shares])
        report.failures += [f"{name} was never simulated"] * (not own)
    kinds = {"toggle" if point.toggle else point.what for point in hits}
    report.failures += [f"Verilator gave no `{kind}` point" for kind in _KINDS if kind not in kinds]
    report.failures += [
        f"{point.file}:{point.line}: `{point.what}` was never reached"
        for point, count in sorted(hits.items())
        if not point.toggle and not count
    ]
    return report


def functional_report(counts: dict[Case, Counter[str]]) -> Report:
    """Return a row for each design. A count that was sought and stayed at zero is a failure."""
    report = Report(["design", "branches taken", "comparator outcomes", *_EVENTS])
    for case, own in counts.items():
        shares = [
            _share(count for name, count in own.items() if name.startswith(kind))
            for kind in ("branch:", "comparator:")
        ]
        report.rows.append([case, *shares, *(own[event] for event in _EVENTS)])
        missed = [name for name, count in own.items() if ":" in name and not count]
        report.failures += [f"{case} never had {name}" for name in missed]
    missed = [event for event in _EVENTS if not any(own[event] for own in counts.values())]
    report.failures += [f"no design had {event}" for event in missed]
    return report


def run(options: Options) -> Report:
    check_simulator("verilator")
    cases = SUITES["quick" if options.quick else "regression"]()
    cases = [case for case in cases if case.design.trellis.states <= _MOST_STATES]
    cases = [case for case in cases if case.tests is None]  # too few tests to take every branch
    # Whole detectors alone earn the coverage, but for the register port's refusals.
    work = [
        (case, bench)
        for case in options.chosen(cases)
        for bench in case.benches()
        if bench.top in ("bench", "rsse_registers")
    ]
    results = options.map(lambda bench: _measure(bench, options.seed), [bench for _, bench in work])

    hits: Counter[Point] = Counter()
    counts: dict[Case, Counter[str]] = {case: Counter() for case, _ in work}
    failures = []
    for (case, bench), (outcome, own) in zip(work, results, strict=True):
        hits.update(own)
        counts[case].update(outcome.counts)
        failures += [f"{bench}.{test} on {case}: {why}" for test, why in outcome.failures.items()]

    report, functional = code_report(hits), functional_report(counts)
    report.failures += functional.failures + failures
    still = [f"{p.file}:{p.line} {p.what}\n" for p in sorted(hits) if p.toggle and not hits[p]]
    listing = BUILD / f"untoggled{options.suffix}.txt"
    write_text(listing, "".join(still))
    report.notes += [functional.table, "", f"The toggles that were not hit are in {listing}."]
    return report
