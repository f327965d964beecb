"""Says when the loops acquire, coast or start again. Verilog: rsse_supervisor.v."""

import numpy as np

from rsse import loops
from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import POWER_BITS, AdaptiveRecord
from rsse.fixed.words import shifted, size, zeros
from rsse.loops import RECENT_SHIFT, SLOW_SHIFT, STRIKES, USUAL_SHIFT
from rsse.trellis import Ints


class Supervisor:
    """Watches the error's power, the signal's size and the decisions, as docs/adaptive.md says."""

    def __init__(self, record: AdaptiveRecord) -> None:
        self._record = record
        self._floor, self._least = int(record.gains.floor), int(record.gains.quiet)
        self._squares = self._power = self.recent = 0
        self.lean = zeros(2)
        self._bounded = 2 * self._floor
        self.usual = self._bounded << USUAL_SHIFT
        self.level, self.slow = 6 * self._least << RECENT_SHIFT, 5 * self._least << SLOW_SHIFT
        self._alarm = self._faint = self._quiet = self.weak = False
        self._decided: np.ndarray = np.zeros((4, 2), dtype=bool)
        self.regular = zeros(3)  # track a and track b in a period of 4, and both in a period of 2
        self.linger = self.strikes = self.acquired = 0
        self.held = self.gain_held = self.restart = False
        self.phasing = self.acquiring = True
        self.high_error_count, self.no_signal = 0, False

    @property
    def coasting(self) -> bool:
        return self.linger > 0

    @property
    def erased(self) -> bool:
        """Whether the output symbol gets the least LLR. No loop depends on it."""
        return self.coasting or self.no_signal or self.acquired < loops.ACQUISITION

    def beat(
        self, samples: Ints, error: Ints, positive: np.ndarray, over: bool, astray: bool
    ) -> None:
        was_held = self.held
        self._count(astray)

        changed = np.r_[positive != self._decided[3], np.any(positive != self._decided[1])]
        self.regular = np.clip(self.regular + 1 - 4 * changed, 0, loops.MOST_REGULAR)
        self._decided = shifted(self._decided, positive)

        recent, usual = self.recent >> RECENT_SHIFT, self.usual >> USUAL_SHIFT
        lean = self.lean >> RECENT_SHIFT
        leaning = bool(size(lean).max() > self._record.gains.lean)
        self._alarm = over or leaning or recent > (usual if self._faint else 4 * usual)
        self._update_no_signal(high_error=recent > 4 * self._floor)
        self.lean = self.lean + error - lean
        self.usual += 0 if was_held else self._bounded - usual
        self._bounded = min(max(recent, self._floor), 4 * self._floor)
        self.recent += self._power - recent
        self._power = int(rescale(self._squares, self._record.power_shift, POWER_BITS))
        self._squares = int(error @ error)

        level, slow = self.level >> RECENT_SHIFT, self.slow >> SLOW_SHIFT
        self._faint, self._quiet = level < 3 * self._least, level < self._least
        self.weak = 2 * slow < 9 * self._least
        self.slow += level - slow
        self.level += int(size(samples).sum()) - level

    def _update_no_signal(self, high_error: bool) -> None:
        count, max_count = self.high_error_count, loops.NO_SIGNAL_COUNT
        self.no_signal = count == max_count or (self.no_signal and count > 0)
        self.high_error_count = min(count + 1, max_count) if high_error else max(count - 2, 0)

    def _count(self, astray: bool) -> None:
        stale_a, stale_b, flat = (self.regular >= loops.REGULAR).tolist()
        blank = self._quiet or flat  # the signal shows no clock
        self.phasing = self.acquired < loops.PHASING
        self.acquiring = self.acquired < loops.ACQUISITION
        self.acquired = 0 if self.restart else self.acquired + (self.acquiring and not blank)
        self.held = blank or (self.coasting and not self.acquiring)
        self.gain_held = self.held or ((stale_a or stale_b) and not self.acquiring)
        self.restart = self.strikes == STRIKES or astray
        if self.strikes == STRIKES:  # a blank signal holds the loops at their start
            self.strikes = STRIKES if blank else 0
        else:
            self.strikes = self.strikes + 1 if self.held else max(self.strikes - 1, 0)
        self.linger = loops.LINGER if self._alarm or self._quiet else max(self.linger - 1, 0)
