"""The cheapest trellis within a loss budget: error events screen, and simulation confirms."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rsse import limits
from rsse.analysis.ranking import Candidate, candidate_at, mark_frontier, screen
from rsse.design import Design, design_options, in_white_noise
from rsse.engines.chains import check_engine
from rsse.errors import DesignWarning, InputError, real_number
from rsse.machine.workers import checked_jobs
from rsse.medium import Medium
from rsse.studies.arguments import takes_numpy
from rsse.studies.contender import Contender, floating, without_noise
from rsse.studies.counter import open_counter
from rsse.studies.goal import Goal
from rsse.studies.link import HIGHEST_GUESS_DB, Link, capture_label, linked
from rsse.studies.loss import best_detector
from rsse.studies.meter import LossMeter, LossRow, known
from rsse.studies.recording import Recording, Rows
from rsse.studies.split import with_split
from rsse.targets import is_matrix, target_label
from rsse.trellis import Trellis

ITI_STEP, MOST_ITIS = 0.05, 11
LOWEST_SIMULATED_BER = 1e-5  # by default: the time taken grows as 1 / BER
HIGHEST_SCREENED_BER = 1e-3  # above it the prediction is too rough to rule a trellis out
_MARGIN_DB = 0.1  # a trellis that is predicted to miss by less than this is still simulated
_PRECISION_DB = 0.02  # and half of it when the interval holds the budget
_ROUGH_DB = 0.15  # for a first look at a trellis that no prediction has screened


@dataclass(frozen=True)
class Advice:
    """`rows` holds every trellis, cheapest first. `best` is the first that is within budget.

    At a `rate` even ML loses a little. If that is over the budget, `best` is ML and `met` is false.
    """

    best: Trellis
    design: Design  # the channel with that trellis, at the middle of a range of ITI
    rows: tuple[Candidate, ...]
    max_loss_db: float
    ber: float | None
    itis: tuple[float, ...]  # those that were screened
    rate: float | None = None
    medium: Medium | None = None
    met: bool = True
    slips: int | None = None  # of an adaptive front end, in so many `symbols` near the goal
    symbols: int | None = None
    capture: dict[str, Any] | None = None  # its digest, symbols, snr_db and jitter
    engine: str = "float"  # whose losses the rows have
    core: LossRow | None = None  # the fixed-point core on `best`, with its loss split

    @property
    def best_row(self) -> Candidate:
        """The row of `best`."""
        return next(row for row in self.rows if row.trellis == self.best)

    @property
    def channel(self) -> str:
        """The target and the ITI, or the medium, for a title."""
        low, high = self.itis[0], self.itis[-1]
        if self.capture:
            return capture_label(self.capture)
        if low == high:
            return Link(self.medium).label(self.design)
        offset = f", ITI offset {self.design.iti_offset:.4g}" if self.design.iti_offset else ""
        return f"{target_label(self.design.target)}, worst of ITI {low:.4g} to {high:.4g}{offset}"

    @property
    def measure(self) -> str:
        """What each loss is against, and where, for a title."""
        return f"{'full BCJR' if self.rate else 'ML'} at {Goal(self.ber, self.rate)}"

    def as_dict(self) -> dict[str, Any]:
        return {
            "best": list(self.best),
            "design": design_options(self.design),
            "max_loss_db": self.max_loss_db,
            **Goal(self.ber, self.rate).settings(),
            **Link(self.medium).settings(),
            "met": self.met,
            **known({name: getattr(self, name) for name in ("slips", "symbols", "capture")}),
            **({"engine": self.engine, "core": self.core.as_dict()} if self.core else {}),
            "itis": list(self.itis),
            "rows": [row.as_dict() for row in self.rows],
        }


def _itis(design: Design, link: Link, iti_range: Sequence[float] | None) -> list[float]:
    if iti_range is None:
        return [design.iti]
    if link.raw or is_matrix(design.target):
        holder = "a medium" if link.medium else "a capture" if link.raw else "a matrix target"
        raise InputError(f"{holder} holds its own interference: leave out iti")
    if not isinstance(iti_range, Sequence) or len(iti_range) != 2:
        raise InputError(f"iti_range must be its two ends, such as (0.1, 0.3), not {iti_range!r}")
    low, high = (design.replace(iti=end).iti for end in iti_range)
    if high < low:
        raise InputError(f"an iti range must rise, as in 0.1:0.3, not {low:g}:{high:g}")
    count = min(math.ceil((high - low) / ITI_STEP - 1e-9) + 1, MOST_ITIS)
    return sorted({low, high, *np.linspace(low, high, count)[1:-1].round(9).tolist()})


def _or_endless(loss_db: float | None) -> float:
    return math.inf if loss_db is None else loss_db


class _Trials:
    """Simulates the design on other trellises, with a meter for each ITI.

    `predict` gives a trellis's row at an ITI. That is not trusted at a rate or on raw heads.
    """

    def __init__(
        self,
        design: Design,
        engine: str,
        meters: Mapping[float, LossMeter],
        budget: float,
        predict: Callable[[Trellis, float], Candidate],
        tell: Callable[[str], None],
    ) -> None:
        self._design, self._engine, self._meters, self._budget = design, engine, meters, budget
        self._predict, self._tell = predict, tell
        self._first = next(iter(meters.values()))
        self._goal = self._first.goal
        self._trusted = not (self._goal.rate or self._first.reference.link.raw)
        self._precisions = [_ROUGH_DB] * (not self._trusted) + [_PRECISION_DB, _PRECISION_DB / 2]
        self._found: dict[Trellis, LossRow] = {}

    def start(self) -> None:
        """Simulate the part of the reference that every trial needs."""
        self._first.measure([], self._precisions[0], losses_only=True)

    def _detector(self, trellis: Trellis, engine: str, iti: float) -> Contender:
        best, _, link = self._meters[iti].reference
        if engine == "float":
            return floating(best, trellis, link)
        own = without_noise(self._design.replace(trellis=trellis))
        return Contender(own.replace(iti=best.iti), engine, link)

    def _measured(self, trellis: Trellis, iti: float) -> LossRow:
        """Return the loss, just precisely enough to tell on which side of the budget it is."""
        detector = self._detector(trellis, self._engine, iti)
        for precision_db in self._precisions:
            (found,) = self._meters[iti].measure([detector], precision_db, losses_only=True)
            over, ci = _or_endless(found.loss_db) - self._budget, found.ci_db or 0
            if over > 2 * ci or (precision_db != _ROUGH_DB and abs(over) > ci):
                break
        return found

    def _simulated(self, row: Candidate) -> Candidate:
        """Simulate a trellis at each likely ITI in turn until it fails. Return its worst."""
        self._tell(f"simulating {row.trellis}")
        itis, results = list(self._meters), {}
        for iti in dict.fromkeys([row.iti, itis[0], itis[-1], *itis * bool(self._goal.rate)]):
            results[iti] = self._measured(row.trellis, iti)
            if _or_endless(results[iti].loss_db) > self._budget:
                break
        iti = max(results, key=lambda iti: _or_endless(results[iti].loss_db))
        found = self._found[row.trellis] = results[iti]
        row = self._predict(row.trellis, iti)
        return replace(row, loss_db=found.loss_db, ci_db=found.ci_db, simulated=True)

    def core(self, row: Candidate) -> LossRow | None:
        """Return the split loss of a core on this row's trellis."""
        self._tell(f"splitting the loss of a core on {row.trellis}")
        meter, detector = self._meters[row.iti], self._detector(row.trellis, "fixed", row.iti)
        found = self._found.get(row.trellis) if self._engine == "fixed" else None
        try:
            found = found or meter.measure([detector], _PRECISION_DB, losses_only=True)[0]
            return with_split(meter, detector, found)
        except InputError as error:  # the advice stands, though the design's formats do not suit it
            warnings.warn(f"the core's loss was not measured: {error}", DesignWarning, stacklevel=1)
            return None

    def within_budget(self, rows: list[Candidate], simulate: bool) -> list[Candidate]:
        """Return the cheapest `rows` within the budget. Each that is simulated is replaced."""
        goal, budget = self._goal, self._budget
        if self._engine == "fixed" and goal.rate:  # no trellis makes up for what SOVA loses on ML
            rows[-1] = self._simulated(rows[-1])
            sova_db = (full := self.core(rows[-1])) and full.algorithm_db
            if (sova_db or 0) - (rows[-1].ci_db or 0) > budget:
                return []
        screened = self._trusted and goal.hard_ber <= HIGHEST_SCREENED_BER
        within: list[Candidate] = []
        for index, row in enumerate(rows):
            # With no prediction to order those of equal cost, each of them has its turn.
            if within and (self._trusted or row.cost > within[0].cost):
                break
            ruled_out = screened and (row.predicted_loss_db or 0) > budget + _MARGIN_DB
            lossless = row.trellis.is_ml and not goal.rate and self._engine == "float"
            if simulate and not (ruled_out or lossless or row.simulated):
                rows[index] = self._simulated(row)
            if _or_endless(rows[index].loss_db) <= budget:
                within.append(rows[index])
        return within


