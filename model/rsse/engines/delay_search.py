"""The aligner's first pass: the delay of each word of decisions, a window at a time.

Exact matches and cross-correlation propose delays. The Viterbi algorithm then finds the sequence
of those delays with the fewest mismatched bits, at a fixed cost for each change.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsse.engines.packed_bits import WORD_ROWS, PackedBits, Words, shift_words
from rsse.engines.segments import Segment
from rsse.engines.stretches import joined, runs
from rsse.trellis import Bits, Floats, Ints

WINDOW_ROWS = 1 << 18
BLOCK_WORDS = 4  # over which an error rate is measured
# Mismatched bits, of the 64 in a word:
_CHANCE_MISMATCHES = 32
_MAX_COST = 22  # so a burst or a gap costs the same at every delay
_SLIP_COST = 16
_MIN_GAIN = 8  # over all earlier candidates, for a delay to become one

_NEAR_SYMBOLS = 1 << 20  # on each side of a window, in which exact matches are always sought
_SCAN_WORDS = 1 << 16
_WORST_WORD_COUNT = 32  # that are looked up even if they have few mismatches
_MAX_MATCHED_DELAYS = 1024
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class _Probe(NamedTuple):
    """A search by cross-correlation."""

    word_count: int
    max_slip: int
    max_failures: int  # in a window


_NEAR_PROBE, _FAR_PROBE = _Probe(8, 3840, 48), _Probe(32, 64_512, 6)


def get_max_subarray_sum(values: np.ndarray) -> float:
    """Return the largest sum of consecutive `values`, or 0."""
    sums = np.cumsum(values)
    return float(np.max(sums - np.minimum.accumulate(np.minimum(sums, 0)), initial=0))


def correlate_tracks(decided: Bits, written: Bits) -> tuple[Floats, Ints]:
    """Return one track's correlation with its written bits at each delay, and the delays.

    A correlation is in standard deviations of chance, and negative if the bits are inverted.
    """
    size = 1 << (len(decided) + len(written) - 1).bit_length()
    spectra = [np.fft.rfft(np.float32(x - x.mean()), size) for x in (decided, written)]
    delays = np.arange(1 - len(written), len(decided))
    overlap = np.minimum(len(decided), len(written) + delays) - np.maximum(delays, 0)
    return np.fft.irfft(spectra[0] * spectra[1].conj(), size)[delays] / np.sqrt(overlap), delays


def find_best_delay(
    decisions: PackedBits, written: PackedBits, probe: Segment, max_slip: int
) -> int:
    """Return the delay at which the probe's rows match best. Of equals, the nearest to its own."""
    start, stop, delay = probe
    first, last = written.clip_range(start - delay - max_slip, stop - delay + max_slip)
    if first == last:
        return delay
    size = 1 << (last - first + stop - start - 1).bit_length()
    # With a track in each part of a complex number, the real part sums both correlations.
    written_spectrum, probe_spectrum = (
        np.fft.fft(bits.astype(np.float32).view(np.complex64)[:, 0], size)
        for bits in (written.get_bits(first, last), decisions.get_bits(start, stop))
    )
    scores = np.fft.ifft(written_spectrum * probe_spectrum.conj()).real
    lags = np.flatnonzero(scores > scores.max() - 0.5)
    delays = start - first - np.where(lags < last - first, lags, lags - size)
    return int(delays[np.abs(delays - delay).argmin()])


def _is_tone(words: Words) -> np.ndarray:
    """Return which words are constant, or have a period that divides 12 rows."""
    return (words ^ words >> 24) << 24 == 0


