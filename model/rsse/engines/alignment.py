"""Align decisions with the written bits piecewise, across slips and gaps of any size.

`delay_search` finds the delays, and `segmentation` tests them and locates their boundaries.
"""

from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from rsse import limits
from rsse.engines.delay_search import WINDOW_ROWS, DelaySearch
from rsse.engines.packed_bits import WORD_ROWS, PackedBits
from rsse.engines.segmentation import GUARD_ROWS, Segmenter
from rsse.engines.segments import Segment, describe_slips
from rsse.engines.stretches import joined, runs
from rsse.files.backlog import Backlog
from rsse.trellis import Bits, Ints

__all__ = ["Aligner", "Segment", "align", "describe_slips"]

_BLOCK_ROWS = 256
_BURST_ERROR_RATE = 0.35  # of a block. Unrelated bits give 0.5.
_WRAP_DEVIATIONS = 5  # of the correlation on each side of a period's end, if the bits repeat


def _partition_rows(rows: range, changes: list[tuple[int, int]]) -> list[Segment]:
    """Return adjacent segments that cover `rows`, given the start and the delay of each."""
    bounds = [rows.start, *(start for start, _ in changes[1:]), rows.stop]
    return [Segment(bounds[i], bounds[i + 1], delay) for i, (_, delay) in enumerate(changes)]


