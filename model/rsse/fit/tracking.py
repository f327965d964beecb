"""Track a capture's clock along its known bits, and split it where its phase is discontinuous."""

from collections.abc import Iterator

import numpy as np

from rsse.engines.alignment import align
from rsse.fit.clock import Clock, Sampler, count_symbols, get_mean_rate
from rsse.fit.phase import BLOCK, find_steps, get_slopes, measure_phases, sum_blocks
from rsse.fit.rate import PROBE, Anchor
from rsse.fit.regression import Mask, Regression, explained
from rsse.trellis import Bits, Floats, Ints

LAGS = range(-5, 7)  # of the pulses by which a clock is tracked
_PROPORTIONAL_GAIN, _INTEGRAL_GAIN = 0.5, 0.1  # per block
_MIN_GAIN = 0.4  # of the capture's differences on the model's, in a block that follows its bits
_MIN_ACTIVITY = 1 / 8  # of a typical block's differences: a block below this shows no clock
_MAX_MISSES = 16  # blocks that do not follow the bits, less those that do: the lock is then lost
_PERIODS = range(8, 65)  # symbols, of the structure that bytes or code words give the bits
_MIN_BLOCKS = 6  # of a segment
_TRAINING_SPANS = (2 * PROBE, 32 * PROBE)  # symbols: each gives pulses good enough for the next
_SEARCH_PHASES = (0, 0.5)  # bits
_CENTRED = np.arange(BLOCK) - (BLOCK - 1) / 2


def _interpolate_blocks(first: int, middles: Floats) -> Clock:
    """Return the clock that passes through the middle of each block from symbol `first`."""
    from scipy.interpolate import make_interp_spline

    centres = np.arange(len(middles)) * BLOCK - _CENTRED[0]
    return Clock(first, make_interp_spline(centres, middles, k=1)(np.arange(len(middles) * BLOCK)))


def _smooth(values: Floats, weights: Floats, stiffness: float) -> Floats:
    """Return the curve of least weighted error plus `stiffness` times its squared curvature."""
    from scipy.linalg import solveh_banded

    inner, line = np.ones(len(values) - 2), np.linspace(values[0], values[-1], len(values))
    bands = [
        np.r_[0, 0, inner],
        np.r_[0, np.convolve(inner, [-2, -2])],
        np.convolve(inner, [1, 4, 1]),
    ]
    weights = weights + 1e-4  # keeps the system positive definite where no block shows the clock
    system = stiffness * np.array(bands) + np.outer([0, 0, 1], weights)
    return line + solveh_banded(system, weights * (values - line))


def _smooth_segments(segments: list[tuple[int, Floats, Floats]]) -> list[Clock]:
    """Return a smooth clock for each (first symbol, block middles, weights).

    Cross-validation on the odd blocks chooses one stiffness for all.
    """

    def get_validation_error(stiffness: float) -> float:
        total = 0.0
        for _, middles, weights in segments:
            odd = np.arange(len(middles)) % 2
            smooth = _smooth(middles, weights * (1 - odd), stiffness)
            total += odd * weights @ (smooth - middles) ** 2
        return total

    stiffness = min(10.0 ** np.arange(-1, 11), key=get_validation_error)
    return [
        _interpolate_blocks(first, _smooth(middles, weights, stiffness))
        for first, middles, weights in segments
    ]


def _remove_periodic(values: Floats, rows: Ints) -> Floats:
    """Return `values` without the periodic component that is strongest in `rows`.

    Text has one, since some bits of every byte are equal. It matches at any multiple of its period.
    """
    used = values[rows[: 1 << 13]]
    period = max(_PERIODS, key=lambda lag: np.vdot(used[lag:], used[:-lag]))
    return values - (np.roll(values, period, axis=0) + np.roll(values, -period, axis=0)) / 2


