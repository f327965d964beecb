"""`rsse wordlength`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsse.cli.capture_options import paths_of, with_capture
from rsse.cli.common_options import DesignOutput, Json, with_design
from rsse.cli.console import note, tell
from rsse.cli.output import format_table, print_json
from rsse.cli.study_design import note_length, recorded_design, refuse_hard, uncounted
from rsse.cli.study_options import (
    Rate,
    Study,
    TargetBer,
    check_output,
    live_table,
    slips,
    with_study,
)
from rsse.cli.unused import warn_unused
from rsse.design import format_names, without_formats
from rsse.files.source import Source
from rsse.studies.goal import Goal

if TYPE_CHECKING:
    from rsse.studies.wordlength.study import WordlengthStudy


def _print(found: WordlengthStudy, out: Path | None) -> None:
    from rsse.analysis.counts import counted_rate
    from rsse.fixed.sizing.formats import formats_of
    from rsse.studies.link import capture_label

    design, goal = found.design, Goal(found.ber, found.rate)
    usual = formats_of(without_formats(design))
    rows = [
        [name, f"{getattr(usual, name):g}", f"{getattr(design, name):g}"]
        for name in format_names(design)
    ]
    verdict = f"Cheapest design within {found.max_loss_db:g} dB" if found.met else "Nearest design"
    print(f"{verdict}: {design}\n")
    print(format_table(["format", "default", "chosen"], rows), end="\n\n")
    fresh = f"the second half of {capture_label(found.capture)}" if found.capture else "fresh noise"
    print(f"Confirmed at {goal} on {fresh}")
    loss = found.loss_db is not None and f"{found.loss_db:z.3f} ± {found.ci_db:.3f} dB"
    print(f"Loss against floating point on this trellis: {loss or 'an error floor'}")
    if found.core:
        print(f"Whole loss against {goal.reference}: {found.core.parts}")
    if found.slips is not None:
        print(f"Slips: {slips(found)}")
    if found.capture:
        print(f"BER on the capture: {counted_rate(design)}")
    print(f"Samples clipped: {found.clipped:.2%}")
    print(
        f"Path metrics' spread: {found.spread_readback} on read-back, "
        f"{found.spread_full_scale} at full scale, and at most {found.spread_bound}"
    )
    print(f"Area: about {found.luts:,} LUTs, by a model whose RMS error is {found.luts_error:.0%}")
    saved = f"{out / 'wordlength.csv'} and .png" if out else "give --out DIR or --json"
    print(f"Each format's sweep: {saved}")


@with_design
@with_capture
@with_study
def command(
    design_file: Path | None,
    design_flags: dict[str, Any],
    study: Study,
    max_loss: Annotated[
        float | None,
        typer.Option(
            metavar="DB",
            help="The budget, against float on the same trellis. Default: 0.05, or 0.2 at a rate.",
        ),
    ] = None,
    ber: TargetBer = None,
    rate: Rate = None,
    capture: Source | None = None,
    truth: Source | None = None,
    output: DesignOutput = None,
    as_json: Json = False,
) -> None:
    """Sweep each word length, and find the cheapest formats within a loss budget.

    Word lengths that you give stay fixed. A soft design is judged at rate 0.9, unless you give
    --ber or --rate. Exits with 1 if no design meets the budget.
    """
    from rsse.files.designs import save_design
    from rsse.studies.wordlength.study import wordlength_study

    refuse_hard(design_flags, rate)
    design, study, recording = recorded_design(
        design_file, design_flags, study, capture, truth, rate
    )
    # A designed equaliser has an SNR of its own.
    unused = ["snr_db"] if study.equaliser_taps else []
    unused += [] if output else uncounted(design, study.medium or capture, ["fixed"])
    warn_unused(design_flags, unused, "this study")
    check_output(output, study, [design_file, *paths_of(capture, truth)])
    if design.soft and ber is not None:
        note("a BER does not depend on the LLRs' formats, so they are not swept: --rate does that")
    if design.equaliser and not (study.medium or capture):
        whose = "the front end's" if design.oversampling else "the ADC's and the weights'"
        note(f"{whose} formats are not swept: --medium or --capture does that")
    with live_table(study.out) as show:
        found = wordlength_study(
            design,
            max_loss,
            ber=ber,
            rate=rate,
            capture=recording,
            **study.arguments(),
            progress=lambda stage: show("", stage),
        )
    if output:
        save_design(found.design, output)
    if as_json:
        print_json(found.as_dict())
    else:
        _print(found, study.out)
    note_length(recording, found.ci_db, max(found.max_loss_db / 3, 0.01))
    if not found.met:
        tell(f"no design loses {found.max_loss_db:g} dB or less; this is the nearest")
        raise typer.Exit(1)
