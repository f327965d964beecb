"""Finds the SNR at which each detector reaches a goal, and its loss against a reference."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.kernel.information import SUMS, least_cost
from rsse.kernel.simulation import BATCH_SYMBOLS
from rsse.studies.contender import Contender
from rsse.studies.counter import LARGEST_BLOCK, Block, Counter
from rsse.studies.frames import Sums
from rsse.studies.goal import Goal, entropy, equivalent_ber
from rsse.trellis import Floats, Trellis

GRID_DB = 0.25  # detectors whose SNRs fall between the same two grid points share the most noise
FLOOR_MARGIN_DB = 30  # past the SNR that the closest event asks for, more power will not help
_UNIT_ERRORS = 100  # expected in one unit of simulation, at the target BER
_SEARCH_UNITS, _FEWEST_UNITS = 4, 20
_MOST_EFFORT = 16  # times the units that an ordinary curve needs: a flatter one is left at that
_LOST_LOCK = 10  # slips. Errors then come in runs so long that more effort buys next to nothing.
_FARTHEST = 2  # grid steps beyond its two points to which a curve is taken to be straight
_UNSEEN_ERRORS = 6  # three short bursts, by which two detectors may differ though they never did
_OPTIONAL = ("slips", "symbols", "trellis_db", "algorithm_db", "words_db", "capture", "core")


def known(values: dict[str, Any]) -> dict[str, Any]:
    """Return a result's values, without those that only some studies have and this one lacks."""
    return {name: v for name, v in values.items() if v is not None or name not in _OPTIONAL}


@dataclass(frozen=True)
class LossRow:
    """The SNR that one detector needs, and its loss. `ci_db` is half the loss's 95% interval.

    If an error floor keeps the detector from the goal, `floor_ber` gives it and the rest is None.
    At a rate, `floor_information` is the most that it then gives. An adaptive design has the
    `slips` of its clock, in the `symbols` that were counted near its SNR. A core's loss may be
    split into `trellis_db`, `algorithm_db` (SOVA's, against BCJR) and `words_db`.
    """

    trellis: Trellis
    engine: str
    snr_db: float | None
    loss_db: float | None
    ci_db: float | None
    floor_ber: float | None = None
    floor_information: float | None = None
    slips: int | None = None
    symbols: int | None = None
    trellis_db: float | None = None
    algorithm_db: float | None = None
    words_db: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return known(asdict(self)) | {"trellis": list(self.trellis)}

    @property
    def loses_lock(self) -> bool:
        """Whether the loops slipped so often that they lose lock near this SNR."""
        return (self.slips or 0) >= _LOST_LOCK

    @property
    def parts(self) -> str:
        """The loss and its split, for a message."""
        if self.loss_db is None:
            return f"everything, with an {self.floor}"
        parts = {"trellis": self.trellis_db, "soft algorithm": self.algorithm_db or None}
        parts["word lengths"] = self.words_db
        named = ", ".join(f"{name} {db:z.3f}" for name, db in parts.items() if db is not None)
        return f"{self.loss_db:z.3f} ± {self.ci_db:.3f} dB" + f" ({named})" * bool(named)

    @property
    def floor(self) -> str:
        """Where a detector that never reaches the goal stays, for a message."""
        if self.floor_information is None:
            return f"error floor at BER {self.floor_ber:.1e}"
        return f"error floor at information {self.floor_information:.5g}"


Report = Callable[[list[LossRow], float], None]


