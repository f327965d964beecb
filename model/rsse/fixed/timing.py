"""The timing loop: from the slicer's error to the clock's step. Verilog: rsse_timing.v."""

from rsse.fixed.accumulator import accumulate
from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import (
    DRIFT_FRACTION,
    PHASE_FRACTION,
    PRODUCT_BITS,
    REACH_FRACTION,
    AdaptiveRecord,
)
from rsse.fixed.words import size, zeros
from rsse.loops import DRIFT_SHIFT, PULL_SHIFT
from rsse.trellis import Ints


class Timing:
    """The step is the fitted rate, the integrator's drift and the proportional pull.

    It is `astray` when the drift is more than a loop in lock would have.
    """

    def __init__(self, record: AdaptiveRecord) -> None:
        self._record, self._products = record, zeros(2)
        self._lateness = self._pull = self._drift_step = self.drift = 0
        self.step, self.astray = int(record.rate), False

    def beat(
        self, error: Ints, slope: Ints, held: bool, phasing: bool, acquiring: bool, restart: bool
    ) -> None:
        record, gains, gear = self._record, self._record.gains, int(acquiring)
        pull = rescale(self._pull, 0, PHASE_FRACTION - PULL_SHIFT + 1)
        self.step = int(record.rate + (self.drift >> (DRIFT_FRACTION - PHASE_FRACTION)) + pull)
        self.astray = bool(size(self.drift >> (DRIFT_FRACTION - REACH_FRACTION)) > gains.reach)
        drift = accumulate(self.drift, self._drift_step, DRIFT_FRACTION - DRIFT_SHIFT + 1)
        self.drift = 0 if restart else int(drift)
        self._pull = self._lateness * gains.timing[gear]
        self._drift_step = 0 if phasing else self._lateness * gains.integral[gear]
        lateness = rescale(self._products.sum(), record.product_shift, PRODUCT_BITS)
        self._lateness = 0 if held else lateness
        self._products = error * slope
