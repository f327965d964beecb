"""Find a capture's clock, or the reason why it has none that this receiver could follow."""

from collections.abc import Iterator
from itertools import islice, pairwise, product

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.fit.clock import Clock, Sampler, count_symbols, get_mean_rate
from rsse.fit.delay import centre_informative
from rsse.fit.excitation import check_informative, find_informative
from rsse.fit.pairing import describe_mismatches
from rsse.fit.phase import BLOCK, MIN_STEP
from rsse.fit.rate import PROBE, Anchor, find_anchors
from rsse.fit.raw import fewest_symbols
from rsse.fit.regression import Mask, Regression, explained
from rsse.fit.tracking import LAGS, get_likeness, track_clocks
from rsse.fit.verification import refuse_design
from rsse.loops import ACQUISITION
from rsse.trellis import Bits, Floats

MAX_SYMBOLS = 1 << 19  # that a fit tracks
_TRIED = 6  # anchors
_COVERAGE = 0.8  # of the informative symbols that both files cover, which the clocks should follow
_COMPARED_SYMBOLS = 1 << 14  # over which the two tracks' clocks are compared
_QUANTILES, _MIN_SPREAD = (0.1, 0.3, 0.5, 0.7, 0.9), 0.2  # bits between those of their difference
_RATE_TOLERANCE = 2e-3  # by which a clock may wander unseen between two segments
_SHOWN = 10  # discontinuities in a warning


def _get_overlap(clocks: list[Clock], sample_count: int, symbol_count: int) -> slice:
    """Return the symbols that both files cover, if the outer clocks were to run on steadily."""
    first, last, rate = clocks[0], clocks[-1], get_mean_rate(clocks)
    start = first.first - round(first.samples[0] / rate)
    stop = last.symbols.stop + round((sample_count - last.samples[-1]) / rate)
    return slice(max(start, 0), min(stop, symbol_count))


def _follows_both(heads: Floats, bits: Bits, informative: Mask, clock: Clock) -> bool:
    """Tell whether each track shows in the heads nearly all along the clock."""
    used = informative[clock.symbols]
    seen, bits = Sampler(heads, clock.rate).at(clock.samples), bits[clock.symbols]
    pulses = Regression(seen, bits, LAGS, used).pulses()
    models = (explained(pulses * own, bits, LAGS) for own in np.eye(2))
    alike = [get_likeness(seen[used], model[used]) for model in models if used.sum() > PROBE]
    return not alike or bool(np.quantile(alike, 1 - _COVERAGE, axis=1).min() > 0.3 * np.max(alike))


def _check_one_clock(heads: Floats, bits: Bits, informative: Mask, rate: float) -> None:
    """Track each track by itself, and refuse the two if their clocks diverge."""
    clocks, centred = [], centre_informative(bits, informative)
    for own in np.eye(2, dtype=np.int8):
        if (anchor := next(find_anchors(heads, centred * own, rate, quick=True), None)) is None:
            return
        clocks.append(track_clocks(heads, bits * own, informative, anchor, _COMPARED_SYMBOLS))
    for a, b in product(*clocks):
        shared = np.arange(max(a.first, b.first), min(a.symbols.stop, b.symbols.stop))
        shared = shared[informative[shared]]
        apart = (a.samples[shared - a.first] - b.samples[shared - b.first]) / rate
        # Clocks diverge gradually. A slip that only one track's tracker absorbed is abrupt.
        if len(shared) > 2 * PROBE and np.diff(np.quantile(apart, _QUANTILES)).min() > _MIN_SPREAD:
            raise InputError(
                f"the two tracks were written on different clocks: they part by "
                f"{np.ptp(apart):.1f} bits in {len(shared):,}. This receiver has one clock for both"
            )