def _simulates(simulate: bool | None, goal: Goal, link: Link, engine: str) -> bool:
    """Tell whether to simulate. Refuse not to, if nothing predicts the loss."""
    cases = {"on a capture": link.capture, "of a core": engine == "fixed", "at a rate": goal.rate}
    what = next((name for name, holds in cases.items() if holds), None)
    if simulate is None:
        return bool(what) or goal.hard_ber >= LOWEST_SIMULATED_BER
    if what and not simulate:
        raise InputError(f"error events do not predict the loss {what}, so it must be simulated")
    return simulate


def _working_point(meter: LossMeter, goal: Goal, simulate: bool) -> tuple[float, float]:
    """Return the SNR that ML needs on raw heads, and the decibels that buy one at the trellis."""
    design, _, link = meter.reference
    snr_db = meter.reference_snr_db() if simulate else link.guess_db(design, goal.hard_ber)
    if not simulate and snr_db >= HIGHEST_GUESS_DB:
        raise InputError(
            f"by the estimate, ML does not reach {goal} on {link.label(design)} below "
            f"{HIGHEST_GUESS_DB} dB: it may have an error floor, which only simulation can show"
        )
    low, high = (link.margin_db(design, snr_db + side, goal.hard_ber) for side in (-0.5, 0.5))
    return snr_db, 1 / max(high - low, 0.01)


