"""Lists the rows of a fixed-point output that lie in a zero cycle longer than the survivors.

It applies the test of `fixed/zero_cycle.py` to hard and soft output alike. That block sees only
`llr_window` symbols ahead. Here the whole run is known, so its first rows are listed too.
So are the zero cycles that the block does not know: of a longer period, or of one track alone.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rsse.analysis.periodic_errors import Pattern, find_periodic_errors
from rsse.engines.stretches import runs
from rsse.fixed.nulls import Nulls, find_nulls, get_null_shift
from rsse.fixed.sizing.records import TrellisRecord
from rsse.fixed.zero_cycle import MISMATCH_PENALTY, get_counter_limits
from rsse.stages import Stage
from rsse.trellis import Ints

_GROUP_BITS = 8  # of one track or interleave, whose mismatches are counted together
_MISMATCHES_PER_GROUP = _GROUP_BITS // (MISMATCH_PENALTY + 1)  # which leave a counter unchanged
_EXTRA_GROUPS = 4  # by which a span with mismatches may be longer than the threshold
# Rows, two bits each, are packed in words that hold a group for each mask: tracks, or interleaves.
_TRACK_MASKS = np.array([0x5555, 0xAAAA], "<u2")
_INTERLEAVE_MASKS = np.array([0x11111111 << bit for bit in range(4)], "<u4")
_ALIGNMENT = 2 * _GROUP_BITS  # rows
# Rows on each side of a span. Where two paths tie, the decisions jump between them and show no run.
_MARGIN = 64


def _find_spans(mismatch_counts: np.ndarray, min_groups: int) -> Ints:
    """Return the start and stop of each interval of groups that takes a counter to its threshold.

    `mismatch_counts` is indexed [track or interleave, group].
    """
    spans, totals = [np.empty((0, 2), np.int64)], mismatch_counts.astype(np.int16)
    for length in range(2, min_groups + _EXTRA_GROUPS + 1):
        totals = totals[:, :-1] + mismatch_counts[:, length - 1 :]
        max_mismatches = _MISMATCHES_PER_GROUP * (length - min_groups)
        if length >= min_groups and (is_long := totals <= max_mismatches).any():
            spans.append(runs(is_long.any(axis=0)) + np.array([0, length - 1]))
    return np.concatenate(spans)


def _find_null_runs(positive: np.ndarray, nulls: Nulls, min_groups: int) -> Iterator[Ints]:
    """Yield the intervals of rows at a null at DC or Nyquist. `positive` starts two rows early."""
    differs = positive[2:] != (positive[:-2] if all(nulls) else positive[1:-1])
    packed = np.packbits(differs, bitorder="little")
    mismatches = packed if nulls.dc else ~packed
    for masks in (_TRACK_MASKS, _INTERLEAVE_MASKS)[: sum(nulls)]:
        group_rows = 4 * masks.itemsize
        words = mismatches[: len(differs) // group_rows * masks.itemsize].view(masks.dtype)
        yield group_rows * _find_spans(np.bitwise_count(words & masks[:, None]), min_groups)


def _find_pattern_runs(positive: np.ndarray, pattern: Pattern, min_groups: int) -> Ints:
    """Return the intervals of one track's rows whose bits allow an error `pattern` to repeat."""
    period, phases = len(pattern), np.flatnonzero(pattern)
    periods = positive[: len(positive) // period * period].reshape(-1, period)
    signs = (periods[:, phases] ^ (np.array(pattern)[phases] < 0)).ravel()
    mismatches = signs[1:] != signs[:-1]
    counts = np.bitwise_count(np.packbits(mismatches)[: len(mismatches) // _GROUP_BITS])
    return _find_spans(counts[None], min_groups) * _GROUP_BITS * period // len(phases)


class ZeroCycleRows(Stage):
    """Passes decisions or LLR words on, and gives `report` one flag for each of their rows."""

    _flags: np.ndarray  # of the rows that are not yet reported
    _positive: np.ndarray  # the decisions of those, and of two rows before

    def __init__(self, formats: TrellisRecord, report: Callable[[np.ndarray], None]) -> None:
        self._nulls, self._report = (nulls := find_nulls(formats)), report
        known = ((1,),) * nulls.dc + ((1, -1),) * nulls.nyquist + ((1, 0), (0, 1)) * all(nulls)
        # A transition out of a tone has four times the squared distance of one wrong bit.
        max_distance2 = 4 / 2 ** get_null_shift(formats)
        self._other_cycles = find_periodic_errors(formats.channel, max_distance2, known)
        self._min_groups = get_counter_limits(formats).threshold // _GROUP_BITS
        max_period = max([2, *(len(cycle.pattern) for cycle in self._other_cycles)])
        group_count = self._min_groups + _EXTRA_GROUPS + 2
        self._context_rows = _GROUP_BITS * max_period * group_count + _MARGIN
        self._start_frame()

    def push(self, words: np.ndarray) -> np.ndarray:
        if any(self._nulls) or self._other_cycles:
            self._positive = np.concatenate([self._positive, words > 0])
            self._flags = np.concatenate([self._flags, np.zeros(len(words), bool)])
            for start, stop in np.concatenate([*self._find_runs()]).tolist():
                self._flags[max(start - _MARGIN, 0) : stop + _MARGIN] = True
            final_count = max(len(self._flags) - self._context_rows, 0) // _ALIGNMENT * _ALIGNMENT
            self._report(self._flags[:final_count])
            self._flags, self._positive = self._flags[final_count:], self._positive[final_count:]
            self._reported_count += final_count
        return words

    def finish(self) -> np.ndarray:
        self._report(self._flags)
        self._start_frame()
        return np.empty((0, 2), np.int8)

    def _start_frame(self) -> None:
        self._reported_count = 0
        self._flags = np.zeros(0, bool)
        self._positive = np.zeros((2, 2), bool)

    def _find_runs(self) -> Iterator[Ints]:
        yield from _find_null_runs(self._positive, self._nulls, self._min_groups)
        for track, pattern in self._other_cycles:
            # Groups lie at the same rows of the frame, however it is cut into chunks.
            first = -self._reported_count % (_GROUP_BITS * len(pattern))
            positive = self._positive[2 + first :, track]
            yield first + _find_pattern_runs(positive, pattern, self._min_groups)
