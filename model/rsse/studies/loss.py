"""The SNR that each detector needs for a BER or a rate, and its loss against the best."""

from collections.abc import Iterable
from pathlib import Path

from rsse.design import Design
from rsse.errors import InputError, real_number
from rsse.medium import Medium
from rsse.options import true_or_false
from rsse.studies.arguments import takes_numpy
from rsse.studies.contender import Contender, contenders, described, floating, without_noise
from rsse.studies.counter import open_counter
from rsse.studies.goal import Goal
from rsse.studies.link import Link, linked
from rsse.studies.meter import LossMeter, LossRow, Report
from rsse.studies.recording import Recording, Rows
from rsse.studies.split import with_split


def best_detector(design: Design, link: Link, goal: Goal) -> Contender:
    """Return what a trellis's loss is measured against: float ML, or at a rate full BCJR."""
    engine = "bcjr" if goal.rate else "float"
    return floating(design.replace(soft=bool(goal.rate)), "ml", link, engine)


@takes_numpy
def snr_loss(
    design: Design,
    ber: float | None = None,
    *,
    rate: float | None = None,
    hard: bool = False,
    trellises: Iterable[str | Iterable[int]] | None = None,
    engines: Iterable[str] | None = None,
    medium: str | Medium | None = None,
    equaliser: int | None = None,
    adaptive: bool = False,
    capture: Rows | Recording | None = None,
    truth: Rows | None = None,
    split: bool = False,
    precision_db: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Report | None = None,
) -> list[LossRow]:
    """Find the SNR that each trellis needs on each engine for `ber`, and its loss against float ML.

    `ber` defaults to 1e-4. With a `rate` in its place, the SNR is that at which the information
    reaches the rate, and the loss is against full BCJR. The detectors are then soft, unless `hard`.

    A `capture` and its `truth`, as arrays or files, take the place of simulated read-back. The
    design is then their fit, and a soft one runs on `"fixed"` by default, as the core does. With
    those or with `split`, each fixed row's loss is split into its parts.

    Runs until every loss, and the reference's own SNR, is known to ±`precision_db`. `out` is a
    folder for loss.csv, loss.json and loss.png, from which a later call resumes. `progress`
    receives the rows so far and the fraction done of the current round. The rest is as for
    `ber_curves`.
    """
    goal, precision_db = Goal.of(ber, rate), real_number("precision", precision_db, 0.001, 1)
    hard, split = true_or_false("hard", hard, design), true_or_false("split", split, design)
    design = design.replace(soft=False) if hard else goal.suited(design)
    design, link = linked(design, medium, equaliser, adaptive, capture, truth)
    design = without_noise(design)
    cores = split or bool(link.capture and design.soft)
    chosen = contenders(design, trellises, engines, link, cores)
    if split and all(each.engine != "fixed" for each in chosen):
        raise InputError("only a core's loss is split: add the fixed engine, or leave out --split")
    if link.capture:
        link.capture.check_length(goal)
    settings = {
        "design": link.options(design),
        **link.settings(),
        "detectors": [described(contender) for contender in chosen],
        **goal.settings(),
        "precision_db": precision_db,
    }
    with open_counter("loss", settings, seed, jobs, scheduler, out) as counter:
        meter = LossMeter(counter, best_detector(design, link, goal), goal)
        rows = meter.measure(chosen, precision_db, progress)
        if split or link.capture:
            rows = [
                with_split(meter, each, row) if each.engine == "fixed" else row
                for each, row in zip(chosen, rows, strict=True)
            ]
        if folder := counter.folder:
            from rsse.plots.ber import plot_loss

            kept = {(row.trellis, row.engine): row for row in folder.extend("rows", LossRow)}
            for row in rows:
                held = kept.get((row.trellis, row.engine), row)
                surer = held if 0 < (held.ci_db or 0) < (row.ci_db or 0) else row
                kept[row.trellis, row.engine] = surer
            table = [row.as_dict() for row in kept.values()]
            folder.write_results({"rows": table}, table)
            title = link.label(design) + ("" if link.capture else ": simulated")
            measure = f"Loss against {goal.reference} at {goal}"
            plot_loss(title, measure, list(kept.values()), folder.path / "loss.png")
    return rows
