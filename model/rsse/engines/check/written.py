"""Says why the written bits and the decisions disagree, where a mishap with the files does."""

from collections.abc import Iterator

import numpy as np

from rsse.engines.delay_search import correlate_tracks
from rsse.engines.segmentation import CHANCE_DEVIATIONS
from rsse.kernel.residual import PERIOD
from rsse.trellis import Bits

KEPT = 1 << 16  # rows of each that are compared
_ASTRAY = 0.2  # the least BER to explain. One track that is out of place gives 0.25.
_UNRELATED = 0.4


def _best_match(decided: Bits, written: Bits) -> tuple[float, int]:
    """Return two tracks' surest agreement, in deviations and with its sign, and its delay."""
    scores, delays = correlate_tracks(decided, written)
    # A pattern that repeats matches at many delays, of which the shortest is the likeliest.
    near = np.flatnonzero(np.abs(scores) >= 0.9 * np.abs(scores).max())
    best = near[np.abs(delays[near]).argmin()]
    return float(scores[best]), int(delays[best])


class _Excerpt:
    """Keeps `KEPT` rows of a stream from row `start` on."""

    def __init__(self, start: int) -> None:
        self.rows, self._skip_count = np.empty((0, 2), np.int8), start

    def add(self, chunk: Bits) -> Bits:
        """Return `chunk`, after copying what belongs to the excerpt."""
        if len(kept := chunk[self._skip_count :][: KEPT - len(self.rows)]):
            self.rows = np.concatenate([self.rows, kept])
        self._skip_count = max(self._skip_count - len(chunk), 0)
        return chunk


class WrittenCheck:
    """Takes both in chunks. Decision `n + delay` should be of written symbol `n`."""

    def __init__(self, delay: int) -> None:
        self._decided, self._written = _Excerpt(max(delay, 0)), _Excerpt(max(-delay, 0))
        self.add, self.add_written = self._decided.add, self._written.add

    def doubt(self, ber: float, sound: bool) -> str | None:
        """Return a warning about the written bits, given whether the capture itself is `sound`."""
        if ber < _ASTRAY or not (cause := self.cause(unrelated=sound and ber > _UNRELATED)):
            return None
        return f"{ber:.0%} of the written bits differ from the decisions: {cause}"

    def cause(self, unrelated: bool) -> str:
        """Return why the two disagree, or "". It may be that they are `unrelated`."""
        decided, written = self._decided.rows, self._written.rows
        if min(len(decided), len(written)) < 2 * CHANCE_DEVIATIONS**2:
            return ""
        # A target with a null cannot tell some patterns apart, so their errors show nothing.
        if np.mean(written[PERIOD:] == written[:-PERIOD], axis=0).max() > 0.75:
            return ""
        orders = [
            [_best_match(*pair) for pair in zip(decided.T, tracks.T, strict=True)]
            for tracks in (written, written[:, ::-1])
        ]
        straight, crossed = (min(abs(score) for score, _ in order) for order in orders)
        if max(straight, crossed) > CHANCE_DEVIATIONS:
            swapped = crossed > 2 * straight
            return ", and ".join(self._mishaps(orders[swapped], swapped))
        return "they seem to be another capture's" * unrelated

    def _mishaps(self, matches: list[tuple[float, int]], swapped: bool) -> Iterator[str]:
        (a, delay_a), (b, delay_b) = matches
        if swapped:
            yield "the tracks seem swapped (see --columns and --truth-columns)"
        if min(a, b) < 0:
            whose = "they" if max(a, b) < 0 else f"those of track {'ab'[b < 0]}"
            yield f"{whose} seem inverted, or else the signal is (a negative --gain inverts it)"
        if apart := delay_b - delay_a:
            yield f"head {'ab'[apart > 0]} seems late by {abs(apart):,} (line up the two heads)"
