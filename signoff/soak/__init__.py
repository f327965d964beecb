"""Long runs and random designs through the Verilog, equal to the fixed engine throughout."""

import shlex
import warnings

import numpy as np

from rsse.design import Design
from rsse.errors import DesignWarning
from rsse.hardware.cosim.runner import design_arguments
from rsse.verilog import verilator
from rsse.verilog.top import Build
from signoff.checks import Options, Report
from signoff.soak.random_designs import random_design, random_windows
from signoff.soak.runs import Run, soak


def _long_runs(quick: bool) -> list[Run]:
    headline = Design("minphase1", trellis="4,2,2")
    soft = headline.replace(soft=True)
    irregular = Design("pr2", iti=0.3, iti_offset=0.05, trellis="3,2", free_start=True)
    small = Design("dicode", iti=0.2, trellis="3")
    equalised = Design(
        [[[1, 0.2], [0.1, -0.9]], [[0.9, 0.1], [0.3, -1]], [[0.3, 0], [0.1, -0.2]]],
        trellis="3,2",
        equaliser=np.random.default_rng(0).normal(0, 0.3, (11, 2, 2)).round(2),
        equaliser_delay=5,
        gain=(0.2, -0.3),
        offset=(0.05, -0.1),
    )
    both = equalised.replace(soft=True)
    wide = headline.replace(symbols_per_clock=8)
    adaptive = equalised.replace(oversampling=1.25, asymmetry=0.03, highpass=1e-3)
    decimating = adaptive.replace(oversampling=7.3, soft=True)
    million = 50_000 if quick else 1_000_000
    runs = [
        Run("endless read-back", Build(headline), "read-back", 30 * million),
        Run("endless at very low SNR", Build(headline), "very low SNR", 5 * million),
        Run("endless, spreading the metrics", Build(headline), "spreading", 10 * million),
        Run("short frames", Build(headline), "mixed", 2 * million, 1),
        Run("irregular fan-in", Build(irregular), "mixed", 20 * million, 0.05),
        Run("three states", Build(small), "mixed", 35 * million, 0.02),
        Run("soft, LUT4", Build(soft, lut4=True), "mixed", 4 * million, 0.02),
        Run("equalised", Build(equalised), "mixed", 6 * million, 0.05),
        Run("equalised and soft", Build(both), "mixed", 3 * million, 0.03),
        Run("endless and adaptive", Build(adaptive), "read-back", 5 * million, 0.01),
        Run("adaptive, losing lock", Build(adaptive), "mixed", 3 * million, 0.02),
        Run("adaptive, decimating and soft", Build(decimating), "mixed", 5 * million, 0.05),
        Run("wide, 8 a clock", Build(wide, lut4=True), "mixed", 10 * million, 0.02),
        Run(
            "wide, equalised and soft",
            Build(both.replace(symbols_per_clock=2)),
            "mixed",
            million,
            0.1,
        ),
    ]
    return [run for run in runs if not quick or run.build.design == both or "endless" in run.name]


def _random_runs(options: Options) -> list[Run]:
    """Half of the designs have an equaliser, a third soft output, and a fifth windows.

    Half of the equalisers without windows adapt.
    """
    runs = []
    for number in range(8 if options.quick else 200):
        name = f"random design {number:03}"
        if options.only in name:
            rng = np.random.default_rng([options.seed, number])
            most_states = 256 if number % 100 == 99 else 64 if number % 20 == 19 else 12
            adaptive = number % 4 == 0 and number % 5 != 2
            design = random_design(rng, most_states, number % 2 == 0, number % 3 == 2, adaptive)
            design = design.replace(**random_windows(rng)) if number % 5 == 2 else design
            build = Build(design, lut4=bool(rng.random() < 0.5))
            runs.append(Run(name, build, "mixed", int(4000 * (design.oversampling or 1)), 0.4))
    return runs


def run(options: Options) -> Report:
    verilator.check_installed()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # a poor design must be exact too
        runs = options.chosen(_long_runs(options.quick)) + _random_runs(options)
        tallies = options.map(lambda run: soak(run, options.seed), runs)

    report = Report(["run", "design", "frames", "symbols found equal"])
    for run, tally in zip(runs, tallies, strict=True):
        report.rows.append([run, run.build, f"{tally.frames:,}", f"{tally.symbols:,}"])
        if tally.fault:
            replay = ["--quick"] * options.quick + ["--seed", str(options.seed), "--only", run.name]
            design = shlex.join(design_arguments(run.build.design))
            report.failures.append(
                f"{run}: {tally.fault}\n  replay: python -m signoff soak {shlex.join(replay)}\n"
                f"  the design under cocotb: rsse sim {design}"
            )
    symbols, frames = (
        sum(getattr(tally, key) for tally in tallies) for key in ("symbols", "frames")
    )
    report.notes.append(f"{symbols:,} symbols in {frames:,} frames, over {len(runs)} runs")
    return report