def _find_cheapest_path(costs: np.ndarray, slip_costs: np.ndarray) -> Ints:
    """Return a state for each column of `costs[state, word]`. The path starts in state 0."""
    # A run of words with one cheapest state is a single step.
    starts = np.flatnonzero(np.diff(costs.argmin(axis=0), prepend=-1))
    metrics = np.r_[0, slip_costs[1:]]
    survivors = []
    for step_costs in np.add.reduceat(costs, starts, axis=1, dtype=np.int32).T:
        best_state = metrics.argmin()
        slipped = metrics[best_state] + slip_costs
        survivors.append((best_state, slipped < metrics))
        metrics = np.minimum(metrics, slipped) + step_costs
    states = [metrics.argmin()]
    for best_state, has_slipped in survivors[:0:-1]:
        states.append(best_state if has_slipped[states[-1]] else states[-1])
    return np.repeat(states[::-1], np.diff(starts, append=costs.shape[1]))


class _Window:
    """The decisions from row `start` on, and the candidates for their delays."""

    def __init__(self, decisions: PackedBits, written: PackedBits, start: int, delay: int) -> None:
        self._decisions, self._written, self._start = decisions, written, start
        self._row_count = min(WINDOW_ROWS, decisions.row_count - start)
        self.words = decisions.get_words(start, -(-self._row_count // WORD_ROWS))
        self.is_tone = _is_tone(self.words)
        self._sampled_words = np.flatnonzero(~self.is_tone)[::7]
        self._entry_delay, self._tried = delay, {delay}
        self._min_mismatches = self._count_mismatches(delay)
        self._candidates = {delay: self._min_mismatches.copy()}
        self._best_delays = np.full(len(self.words), delay)

    def _count_mismatches(self, delay: int) -> np.ndarray:
        """Return each word's mismatches. A word that lacks a row or a symbol is at chance."""
        symbol = self._start - delay
        counts = np.bitwise_count(self.words ^ self._written.get_words(symbol, len(self.words)))
        first, stop = self._written.clip_range(symbol, symbol + self._row_count)
        counts[: -((symbol - first) // WORD_ROWS)] = _CHANCE_MISMATCHES
        counts[(stop - symbol) // WORD_ROWS :] = _CHANCE_MISMATCHES
        return counts.view(np.int8)

    def try_delay(self, delay: int) -> bool:
        """Make `delay` a candidate if it fits some words better than all others do."""
        if self._written.periodic:
            period = self._written.row_count
            delay -= (delay - self._entry_delay + period // 2) // period * period
        if delay in self._tried:
            return False
        self._tried.add(delay)
        counts = self._count_mismatches(delay)
        max_cost = max(self._get_match_threshold(), _MAX_COST // 2)
        gains = np.minimum(self._min_mismatches, max_cost) - np.minimum(counts, max_cost)
        if gains.clip(0).sum() < _MIN_GAIN or get_max_subarray_sum(gains) < _MIN_GAIN:
            return False
        self._candidates[delay] = counts
        self._best_delays[gains > 0] = delay
        np.minimum(self._min_mismatches, counts, out=self._min_mismatches, where=gains > 0)
        return True

    def try_adjacent_delays(self) -> None:
        """Try a slip of one row from each candidate. In long runs it leaves few mismatches."""
        for delay in [*self._candidates]:
            for step in (-1, 1):
                adjacent_delay = delay + step
                while self.try_delay(adjacent_delay):
                    adjacent_delay += step

    def is_error_free(self) -> bool:
        return int(self._min_mismatches.sum()) < _SLIP_COST

    def _get_match_threshold(self) -> int:
        """Return the mismatches in a word above which it fits far worse than the rest."""
        sample = np.sort(self._min_mismatches[self._sampled_words])
        lower_quartile = int(sample[len(sample) // 4]) if len(sample) else 0
        return min(6 + 3 * lower_quartile // 2, _MAX_COST)

    def find_unmatched_words(self) -> np.ndarray:
        """Return which words lie in a block that no candidate fits."""
        counts = self._min_mismatches
        padded = np.concatenate([counts[:1], counts, counts[-1:], counts[-1:]]).astype(np.int16)
        sums = padded[:-3] + padded[1:-2] + padded[2:-1] + padded[3:]
        return sums > BLOCK_WORDS * self._get_match_threshold()

    def is_lost(self) -> bool:
        """Tell whether the window ends in words that no candidate fits."""
        return bool(self.find_unmatched_words()[-2 * BLOCK_WORDS :].all())

    def try_correlation_peaks(self, probe: _Probe) -> None:
        """Correlate the start, the end and the middle of each unmatched run with the symbols."""
        first_word = failure_count = 0
        while failure_count < probe.max_failures:
            unmatched = first_word + runs(self.find_unmatched_words()[first_word:])
            unmatched = joined(unmatched, gap=BLOCK_WORDS)
            unmatched = unmatched[np.diff(unmatched)[:, 0] > probe.word_count // 2]
            if not len(unmatched):
                return
            first_word, stop_word = unmatched[0].tolist()
            delay = int(self._best_delays[max(first_word - BLOCK_WORDS, 0)])
            word_count = min(probe.word_count, stop_word - first_word)
            last_word = stop_word - word_count
            for word in dict.fromkeys([first_word, last_word, (first_word + last_word) // 2]):
                start = self._start + word * WORD_ROWS
                rows = Segment(start, start + word_count * WORD_ROWS, delay)
                if self.try_delay(
                    find_best_delay(self._decisions, self._written, rows, probe.max_slip)
                ):
                    break
                failure_count += 1
            else:
                first_word = stop_word

    def try_exact_matches(self, symbol: int, max_distance: int) -> None:
        """Try each delay at which a mismatched word equals a written word near `symbol`."""
        counts = self._min_mismatches
        selected = self.find_unmatched_words()
        others = np.flatnonzero((counts > 0) & ~selected)
        selected[others[np.argsort(counts[others], kind="stable")[-_WORST_WORD_COUNT:]]] = True
        indices = np.flatnonzero((selected & ~self.is_tone)[:-1])
        if not len(indices):
            return
        # The written words are read at one offset only, so the keys start at every row.
        offsets = np.arange(WORD_ROWS, dtype=np.uint64)
        keys = shift_words(self.words[indices, None], self.words[indices + 1, None], offsets)
        key_indices, symbols = self._look_up(keys.ravel(), symbol, max_distance)
        word_indices, key_offsets = np.divmod(key_indices, WORD_ROWS)
        word_indices = indices[word_indices]
        delays = self._start + word_indices * WORD_ROWS + key_offsets - symbols

        # Each key votes for its nearest match.
        order = np.argsort(np.abs(delays - self._entry_delay), kind="stable")
        order = order[np.unique(key_indices[order], return_index=True)[1]]
        delays, votes = np.unique(delays[order], return_counts=True)
        delays = delays[np.argsort(-votes, kind="stable")[:_MAX_MATCHED_DELAYS]]
        for delay in sorted(delays.tolist(), key=lambda each: abs(each - self._entry_delay)):
            self.try_delay(delay)

    def _look_up(self, keys: Words, symbol: int, max_distance: int) -> tuple[Ints, Ints]:
        """Return the index in `keys` and the first symbol of written words that equal a key."""
        index_bits = max(len(keys).bit_length() + 1, 14)

        def get_hashes(words: Words) -> Ints:
            return (words * _HASH_MULTIPLIER >> 64 - index_bits).view(np.int64)

        table = np.zeros(1 << index_bits, np.int32)
        table[get_hashes(keys)] = np.arange(len(keys), dtype=np.int32)
        if self._written.periodic:
            max_distance = min(max_distance, self._written.row_count)
        first, stop = self._written.clip_range(
            symbol - max_distance, symbol + WINDOW_ROWS + max_distance
        )
        matches = [np.empty((2, 0), np.int64)]
        for start in range(first // 4 * 4, stop, _SCAN_WORDS * WORD_ROWS):
            words = self._written.get_words(start, min(_SCAN_WORDS, (stop - start) // WORD_ROWS))
            key_indices = table.take(get_hashes(words))
            hits = np.flatnonzero(keys.take(key_indices) == words)
            if len(matches) > 2:  # repetitive data must not fill the memory
                hits = hits[~np.isin(key_indices[hits], np.hstack(matches)[0])]
            if len(hits):
                matches.append(np.array([key_indices[hits], start + hits * WORD_ROWS]))
        matched_keys, symbols = np.hstack(matches)
        return matched_keys, symbols

    def find_path(self) -> tuple[Ints, np.ndarray]:
        """Return each word's delay, and its mismatches at that delay."""
        if len(self._candidates) == 1:
            return self._best_delays, self._min_mismatches
        delays, counts = np.array([*self._candidates]), np.array([*self._candidates.values()])
        # Of delays that fit equally well, the nearest wins.
        slip_costs = _SLIP_COST + np.log2(1 + np.abs(delays - self._entry_delay)) / 8
        states = _find_cheapest_path(np.minimum(counts, _MAX_COST), slip_costs)
        return delays[states], counts[states, np.arange(len(states))]


class DelaySearch:
    """Finds where the delay changes, and measures the error rate where a delay fits."""

    def __init__(self, decisions: PackedBits, written: PackedBits) -> None:
        self._decisions, self._written = decisions, written
        self._block_histogram = np.zeros(BLOCK_WORDS * _MAX_COST, np.int64)
        self._lost_window_count = 0  # consecutive windows that end unmatched
        self._last_matched_symbol = 0

    def find_changes(self, first_row: int, delay: int) -> Iterator[tuple[int, int]]:
        """Yield `first_row` and each row at which the delay changes, with the new delay."""
        for start in range(first_row, self._decisions.row_count, WINDOW_ROWS):
            window = _Window(self._decisions, self._written, start, delay)
            if window.is_error_free():
                self._lost_window_count = 0
            else:
                self._propose_delays(window, start, delay)
            delays, counts = window.find_path()
            previous = delay if start > first_row else delays[0] - 1
            for index in np.flatnonzero(np.diff(delays, prepend=previous)):
                yield start + int(index) * WORD_ROWS, int(delays[index])
            delay = int(delays[-1])
            self._add_to_histogram(counts, window.is_tone)

    def _add_to_histogram(self, counts: np.ndarray, is_tone: np.ndarray) -> None:
        size, stop = len(self._block_histogram), len(counts) // BLOCK_WORDS * BLOCK_WORDS
        values = np.where(is_tone, size, counts.astype(np.int16))[:stop]
        sums = np.sum([values[offset::BLOCK_WORDS] for offset in range(BLOCK_WORDS)], axis=0)
        self._block_histogram += np.bincount(sums, minlength=size)[:size]

    def _propose_delays(self, window: _Window, start: int, delay: int) -> None:
        """Search from the cheapest method to the costliest, each on what the others left."""
        window.try_correlation_peaks(_NEAR_PROBE)
        window.try_exact_matches(start - delay, _NEAR_SYMBOLS)
        if self._lost_window_count * WINDOW_ROWS > _NEAR_SYMBOLS // 2:  # a long gap may end here
            window.try_exact_matches(self._last_matched_symbol, _NEAR_SYMBOLS)
        # The costly searches back off exponentially while nothing matches. The second pass extends
        # a segment over any windows that they skipped.
        is_last = start + WINDOW_ROWS >= self._decisions.row_count
        if self._lost_window_count.bit_count() <= 1 or is_last:
            if (
                window.is_lost()
                and max(self._written.row_count, abs(start - delay)) > _NEAR_SYMBOLS
            ):
                window.try_exact_matches(0, self._written.row_count)
            window.try_correlation_peaks(_FAR_PROBE)
        self._lost_window_count = self._lost_window_count + 1 if window.is_lost() else 0
        if self._lost_window_count == 1:
            self._last_matched_symbol = start - delay
        window.try_adjacent_delays()

    def get_error_rate(self) -> float:
        """Return the median BER of the blocks that match and are no tone, or 0 without any."""
        totals = np.cumsum(self._block_histogram)
        return int(np.searchsorted(totals, totals[-1] / 2)) / (2 * WORD_ROWS * BLOCK_WORDS)