class LossMeter:
    """Measures losses at one goal against one reference, reusing every count that it has made.

    Each detector is run at the two grid SNRs on either side of its crossing, on the same data and
    noise as the reference. A jackknife over units of simulation gives the interval. At a rate, a
    soft detector's errors are those that hard decisions of the same information would have.

    A capture's units are its `pieces`, by default all, and every loss takes each of them.
    """

    def __init__(
        self,
        counter: Counter,
        reference: Contender,
        goal: Goal,
        first_batch: int = 0,
        pieces: int | None = None,
    ) -> None:
        self._counter, self.reference, self._first_batch = counter, reference, first_batch
        self.goal, self._ber = goal, goal.hard_ber
        batches = math.ceil(_UNIT_ERRORS / (2 * self._ber * BATCH_SYMBOLS))
        self._blocks_a_unit = math.ceil(batches / LARGEST_BLOCK)
        self._block_batches = math.ceil(batches / self._blocks_a_unit)
        self._block_symbols, self._all_units = self._block_batches * BATCH_SYMBOLS, None
        if capture := reference.link.capture:
            self._blocks_a_unit = self._block_batches = 1
            self._block_symbols, self._all_units = capture.piece_symbols, pieces or capture.pieces
        self._unit_bits = 2 * self._block_symbols * self._blocks_a_unit
        self._used: dict[Contender, int] = {}  # the units behind each one's latest row
        self._sums: dict[tuple[Contender, int], list[Sums]] = defaultdict(list)  # by block
        self._below: dict[Contender, int] = {}  # the grid point just under each crossing
        self._floors: dict[Contender, LossRow] = {}

    def _run(
        self, wanted: dict[tuple[Contender, int], int], tick: Callable[[float], None] | None = None
    ) -> None:
        """Extend each (contender, grid point) to this many units."""
        size, symbols = self._block_batches, self._block_symbols
        shared: dict[tuple[int, int], list[Contender]] = defaultdict(list)
        for (contender, point), units in wanted.items():
            for index in range(len(self._sums[contender, point]), units * self._blocks_a_unit):
                shared[index, point].append(contender)
        blocks = (
            Block(tuple(group), point * GRID_DB, self._first_batch + index * size, symbols)
            for (index, point), group in sorted(shared.items())
        )
        for done, (block, counts) in enumerate(self._counter.count(blocks), 1):
            for contender, sums in zip(block.contenders, counts, strict=True):
                self._sums[contender, round(block.snr_db / GRID_DB)].append(sums)
            if tick:
                tick(done / len(shared))

    def _means(self, contender: Contender, point: int, units: int) -> Floats:
        """Return the sums of a mean unit: from all `units`, then with each left out in turn."""
        blocks = np.array(self._sums[contender, point][: units * self._blocks_a_unit], dtype=float)
        sums = blocks.reshape(units, self._blocks_a_unit, -1).sum(axis=1)
        return np.r_[sums.mean(axis=0, keepdims=True), (sums.sum(axis=0) - sums) / (units - 1)]

    def _errors(self, contender: Contender, point: int, units: int) -> Floats:
        """Return the errors that count towards the goal, for each row of `_means`."""
        means = self._means(contender, point, units)
        if not (self.goal.rate and contender.design.soft):
            return means[:, 0]
        costs = np.array([least_cost(units * sums[2 : 2 + SUMS])[0] for sums in means]) / units
        return equivalent_ber(costs / self._unit_bits) * self._unit_bits

    def _locate(self, contender: Contender, units: int = _SEARCH_UNITS) -> None:
        """Find the grid point under the crossing, or the error floor."""
        (design, _, link), units = contender, self._all_units or units
        quantile, guess = NormalDist().inv_cdf, link.guess_db(design, self._ber)
        lowest = round(limits.SNR_DB[0] / GRID_DB)
        highest = round(min(guess + FLOOR_MARGIN_DB, limits.SNR_DB[1]) / GRID_DB)
        # Jitter flattens a curve, and so does whatever made a first search miss.
        flat, stride = link.raw or contender in self._below, 1
        point = round(guess / GRID_DB) + 1
        if flat:
            point = self._below.pop(contender, self._below.get(self.reference, point))
        below, above = lowest - 1, highest + 1
        while above - below > 1:
            point = min(max(point, below + 1), above - 1)
            self._run({(contender, point): units})
            rate = (self._errors(contender, point, units)[0] + 0.4 / units) / self._unit_bits
            below, above = (point, above) if rate > self._ber else (below, point)
            if not flat:
                move = 20 * math.log10(quantile(self._ber) / quantile(min(rate, 0.4)))
                # Far past the guess the curve is no Q function, so stride on instead of creeping.
                move = max(move, (point * GRID_DB - guess - 3) / 2) if above > highest else move
                point += round(min(move, 6) / GRID_DB)
            elif lowest <= below and above <= highest:
                point = (below + above) // 2
            else:
                point, stride = point + (stride if point == below else -stride), 2 * stride
        if above <= highest:
            self._below[contender] = max(below, lowest)
            return
        floor = float(self._means(contender, highest, units)[0, 0] / self._unit_bits)
        most = float(1 - entropy(rate)) if self.goal.rate else None
        label, slips = (design.trellis, contender.engine), self._slips(contender, [highest])
        self._floors[contender] = LossRow(*label, None, None, None, floor, most, **slips)

    def _locate_new(self, contenders: Sequence[Contender]) -> None:
        new = [each for each in contenders if each not in self._below and each not in self._floors]
        if self._all_units and (point := self._below.get(self.reference)) is not None:
            # On a capture every search begins here, and together they can share a front end.
            self._run({(each, point + side): self._all_units for each in new for side in (0, 1)})
        for each in dict.fromkeys(new):
            self._locate(each)

    def _shares(self, contender: Contender, units: int) -> Floats:
        """Return how far the crossing is from one grid point to the next, as for `_means`."""
        logs = [
            np.log(np.maximum(errors, 0.5 / units) / self._unit_bits / self._ber)
            for side in (0, 1)
            for errors in [self._errors(contender, self._below[contender] + side, units)]
        ]
        return logs[0] / np.maximum(logs[0] - logs[1], 1e-9)

    def _crossings(self, contender: Contender, units: int) -> Floats:
        """Return the SNR for the goal from all `units`, then with each one left out in turn."""
        # The logarithm of a BER is close to a straight line in the power ratio.
        low, high = 10 ** ((self._below[contender] + np.arange(2)) * GRID_DB / 10)
        return 10 * np.log10(low + np.clip(self._shares(contender, units), -12, 13) * (high - low))

    def _estimate(self, contender: Contender, units: int) -> tuple[float, float]:
        """Return the loss, or for the reference its own SNR, and the interval's half-width."""
        from scipy.special import stdtrit

        values = self._crossings(contender, units)
        if contender != self.reference:
            values -= self._crossings(self.reference, units)
        deviation = values[1:].std() * math.sqrt(units - 1)
        half_width = float(stdtrit(units - 1, 0.975) * deviation)
        if self._all_units and not (self.goal.rate and contender.design.soft):
            # So few errors can be the same ones throughout, and show no spread.
            below = self._below[contender]
            more, fewer = (units * self._errors(contender, below + s, units)[0] for s in (0, 1))
            half_width = math.hypot(half_width, GRID_DB * _UNSEEN_ERRORS / max(more - fewer, 1))
        return float(values[0]), half_width

    def measure(
        self,
        chosen: Sequence[Contender],
        precision_db: float,
        report: Report | None = None,
        *,
        losses_only: bool = False,
        exactly: int | None = None,
        share: float = 0,
    ) -> list[LossRow]:
        """Return a row for each contender, once each loss is known to ±`precision_db`.

        So is the reference's own SNR, unless `losses_only`: shared noise makes losses far cheaper.
        A loss need be known to no less than this `share` of itself. With `exactly` so many
        units, the precision is whatever they give.
        """
        reference, exactly = self.reference, exactly or self._all_units
        units = dict.fromkeys([reference, *chosen], exactly or _FEWEST_UNITS)
        self._locate_new([reference])
        self._locate_new(chosen)
        searched: dict[Contender, int] = {}
        rows: list[LossRow] = []
        while True:
            if not losses_only and all(each in self._floors for each in chosen):
                return [self._floors[each] for each in chosen]
            self.reference_snr_db()
            units = {each: n for each, n in units.items() if each in self._below}
            units[reference] = max(units.values())
            self._run(
                {
                    (each, self._below[each] + side): n
                    for each, n in units.items()
                    for side in (0, 1)
                },
                partial(report, rows) if report else None,
            )
            # On a flat curve, the few errors of the first search can leave it far off.
            astray = [
                each
                for each, n in units.items()
                if abs(self._shares(each, n)[0] - 0.5) > _FARTHEST + 0.5 and searched.get(each) != n
            ]
            for each in astray:
                searched[each] = units[each]
                self._locate(each, units[each])
            if astray:
                continue
            found = {each: self._estimate(each, n) for each, n in units.items()}
            rows = [self._row(each, found) for each in chosen]
            judged = [each for each in units if not (losses_only and each == reference)]
            enough = {each: max(precision_db, share * found[each][0]) for each in judged}
            most = {each: exactly or self._most_units(each, precision_db) for each in judged}
            short = [
                each
                for each in judged
                if found[each][1] > enough[each] and units[each] < most[each]
            ]
            if not short:
                self._used |= units
                return rows
            for each in short:
                growth = min(1.1 * (found[each][1] / enough[each]) ** 2, 30)
                units[each] = min(math.ceil(units[each] * growth), most[each])

    def _most_units(self, contender: Contender, precision_db: float) -> int:
        lost = self.slips(contender).get("slips", 0) >= _LOST_LOCK
        return max(round((1 if lost else _MOST_EFFORT) * (0.3 / precision_db) ** 2), _FEWEST_UNITS)

    def alongside(self, contender: Contender, others: Sequence[Contender]) -> list[LossRow]:
        """Return the rows of `others` on just the noise that gave the contender's latest."""
        return self.measure(others, 1, losses_only=True, exactly=self._used[contender])

    def reference_snr_db(self) -> float:
        """Return roughly the SNR that the reference needs. Refuse a goal that it never reaches."""
        reference = self.reference
        self._locate_new([reference])
        if row := self._floors.get(reference):
            raise InputError(
                f"even {row.engine} on {row.trellis} never reaches {self.goal}: it has an "
                f"{row.floor} on {reference.link.label(reference.design)}"
            )
        snr_db = (self._below[reference] + 0.5) * GRID_DB
        if capture := reference.link.capture:
            capture.check_scale(snr_db)
        return snr_db

    def _slips(self, contender: Contender, points: Sequence[int]) -> dict[str, Any]:
        blocks = [sums for point in points for sums in self._sums[contender, point]]
        if not (contender.design.oversampling and blocks):
            return {}
        symbols = len(blocks) * self._block_symbols
        return {"slips": sum(sums[-1] for sums in blocks), "symbols": symbols}

    def slips(self, contender: Contender) -> dict[str, Any]:
        """Return an adaptive design's `slips` and `symbols` so far, on both sides of its SNR."""
        below = self._below.get(contender)
        return self._slips(contender, [] if below is None else [below, below + 1])

    def _row(self, contender: Contender, found: dict[Contender, tuple[float, float]]) -> LossRow:
        if contender in self._floors:
            return self._floors[contender]
        loss, half_width = (0.0, 0.0) if contender == self.reference else found[contender]
        label = (contender.design.trellis, contender.engine)
        return LossRow(
            *label, found[self.reference][0] + loss, loss, half_width, **self.slips(contender)
        )
