"""What an adaptive front end's loops made of a frame."""

from collections import deque

import numpy as np

from rsse.engines.check.flag_runs import FlagRuns
from rsse.engines.stretches import joined, overlaps
from rsse.kernel.residual import CELL
from rsse.loops import ACQUISITION, STRIKES
from rsse.trellis import Ints

# Erased rows in a run that is listed, and in one that is a warning. Noise alone raises alarms of
# about 35, and rarely two in a row.
_MIN_LISTED, _MIN_ERASED = 72, 96


class Lock:
    """Follows the front end's trace, in bounded memory. Rows are those of the output.

    `phases` gets the timing loop's phase in bits, at the middle of each cell from `first_row` on.
    """

    def __init__(self, oversampling: float | None, first_row: int) -> None:
        self.settled: int | None = None  # the first row after the first acquisition
        self.acquisitions, self.no_signal = FlagRuns(), FlagRuns()
        self.erased, self.briefly_erased = FlagRuns(_MIN_ERASED), FlagRuns(_MIN_LISTED)
        self.phases: deque[np.ndarray] = deque()
        self._oversampling, self._rows = oversampling or 0.0, 0
        self._next_phase_row, self._position = first_row + CELL // 2, 0.0
        self._steps = self._samples = 0.0  # while the loops tracked

    @property
    def clock_ppm(self) -> float | None:
        """As for a medium, a clock is fast if more of a bit lies between two samples."""
        return 1e6 * (self._oversampling * self._steps / self._samples - 1) if self._steps else None

    def follow(self, trace: np.ndarray) -> None:
        if not len(trace):
            return
        acquiring, positions = trace["acquiring"], trace["position"]
        if self.settled is None and not acquiring.all():
            self.settled = self._rows + int(acquiring.argmin())
        self.acquisitions.add(acquiring)
        for flag_runs in (self.erased, self.briefly_erased):
            flag_runs.add(trace["erased"] & ~acquiring & ~trace["no_signal"])
        self.no_signal.add(trace["no_signal"])
        rows = np.arange(self._next_phase_row, self._rows + len(trace), CELL)
        if len(rows):
            self.phases.append(positions[rows - self._rows] / self._oversampling - rows)
            self._next_phase_row += CELL * len(rows)

        steps = np.diff(positions, prepend=self._position)[~acquiring]
        self._steps, self._samples = self._steps + len(steps), self._samples + float(steps.sum())
        self._rows, self._position = self._rows + len(trace), float(positions[-1])

    def get_restarts(self) -> Ints:
        """Return the acquisitions after the first, with the coasting that led to each."""
        restarts = np.maximum(self.acquisitions.intervals[1:] - [STRIKES + CELL, 0], 0)
        return joined(restarts, gap=STRIKES // 2)

    def get_warning(self, harmless: Ints) -> str | None:
        """Warn if the loops never locked, or began again outside the `harmless` intervals."""
        if not self._rows:
            return None
        if self.settled is None and self._rows <= ACQUISITION:
            return (
                f"the capture is too short to find the clock in: the loops take {ACQUISITION:,} "
                f"symbols to lock, and it has {self._rows:,}"
            )
        if self.settled is None:
            return (
                f"the loops never lock in {self._rows:,} symbols: check the signal, --gain and "
                "--oversampling, which `rsse fit --adaptive` estimates"
            )
        starts = self.acquisitions.intervals[1:, :1] + [0, 1]
        if len(restarts := starts[overlaps(starts, harmless) == 0, 0]):
            times = "" if len(restarts) == 1 else f" {len(restarts):,} times, first"
            return (
                f"the loops lost the clock and began again{times} at row {restarts[0]:,}: "
                "later rows may have slipped"
            )
        return None