class _Tracker:
    """A data-aided timing loop, with the pulses that the capture shows on `clocks`."""

    def __init__(
        self, sampler: Sampler, bits: Bits, informative: Mask, clocks: list[Clock]
    ) -> None:
        self._sampler, self._rate = sampler, get_mean_rate(clocks)
        symbols = np.concatenate([np.arange(c.first, c.symbols.stop) for c in clocks])
        heads, used = sampler.at(np.concatenate([c.samples for c in clocks])), informative[symbols]
        # Pulses that are fitted to filler would absorb any error of its phase.
        fit = Regression(heads, bits[symbols], LAGS, used if used.sum() > PROBE // 2 else None)
        self._model = explained(fit.pulses(), bits, LAGS) + fit.level()
        self._slopes = get_slopes(self._model)
        rows = symbols[used]
        self._differences = np.diff(self._model, axis=0, prepend=self._model[:1])
        aperiodic = _remove_periodic(self._differences, rows)
        self._reference = np.where(informative[:, None], aperiodic, self._differences)
        self._typical_weight, self._typical_activity = (
            BLOCK * np.vdot(a[rows], b[rows]) / max(len(rows), 1) + 1e-30
            for a, b in ((self._slopes, self._slopes), (self._differences, self._reference))
        )

    def _judge_blocks(self, heads: Floats, symbols: slice) -> np.ndarray:
        """Return 1 for each block that follows its bits, −1 for each that does not, or else 0."""
        actual = np.diff(heads.reshape(-1, BLOCK, 2), axis=1)
        expected, reference = (
            each[symbols].reshape(-1, BLOCK, 2)[:, 1:]
            for each in (self._differences, self._reference)
        )
        activity = np.einsum("bnh,bnh->b", expected, reference)
        margin = np.einsum("bnh,bnh->b", actual, reference) - _MIN_GAIN * activity
        return np.sign(margin) * (activity > _MIN_ACTIVITY * self._typical_activity)

    def _track_blocks(self, first: int, middle: float, step: int, bounds: range) -> list[float]:
        """Return the middle sample of every block from symbol `first`, `step` symbols apart.

        It ends where the lock is lost, or at the `bounds` of the samples.
        """
        middles: list[float] = []
        rate, miss_count, locked_count = self._rate, 0, 0
        while (
            0 <= first <= len(self._model) - BLOCK
            and bounds.start <= middle < bounds.stop
            and miss_count < _MAX_MISSES
        ):
            symbols = slice(first, first + BLOCK)
            heads, slopes = self._sampler.at(middle + _CENTRED * rate), self._slopes[symbols]
            weight = max(np.vdot(slopes, slopes), self._typical_weight / 2)
            error = float(np.vdot(heads - self._model[symbols], slopes) / weight)
            error = min(max(error, -0.5), 0.5) * self._rate
            middles.append(middle := middle - _PROPORTIONAL_GAIN * error)
            verdict = int(self._judge_blocks(heads, symbols)[0])
            miss_count = max(miss_count - verdict, 0)
            if verdict > 0 and not miss_count:
                locked_count = len(middles)
            rate -= _INTEGRAL_GAIN * error / step
            rate = min(max(rate, 0.9 * self._rate), 1.1 * self._rate)
            first, middle = first + step, middle + step * rate
        return middles[:locked_count]

    def _refine_anchor(self, symbol: int, sample: float) -> float:
        """Return the sample within a bit of `sample` at which written `symbol` fits best."""
        symbols = np.arange(max(symbol - 2 * BLOCK, 0), min(symbol + 2 * BLOCK, len(self._model)))

        def get_error(candidate: float) -> float:
            heads = self._sampler.at(candidate + (symbols - symbol) * self._rate)
            return float(np.var(heads - self._model[symbols], axis=0).sum())

        return float(min(sample + np.arange(-1, 1.1, 0.25) * self._rate, key=get_error))

    def track(self, symbol: int, sample: float, bounds: range) -> Clock | None:
        """Return the unsmoothed clock around an anchor, as far both ways as it stays locked."""
        middle = self._refine_anchor(symbol, sample) - _CENTRED[0] * self._rate
        after = self._track_blocks(symbol, middle, BLOCK, bounds)
        before = self._track_blocks(symbol - BLOCK, middle - BLOCK * self._rate, -BLOCK, bounds)
        if len(before) + len(after) < _MIN_BLOCKS:
            return None
        return _interpolate_blocks(symbol - BLOCK * len(before), np.r_[before[::-1], after])

    def _measure_blocks(self, clock: Clock, iterations: int) -> tuple[Floats, Floats]:
        """Return each block's own estimate of its middle sample, and that estimate's weight."""
        samples, symbols = clock.samples.reshape(-1, BLOCK).copy(), clock.symbols
        for _ in range(iterations):
            heads = self._sampler.at(samples.ravel())
            errors, weights = measure_phases(heads - self._model[symbols], self._slopes[symbols])
            verdicts = self._judge_blocks(heads, symbols)
            samples -= (np.clip(errors, -0.5, 0.5) * self._rate * (verdicts != 0))[:, None]
        return samples.mean(axis=1), weights / self._typical_weight * (verdicts > 0)

    def split(self, clocks: list[Clock]) -> list[Clock]:
        """Return smooth clocks for the segments between the phase steps of unsmoothed ones."""
        segments = []
        for clock in clocks:
            middles, weights = self._measure_blocks(clock, iterations=3)
            phases = (middles - middles[0]) / self._rate - BLOCK * np.arange(len(middles))
            blocks = np.flatnonzero(weights)
            parts = np.split(blocks, np.searchsorted(blocks, find_steps(phases, weights)[0]))
            for index, part in enumerate(parts):
                # A step lies inside one of the two blocks beside it.
                if (
                    len(part := part[index > 0 : len(part) - (index < len(parts) - 1)])
                    >= _MIN_BLOCKS
                ):
                    kept = slice(part[0], part[-1] + 1)
                    segments.append(
                        (clock.first + BLOCK * int(kept.start), middles[kept], weights[kept])
                    )
        return _smooth_segments(segments)

    def refine(self, clocks: list[Clock]) -> list[Clock]:
        """Return the clocks, measured again from their smooth versions."""
        return _smooth_segments([(each.first, *self._measure_blocks(each, 1)) for each in clocks])


def _get_longest(clocks: list[Clock], informative: Mask) -> Clock:
    return max(clocks, key=lambda clock: informative[clock.symbols].sum())


def _find_uncovered(clocks: list[Clock], bounds: range, rate: float) -> Iterator[tuple[range, int]]:
    """Yield each interval of samples that could hold another segment, and its expected symbol."""
    clocks = sorted(clocks, key=lambda clock: clock.samples[0])
    starts = [bounds.start, *(int(clock.samples[-1]) + 1 for clock in clocks)]
    stops = [*(int(clock.samples[0]) for clock in clocks), bounds.stop]
    symbols = [clocks[0].first - round((stops[0] - starts[0]) / rate)]
    symbols += [clock.symbols.stop for clock in clocks]
    for start, stop, symbol in zip(starts, stops, symbols, strict=True):
        if stop - start > PROBE * rate:
            yield range(start, stop), symbol


def _track_remainder(
    tracker: _Tracker,
    sampler: Sampler,
    bits: Bits,
    informative: Mask,
    clocks: list[Clock],
    bounds: range,
) -> list[Clock]:
    """Return the unsmoothed clocks of the segments within `bounds` that `clocks` do not cover.

    A linear estimator slices the bits on a free-running clock. The aligner finds their symbols
    wherever that clock's phase happens to be good, and each such place is an anchor.
    """
    longest, rate = _get_longest(clocks, informative), get_mean_rate(clocks)
    found: list[Clock] = []
    lags = range(1 - LAGS.stop, 1 - LAGS.start)
    estimator = Regression(
        bits[longest.symbols], sampler.at(longest.samples), lags, informative[longest.symbols]
    )
    for phase in _SEARCH_PHASES:
        for interval, symbol in _find_uncovered(clocks + found, bounds, rate):
            grid = np.arange(interval.start + phase * rate, interval.stop, rate)
            estimates = explained(estimator.pulses(), sampler.at(grid), lags) + estimator.level()
            decisions, start = np.where(estimates > 0, np.int8(1), np.int8(-1)), interval.start
            for segment in align(decisions, bits, delay=-symbol):
                for row in range(segment.start + 2 * BLOCK, segment.stop - BLOCK, 4 * BLOCK):
                    if grid[row] < start or not informative[row - segment.delay]:
                        continue
                    remainder = range(start, interval.stop)
                    if clock := tracker.track(row - segment.delay, grid[row], remainder):
                        found.append(clock)
                        start = int(clock.samples[-1]) + 1
    return found


def _limit_samples(anchor: Anchor, symbol_count: int, sample_count: int) -> range:
    """Return the samples of `symbol_count` symbols around the anchor."""
    span = round(symbol_count * anchor.rate)
    start = max(0, min(round(anchor.sample) - span // 2, sample_count - span))
    return range(start, min(start + span, sample_count))


def track_clocks(
    heads: Floats, bits: Bits, informative: Mask, anchor: Anchor, max_symbols: int
) -> list[Clock]:
    """Return the clock of each segment that follows the bits, in sample order.

    It covers `max_symbols` around the anchor. All clocks have the same phase on their bits.
    """
    sampler, rate = Sampler(heads, anchor.rate), anchor.rate
    symbol, sample = anchor.symbol, anchor.sample
    clocks = [Clock(symbol - PROBE // 2, sample + (np.arange(PROBE) - PROBE // 2) * rate)]
    for span in (*_TRAINING_SPANS, max_symbols):
        bounds = _limit_samples(anchor, min(span, max_symbols), len(heads))
        tracker = _Tracker(sampler, bits, informative, clocks)
        clock = tracker.track(symbol, sample, bounds)
        if not (clocks := tracker.split([clock] if clock else [])):
            return []
        longest, rate = _get_longest(clocks, informative), get_mean_rate(clocks)
        rows = np.flatnonzero(informative[longest.symbols])
        row = int(rows[len(rows) // 2]) if len(rows) else len(longest.samples) // 2
        symbol, sample = longest.first + row, longest.samples[row]

    uncovered = informative.copy()
    for clock in clocks:
        uncovered[clock.symbols] = False
    if uncovered.sum() >= PROBE or count_symbols(clocks) < 0.5 * len(bounds) / rate:
        clocks += tracker.split(
            _track_remainder(tracker, sampler, bits, informative, clocks, bounds)
        )
    return tracker.refine(sorted(clocks, key=lambda clock: clock.samples[0]))


def get_likeness(heads: Floats, model: Floats) -> Floats:
    """Return the correlation of the heads' differences with the model's, around each block."""
    actual, expected = (np.diff(each, axis=0, prepend=each[:1]) for each in (heads, model))

    def sum_around(values: Floats) -> Floats:
        return np.convolve(sum_blocks(values), np.ones(_MAX_MISSES), "same")

    powers = sum_around(actual**2) * sum_around(expected**2)
    return sum_around(actual * expected) / np.sqrt(powers + 1e-30)