def _check_rate(rate: float) -> None:
    if not limits.OVERSAMPLING[0] <= rate <= limits.OVERSAMPLING[1]:
        remedy = "decimate it first" if rate > 1 else "capture it at a higher rate"
        raise InputError(
            f"the capture has {rate:.4g} samples a bit, and the limits are 1 and 64: {remedy}"
        )


def _too_short(what: str, fewest: int) -> InputError:
    return InputError(
        f"the capture is too short to find the clock in: that needs {fewest:,} or more symbols "
        f"whose bits are known, and {what}"
    )


def _fewest(equaliser: int) -> int:
    return max(fewest_symbols(equaliser), ACQUISITION)


def check_long_enough(rows: int, equaliser: int) -> None:
    if rows < _fewest(equaliser):
        raise _too_short(f"one file has only {rows:,} rows", _fewest(equaliser))


def _describe_discontinuities(
    clocks: list[Clock], informative: Mask, overlap: slice
) -> Iterator[str]:
    """Yield warnings with the position of each slip, gap and phase step, and of unmatched rows."""
    events, unmatched, rate = [], [], get_mean_rate(clocks)
    # In filler alone, a clock is ambiguous by the filler's period.
    clocks = [clock for clock in clocks if informative[clock.symbols].sum() > BLOCK] or clocks
    for before, after in pairwise(clocks):
        start, stop = before.samples[-1], after.samples[0]
        skipped = after.first - (before.symbols.stop - 1)
        local_rate = np.mean(np.diff([before.samples[-4 * BLOCK :], after.samples[: 4 * BLOCK]]))
        jump = (stop - start) / local_rate - skipped
        if abs(jump) < MIN_STEP / 2 + _RATE_TOLERANCE * abs(skipped) * (skipped > PROBE):
            if informative[before.symbols.stop : after.first].sum() > 4 * BLOCK:
                unmatched.append((start, stop))
        elif jump > BLOCK and skipped > -BLOCK:
            events.append(f"a gap of {jump:,.0f} bits from sample {start:,.0f} to {stop:,.0f}")
        else:
            kind = "phase step" if abs(jump) < 0.5 else "slip"
            where = (
                f"near sample {(start + stop) / 2:,.0f}"
                if (stop - start) / rate < PROBE
                else f"between samples {start:,.0f} and {stop:,.0f}"
            )
            events.append(f"a {kind} of {jump:+,.2f} bits {where}")
    if events:
        more = f", and {len(events) - _SHOWN:,} more" * (len(events) > _SHOWN)
        yield (
            f"the capture's clock is discontinuous against its bits: {', '.join(events[:_SHOWN])}"
            f"{more}. Each of the {len(clocks):,} segments was aligned by itself"
        )
    first, last = clocks[0], clocks[-1]
    if informative[overlap.start : first.first].sum() > PROBE:
        start = max(first.samples[0] - (first.first - overlap.start) * rate, 0)
        unmatched.append((start, first.samples[0]))
    if informative[last.symbols.stop : overlap.stop].sum() > PROBE:
        stop = last.samples[-1] + (overlap.stop - last.symbols.stop) * rate
        unmatched.append((last.samples[-1], stop))
    yield from describe_mismatches(np.array(unmatched, np.int64).reshape(-1, 2))


def _track_anchor(
    heads: Floats, bits: Bits, anchor: Anchor, max_symbols: int
) -> tuple[list[Clock], Bits, Mask]:
    """Return the clocks, their bits (tiled if the capture repeats them) and the bits' mask."""
    period, symbols = len(bits), round(len(heads) / anchor.rate)
    if symbols > 1.5 * period:
        before = round(anchor.sample / anchor.rate) + PROBE
        moved = anchor._replace(symbol=before + (anchor.symbol - before) % period)
        tiled = np.resize(bits, (symbols + period + 2 * PROBE, 2))
        informative = find_informative(tiled)
        clocks = track_clocks(heads, tiled, informative, moved, max_symbols)
        if count_symbols(clocks) > 1.25 * period + 4 * PROBE:
            return clocks, tiled, informative
    informative = find_informative(bits)
    if anchor.symbol + PROBE // 2 > period:
        return [], bits, informative
    return track_clocks(heads, bits, informative, anchor, max_symbols), bits, informative


