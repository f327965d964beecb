"""`rsse readback`: write a simulated capture."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.channel import noise_sigma
from rsse.cli.common_options import Json, Seed, parse_count, with_design
from rsse.cli.output import count, print_json, progress_bar
from rsse.cli.unused import warn_unused
from rsse.design import OPTIONS, Design, channel_label
from rsse.files.atomic import check_outputs
from rsse.files.writers import readback_file
from rsse.medium import Medium


@with_design
def command(
    design: Design,
    design_flags: dict[str, Any],
    design_file: Path | None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The capture to write: .csv or .npy.")
    ],
    snr: Annotated[float, typer.Option(help="SNR in dB: ‖h‖² / 2σ².")] = 10.0,
    symbols: Annotated[str, typer.Option(metavar="N", help="Bits a track, such as 1e6.")] = "10000",
    seed: Seed = 0,
    bits: Annotated[Path | None, typer.Option(help="Also save the bits written here.")] = None,
    medium: Annotated[
        str | None,
        typer.Option(
            metavar="t50=…",
            help="Raw read-back from this medium, such as t50=1.2,iti=0.2,jitter=0.1,skew=0. Also: "
            "oversampling, ppm, wander, runout, asymmetry, fade, highpass and period.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a simulated capture of random data: a row a sample, a column a head."""
    length = parse_count("symbols", symbols)
    raw = None if medium is None else Medium.parse(medium)
    # Of a front end, only its presence and the asymmetry that it expects change the capture.
    settings = {name for name, about in OPTIONS.items() if about.group == "equaliser"}
    idle = ["trellis", "soft", "noise", "format", "windows", *settings - {"equaliser", "asymmetry"}]
    warn_unused(design_flags, idle, "read-back")
    warn_unused(design_flags, ["channel"] * bool(raw), "read-back from a medium")
    check_outputs([output, bits], [design_file])
    with progress_bar("simulating") as progress:
        readback_file(
            design, snr, length, output, bits=bits, seed=seed, medium=raw, progress=progress
        )
    if as_json:
        sigma = raw.noise_sigma(snr) * raw.oversampling**0.5 if raw else noise_sigma(design, snr)
        print_json({"symbols": length, "snr_db": snr, "noise_sigma": sigma, "seed": seed})
    else:
        channel = f"medium {raw}" if raw else channel_label(design)
        print(f"{output}: {count(length, 'simulated symbol')}, {channel}, {snr:g} dB")
