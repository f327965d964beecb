"""Each output's gain, offset and baseline, and their loops. Verilog: rsse_leveller.v."""

from rsse.fixed.accumulator import accumulate
from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import (
    COUPLING_FRACTION,
    FINE,
    GAIN_FRACTION,
    GAIN_POINT,
    PRODUCT_BITS,
    AdaptiveRecord,
)
from rsse.fixed.words import size, zeros
from rsse.loops import GAIN_LEAK_SHIFT, OFFSET_SHIFT
from rsse.trellis import Ints

_ONE = 1 << GAIN_POINT
_MIDDLE = 5 * _ONE // 4  # the gain's accumulator spans ±1 around this


class Leveller:
    """It is `over` when a sample, before it saturates, is larger than any signal could be."""

    def __init__(self, record: AdaptiveRecord) -> None:
        self._record, self.over = record, False
        self.samples, self._scaled, self._plain, self._baseline_step = zeros(4, 2)
        self._products, self._gain_error, self._gain_step = zeros(3, 2)
        self._restart()

    def _restart(self) -> None:
        self.gain, self.offset, self.baseline = zeros(3, 2)
        self.gain += (_ONE - _MIDDLE) << (GAIN_FRACTION - GAIN_POINT)

    def beat(
        self,
        equalised: Ints,
        error: Ints,
        reference: Ints,
        held: bool,
        acquiring: bool,
        restart: bool,
    ) -> None:
        record, bits = self._record, self._record.fine_bits
        plain = (self._scaled >> GAIN_POINT) + (self.offset >> OFFSET_SHIFT)
        whole = plain + (self.baseline >> COUPLING_FRACTION)
        self.samples = rescale(whole, 0, bits)
        self.over = bool(size(whole).max() > record.gains.most << FINE)
        factor = (self.gain >> (GAIN_FRACTION - GAIN_POINT)) + _MIDDLE
        self._scaled = equalised * factor

        # The baseline follows the expected samples, and they are plain + error + the baseline.
        self.baseline = accumulate(self.baseline, self._baseline_step, bits + COUPLING_FRACTION)
        self._baseline_step = self._plain * record.gains.coupling
        self._plain = plain + error
        self.offset = accumulate(self.offset, error, bits + OFFSET_SHIFT)

        self.gain = accumulate(self.gain, self._gain_step, GAIN_FRACTION + 1)
        leak = (_ONE - factor) << (GAIN_FRACTION - GAIN_POINT - GAIN_LEAK_SHIFT)
        self._gain_step = self._gain_error * record.gains.agc[int(acquiring)] + leak
        self._gain_error = rescale(self._products, record.product_shift, PRODUCT_BITS) * (not held)
        self._products = error * reference
        if restart:
            self._restart()