@takes_numpy
def advise(
    design: Design,
    max_loss_db: float = 0.1,
    ber: float | None = None,
    *,
    rate: float | None = None,
    iti_range: tuple[float, float] | None = None,
    medium: str | Medium | None = None,
    equaliser: int | None = None,
    adaptive: bool = False,
    capture: Rows | Recording | None = None,
    truth: Rows | None = None,
    engine: str | None = None,
    simulate: bool | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Advice:
    """Rank every trellis of the design's channel, and pick the cheapest within `max_loss_db`.

    Cheapest means fewest states, then fewest branches. Loss is the floating-point detector's, as
    `snr_loss` gives it for `ber` (by default 1e-4) or `rate`, at the design's ITI or at the worst
    of `iti_range`. The design's own trellis and word lengths play no part. With a `medium`, the
    design returned has the equaliser for the SNR that ML needs. A `capture` and its `truth`
    are as for `snr_loss`.

    With the `engine` `"fixed"`, loss is the core's instead, with the design's word lengths and for
    soft output as SOVA. That is the default for a soft design on a capture. With it, or at a rate,
    the result's `core` has the chosen core's whole loss.

    Trellises that the prediction does not rule out are simulated, cheapest first, until one is
    within budget. It rules none out at a rate or on raw heads. By default there is no simulation
    below BER 1e-5; `simulate` decides it outright. `out` is a folder for advise.csv, advise.json
    and advise.png, from which a later call resumes. `progress` is told of each step.

    >>> str(advise(Design("dicode", iti=0.3), 0.5, simulate=False).best)
    '[3]'
    """
    budget, goal = real_number("max_loss", max_loss_db, *limits.LOSS_DB), Goal.of(ber, rate)
    design, link = linked(goal.suited(design), medium, equaliser, adaptive, capture, truth)
    usual = "fixed" if link.capture and design.soft else "float"
    engine = check_engine(usual if engine is None else engine, ("float", "fixed"))
    itis = _itis(design, link, iti_range)
    if link.capture:
        link.capture.check_length(goal)
    if goal.rate or engine == "fixed":
        link.check_seams(design)
    simulate = _simulates(simulate, goal, link, engine)
    tell, threads = progress or (lambda _: None), checked_jobs(jobs)
    references = {iti: best_detector(design.replace(iti=iti), link, goal) for iti in itis}

    settings = {"design": link.options(references[itis[0]].design), **link.settings()}
    settings |= {"itis": itis, **goal.settings()}
    with open_counter("advise", settings, seed, jobs, scheduler, out) as counter:
        meters = {iti: LossMeter(counter, references[iti], goal) for iti in itis}
        given, stretch = design, 1.0
        if link.raw:
            tell("finding the SNR that ML needs")
            snr_db, stretch = _working_point(meters[itis[0]], goal, simulate)
            design = link.fitted(design, snr_db)
        bare = in_white_noise(best_detector(design, link, goal).design).replace(soft=False)

        def predict(trellis: Trellis, iti: float) -> Candidate:
            return candidate_at(bare.replace(iti=iti, trellis=trellis), goal.ber, stretch)

        trials = _Trials(given, engine, meters, budget, predict, tell)
        tell("screening every trellis by its error events")
        channels = [bare.replace(iti=iti) for iti in itis]
        meanwhile = trials.start if simulate else lambda: None
        rows = screen(channels, goal.ber, stretch, threads, meanwhile)
        within = trials.within_budget(rows, simulate)

        chosen = min(within, key=lambda row: row.loss_db or 0, default=rows[-1])
        if engine == "fixed" and not within:  # default formats can favour a smaller trellis
            measured = (row for row in rows if row.simulated and row.loss_db is not None)
            chosen = min(measured, key=lambda row: row.loss_db or 0, default=chosen)
        best, core = chosen.trellis, trials.core(chosen) if goal.rate or engine == "fixed" else None
        if iti_range is not None:
            design = design.replace(iti=round((itis[0] + itis[-1]) / 2, 9))
        advice = Advice(
            best,
            link.recounted(design.replace(trellis=best)),
            tuple(mark_frontier(rows)),
            budget,
            goal.ber,
            tuple(itis),
            goal.rate,
            link.medium,
            met=bool(within),
            capture=link.settings().get("capture"),
            engine=engine,
            core=core,
            **meters[itis[0]].slips(references[itis[0]]),
        )
        if counter.folder:
            from rsse.plots.advice import plot_advice

            results = advice.as_dict()
            counter.folder.write_results(results, results["rows"])
            plot_advice(advice, counter.folder.path / "advise.png")
    return advice