def find_clocks(
    heads: Floats, written: Bits, equaliser: int, hint: float | None, max_symbols: int = MAX_SYMBOLS
) -> tuple[list[Clock], Bits, list[str]]:
    """Return the clock of each segment in sample order, the bits that they index, and warnings.

    Segments end at each slip, gap and phase step, and cover up to `max_symbols` in all.
    """
    fewest = _fewest(equaliser)
    searched = np.resize(written, (max(len(written), fewest), 2))  # in case they repeat
    check_informative(searched, fewest)
    centred = centre_informative(searched, find_informative(searched))

    def count_shared(clocks: list[Clock], informative: Mask) -> int:
        overlap = _get_overlap(clocks, len(heads), len(informative))
        return min(int(informative[overlap].sum()), max_symbols)

    tried: list[tuple[int, float, list[Clock], Bits, Mask]] = []
    for anchor in islice(find_anchors(heads, centred, hint), _TRIED):
        clocks, bits, informative = _track_anchor(heads, written, anchor, max_symbols)
        tracked = sum(int(informative[clock.symbols].sum()) for clock in clocks)
        clocks = clocks or [Clock(anchor.symbol, anchor.sample + anchor.rate * np.arange(2))]
        tried.append((tracked, anchor.rate, clocks, bits, informative))
        if tracked and tracked >= min(4 * fewest, _COVERAGE * count_shared(clocks, informative)):
            break
    if not tried:
        check_long_enough(len(written), equaliser)
        raise InputError(
            "the capture never locks to its bits, at any rate from 1 to 64 samples a bit: check "
            "that the two files belong together and give levels, not transitions (NRZI). If they "
            "overlap only far from their starts, give the rate with --oversampling"
        )
    tracked, anchor_rate, clocks, bits, informative = max(tried, key=lambda each: each[0])
    _check_rate(rate := get_mean_rate(clocks))
    shared = max(count_shared(clocks, informative), tracked)
    if shared < fewest:
        raise _too_short(f"at {rate:.4g} samples a bit the files share {shared:,}", fewest)
    longest = max(clocks, key=lambda clock: len(clock.samples))
    if (
        tracked < _COVERAGE * shared
        or len(clocks) > 1
        or not _follows_both(heads, bits, informative, longest)
    ):
        _check_one_clock(heads, bits, informative, anchor_rate)

    overlap = _get_overlap(clocks, len(heads), len(bits))
    is_truncated = overlap.stop - overlap.start > max_symbols
    if len(heads) > max_symbols * rate:  # the rest was not searched
        overlap = slice(clocks[0].first, clocks[-1].symbols.stop)
    warnings = [*_describe_discontinuities(clocks, informative, overlap)] if tracked else []
    if tracked < fewest or len(longest.samples) < ACQUISITION - 2 * BLOCK:
        raise refuse_design(
            f"the capture never locks to its bits for long: at {rate:.4g} samples a bit it follows "
            f"them for {tracked:,} of {shared:,} symbols, and at most {len(longest.samples):,} on "
            f"one continuous clock. That is too short: a fit needs {fewest:,}, and the loops "
            f"{ACQUISITION:,} in a row",
            warnings,
        )
    if is_truncated:
        warnings.append(
            f"only samples {clocks[0].samples[0]:,.0f} to {clocks[-1].samples[-1]:,.0f} were "
            f"fitted: an adaptive fit tracks at most {max_symbols:,} symbols"
        )
    if hint and abs(rate / hint - 1) > 0.02:
        warnings.append(
            f"the capture has {rate:.5g} samples a bit, not the {hint:g} that was given"
        )
    return clocks, bits, warnings
