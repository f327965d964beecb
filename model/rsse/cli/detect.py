"""`rsse detect`: from a capture to its bits, or their LLRs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.capture_options import with_capture
from rsse.cli.common_options import Json, with_design
from rsse.cli.output import count, print_json, progress_bar
from rsse.cli.strict import Strict, exit_if_doubted
from rsse.cli.unused import warn_unused
from rsse.design import OPTIONS, Design, flag_of
from rsse.errors import InputError
from rsse.files.atomic import check_outputs
from rsse.files.source import Source

_WORD_OPTIONS = [name for name, about in OPTIONS.items() if about.needs == "soft"]


def _check_flags(flags: dict[str, Any], design: Design, engine: str, adc_codes: bool) -> None:
    """Tell of typed design options that would do nothing. A design file may hold them."""
    from rsse.engines.chains import FLOATING, check_engine
    from rsse.fixed.sizing.formats import formats_of

    floating = check_engine(engine) in FLOATING
    for name in ("snr_db", "llr_calibration"):
        if name in flags and not design.soft and engine != "bcjr":
            raise InputError(
                f"{flag_of(name)} sets the size of LLRs: give it with --soft or --engine bcjr"
            )
    for name in _WORD_OPTIONS:
        if floating and name in flags:
            raise InputError(f"{flag_of(name)} is for the fixed and rtl engines, not {engine}")
    if floating:
        warn_unused(flags, ["format", "windows"], f"the {engine} engine")
    if adc_codes and not design.equaliser:
        # A design file's own scale counts too, unless it is just that of the codes.
        step, scale = formats_of(design).adc_step, {}
        if any(gain != 1 and abs(gain * step - 1) > 0.01 for gain in design.gain):
            scale["gain"] = design.gain
        if any(offset and abs(offset + 0.5) > 0.25 for offset in design.offset):
            scale["offset"] = design.offset
        warn_unused(scale | flags, ["capture"], "ADC codes without an equaliser")


@with_design
@with_capture
def command(
    design: Design,
    design_flags: dict[str, Any],
    design_file: Path | None,
    capture: Source,
    truth: Source | None = None,
    priors: Source | None = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The ±1 bits to write, or with --soft the LLRs: .csv or .npy."
        ),
    ] = None,
    engine: Annotated[
        str,
        typer.Option(
            help="float (the reference; max-log with --soft), bcjr (true sums), "
            "fixed (bit-accurate) or rtl (the Verilog)."
        ),
    ] = "fixed",
    delay: Annotated[
        int | None,
        typer.Option(
            help="Sample n + delay belongs to row n of --truth, as rsse fit reports it. "
            "Only the part that both files cover is compared. An adaptive design finds it."
        ),
    ] = None,
    adc_codes: Annotated[
        bool,
        typer.Option("--adc-codes", help="The capture holds the core's own signed ADC codes."),
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(help="Threads, of which up to 8 help. Default: one a core.")
    ] = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Detect both tracks' bits in a capture, or with --soft their LLRs."""
    import numpy as np

    from rsse.engines.detect_file import detect_file
    from rsse.engines.stretches import place

    if truth is None and output is None:
        raise InputError("give -o BITS to save the bits, or --truth FILE to count errors")
    _check_flags(design_flags, design, engine, adc_codes)
    check_outputs([output], [design_file])
    with progress_bar("detecting") as progress:
        result = detect_file(
            design,
            capture,
            output,
            engine=engine,
            truth=truth,
            delay=delay,
            adc_codes=adc_codes,
            priors=priors,
            progress=progress,
            jobs=jobs,
        )
    if as_json:
        print_json({**vars(result), "ber": result.ber, "engine": engine})
    else:
        saved = f", saved in {output}" if output else ""
        print(f"{count(result.symbols, 'symbol')} detected ({design}, {engine}){saved}")
        if result.settled is not None:
            print(
                f"settled from row {result.settled:,}, on a clock {result.clock_ppm:+,.1f} ppm off"
            )
        if result.unreliable:
            ranges = np.array([(first, last + 1) for first, last in result.unreliable])
            print(f"unreliable {place(ranges, result.symbols)}")
        if result.bits and result.errors is not None:
            print(f"{count(result.errors, 'error')} in {result.bits:,} bits: BER {result.ber:.3g}")
        if result.slips or (design.oversampling and result.slips is not None):
            print(
                f"{count(result.slips, 'slip')}, from a delay of {count(result.delay or 0, 'row')}"
            )
    exit_if_doubted(strict, result.warnings)
