"""`rsse synth`."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Json, Programmable, with_design
from rsse.cli.output import format_table, print_json, progress_bar
from rsse.cli.unused import warn_unused
from rsse.design import Design
from rsse.errors import DesignWarning


@with_design
def command(
    design: Design,
    design_flags: dict[str, Any],
    no_route: Annotated[
        bool, typer.Option("--no-route", help="Area alone: skips the minutes of routing.")
    ] = False,
    programmable: Programmable = False,
    liberty: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add the area in this standard-cell library."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Seed of the placer. Default: 1.")] = None,
    as_json: Json = False,
) -> None:
    """Measure the core's area and clock rate on an ECP5 FPGA, with Yosys and nextpnr."""
    from rsse.hardware.synthesis import DEVICE, synthesize

    warn_unused(design_flags, ["noise", *["capture"] * (not design.equaliser)], "the Verilog")
    if no_route and seed is not None:
        warnings.warn("--seed has no effect with --no-route", DesignWarning, stacklevel=1)
    with progress_bar("synthesis" if no_route else "synthesis and routing, which take minutes"):
        result = synthesize(
            design,
            route=not no_route,
            programmable=programmable,
            liberty=liberty,
            seed=1 if seed is None else seed,
        )
    if as_json:
        print_json(asdict(result))
        return
    rows = [
        ["LUTs", f"{result.luts:,}"],
        ["flip-flops", f"{result.ffs:,}"],
        ["block RAMs", f"{result.brams}"],
        ["DSP blocks", f"{result.dsps}"],
    ]
    if path := result.critical_path:
        rows += [
            ["clock", f"{result.fmax_mhz} MHz"],
            ["sustained", f"{result.msymbols_per_s} Msymbol/s"],
            ["critical path", f"{path.logic_ns} ns of logic and {path.routing_ns} ns of routing"],
            ["  from", path.start],
            ["  to", path.end],
        ]
    if liberty:
        rows.append([f"cell area in {liberty.name}", f"{result.cell_area:,.0f}"])
    print(f"{design}\n\n{format_table(['on', DEVICE], rows)}")
