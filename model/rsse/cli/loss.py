"""`rsse loss`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsse.cli.capture_options import with_capture
from rsse.cli.common_options import Json, with_design
from rsse.cli.console import note
from rsse.cli.output import format_table, print_json
from rsse.cli.study_design import about, note_length, recorded_design, uncounted
from rsse.cli.study_options import (
    Engines,
    Rate,
    Study,
    TargetBer,
    Trellises,
    live_table,
    time_left,
    with_study,
)
from rsse.cli.unused import warn_unused
from rsse.files.source import Source
from rsse.studies.goal import Goal

if TYPE_CHECKING:
    from rsse.studies.meter import LossRow


def _table(rows: Sequence[LossRow]) -> str:
    def cells(row: LossRow) -> list[str]:
        if row.loss_db is None:
            return ["none", row.floor]
        return [f"{row.snr_db:.2f}", f"{row.loss_db:.3f} ± {row.ci_db:.3f}"]

    headings = ["trellis", "states", "engine", "SNR dB", "loss dB"]
    table = [[row.trellis, row.trellis.states, row.engine, *cells(row)] for row in rows]
    if any(row.words_db is not None for row in rows):
        headings += ["= trellis", "+ algorithm", "+ words"]
        for line, row in zip(table, rows, strict=True):
            parts = (row.trellis_db, row.algorithm_db, row.words_db)
            line += ["" if part is None else f"{part:z.3f}" for part in parts]
    if any(row.slips is not None for row in rows):
        headings += ["slips", "in symbols"]
        for line, row in zip(table, rows, strict=True):
            line += [f"{row.slips:,}", f"{row.symbols:.1e}"]
    return format_table(headings, table)


@with_design
@with_capture
@with_study
def command(
    design_file: Path | None,
    design_flags: dict[str, Any],
    study: Study,
    ber: TargetBer = None,
    rate: Rate = None,
    trellis: Trellises = None,
    engine: Engines = None,
    capture: Source | None = None,
    truth: Source | None = None,
    split: Annotated[
        bool,
        typer.Option(
            "--split",
            help="Rate the core, and split its loss into trellis, soft algorithm and word lengths.",
        ),
    ] = False,
    precision: Annotated[
        float, typer.Option(metavar="DB", help="Run until each loss is known to ± this.")
    ] = 0.02,
    as_json: Json = False,
) -> None:
    """Find the SNR needed for a BER, and the loss against floating-point ML.

    With --rate, find the SNR at which the information reaches it, and the loss against full BCJR.
    The detectors are then soft, unless you give --hard.
    """
    from rsse.studies.link import capture_label
    from rsse.studies.loss import snr_loss

    goal = Goal.of(ber, rate)
    design, study, recording = recorded_design(
        design_file, design_flags, study, capture, truth, rate, trellis
    )
    cores = split or (capture and design.soft)
    run_on = engine or (["fixed"] if cores else None)
    warn_unused(design_flags, uncounted(design, study.medium or capture, run_on), "this study")
    first: tuple[float, float] | None = None  # the time and fraction of a round's first report
    told = False

    def tell_of_lock(rows: list[LossRow]) -> None:
        nonlocal told
        if not told and any(row.loses_lock for row in rows):
            told = True
            note(
                f"the loops lose lock near {goal}, so the SNRs are slow to find, and less sure "
                "than --precision. Doubling that takes a quarter of the time"
            )

    with live_table(study.out) as show:

        def progress(so_far: list[LossRow], fraction: float) -> None:
            nonlocal first
            tell_of_lock(so_far)
            now = time.monotonic()
            first = first or (now, fraction)
            if fraction > first[1]:
                left = (now - first[0]) * (1 - fraction) / (fraction - first[1])
                status = f"this round of simulation: {fraction:.0%}, {time_left(left)}"
                show(_table(so_far), status)
            if fraction == 1:
                first = None

        rows = snr_loss(
            design,
            ber,
            rate=rate,
            hard=design_flags.get("soft") is False,
            trellises=trellis,
            engines=engine,
            capture=recording,
            split=split,
            precision_db=precision,
            **study.arguments(),
            progress=progress,
        )
    tell_of_lock(rows)
    for row in rows:
        name = f"{row.trellis} {row.engine}"
        if row.ci_db is None:
            note(f"{name} never reaches {goal}: it has an {row.floor}")
        elif row.ci_db > precision and not recording:
            near = "losing lock" if row.slips else "an error floor"
            note(f"{name} is near {near}, so its loss is less sure")
    note_length(recording, max(row.ci_db or 0 for row in rows), precision)
    if rate and design.soft and not engine and rows[0].engine == "float":
        note("this is max-log, which no core runs: --split rates the core, as SOVA")
    if as_json:
        results = {**goal.settings(), "rows": [row.as_dict() for row in rows]}
        print_json({**about(design, study, recording), **results})
    else:
        where = f", on {capture_label(recording.facts())}" if recording else ""
        print(f"Against {goal.reference} at {goal}{where}\n\n{_table(rows)}")
