"""`rsse ber`."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsse import limits
from rsse.cli.common_options import Json, parse_count, with_design
from rsse.cli.console import note
from rsse.cli.output import format_table, print_json
from rsse.cli.study_design import about, study_design, uncounted
from rsse.cli.study_options import Engines, Study, Trellises, live_table, time_left, with_study
from rsse.cli.unused import warn_unused
from rsse.errors import DesignWarning, InputError, real_number, split_list

if TYPE_CHECKING:
    from rsse.studies.ber import BerPoint


def parse_snrs(text: str) -> list[float]:
    """Return the SNRs of `10`, `8,9,11` or `8:0.5:12`."""
    try:
        if ":" not in text:
            return [float(item) for item in split_list(text) or [""]]
        first, step, last = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"snr {text!r} is not a value, a list, or first:step:last") from None
    first, last = (real_number("snr", end, *limits.SNR_DB) for end in (first, last))
    if not 0 < step < math.inf or last < first:
        raise InputError(f"snr {text!r} must rise: write first:step:last, as in 8:0.5:12")
    steps = (last - first) / step + 1e-9
    if steps >= limits.SNR_POINTS:
        raise InputError(f"snr {text!r} has more than the limit of {limits.SNR_POINTS} points")
    if steps < 1:
        warnings.warn(
            f"snr {text} is only {first:g} dB, since its step of {step:g} passes its end: the "
            "order is first:step:last, as in 0:2:10",
            DesignWarning,
            stacklevel=2,
        )
    return [round(first + index * step, 9) for index in range(int(steps) + 1)]


def _cells(point: BerPoint) -> dict[str, object]:
    cells = {"trellis": point.trellis, "engine": point.engine, "SNR dB": f"{point.snr_db:g}"}
    cells |= {"bits": f"{point.bits:,}", "errors": f"{point.errors:,}"}
    if point.errors:
        interval = f"{point.ci_low:.2e} to {point.ci_high:.2e}"
        cells |= {"BER": f"{point.ber:.2e}", "95% interval": interval}
    else:
        cells |= {"BER": f"< {point.ci_high:.1e}", "95% interval": ""}
    if point.slips is not None:
        cells["slips"] = f"{point.slips:,}"
    if point.predicted_ber is not None:
        cells["estimate"] = f"{point.predicted_ber:.2e}"
    if point.information is not None:
        cells["information"] = f"{point.information:.5f}"
        cells["its 95% interval"] = f"{point.information_low:.5f} to {point.information_high:.5f}"
    return cells


def _table(points: Sequence[BerPoint]) -> str:
    rows = [_cells(point) for point in points]
    return format_table(list(rows[0]), [list(row.values()) for row in rows])


@with_design
@with_study
def command(
    design_file: Path | None,
    design_flags: dict[str, Any],
    study: Study,
    snr: Annotated[
        list[str],
        typer.Option(metavar="DB", help="10, or 8,9,11, or first:step:last. Repeat for more."),
    ],
    trellis: Trellises = None,
    engine: Engines = None,
    errors: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Stop an SNR when every detector has this many. Default: 1000, unless --symbols.",
        ),
    ] = None,
    symbols: Annotated[
        str | None, typer.Option(metavar="N", help="Stop an SNR at this many. Default: 1e9.")
    ] = None,
    stop_below: Annotated[
        float | None,
        typer.Option(metavar="BER", help="End the sweep once every detector's BER is below this."),
    ] = None,
    predict: Annotated[
        bool, typer.Option("--predict", help="Add the estimate from error events.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Measure BER curves. Every trellis and engine sees the same data and noise.

    With --soft, each point also has its information, in bits a bit.
    """
    from rsse.studies.ber import DEFAULT_SYMBOLS, ber_curves

    design, study = study_design(design_file, design_flags, study, trellises=trellis)
    warn_unused(design_flags, uncounted(design, study.medium, engine), "this study")
    wanted_errors = None if errors is None else parse_count("errors", errors)
    snrs = [value for text in snr for value in parse_snrs(text)]
    with live_table(study.out) as show:
        points = ber_curves(
            design,
            snrs,
            trellises=trellis,
            engines=engine,
            errors=wanted_errors,
            symbols=None if symbols is None else parse_count("symbols", symbols),
            stop_below=stop_below,
            **study.arguments(),
            predict=predict,
            progress=lambda so_far, left: show(
                _table(so_far), f"at {so_far[-1].snr_db:g} dB, {time_left(left)}"
            ),
        )
    capped = [point for point in points if symbols is None and point.bits == 2 * DEFAULT_SYMBOLS]
    if any(point.errors < (wanted_errors or 0) for point in capped):
        note("some points stopped at 1e9 symbols; raise --symbols for more")
    if (last := points[-1].snr_db) < max(snrs):
        note(f"every BER is below {stop_below:g} at {last:g} dB, so no higher SNR was run")
    if as_json:
        rows = [point.as_dict() for point in points]
        print_json({**about(design, study), "points": rows})
    else:
        print(_table(points))
