"""The loops' own detector: one state, with decision feedback. Verilog: rsse_slicer.v."""

import numpy as np

from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import AdaptiveRecord
from rsse.fixed.words import shifted, zeros
from rsse.loops import ERROR_LAG
from rsse.trellis import Ints


def decide(matched: Ints, crosstalk: int) -> np.ndarray:
    """Return whether each track's bit is +1, in the pair that is nearest to a sample.

    `matched` is the sample's product with each track's first tap, and `crosstalk` the product of
    those two taps. A tie gives +1.

    >>> decide(np.array([9, 2]), crosstalk=3).tolist(), decide(np.array([9, 4]), 3).tolist()
    ([True, False], [True, True])
    """
    other = np.clip(matched[::-1], -abs(crosstalk), abs(crosstalk))
    positive: np.ndarray = matched >= (-other if crosstalk < 0 else other)
    return positive


class Slicer:
    """Gives the error, which is the expected sample less the true one, and the expected slope."""

    def __init__(self, record: AdaptiveRecord) -> None:
        taps = len(record.slicer.target)
        self._record, self._line = record, zeros(ERROR_LAG - 1, 2)
        self._matched, self._pending = zeros(2), zeros(taps - 1, 2)
        self.positive = np.zeros(2, dtype=bool)
        self._expected, self._before = zeros(taps, 2), zeros(2)
        self.error, self.slope, self.reference = zeros(3, 2)

    def beat(self, samples: Ints, real: bool, weak: bool) -> None:
        """The error is 0 unless it is `real`, that is, of one of the frame's symbols.

        The gain loop's reference is the error's own sample. On a `weak` signal that would let the
        gain collapse, and it is the expected sample instead.
        """
        record, tables, none = self._record, self._record.slicer, zeros(1, 2)
        axis, sign = int(self.positive[0] != self.positive[1]), 1 if self.positive[0] else -1

        expected, sliced, self._line = (
            self._expected[0],
            self._line[-1],
            shifted(self._line, samples),
        )
        self._expected = np.r_[self._expected[1:], none] + sign * tables.target[:, axis]
        self.error = rescale(expected - sliced, 0, record.fine_bits - 1) * real
        self.reference = expected if weak else sliced
        self.slope, self._before = self._expected[0] - self._before, expected

        cleared = self._pending - sign * tables.feedback[:, axis]
        self.positive = decide(cleared[0], int(tables.crosstalk))
        self._pending = np.r_[cleared[1:], none]
        self._pending[0] += self._matched >> (record.fine_bits - 1)
        self._matched = tables.matched @ samples
