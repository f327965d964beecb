"""Align a capture of one sample a bit with its written bits, through an unknown channel."""

import numpy as np

from rsse.engines.alignment import Segment, align
from rsse.fit.excitation import find_informative
from rsse.fit.regression import explained, shared_rows
from rsse.trellis import Bits, Floats, Ints

_LAGS = range(-5, 6)  # of the linear estimator of the bits
_WINDOW_ROWS, _WINDOW_COUNT = 512, 8  # among which the first estimator is chosen
_MAX_TRAINING_ROWS = 1 << 15
_ROUND_COUNT = 3
_RIDGE = 1e-4  # of the inputs' power, for data that does not excite every tap


def _get_inputs(heads: Floats, rows: Ints) -> Floats:
    """Return the estimator's inputs, as [row, lag, head]."""
    return heads.take(rows[:, None] - _LAGS, axis=0, mode="clip")


def _train_estimator(heads: Floats, bits: Bits, rows: Ints, symbols: Ints) -> tuple[Floats, Floats]:
    """Return the taps and the constant of the least-squares estimate of `symbols` at `rows`."""
    step = len(rows) // _MAX_TRAINING_ROWS + 1
    rows, targets = rows[::step], bits[symbols[::step]].astype(float)
    inputs = _get_inputs(heads, rows).reshape(len(rows), -1)
    mean = inputs.mean(axis=0)
    gram = (inputs - mean).T @ (inputs - mean)
    gram += _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
    weights = np.linalg.lstsq(gram, (inputs - mean).T @ targets)[0]
    return weights.reshape(-1, 2, 2).swapaxes(1, 2), targets.mean(axis=0) - mean @ weights


def _select_first_rows(heads: Floats, bits: Bits, shared: range, delay: int) -> Ints:
    """Return a window of rows that follow their bits at about `delay`, and hold no slip."""
    rows = np.arange(shared.start, shared.stop)
    informative = find_informative(bits[shared.start - delay : shared.stop - delay])
    rows = rows[informative] if informative.sum() > max(len(rows) / 8, _WINDOW_ROWS) else rows
    if len(rows) < 2 * _WINDOW_ROWS:
        return rows
    windows = rows[: len(rows) // _WINDOW_ROWS * _WINDOW_ROWS].reshape(-1, _WINDOW_ROWS)
    window_bits = bits[windows - delay].astype(np.float32)
    window_bits -= window_bits.mean(axis=1, keepdims=True)
    products = (heads[windows].swapaxes(1, 2) @ window_bits).reshape(len(windows), 4)
    scores = np.sum(products**2, axis=1)
    best = np.argsort(-scores)[:_WINDOW_COUNT]

    def get_error(rows: Ints) -> float:
        """A long pulse correlates on both sides of a small slip, but fits only one."""
        taps, constant = _train_estimator(heads, bits, rows, rows - delay)
        estimates = np.einsum("nlh,lth->nt", _get_inputs(heads, rows), taps) + constant
        return float(np.mean((estimates - bits[rows - delay]) ** 2) / bits[rows - delay].var())

    return min(windows[best[scores[best] >= scores.max() / 2]], key=get_error)


def _find_period(bits: Bits) -> int | None:
    """Return the shortest period of bits that repeat throughout, for a quarter or more of them."""
    symbols = (bits[:, 0] + 3 * bits[:, 1]).astype(np.int8).tobytes()
    period = symbols.find(symbols[: len(symbols) // 4 + 1], 1)
    return period if period > 0 and symbols[period:] == symbols[:-period] else None


def _align_periodic(decisions: Bits, bits: Bits, delay: int, period: int) -> list[Segment]:
    """Align with one period, so that no end of `bits` looks like a slip by whole periods."""
    segments = align(decisions, bits[:period], delay=delay, periodic=True)
    if not segments:
        return []
    centre = (segments[0].symbols.start + segments[-1].symbols.stop) / 2
    shift = period * round((centre - len(bits) / 2) / period)
    delays = [segment.delay + shift for segment in segments]
    clipped = (
        Segment(max(start, delay), min(stop, len(bits) + delay), delay)
        for (start, stop, _), delay in zip(segments, delays, strict=True)
    )
    return [segment for segment in clipped if segment.row_count > 0]


def align_samples(heads: Floats, bits: Bits, delay: int) -> list[Segment]:
    """Return the segments of `heads` that follow `bits`, given a strong tap's `delay` in one.

    Each segment's delay is that of the same tap. If the noise hides every slip, the result is the
    one segment that both arrays cover at `delay`.
    """
    shared = shared_rows(len(heads), len(bits), range(delay, delay + 1))
    rows = _select_first_rows(heads, bits, shared, delay)
    symbols, segments = rows - delay, list[Segment]()
    period = _find_period(bits)
    for _ in range(_ROUND_COUNT):
        taps, constant = _train_estimator(heads, bits, rows, symbols)
        estimates = explained(taps, heads, _LAGS) + constant
        decisions = np.where(estimates > 0, np.int8(1), np.int8(-1))
        if period:
            new_segments = _align_periodic(decisions, bits, delay, period)
        else:
            new_segments = align(decisions, bits, delay=delay)
        is_stable = [each.delay for each in new_segments] == [each.delay for each in segments]
        segments = new_segments or segments
        if is_stable or not new_segments:
            break
        rows = np.concatenate([np.arange(each.start, each.stop) for each in segments])
        symbols = rows - np.repeat([s.delay for s in segments], [s.row_count for s in segments])
    return segments or [Segment(shared.start, shared.stop, delay)]
