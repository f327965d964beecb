"""`rsse advise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsse.cli.capture_options import paths_of, with_capture
from rsse.cli.common_options import DesignOutput, Json, with_design
from rsse.cli.console import note, tell
from rsse.cli.output import count, format_table, print_json
from rsse.cli.study_design import note_length, recorded_design, refuse_hard, uncounted
from rsse.cli.study_options import (
    Rate,
    Study,
    TargetBer,
    check_output,
    resumable,
    slips,
    with_study,
)
from rsse.cli.unused import warn_unused
from rsse.errors import InputError
from rsse.files.source import Source
from rsse.targets import is_matrix

if TYPE_CHECKING:
    from rsse.analysis.ranking import Candidate
    from rsse.studies.advice import Advice


def _parse_itis(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    try:
        return float(low), float(high if colon else low)
    except ValueError:
        raise InputError(f"iti {text!r} is not a number, or a range such as 0.1:0.3") from None


def _loss(row: Candidate) -> str:
    if row.loss_db is None:
        return "error floor"
    return f"{row.loss_db:z.3f} ± {row.ci_db:.3f}" if row.simulated else f"{row.loss_db:.2f}"


def _print(advice: Advice) -> None:
    best = advice.best_row
    rows = [
        {
            "trellis": row.trellis,
            "states": row.trellis.states,
            "branches": row.trellis.branches,
            "ITI": f"{row.iti:.4g}",
            "early d²": "" if row.early_distance2 is None else f"{row.early_distance2:.4g}",
            "predicted": f"{row.predicted_loss_db or 0:.2f}",
            "simulated": _loss(row) if row.simulated else "",
            "": "best" if row is best else "frontier" * row.frontier,
        }
        for row in advice.rows
    ]
    hidden = ["ITI"] * is_matrix(advice.design.target) + ["predicted"] * bool(advice.rate)
    headings = [name for name in rows[0] if name not in hidden]
    whose = "the core's " * (advice.engine == "fixed")
    print(f"{advice.channel}:\n{whose}loss in dB against {advice.measure}\n")
    print(format_table(headings, [[row[name] for name in headings] for row in rows]))
    how = "simulated" if best.simulated else "predicted"
    lossless = best.trellis.is_ml and not best.simulated
    loss = "no loss" if lossless else f"{how} loss {_loss(best)} dB"
    verdict = f"Cheapest within {advice.max_loss_db:g} dB" if advice.met else "Nearest"
    print(f"\n{verdict}: {best.trellis}, {count(best.trellis.states, 'state')}, {loss}")
    if advice.core:
        print(f"The core on {best.trellis} loses {advice.core.parts}")
    if advice.slips is not None:
        print(f"Slips: {slips(advice)}")


@with_design
@with_capture
@with_study
def command(
    design_file: Path | None,
    design_flags: dict[str, Any],
    study: Study,
    max_loss: Annotated[
        float,
        typer.Option(
            metavar="DB", help="The loss allowed against float ML, or at a rate full BCJR."
        ),
    ] = 0.1,
    ber: TargetBer = None,
    rate: Rate = None,
    iti: Annotated[
        str | None,
        typer.Option(
            help="One ITI, or a range such as 0.1:0.3 to take the worst of. Default: 0.1."
        ),
    ] = None,
    capture: Source | None = None,
    truth: Source | None = None,
    engine: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Whose loss is held to the budget: float, or fixed for the core's, whose soft "
            "output is SOVA. Default: float; fixed for soft output on a capture.",
        ),
    ] = None,
    simulate: Annotated[
        bool | None,
        typer.Option(
            "--simulate/--no-simulate",
            help="Confirm the choice by simulation. Default: at BER 1e-5 and above.",
        ),
    ] = None,
    output: DesignOutput = None,
    as_json: Json = False,
) -> None:
    """Rank every trellis by cost and loss, and name the cheapest within a budget.

    At a rate even ML loses a little: exits with 1 if that is over the budget.
    """
    from rsse.files.designs import save_design
    from rsse.studies.advice import advise

    refuse_hard(design_flags, rate)
    raw = "medium" if study.medium else "capture" if capture else None
    if raw and iti is not None:
        raise InputError(f"a {raw} holds its own interference: leave out --iti")
    design, study, recording = recorded_design(
        design_file, design_flags, study, capture, truth, rate
    )
    # With an equaliser to design, a trellis gives the target's length, and the SNR is its own.
    unused = ["snr_db"] if study.equaliser_taps else ["trellis"]
    cores = rate or (engine == "fixed" if engine else capture and design.soft)
    unused += [] if output else uncounted(design, raw, ["fixed" if cores else "float"])
    warn_unused(design_flags, unused, "this study")
    check_output(output, study, [design_file, *paths_of(capture, truth)])
    with resumable(study.out):
        advice = advise(
            design,
            max_loss,
            ber,
            rate=rate,
            iti_range=None if iti is None else _parse_itis(iti),
            capture=recording,
            engine=engine,
            simulate=simulate,
            **study.arguments(),
            progress=tell,
        )
    if output is not None:
        save_design(advice.design, output)
    if as_json:
        print_json({**advice.as_dict(), "seed": study.seed})
    else:
        _print(advice)
    for row in advice.rows:
        if row.ci_db and row.loss_db is not None and abs(row.loss_db - max_loss) < row.ci_db:
            note(f"{row.trellis} is too near the budget to be sure of")
    if raw and not rate:
        note("a predicted loss is an estimate, which takes the equalised noise to be white")
    if design.soft and not rate:
        note("this is the loss at a BER; for soft output that feeds a decoder, give --rate")
    note_length(recording, advice.best_row.ci_db, max(max_loss / 3, 0.02))
    core = advice.core
    if advice.met and core and (core.loss_db is None or core.loss_db > max_loss):
        note(
            f"the budget holds max-log, which no core runs, and the core loses {core.parts}: "
            "--engine fixed holds that to the budget"
        )
    if not advice.met:
        nearest = "ML" if advice.best.is_ml else advice.best
        tell(f"no trellis loses {max_loss:g} dB or less; {nearest} is the nearest")
        if core and core.loss_db is not None and advice.engine == "fixed":
            least = core.loss_db - (core.words_db or 0)
            wider = "cannot help enough" if least > max_loss else "may be enough"
            enough = core.loss_db + (core.ci_db or 0) + 0.01
            tell(f"wider words {wider}, and --max-loss {enough:.2f} can be met")
        raise typer.Exit(1)