class Aligner:
    """Takes decisions in chunks, in bounded memory. The results hold after `finish`.

    The search starts at `delay`. If `anchored`, that delay holds from the first row unless the
    decisions disprove it. With `periodic`, the written bits are one period of a pattern; None lets
    the decisions tell.
    """

    def __init__(
        self,
        written: Iterable[Bits],
        delay: int = 0,
        *,
        anchored: bool = False,
        periodic: bool | None = False,
    ) -> None:
        self.segments: list[Segment] = []  # the rows that follow their symbols
        self.counted_segments: list[Segment] = []  # those, with any bursts of errors at their ends
        self.adjacent_segments: list[Segment] = []  # those, extended to cover every row
        self.bits = self.errors = 0  # in `counted_segments`
        self.bursts = joined()  # row ranges in those, where the bits are unrelated
        self.periodic = periodic
        self._source, self._initial_delay, self._anchored = Backlog(written), int(delay), anchored
        self._decisions, self._written = PackedBits(), PackedBits()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._decisions.close()
        self._written.close()

    @property
    def row_count(self) -> int:
        return self._decisions.row_count

    @property
    def symbol_count(self) -> int:
        return self._written.row_count

    @property
    def delay(self) -> int | None:
        """The first segment's delay, or None if the two line up nowhere."""
        return self.segments[0].delay if self.segments else None

    @property
    def slips(self) -> int:
        return max(len(self.segments) - 1, 0)

    def add(self, decisions: Bits) -> None:
        self._decisions.append(decisions)
        self._written.append(self._source.take(len(decisions)))

    def finish(self, first_row: int = 0, acquisition_rows: int = 0) -> None:
        """Align the decisions from `first_row` on.

        Up to `acquisition_rows` unmatched rows after a gap are left out of the count.
        """
        with self:
            for chunk in self._source.rest():
                self._written.append(chunk)
            if first_row >= self.row_count or not self.symbol_count:
                return
            rows = range(first_row, self.row_count)
            pattern_rows = range(max(first_row, self._initial_delay), self.row_count)
            if self.periodic is None:
                is_possible = self.symbol_count <= limits.PATTERN_SYMBOLS and bool(pattern_rows)
                if is_possible and not (self._anchored and self.symbol_count == self.row_count):
                    self._find_segments(pattern_rows, acquisition_rows, periodic=True)
                self.periodic = self._has_repeats(pattern_rows)
            elif self.periodic:
                self._find_segments(rows, acquisition_rows, periodic=True)
            if not self.periodic:
                self._find_segments(rows, acquisition_rows, periodic=False)
            for segment in self.counted_segments:
                self._count_errors(segment)

    def get_slip_ranges(self) -> Ints:
        """Return the start and the stop of the rows around each slip, with any gap."""
        bounds = np.array([segment[:2] for segment in self.segments], np.int64).ravel()
        ranges = bounds[1:-1].reshape(-1, 2) + np.array([-GUARD_ROWS, GUARD_ROWS]) // 2
        return ranges.clip(0, self.row_count)

    def _find_segments(self, rows: range, acquisition_rows: int, periodic: bool) -> None:
        self._written.periodic = periodic
        search = DelaySearch(self._decisions, self._written)
        adjacent = _partition_rows(rows, [*search.find_changes(rows.start, self._initial_delay)])
        segmenter = Segmenter(
            self._decisions, self._written, rows, self._initial_delay, search.get_error_rate()
        )
        is_refined = False
        while True:
            adjacent = segmenter.locate_slips(segmenter.merge_unsupported(adjacent))
            is_moved = self._anchored and adjacent[0].delay != self._initial_delay
            if is_moved and segmenter.get_evidence(adjacent[0], self._initial_delay) < 1:
                adjacent[0] = adjacent[0]._replace(delay=self._initial_delay)
                adjacent = segmenter.merge_unsupported(adjacent)
            trimmed = [segmenter.trim(segment) for segment in adjacent]
            if not is_refined:
                trimmed, is_refined = segmenter.refine_delays(trimmed), True
            duplicates = segmenter.find_duplicates(trimmed)
            changes = [
                (segment.start, segment.delay)
                for index, segment in enumerate(trimmed)
                if segment.row_count and index not in duplicates
            ]
            if not changes or [delay for _, delay in changes] == [each.delay for each in adjacent]:
                break
            adjacent = _partition_rows(rows, changes)
        if not changes or (len(changes) == 1 and not segmenter.is_significant(trimmed[0])):
            adjacent, trimmed = [Segment(rows.start, rows.stop, self._initial_delay)], []
        self.segments, self.adjacent_segments, self.counted_segments = trimmed, adjacent, []
        if trimmed or self._anchored:
            self.counted_segments = segmenter.extend_over_bursts(
                trimmed or adjacent, acquisition_rows
            )

    def _has_repeats(self, rows: range) -> bool:
        """Tell whether the segments of a periodic alignment show that the bits do repeat."""
        if not self.segments:
            return False
        period = self.symbol_count
        start, stop, delay = max(self.segments, key=lambda segment: segment.row_count)
        stop = min(stop, start + 4 * limits.PATTERN_SYMBOLS)
        # Both sides of a period's end must match, and outweigh the unmatched ends of the capture.
        wrap_row = delay + period * round(((start + stop) / 2 - delay) / period)
        unmatched_rows = len(rows) - (self.segments[-1].stop - self.segments[0].start)
        if min(wrap_row - start, stop - wrap_row) < max(min(unmatched_rows, period), 1):
            return False
        sides = [Segment(start, wrap_row, delay), Segment(wrap_row, stop, delay)]
        counts = [np.concatenate([c for _, c in self._iterate_mismatches(side)]) for side in sides]
        for side, side_counts in zip(sides, counts, strict=True):
            bit_count = 2 * side.row_count
            if bit_count - 2 * int(side_counts.sum()) < _WRAP_DEVIATIONS * bit_count**0.5:
                return False
        # Bits that share only a preamble or a track with the others match far better once.
        spans = np.concatenate(counts)
        span_count = max((stop - start) // max(period, _BLOCK_ROWS), 1)
        spans = spans[: len(spans) // span_count * span_count].reshape(span_count, -1)
        rates = spans.mean(axis=1) / (2 * WORD_ROWS)
        return bool(np.median(rates) <= 2 * rates.min() + 0.1)

    def _iterate_mismatches(self, segment: Segment) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the first row of each chunk of a segment, and each of its words' mismatches."""
        for start in range(segment.start, segment.stop, WINDOW_ROWS):
            row_count = min(WINDOW_ROWS, segment.stop - start)
            word_count = -(-row_count // WORD_ROWS)
            words = self._decisions.get_words(start, word_count)
            words = words ^ self._written.get_words(start - segment.delay, word_count)
            words[-1:] <<= 2 * (-row_count % WORD_ROWS)
            yield start, np.bitwise_count(words)

    def _count_errors(self, segment: Segment) -> None:
        self.bits += 2 * segment.row_count
        for start, counts in self._iterate_mismatches(segment):
            block_starts = np.arange(0, len(counts), _BLOCK_ROWS // WORD_ROWS)
            sums = np.add.reduceat(counts, block_starts, dtype=np.int32)
            self.errors += int(sums.sum())
            if len(bursts := runs(sums > _BURST_ERROR_RATE * 2 * _BLOCK_ROWS)):
                rows = np.minimum(start + _BLOCK_ROWS * bursts, segment.stop)
                self.bursts = joined(self.bursts, rows)


def align(
    decisions: Bits, written: Bits, *, delay: int | None = None, periodic: bool = False
) -> list[Segment]:
    """Return the segments of `decisions` that follow `written`, in order. Both hold ±1.

    Neighbours differ in delay, and the rows of a gap are in neither. A burst of errors at an
    unchanged delay stays inside its segment. The search starts at `delay`.

    >>> written = np.random.default_rng(0).choice([-1, 1], (3000, 2))
    >>> [segment.delay for segment in align(np.r_[written[:1000], written[1500:]], written)]
    [0, -500]
    """
    aligner = Aligner([written], delay or 0, periodic=periodic)
    aligner.add(decisions)
    aligner.finish()
    return aligner.segments
