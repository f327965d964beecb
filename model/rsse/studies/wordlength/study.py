"""The word-length study: sweeps, then the cheapest design within a budget."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

from rsse import limits
from rsse.design import SWEEPS, Design, design_options, format_names
from rsse.errors import DesignWarning, InputError, real_number
from rsse.fixed.sizing.formats import formats_of, pinned
from rsse.hardware.area import design_luts, model_error
from rsse.medium import Medium
from rsse.studies.arguments import takes_numpy
from rsse.studies.contender import Contender, floating, without_noise
from rsse.studies.counter import Counter, open_counter
from rsse.studies.goal import Goal
from rsse.studies.link import Link, linked
from rsse.studies.loss import best_detector
from rsse.studies.meter import LossMeter, LossRow, known
from rsse.studies.recording import Recording, Rows
from rsse.studies.split import with_split
from rsse.studies.wordlength.search import frontier
from rsse.studies.wordlength.sweeps import Sweeper, SweepPoint, accepted, with_formats

SOFT_RATE = 0.9  # by default
BUDGET_DB, SOFT_BUDGET_DB = 0.05, 0.2  # SOVA itself takes about half of the second
_WHOLE_PRECISION_DB = 0.02
_MOST_CLIPPED = 0.03  # of the samples. At 5%, `detect` warns.
_FRESH_NOISE = 1 << 40  # batches between one confirmation's noise and any other's


@dataclass(frozen=True)
class WordlengthStudy:
    """The cheapest `design` within the budget. If `met` is false there is none: it is the nearest.

    `confirmed` is that design on fresh noise. `luts` comes from the area model, whose RMS
    relative error is `luts_error`. `core` is its whole loss, against the best detector, and split.
    """

    design: Design
    met: bool
    confirmed: SweepPoint
    luts: int
    luts_error: float
    sweeps: list[SweepPoint]
    max_loss_db: float = BUDGET_DB
    ber: float | None = None
    rate: float | None = None
    medium: Medium | None = None
    capture: dict[str, Any] | None = None  # its digest, symbols, snr_db and jitter
    core: LossRow | None = None

    @property
    def loss_db(self) -> float | None:
        return self.confirmed.loss_db

    ci_db = property(attrgetter("confirmed.ci_db"))
    clipped = property(attrgetter("confirmed.clipped"))
    spread_readback = property(attrgetter("confirmed.spread_readback"))
    spread_full_scale = property(attrgetter("confirmed.spread_full_scale"))
    spread_bound = property(attrgetter("confirmed.spread_bound"))
    slips = property(attrgetter("confirmed.slips"))
    symbols = property(attrgetter("confirmed.symbols"))

    def as_dict(self) -> dict[str, Any]:
        seen = self.confirmed.as_dict()
        del seen["parameter"], seen["value"]
        return {
            "design": design_options(self.design),
            "max_loss_db": self.max_loss_db,
            **Goal(self.ber, self.rate).settings(),
            **Link(self.medium).settings(),
            "met": self.met,
            **seen,
            **known({"capture": self.capture, "core": self.core and self.core.as_dict()}),
            "luts": self.luts,
            "luts_error": self.luts_error,
            "sweeps": [point.as_dict() for point in self.sweeps],
        }


def _within(row: LossRow, budget_db: float, margin: float) -> bool:
    return row.loss_db is not None and row.loss_db + margin * (row.ci_db or 0) <= budget_db


def _best_full_scale(points: list[SweepPoint], most_clipped: float) -> float | None:
    """Return the least lossy range. Of near equals, the narrowest needs the fewest metric bits."""
    points = [p for p in points if p.clipped <= most_clipped] or points
    measured = [(p.loss_db, p.ci_db or 0, p.value) for p in points if p.loss_db is not None]
    if not measured:
        return None
    least = min(measured)[0]
    return min(value for loss, ci, value in measured if loss <= least + ci / 2)


def _warn_if_hopeless(design: Design, sweeper: Sweeper, budget_db: float, goal: Goal) -> None:
    """Say before the sweeps that no choice of the open formats can meet the budget."""
    given = {name: value for name in format_names(design) if (value := getattr(design, name))}
    if sweeper.least_db > budget_db:
        enough_db = sweeper.least_db + 2 * sweeper.least_ci_db + BUDGET_DB
        message = (
            f"SOVA loses {sweeper.least_db:.2f} dB against max-log at {goal} with any words, "
            f"so wider words cannot meet {budget_db:g} dB: --max-loss {enough_db:.2f} can be met. "
            "To hold the whole loss to a budget, choose the trellis with rsse advise --engine fixed"
        )
    elif given:
        steps = ("branch_bits", "metric_step", "llr_shift")  # a given format may rule these out
        others = {name: value for name, value in sweeper.generous.items() if name not in steps}
        widest = accepted(design, **others | given)
        if widest is None or _within(row := sweeper.measure([widest])[0], budget_db, margin=-1):
            return
        message = (
            f"the formats that are given lose {row.parts}, so wider words elsewhere cannot meet "
            f"{budget_db:g} dB: widening or leaving out {', '.join(given)} would lose less"
        )
    else:
        return
    warnings.warn(message, DesignWarning, stacklevel=1)


def _search(
    design: Design,
    link: Link,
    counter: Counter,
    budget_db: float,
    goal: Goal,
    note: Callable[[str], None],
) -> WordlengthStudy:
    if link.equaliser_taps:
        # A core has one set of weights, so the sweeps keep those for the working SNR.
        note("finding the SNR to design the equaliser for")
        hard_or_soft = design.replace(soft=bool(goal.rate))
        meter = LossMeter(counter, floating(hard_or_soft, design.trellis, link), goal)
        design, link = link.fitted(design, meter.reference_snr_db()), Link(link.medium)
    given, design = design, without_noise(design).replace(soft=bool(goal.rate))

    reference = floating(design, design.trellis, link)
    half = link.capture.pieces // 2 if link.capture else None  # the other is its fresh noise
    sweeper = Sweeper(design, LossMeter(counter, reference, goal, 0, half), budget_db, note)
    _warn_if_hopeless(design, sweeper, budget_db, goal)
    # On a capture or behind loops the losses are rougher, and far narrower ranges look equal.
    most_clipped = _MOST_CLIPPED if link.capture or design.oversampling else 1
    sweeps = {}
    for name in sweeper.swept:
        sweeps[name] = sweeper.sweep(name)
        if SWEEPS[name].kind == "range" and getattr(design, name) is None:
            sweeper.generous[name] = _best_full_scale(sweeps[name], most_clipped)
            design = design.replace(**{name: sweeper.generous[name]})

    ranked = frontier(design, sweeps, sweeper.spare_db, sweeper.least_db)
    if not ranked:
        raise InputError("the word lengths given leave no design that can be built")

    @cache
    def candidate(place: int) -> Design:
        return sweeper.best_shift(ranked[place][0])

    def passes(place: int) -> bool:
        note(f"trying a design of about {design_luts(ranked[place][0]):,.0f} LUTs")
        return _within(sweeper.measure([candidate(place)])[0], budget_db, margin=1)

    # Start where the prediction says, and let measurements move the choice either way.
    dearest = len(ranked) - 1
    place = next((i for i, (_, loss) in enumerate(ranked) if loss <= sweeper.spare_db), dearest)
    while place > 0 and passes(place) and passes(place - 1):
        place -= 1
    while place < dearest and not passes(place):
        place += 1

    # The winner of a search looks better than it is, so fresh noise has the last word.
    for attempt, chosen in enumerate(map(candidate, range(place, len(ranked))), 1):
        note("confirming on fresh noise")
        fresh = (goal, half or attempt * _FRESH_NOISE, half)
        meter = LossMeter(counter, reference, *fresh)
        detector = Contender(chosen, "fixed", link)
        (row,) = meter.measure([detector], sweeper.precision_db, losses_only=True)
        if met := _within(row, budget_db, margin=0):
            break
    note("splitting the whole loss")
    meter = LossMeter(counter, best_detector(design, link, goal), *fresh)
    (whole,) = meter.measure([detector], _WHOLE_PRECISION_DB, losses_only=True)
    # A soft design that was judged at a BER gets its soft options back.
    formats = {name: getattr(chosen, name) for name in format_names(chosen)}
    built = link.recounted(pinned(given.replace(**formats)))
    return WordlengthStudy(
        built,
        met,
        sweeper.point("chosen", 0, chosen, row),
        round(design_luts(built)),
        model_error()[1],
        [point for points in sweeps.values() for point in points],
        budget_db,
        goal.ber,
        goal.rate,
        link.medium,
        link.settings().get("capture"),
        with_split(meter, detector, whole),
    )


@takes_numpy
def wordlength_study(
    design: Design,
    max_loss_db: float | None = None,
    *,
    ber: float | None = None,
    rate: float | None = None,
    medium: str | Medium | None = None,
    equaliser: int | None = None,
    adaptive: bool = False,
    capture: Rows | Recording | None = None,
    truth: Rows | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> WordlengthStudy:
    """Sweep each word length, then find the cheapest design within `max_loss_db`.

    Loss is against floating point on the same trellis, at `ber` or at `rate` as for `snr_loss`. By
    default the budget is 0.05 dB at BER 1e-4, and for soft output 0.2 dB at rate 0.9. The search
    keeps any format that `design` names. Only a rate judges the LLRs' formats, and only a `medium`
    or a `capture` those ahead of an equaliser's output. An equaliser that is designed here is that
    for the SNR which floating point needs. A capture's first half chooses, and its second confirms.

    `out` is a folder for wordlength.csv, .json and .png, from which a later call resumes.
    `progress` receives a line about each stage.
    """
    goal = Goal.of(ber, SOFT_RATE if design.soft and ber is None and rate is None else rate)
    if max_loss_db is None:
        max_loss_db = SOFT_BUDGET_DB if goal.rate else BUDGET_DB
    budget_db = real_number("max_loss", max_loss_db, *limits.LOSS_DB)
    design, link = linked(goal.suited(design), medium, equaliser, adaptive, capture, truth)
    if link.capture:
        link.capture.check_length(goal, shares=2)
    formats_of(with_formats(design, metric_bits=design.metric_bits))  # refuses bad ones at once
    link.check_seams(design)
    settings = {"channel": link.options(without_noise(design)), **link.settings()}
    settings |= {"max_loss_db": budget_db, **goal.settings()}
    with open_counter("wordlength", settings, seed, jobs, scheduler, out) as counter:
        study = _search(design, link, counter, budget_db, goal, progress or (lambda _: None))
        if counter.folder:
            from rsse.plots.wordlength import plot_sweeps

            results = study.as_dict()
            counter.folder.write_results(results, results["sweeps"])
            plot_sweeps(study, str(goal), counter.folder.path / "wordlength.png")
    return study
