"""Prints the tables of docs/speed.md, and exits with 1 if a command is below its floor.

Give some text, such as `soft`, to time only the commands that hold it.
"""

import contextlib
import os
import shlex
import subprocess
import sys
import tempfile
import time
from statistics import median
from typing import NamedTuple

from timing import ADAPTIVE, DESIGN, MEDIUM, SNR_DB, SOFT, Command, peer_speed

from rsse.cli.output import format_table
from rsse.kernel.simulation import count_errors
from rsse.machine.programs import compiler_command

ROUNDS, MOST_MEGABYTES = 5, 300
LEAST_SCALING = 0.9  # two workers' speed, as a part of two separate processes'
BY_STATES = ["4,1,1", "4,2,1", "4,2,2", "4,4,2", "ml"]
SETS = {"__AVX512BW__": "AVX-512", "__AVX2__": "AVX2", "": "SSE2 or NEON"}


class Row(NamedTuple):
    """A command with its floors, one for each of SETS. One without any runs once."""

    options: str
    symbols: float  # with AVX-512. Each narrower set takes half as many.
    over_peer: tuple[float, ...] = ()  # multiples of gr-trellis's speed


ROWS = [
    Row("detect --engine fixed", 8e7, (15, 15, 5.5)),
    Row(f"detect --engine fixed {SOFT}", 6e7, (20, 20, 7.5)),
    Row(f"detect --engine float {SOFT}", 2e7, (5, 5, 4)),
    Row(ADAPTIVE, 2e7, (4, 3, 1.3)),
    Row("ber --engine fixed", 4e8, (60, 27, 8.5)),
    Row("ber --engine fixed --trellis 4,2,2", 8e8, (130, 44, 12)),
    Row("ber --engine float", 3e8, (43, 18, 5)),
    Row("ber --engine fixed --trellis 4,2,2 --soft", 1e8, (90, 47, 15)),
    Row("ber --engine bcjr --soft", 2e7, (13, 9, 3.7)),
    Row("detect --engine float", 2e7),
    Row(f"detect --engine bcjr {SOFT}", 4e6),
    Row("ber --engine float --trellis 4,2,2 --soft", 4e7),
    Row(f"ber --engine fixed --trellis 4,2,2 {MEDIUM}", 2e8),
]


def instruction_set() -> int:
    """Return the place in SETS of the vectors that the kernels are built for."""
    flags = shlex.split(os.environ.get("RSSE_KERNEL_FLAGS", "-march=native"))
    macros = subprocess.getoutput(
        shlex.join([*compiler_command(), *flags, "-dM", "-E", "-xc++", os.devnull])
    )
    return next(place for place, macro in enumerate(SETS) if macro in macros)


def judged(row: Row, vectors: int) -> tuple[list[str], bool]:
    """Time a command and gr-trellis in turn. Return its cells, and if it passes.

    A shared host is slow for many seconds at a time, so only neighbouring runs are compared.
    """
    command, rounds = Command(row.options, row.symbols / 2**vectors), []
    for _ in range(ROUNDS if row.over_peer else 1):
        peer, speed = peer_speed("soft" if "--soft" in row.options else "hard"), command.speed()
        rounds.append((speed, speed / peer))
    speed, ratio = map(median, zip(*rounds, strict=True))
    floor = row.over_peer[vectors] if row.over_peer else 0
    cells = [row.options, f"{command.symbols:.0e}", f"{speed:.1f}", f"{ratio:.3g}"]
    cells += [f"{floor:g}" if floor else "", f"{command.megabytes:.0f}"]
    return cells, ratio >= floor and command.megabytes <= MOST_MEGABYTES


def commands(rows: list[Row]) -> list[str]:
    """Print the table of whole commands, and return those that missed a floor."""
    vectors, results = instruction_set(), []
    for row in rows:
        print(f"timing {row.options}", file=sys.stderr)
        results.append(judged(row, vectors))
    header = [f"with {list(SETS.values())[vectors]}", "symbols", "Msymbol/s"]
    header += ["× gr-trellis", "floor", "MB"]
    print(format_table(header, [cells for cells, _ in results]), "\n", flush=True)
    return [cells[0] for cells, passes in results if not passes]


def study_speed(trellis: str, engine: str, symbols: int = 10**7) -> float:
    """Return the Msymbol/s of a study's kernels alone: data, noise, detection and counting."""
    seconds = []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        count_errors([(DESIGN.replace(trellis=trellis), engine)], SNR_DB, 0, 0, symbols)
        seconds.append(time.perf_counter() - began)
    return symbols / min(seconds) / 1e6


def by_states() -> None:
    states = [str(DESIGN.replace(trellis=trellis).trellis.states) for trellis in BY_STATES]
    rows = [
        [engine, *(f"{study_speed(trellis, engine):.0f}" for trellis in BY_STATES)]
        for engine in ("fixed", "float")
    ]
    print(format_table(["a study's Msymbol/s, by states", *states], rows), "\n")


def two_cores() -> list[str]:
    """Print what a second core gives. The load of the host slows workers and processes alike."""
    missed = []
    for options, symbols in [
        ("detect --engine fixed", 8e7),
        (f"detect --engine float {SOFT}", 2e7),
    ]:
        both = Command(f"{options} --jobs 2", symbols)
        print(f"{both.options}: {both.speed():.1f} Msymbol/s, {both.megabytes:.0f} MB")
        missed += [both.options] * (both.megabytes > MOST_MEGABYTES)

    apart, workers = Command("ber --engine fixed", 4e8), Command("ber --engine fixed --jobs 2", 8e8)
    ratio = median(workers.speed() / apart.speed(copies=2) for _ in range(ROUNDS))
    print(f"{workers.options}: {ratio:.2f} × two separate processes (floor {LEAST_SCALING})")
    return missed + [workers.options] * (ratio < LEAST_SCALING)


def main() -> None:
    cores, wanted = sorted(os.sched_getaffinity(0)), " ".join(sys.argv[1:])
    if len(cores) < 2:
        sys.exit("the check of two workers needs two cores")
    if not (rows := [row for row in ROWS if wanted in row.options]):
        sys.exit(f"no command holds {wanted!r}")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        # An installed package has its bytecode, so no command should have to compile that.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = scratch
        os.sched_setaffinity(0, cores[:1])
        missed = commands(rows)
        if not wanted:
            by_states()
            os.sched_setaffinity(0, cores[:2])
            missed += two_cores()
    if missed:
        sys.exit(f"below a floor: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
