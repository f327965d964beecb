"""The aligner's second pass: it tests each segment, and locates each boundary to the row."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from rsse.engines.delay_search import find_best_delay, get_max_subarray_sum
from rsse.engines.packed_bits import PackedBits
from rsse.engines.segments import Segment
from rsse.engines.stretches import joined, overlaps
from rsse.trellis import Bits, Floats

CHANCE_DEVIATIONS = 7  # which the best correlation over all delays does not reach by chance
GUARD_ROWS = 64  # around a slip, in which errors belong to the slip

_MIN_EVIDENCE_BITS = 24  # beyond those that pay for the choice of a slip's position and size
_ERROR_RATE_LIMITS = (0.01, 0.25)
_MAX_DROP = 32  # mismatches below its peak at which the search for a boundary stops
_TONE_PERIODS, _TONE_MARGIN = (4, 6), 4
_MAX_TONE_EVIDENCE_BITS = 18
_TONE_WEIGHT = 0.1  # of a match in a tone, which silence also gives
_CHUNK_ROWS = (1 << 9, 1 << 18)
_UNRELATED_SHIFT = 37
_PROBE_ROWS, _MAX_PROBE_SLIP = 1 << 15, 1 << 18

Scorer = Callable[[int, int], np.ndarray]  # gives a score for each row from a start to a stop


def _iterate_chunks(origin: int, limit: int) -> Iterator[tuple[int, int]]:
    """Yield growing ranges of rows from `origin` towards `limit`, in either direction."""
    size = _CHUNK_ROWS[0]
    while origin != limit:
        end = min(origin + size, limit) if limit > origin else max(origin - size, limit)
        yield min(origin, end), max(origin, end)
        origin, size = end, min(4 * size, _CHUNK_ROWS[1])


def _find_peak(score: Scorer, origin: int, limit: int) -> tuple[int, float]:
    """Return the row towards `limit` up to which the scores sum highest, and that sum (X-drop).

    Of equal sums, that of the earliest row wins.
    """
    step, peak_row, peak, total = 1 if limit > origin else -1, origin, 0.0, 0.0
    for start, stop in _iterate_chunks(origin, limit):
        sums = total + np.cumsum(score(start, stop)[::step], dtype=float)
        dropped = sums < np.maximum.accumulate(np.maximum(sums, peak)) - _MAX_DROP
        sums = sums[: dropped.argmax() + 1] if dropped.any() else sums
        if (highest := sums.max()) > peak or (highest == peak and step < 0):
            ties = np.flatnonzero(sums == highest).tolist()
            peak, peak_row = (
                float(highest),
                start + ties[0] + 1 if step > 0 else stop - ties[-1] - 1,
            )
        if dropped.any():
            break
        total = sums[-1]
    return peak_row, peak


def _mark_tones(source: PackedBits, start: int, stop: int) -> np.ndarray:
    """Return which bits lie in a constant run or a short-period tone.

    Silence is detected as such a pattern, and a target with a spectral null may invert one, which
    equals a shift. A match there is weak evidence of a delay.
    """
    lead = max(_TONE_PERIODS)
    bits = source.get_bits(start - lead - _TONE_MARGIN, stop + _TONE_MARGIN)
    is_tone = np.zeros((stop - start, 2), bool)
    for period in _TONE_PERIODS:
        equal = bits[lead:] == bits[lead - period : -period]
        for width in (1, 2, 4, 1):  # an erosion by 2 * _TONE_MARGIN + 1 rows
            equal = equal[width:] & equal[:-width]
        is_tone |= equal
    return is_tone


def _sum_tracks(values: np.ndarray) -> np.ndarray:
    return values[:, 0] + values[:, 1]


class Segmenter:
    """Refines segments in `rows` of `decisions`, which have a BER of about `error_rate`."""

    def __init__(
        self,
        decisions: PackedBits,
        written: PackedBits,
        rows: range,
        initial_delay: int,
        error_rate: float,
    ) -> None:
        self._decisions, self._written, self._rows = decisions, written, rows
        self._initial_delay = initial_delay
        rate = min(max(error_rate, _ERROR_RATE_LIMITS[0]), _ERROR_RATE_LIMITS[1])
        # The mismatch rate at which bits are as likely to be unrelated as to be aligned.
        self._threshold = math.log(2 * (1 - rate)) / math.log((1 - rate) / rate)
        # The log-likelihood ratios of a vote against a delay and for it, in bits.
        vote_error_rate = 0.04 + rate
        self._vote_ratios = np.log2([2 * vote_error_rate, 2 - 2 * vote_error_rate])
        self._evidence_cache: dict[tuple[Segment, int, float], float] = {}

    def _get_written(self, delay: int, start: int, stop: int) -> Bits:
        return self._written.get_bits(start - delay, stop - delay)

    def _count_mismatches(self, delay: int, start: int, stop: int) -> Floats:
        """Return each row's wrong bits. A row without a written symbol is at chance."""
        products = self._decisions.get_bits(start, stop) * self._get_written(delay, start, stop)
        return 1 - _sum_tracks(products) / 2

    def _score_preference(
        self, delay: int, other_delay: int, start: int, stop: int, other_offset: int = 0
    ) -> Floats:
        """Return how many fewer mismatches each row has at `delay` than at `other_delay`.

        The rows at `other_delay` are `other_offset` later.
        """
        others = self._count_mismatches(other_delay, start + other_offset, stop + other_offset)
        return others - self._count_mismatches(delay, start, stop)

    def _score_unrelated(self, delay: int, start: int, stop: int) -> Floats:
        """Return each row's log-likelihood ratio of unrelated to aligned, in mismatches."""
        products = self._decisions.get_bits(start, stop) * self._get_written(delay, start, stop)
        weights = np.where(_mark_tones(self._decisions, start, stop), _TONE_WEIGHT, 1)
        return _sum_tracks(np.where(products > 0, -self._threshold * weights, 1 - self._threshold))

    def _get_votes(
        self, delay: int, other_delay: int, start: int, stop: int
    ) -> tuple[np.ndarray, int]:
        """Return each vote for `delay` (True) or `other_delay`, and the net votes inside tones.

        Only bits at which the two delays differ can vote, so a bias favours neither. A run of
        them has one vote, and so has a row, since runs and equal tracks are not independent.
        """
        first, second = (self._get_written(each, start - 1, stop) for each in (delay, other_delay))
        second = np.where(second == 0, -first, second)
        differences = (first - second) * np.abs(first)
        votes = self._decisions.get_bits(start, stop) * differences[1:]
        votes *= differences[1:] != differences[:-1]
        is_tone = _mark_tones(self._decisions, start, stop)
        is_tone |= _mark_tones(self._written, start - delay, stop - delay)
        row_votes = _sum_tracks(votes * ~is_tone)
        # Neither a constant run nor an inverted tone has these.
        tone_votes = votes[is_tone & (differences[:-1] == 0) & (first[1:] != first[:-1])]
        return row_votes[row_votes != 0] > 0, int(np.sign(tone_votes).sum())

    def get_evidence(self, segment: Segment, other_delay: int, extra_bits: float = 0) -> float:
        """Return the evidence for the segment's delay against another, over that required."""
        if (key := (segment, other_delay, extra_bits)) not in self._evidence_cache:
            # A search among more delays finds a better match by chance.
            slip_size = abs(segment.delay - other_delay) * (segment.delay != self._initial_delay)
            votes, vote_count, tone_votes, evidence = np.empty(0, bool), 0, 0, 0.0
            for chunk in _iterate_chunks(*self.clip(segment)[:2]):
                new_votes, new_tone_votes = self._get_votes(segment.delay, other_delay, *chunk)
                votes = np.concatenate([votes[-_CHUNK_ROWS[0] :], new_votes])
                vote_count, tone_votes = vote_count + len(new_votes), tone_votes + new_tone_votes
                bits = get_max_subarray_sum(self._vote_ratios[votes.view(np.int8)])
                bits += min(max(tone_votes, 0) * _TONE_WEIGHT, _MAX_TONE_EVIDENCE_BITS)
                required = _MIN_EVIDENCE_BITS + math.log2((1 + vote_count) * (1 + slip_size))
                if (evidence := max(evidence, bits / (required + extra_bits))) >= 1:
                    break
            self._evidence_cache[key] = evidence
        return self._evidence_cache[key]

    def merge_unsupported(self, segments: list[Segment]) -> list[Segment]:
        """Give each of these adjacent segments to a neighbour whose delay it does not disprove."""
        pending, kept = segments[::-1], list[Segment]()
        while pending:
            segment = pending.pop()
            if kept and kept[-1].delay == segment.delay:
                segment = segment._replace(start=kept.pop().start)
            neighbours = [(side[-1].delay, side) for side in (kept, pending) if side]
            tests = [(self.get_evidence(segment, delay), side) for delay, side in neighbours]
            evidence, side = min(tests, key=lambda test: test[0], default=(1, kept))
            if evidence >= 1:
                kept.append(segment)
            elif side is kept:
                pending.append(kept.pop()._replace(stop=segment.stop))
            else:
                pending.append(pending.pop()._replace(start=segment.start))
                pending += [kept.pop()] if kept and kept[-1].delay != pending[-1].delay else []
        return kept

    def locate_slips(self, segments: list[Segment]) -> list[Segment]:
        """Move each boundary between adjacent segments to where it leaves the fewest mismatches."""
        located = segments[:1]
        for after in segments[1:]:
            before = located.pop()
            earlier = partial(self._score_preference, after.delay, before.delay)
            later = partial(self._score_preference, before.delay, after.delay)
            row, _ = max(
                _find_peak(earlier, after.start, before.start + 1),
                _find_peak(later, after.start, after.stop - 1),
                key=lambda peak: peak[1],
            )
            located += [before._replace(stop=row), after._replace(start=row)]
        return located

    def clip(self, segment: Segment) -> Segment:
        """Return the part of a segment that has written symbols."""
        first, stop = self._written.clip_range(segment.symbols.start, segment.symbols.stop)
        return Segment(first + segment.delay, stop + segment.delay, segment.delay)

    def trim(self, segment: Segment) -> Segment:
        """Return a segment without the rows at each end that are unrelated to their symbols."""
        start, stop, delay = self.clip(segment)
        score = partial(self._score_unrelated, delay)
        trimmed_stop, _ = _find_peak(score, stop, start)
        trimmed_start, _ = _find_peak(score, start, trimmed_stop)
        # Errors at the ends of the capture or of its bits are ordinary errors.
        outer = self.clip(Segment(self._rows.start, self._rows.stop, delay))
        if start == outer.start and trimmed_start - start <= GUARD_ROWS:
            trimmed_start = start
        if stop == outer.stop and stop - trimmed_stop <= GUARD_ROWS:
            trimmed_stop = stop
        return Segment(trimmed_start, trimmed_stop, delay)

    def refine_delays(self, segments: list[Segment]) -> list[Segment]:
        """Give each trimmed segment the delay that fits it best, nearest to the one before it.

        In repetitive data, the first pass may have chosen a delay that fits almost as well.
        """
        refined, delay = [], self._initial_delay
        for segment in segments:
            slip_size, row_count = abs(segment.delay - delay), min(segment.row_count, _PROBE_ROWS)
            if 0 < slip_size <= _MAX_PROBE_SLIP:
                probe = Segment(segment.start, segment.start + row_count, delay)
                best = find_best_delay(
                    self._decisions, self._written, probe, slip_size + 2 * row_count
                )
                score = partial(self._score_preference, best, segment.delay)
                chunks = _iterate_chunks(segment.start, segment.stop)
                if best != segment.delay and sum(score(*chunk).sum() for chunk in chunks) >= 0:
                    segment = segment._replace(delay=best)
            refined.append(segment)
            delay = segment.delay
        return refined

    def is_significant(self, segment: Segment) -> bool:
        """Tell whether a trimmed segment that has no neighbour matches beyond chance."""
        search_bits = math.log2(self._written.row_count + len(self._rows))
        if self.get_evidence(segment, segment.delay + _UNRELATED_SHIFT, search_bits) >= 1:
            return True
        # A capture that is all one tone has no votes.
        outer = self.clip(Segment(self._rows.start, self._rows.stop, segment.delay))
        if segment.row_count <= outer.row_count / 2:
            return False
        start, stop = segment.start, min(segment.stop, segment.start + _CHUNK_ROWS[1])
        written = self._get_written(segment.delay, start, stop)
        products = self._decisions.get_bits(start, stop) * (written - written.mean(axis=0))
        return bool(products.sum() > CHANCE_DEVIATIONS * math.sqrt(products.size))

    def find_duplicates(self, segments: list[Segment]) -> set[int]:
        """Return the indices of trimmed segments whose symbols longer ones cover too.

        Such rows are old data, or another sector's preamble. The exception is a capture that ends
        while it repeats rows.
        """
        if self._written.periodic:
            return set()
        ranges = np.array([(each.symbols.start, each.symbols.stop) for each in segments])
        starts, stops = ranges.T
        ranks = np.argsort(np.argsort(starts - stops, kind="stable"))
        duplicates = set()
        for index, segment in enumerate(segments):
            others = (ranks < ranks[index]) & (starts < stops[index]) & (stops > starts[index])
            if segment.stop == self._rows.stop:
                others &= stops == self._written.row_count
            if others.any():
                covered_count = overlaps(ranges[[index]], joined(ranges[others]))[0]
                if segment.row_count - covered_count <= min(GUARD_ROWS, segment.row_count) // 2:
                    duplicates.add(index)
        return duplicates

    def extend_over_bursts(self, segments: list[Segment], acquisition_rows: int) -> list[Segment]:
        """Extend trimmed segments over all rows that have a symbol, so that their errors count.

        Between two segments, only as many rows as the delay grows by are an inserted gap. Any
        others are a burst of errors, unless they are the `acquisition_rows` or fewer after a gap.
        """
        extended = [segments[0]._replace(start=self._rows.start)]
        for before, after in pairwise(segments):
            gap_rows = min(max(after.delay - before.delay, 0), after.start - before.stop)
            burst_rows = after.start - before.stop - gap_rows
            if gap_rows <= GUARD_ROWS or burst_rows > acquisition_rows:
                score = partial(
                    self._score_preference, before.delay, after.delay, other_offset=gap_rows
                )
                row, _ = _find_peak(score, before.stop, before.stop + burst_rows)
                extended[-1] = extended[-1]._replace(stop=row)
                after = after._replace(start=row + gap_rows)
            extended.append(after)
        extended[-1] = extended[-1]._replace(stop=self._rows.stop)
        return [self.clip(segment) for segment in extended]
