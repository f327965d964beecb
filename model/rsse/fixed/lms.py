"""The 2×2 equaliser whose weights follow the slicer's error. Verilog: rsse_lms.v."""

import numpy as np

from rsse.fixed.accumulator import accumulate
from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import COARSE_BITS, LMS_FRACTION, AdaptiveRecord
from rsse.fixed.words import shifted, zeros
from rsse.loops import ERROR_LAG, LEAK_SHIFT, SAMPLE_LAG
from rsse.trellis import Ints

_TO_NUDGE = SAMPLE_LAG + ERROR_LAG - 2  # beats for which a level waits for its error's nudge


class Lms:
    """A transposed filter. Each weight is the fitted one plus a change, which leaks back to zero.

    Arrays of weights are indexed [tap, output, head].
    """

    def __init__(self, record: AdaptiveRecord) -> None:
        taps = len(record.weights)
        self._record, self._beats = record, 0
        self.changes, self.weights = zeros(taps, 2, 2), zeros(taps, 2, 2)
        self._products, self._sums, self.equalised = zeros(taps, 2), zeros(taps, 2), zeros(2)
        self._scaled_error, self.nudge, self._steps = zeros(2), zeros(2), zeros(taps, 2, 2)
        self._coarse = zeros(_TO_NUDGE + taps, 2)

    def beat(self, levels: Ints, error: Ints, held: bool, restart: bool) -> None:
        record = self._record
        self.equalised = rescale(self._sums[0], record.weight_fraction_bits, record.fine_bits + 1)
        self._sums = self._products + np.r_[self._sums[1:], zeros(1, 2)]
        self._products = self.weights @ levels

        whole = self.changes >> record.update_bits
        self.weights = record.weights + whole
        leaks = self._beats % (1 << (LEAK_SHIFT - record.update_bits)) == 0
        bits = record.weight_bits + record.update_bits
        self.changes = accumulate(self.changes, ~whole if leaks else self._steps, bits) * (
            not restart
        )
        self._beats += 1

        self._steps = self.nudge[:, None] * self._coarse[-len(whole) :, None]
        self.nudge = rescale(self._scaled_error, LMS_FRACTION, record.nudge_bits) * (not held)
        self._scaled_error = error * record.gains.lms
        # The update takes a level's highest bits, and the middle of what they stand for.
        self._coarse = shifted(self._coarse, 2 * (levels >> record.level_bits - COARSE_BITS) + 1)
