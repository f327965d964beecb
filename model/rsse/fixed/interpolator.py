"""Reads the levels at the bits' own times, and so makes the beats. Verilog: rsse_interpolator.v."""

from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import PHASE_FRACTION, AdaptiveRecord
from rsse.fixed.words import shifted, zeros
from rsse.loops import PHASE_SHIFT
from rsse.trellis import Ints

_STAGES = 3  # the products, their partial sums and the level


class Interpolator:
    """A window of levels, and the clock that says where in it the next bit lies.

    A beat is due while `wait` is 0. A frame's first beat, before any level, only starts the clock,
    and its second reads the frame's first level.
    """

    def __init__(self, record: AdaptiveRecord) -> None:
        taps = record.kernel.shape[1]
        self._record, self._window, self._line = record, zeros(taps, 2), zeros(_STAGES, 2)
        self.wait, self.row = 0, 0  # for the coming beat: the levels to take, and the kernel's row
        self.skip, self.phase = taps // 2 + 1, 0  # the same for the beat after it

    @property
    def levels(self) -> Ints:
        levels: Ints = self._line[-1]
        return levels

    def take(self, levels: Ints) -> None:
        self._window = shifted(self._window, levels)
        self.wait -= 1

    def beat(self, step: int) -> None:
        record = self._record
        sums = record.kernel[self.row] @ self._window[::-1]
        levels = rescale(sums, record.interpolator_bits - 2, record.level_bits)
        self._line = shifted(self._line, levels)
        self.wait, self.row = self.skip, self.phase >> (PHASE_FRACTION - PHASE_SHIFT)
        self.skip, self.phase = divmod(self.phase + step, 1 << PHASE_FRACTION)
