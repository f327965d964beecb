"""`rsse fit`: from a capture and its known bits to a design file."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from rsse.cli.capture_options import capture_words, with_capture
from rsse.cli.common_options import DesignOutput, Json
from rsse.cli.console import tell
from rsse.cli.output import count, format_table, print_json
from rsse.cli.strict import Strict, exit_if_doubted
from rsse.design import Design
from rsse.errors import InputError, doubts
from rsse.files.atomic import check_outputs
from rsse.files.captures import read_bits, read_capture
from rsse.files.designs import load_design, save_design
from rsse.files.source import Source
from rsse.fit.channel_fit import MOST_SYMBOLS, fit_channel, most_samples
from rsse.fit.result import ChannelFit

_DESIGN_KEYS = (
    "target gain offset iti iti_offset free_start equaliser equaliser_delay llr_calibration"
)
_LOOP_KEYS = "oversampling asymmetry highpass timing_gain agc_gain lms_gain"
_FIT_KEYS = (
    "snr_db delay symbols explained residual_correlation warnings "
    "held_out_bits held_out_errors held_out_ber"
)


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def _channel_rows(design: Design) -> list[tuple[str, str]]:
    if not design.equaliser:
        return [
            ("target", _numbers(design.target)),
            ("ITI", f"{design.iti:.4f}"),
            ("ITI offset", f"{design.iti_offset:.4f}"),
        ]
    rows = [
        (
            f"target, {'ab'[out]} from {'ab'[track]}",
            _numbers(np.array(design.target)[:, out, track]),
        )
        for out, track in np.ndindex(2, 2)
    ]
    length = count(len(design.equaliser), "tap")
    rows.append(("equaliser", f"{length}, looking {count(design.equaliser_delay, 'sample')} ahead"))
    if design.adc_full_scale and not design.adc_bits:
        rows.append(("ADC", f"a range of ±{design.adc_full_scale:g}, to hold the capture's peaks"))
    if design.adc_bits:
        own = design.adc_full_scale == 2 ** (design.adc_bits - 1)
        kind = "the capture's own codes" if own else f"a range of ±{design.adc_full_scale:g}"
        rows.append(("ADC", f"{kind}, of {design.adc_bits} bits"))
    if design.oversampling:
        gains = (design.timing_gain, design.agc_gain, design.lms_gain)
        rows += [
            ("samples a bit", f"{design.oversampling:.7g}"),
            ("AC coupling's corner", f"{design.highpass:.3g} of the bit rate"),
            ("asymmetry (a, b)", _numbers(design.asymmetry)),
            ("timing, gain and weight loops", ", ".join(f"1/{1 / gain:.0f}" for gain in gains)),
        ]
    return rows


def _table(fit: ChannelFit) -> str:
    design = fit.design
    rows = [
        *_channel_rows(design),
        ("gain (a, b)", _numbers(design.gain)),
        ("DC offset (a, b)", _numbers(design.offset)),
        ("SNR, equalised" if design.equaliser else "SNR", f"{fit.snr_db:.2f} dB"),
        ("delay", f"{fit.delay:,} symbols"),
        ("start", "free" if design.free_start else "known"),
        ("symbols fitted", f"{fit.symbols:,}"),
        ("variance explained", f"{fit.explained:.1%}"),
        ("residual correlation", f"{fit.residual_correlation:+.3f}"),
    ]
    if design.llr_calibration:
        rows.append(("LLR calibration", f"{design.llr_calibration:g} of white noise's confidence"))
    if fit.held_out_bits:
        counted = f"{count(fit.held_out_errors or 0, 'error')} in {fit.held_out_bits:,} bits"
        rows.append(("held-out BER", f"{fit.held_out_ber:.2e} ({counted}, float {design.trellis})"))
    return format_table(("quantity", "estimate"), rows)


def _detect_command(capture: Source, truth: Source, design: Path | None, delay: int) -> str:
    options = ["--design", str(design or "DESIGN"), "--delay", str(delay)]
    return shlex.join(["rsse", "detect", *capture_words(capture, truth), *options])


@with_capture
def command(
    capture: Source,
    truth: Source,
    equaliser: Annotated[
        int | None,
        typer.Option(
            "--equaliser",
            "--equalizer",
            metavar="N",
            help="For raw read-back: design an N-tap equaliser (1 to 32) and a matrix target.",
        ),
    ] = None,
    adaptive: Annotated[
        bool,
        typer.Option(
            "--adaptive",
            help="With --equaliser: design timing recovery and adaptation too, for a capture of 1 "
            "to 64 samples a bit on a clock of its own.",
        ),
    ] = False,
    oversampling: Annotated[
        float | None,
        typer.Option(help="With --adaptive: about how many samples a bit. Default: searched for."),
    ] = None,
    build: Annotated[
        Path | None,
        typer.Option(
            "--build",
            "--design",
            help="The design.toml of a programmable export. The fit keeps to its taps, trellis, "
            "delay and ADC, and -o writes the zone to load.",
        ),
    ] = None,
    taps: Annotated[
        int | None,
        typer.Option(
            help="Length of the target. Default: the fewest that are enough, or with "
            "--equaliser as many as --trellis needs."
        ),
    ] = None,
    output: DesignOutput = None,
    trellis: Annotated[
        str, typer.Option(help="The trellis of the design and its held-out BER, such as 4,2,2.")
    ] = "ml",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="With --equaliser: a folder for the figure, fit.png."),
    ] = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Estimate the channel, or design an equaliser for it, from a capture and its known bits."""
    built = load_design(build) if build else None
    adaptive = adaptive or bool(built and built.oversampling)
    if out and equaliser is None and not (built and built.equaliser):
        raise InputError("--out draws an equaliser, so it needs --equaliser; -o writes the design")
    figure = out / "fit.png" if out else None
    check_outputs([output, out, figure], [*capture.paths, *truth.paths, build])
    with doubts() as doubted:
        # One row beyond the limit lets `fit_channel` warn that it leaves the rest out.
        heads = read_capture(capture, most_samples(adaptive) + 1)
        bits = read_bits(truth, MOST_SYMBOLS + 1)
        fit = fit_channel(
            heads,
            bits,
            taps,
            equaliser=equaliser,
            trellis=trellis,
            adaptive=adaptive,
            oversampling=oversampling,
            build=built,
        )
    if figure:
        from rsse.plots.fit import plot_fit  # matplotlib is slow to load

        figure.parent.mkdir(parents=True, exist_ok=True)
        plot_fit(fit, figure)
    if output:
        save_design(fit.design, output)

    if as_json:
        keys = _DESIGN_KEYS.split() + _LOOP_KEYS.split() * adaptive
        channel = {name: getattr(fit.design, name) for name in keys}
        print_json(channel | {name: getattr(fit, name) for name in _FIT_KEYS.split()})
    else:
        print(_table(fit))
    repeated = fit.symbols > len(bits)
    if not adaptive and (fit.delay or not (repeated or len(heads) == len(bits))):
        tell(
            f"The files do not line up row for row: sample {max(fit.delay, 0) + 1:,} belongs to "
            f"written symbol {max(-fit.delay, 0) + 1:,}. To count errors where they overlap:\n"
            f"  {_detect_command(capture, truth, output, fit.delay)}"
        )
    exit_if_doubted(strict, doubted)
