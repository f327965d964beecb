"""Follows the slips of a simulated frame, whose bits are random and have no gaps.

These rules define a seed's counts on a medium, which study directories store. A capture's frames
go through `engines.alignment` instead.
"""

import numpy as np

from rsse.engines.delay_search import correlate_tracks
from rsse.engines.segmentation import CHANCE_DEVIATIONS
from rsse.trellis import Bits

_BLOCK_ROWS = 256
_LOST_ERROR_RATE = 0.3  # a block with this BER may be at another delay
_MAX_SLIP = (32, 4096)  # in rows: at once, and long after the alignment was lost
_SEARCH_ROWS = (2048, 1 << 20)  # in which the first delay is sought


def _find_first_delay(decisions: Bits, written: Bits) -> int | None:
    for row_count in _SEARCH_ROWS:
        pairs = zip(decisions[:row_count].T, written[:row_count].T, strict=True)
        (a, delays), (b, _) = (correlate_tracks(*pair) for pair in pairs)
        if (scores := (a + b) / 2**0.5).max() > CHANCE_DEVIATIONS:
            return int(delays[scores.argmax()])
    return None


def track_slips(decisions: Bits, written: Bits) -> tuple[Bits, int] | None:
    """Return each row's written bits, 0 where it has none, and the slips. None if nothing fits."""

    def get_symbols(start: int, count: int) -> Bits:
        symbols = np.zeros((count, 2), np.int8)
        existing = written[max(start, 0) : max(start + count, 0)]
        symbols[max(-start, 0) :][: len(existing)] = existing
        return symbols

    def count_mismatches(delay: int, start: int, count: int) -> np.ndarray:
        """Return each row's wrong bits, or −1 where none were written."""
        rows = decisions[start : start + count]
        symbols = get_symbols(start - delay, len(rows))
        differs = (rows != symbols).view(np.int8)
        return np.where(symbols[:, 0] == 0, np.int8(-1), differs[:, 0] + differs[:, 1])

    def update_delay(delay: int, start: int, stop: int, max_slip: int) -> int:
        """Return `delay`, unless one within `max_slip` of it fits these rows far better."""
        rows = decisions[start:stop].astype(np.float32)
        symbols = get_symbols(start - delay - max_slip, len(rows) + 2 * max_slip)
        scores = np.sum([np.correlate(*pair) for pair in zip(symbols.T, rows.T, strict=True)], 0)
        min_gain = max((1 - 2 * _LOST_ERROR_RATE) * rows.size, CHANCE_DEVIATIONS * rows.size**0.5)
        is_better = scores.max() - scores[max_slip] >= min_gain
        return delay + max_slip - int(scores.argmax()) if is_better else delay

    if (delay := _find_first_delay(decisions, written)) is None:
        return None
    delay = update_delay(delay, max(delay, 0), max(delay, 0) + _BLOCK_ROWS, _MAX_SLIP[1])
    parts, row, slip_count, lost_rows, has_matched = [], 0, 0, 0, False
    while remaining := len(decisions) - row:
        block_count = min(remaining // _BLOCK_ROWS, 4 if lost_rows else 256) or 1
        mismatches = count_mismatches(delay, row, block_count * _BLOCK_ROWS)
        blocks = np.resize(np.r_[mismatches, np.zeros(_BLOCK_ROWS)], (block_count, _BLOCK_ROWS))
        good_blocks = int(np.argmax(np.r_[blocks.mean(axis=1) / 2 > _LOST_ERROR_RATE, True]))
        step, next_delay = max(good_blocks - 1, 1) * _BLOCK_ROWS, delay
        if good_blocks > 1 or good_blocks == block_count:
            lost_rows, has_matched = 0, has_matched or bool(np.any(mismatches >= 0))
        else:  # a slip lies in the block before the one that shows it, in that one, or in the next
            span = min(3 * _BLOCK_ROWS, remaining)
            offset = min((good_blocks + 1) * _BLOCK_ROWS, max(span - _BLOCK_ROWS, 0))
            max_slip = min(_MAX_SLIP[0] + lost_rows // 32, _MAX_SLIP[1])
            next_delay = update_delay(delay, row + offset, row + span, max_slip)
            lost_rows += _BLOCK_ROWS
            if next_delay != delay:
                new, old = (count_mismatches(d, row, span).clip(0) for d in (next_delay, delay))
                slip_offset = int(np.argmax(np.r_[0, np.cumsum(new - old)]))
                is_slip = has_matched or slip_offset > _BLOCK_ROWS // 2
                step, slip_count = max(slip_offset, 1) * is_slip, slip_count + is_slip
                lost_rows, has_matched = 0, True
        parts.append(get_symbols(row - delay, min(step, remaining)))
        row, delay = row + len(parts[-1]), next_delay
    return np.concatenate(parts), slip_count
