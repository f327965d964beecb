"""BER curves, with the information of soft output."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design
from rsse.errors import DesignWarning, InputError, real_number, whole_number
from rsse.kernel.information import least_cost
from rsse.kernel.simulation import BATCH_SYMBOLS
from rsse.medium import Medium
from rsse.studies.arguments import takes_numpy
from rsse.studies.contender import Contender, contenders, described, floating, without_noise
from rsse.studies.counter import LARGEST_BLOCK, Block, open_counter
from rsse.studies.folder import StudyFolder
from rsse.studies.frames import Sums, added, cell_symbols
from rsse.studies.intervals import FEW_CELLS, ber_interval, information_interval
from rsse.studies.link import Link, linked
from rsse.trellis import Trellis

DEFAULT_ERRORS = 1000
DEFAULT_SYMBOLS = 10**9
_REPORT_SECONDS = 0.25


@dataclass(frozen=True)
class BerPoint:
    """One detector at one SNR. With no errors, `ber` is 0 and `ci_high` is the upper bound.

    Soft output has an `information`, in bits a bit, with its own 95% interval. An adaptive
    design has `slips`: how often its clock gained or lost bits. They do not count as errors.
    """

    trellis: Trellis
    engine: str
    snr_db: float
    bits: int
    errors: int
    ber: float
    ci_low: float
    ci_high: float
    information: float | None = None
    information_low: float | None = None
    information_high: float | None = None
    predicted_ber: float | None = None  # an estimate, if one was asked for
    slips: int | None = None

    def as_dict(self) -> dict[str, Any]:
        known = {name: value for name, value in asdict(self).items() if value is not None}
        return known | {"trellis": list(self.trellis)}


def _blocks(chosen: Sequence[Contender], snr_db: float, symbols: int) -> Iterator[Block]:
    """Yield blocks that start small, so that an easy point is not run far past its errors."""
    batch = 0
    while (left := symbols - batch * BATCH_SYMBOLS) > 0:
        size = min(max(batch // 4, 1), LARGEST_BLOCK)
        yield Block(tuple(chosen), snr_db, batch, min(size * BATCH_SYMBOLS, left))
        batch += size


def _point(contender: Contender, snr_db: float, symbols: int, sums: Sums) -> BerPoint:
    bits, (errors, squares, *costs) = 2 * symbols, sums
    design, engine, link = contender
    slips, cell = costs.pop() if design.oversampling else None, cell_symbols(link.medium)
    figures: list[Any] = [errors / bits, *ber_interval(errors, squares, symbols, cell)]
    if costs:
        cost, cost_squares = least_cost(np.array(costs, dtype=float))
        cost = min(cost, bits)  # a scale of 0 costs one bit a bit
        figures += [1 - cost / bits, *information_interval(cost, cost_squares, symbols, cell)]
    return replace(BerPoint(design.trellis, engine, snr_db, bits, errors, *figures), slips=slips)


def _predicted(point: BerPoint, design: Design, link: Link) -> BerPoint:
    from rsse.studies.prediction import predict_link_ber

    hard = floating(design.replace(soft=False), point.trellis).design
    return replace(point, predicted_ber=predict_link_ber(hard, link, point.snr_db))


def _symbols_left(
    best: BerPoint, later: Sequence[float], errors: int | None, symbols: int, stop_below: float
) -> float:
    """Estimate the symbols still to run, taking the curve through `best` to be a Q function."""
    normal, needed = NormalDist(), []
    margin = normal.inv_cdf(min(best.ber or best.ci_high, 0.49))
    for snr_db in (best.snr_db, *later):
        rate = normal.cdf(margin * 10 ** ((snr_db - best.snr_db) / 20))
        if rate < stop_below:
            needed.append(min(20 / stop_below, symbols))
            break
        needed.append(min(errors / (2 * rate), symbols) if errors and rate else symbols)
    return max(needed[0] - best.bits / 2, 0) + sum(needed[1:])


def _checked_snrs(snr_db: float | Iterable[float]) -> list[float]:
    values = list(snr_db) if isinstance(snr_db, Iterable) else [snr_db]
    if not 1 <= len(values) <= limits.SNR_POINTS:
        raise InputError(f"give 1 to {limits.SNR_POINTS} SNR points, not {len(values)}")
    return sorted({real_number("snr", value, *limits.SNR_DB) + 0.0 for value in values})


def _save(folder: StudyFolder, title: str, points: Sequence[BerPoint]) -> None:
    """Write the points with those that the folder holds. Of two at one place, the longer stays."""
    from rsse.plots.ber import plot_ber

    curves: dict[tuple[Trellis, str], dict[float, BerPoint]] = {}
    for point in [*folder.extend("points", BerPoint), *points]:
        curve = curves.setdefault((point.trellis, point.engine), {})
        held = curve.get(point.snr_db, point)
        longer = held if held.bits > point.bits else point
        estimate = held.predicted_ber if point.predicted_ber is None else point.predicted_ber
        curve[point.snr_db] = replace(longer, predicted_ber=estimate)
    every = [curve[snr_db] for curve in curves.values() for snr_db in sorted(curve)]
    rows = [point.as_dict() for point in every]
    folder.write_results({"snr_db": sorted({p.snr_db for p in every}), "points": rows}, rows)
    plot_ber(title, every, folder.path / "ber.png")


@takes_numpy
def ber_curves(
    design: Design,
    snr_db: float | Iterable[float],
    *,
    trellises: Iterable[str | Iterable[int]] | None = None,
    engines: Iterable[str] | None = None,
    medium: str | Medium | None = None,
    equaliser: int | None = None,
    adaptive: bool = False,
    errors: int | None = None,
    symbols: int | None = None,
    stop_below: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    predict: bool = False,
    progress: Callable[[list[BerPoint], float], None] | None = None,
) -> list[BerPoint]:
    """Measure the BER of each trellis on each engine, all on the same data and noise.

    An SNR is done when every detector has `errors` errors, or after `symbols` symbols. `symbols`
    defaults to 1e9, and `errors` to 1000 unless `symbols` is given. The sweep ends at the first
    SNR where every BER is under `stop_below`. The engine defaults to `"fixed"` if the design names
    a word length, and otherwise to `"float"`. A soft design's points also have its information.

    The channel is the design's target in white noise, without any equaliser. A `medium` gives raw
    read-back instead, for the design's equaliser. If it has none, or if `equaliser` is given, an
    equaliser of that many taps (by default 11) and a target as long as the design's are designed
    for each SNR. With `adaptive`, so is the adaptive front end, unless the design has one.

    `out` is a folder for ber.csv, ber.json and ber.png, which a later call resumes or extends.
    `predict` adds the error-event estimate. `progress` receives the points so far and the seconds
    left.
    """
    snrs = _checked_snrs(snr_db)
    design, link = linked(without_noise(design), medium, equaliser, adaptive)
    chosen = contenders(design, trellises, engines, link)
    if errors is not None:
        errors = whole_number("errors", errors, 1, limits.STUDY_SYMBOLS)
    elif symbols is None:
        errors = DEFAULT_ERRORS
    symbols = DEFAULT_SYMBOLS if symbols is None else symbols
    symbols = whole_number("symbols", symbols, 1, limits.STUDY_SYMBOLS)
    least = 0 if stop_below is None else real_number("stop_below", stop_below, *limits.STOP_BELOW)
    settings = {
        "design": link.options(design),
        **link.settings(),
        "detectors": [described(contender) for contender in chosen],
        "snr_db": snrs,
        "errors": errors,
        "symbols": symbols,
        **({"stop_below": least} if least else {}),
    }

    points: list[BerPoint] = []
    with open_counter("ber", settings, seed, jobs, scheduler, out) as counter:
        reported, hinted = time.monotonic(), bool(least) or errors is None
        for index, snr in enumerate(snrs):
            done, later = 0, snrs[index + 1 :]
            sums: list[Sums] = [[] for _ in chosen]
            for block, counts in counter.count(_blocks(chosen, snr, symbols)):
                done += block.symbols
                sums = [added(*both) for both in zip(sums, counts, strict=True)]
                latest = [_point(c, snr, done, own) for c, own in zip(chosen, sums, strict=True)]
                best = min(latest, key=lambda point: point.errors)
                enough = (errors and best.errors >= errors) or all(
                    p.ci_high < least for p in latest
                )
                if enough and done >= FEW_CELLS * cell_symbols(link.medium):
                    break
                if progress and counter.rate and time.monotonic() > reported + _REPORT_SECONDS:
                    reported = time.monotonic()
                    left = _symbols_left(best, later, errors, symbols, least)
                    progress(points + latest, left / counter.rate)
            points += latest
            if all(point.ber < least for point in latest):
                break
            if later and not hinted and not best.errors:
                hinted = True
                warnings.warn(
                    f"no errors at {snr:g} dB, so each higher SNR will also run for {symbols:,} "
                    "symbols: --stop-below BER ends a sweep early",
                    DesignWarning,
                    stacklevel=3,
                )

        points = [point for first in range(len(chosen)) for point in points[first :: len(chosen)]]
        if predict:
            points = [_predicted(point, design, link) for point in points]
        if counter.folder:
            _save(counter.folder, link.label(design), points)
    return points
