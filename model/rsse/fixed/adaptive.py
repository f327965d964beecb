"""The adaptive front end's blocks, joined. Verilog: rsse_adaptive.v.

A *beat* is one symbol. Every register after the decimator moves on a beat, and only then, so no
gap or stall can change a word. Each block holds the Verilog's own registers, and its `beat`
updates them from the last to the first, so that each reads the value of the beat before.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from rsse.fixed.decimator import Decimator
from rsse.fixed.interpolator import Interpolator
from rsse.fixed.leveller import Leveller
from rsse.fixed.lms import Lms
from rsse.fixed.sizing.adaptive_record import FINE, AdaptiveRecord
from rsse.fixed.slicer import Slicer
from rsse.fixed.supervisor import Supervisor
from rsse.fixed.timing import Timing
from rsse.fixed.words import shifted, zeros
from rsse.loops import ERROR_LAG, OUTPUT_LAG, SAMPLE_LAG
from rsse.stages import Stage
from rsse.trellis import Ints


class Loops:
    """The blocks that move on a beat, as a frame finds them."""

    def __init__(self, record: AdaptiveRecord) -> None:
        self.interpolator, self.lms = Interpolator(record), Lms(record)
        self.leveller, self.slicer = Leveller(record), Slicer(record)
        self.timing, self.supervisor = Timing(record), Supervisor(record)
        self._delay, self._line = record.delay, zeros(OUTPUT_LAG - SAMPLE_LAG, 2)
        stages = record.delay + OUTPUT_LAG
        self.reals = deque([False] * stages, stages)  # which of them hold a symbol of the frame

    def beat(self, real: bool) -> tuple[Ints, bool] | None:
        """Return a pair of sample codes and whether it is erased, if one is ready.

        The beat is `real` if one of the frame's own levels is in the middle of the window.
        """
        levels, equalised = self.interpolator.levels, self.lms.equalised
        samples, step, astray = self.leveller.samples, self.timing.step, self.timing.astray
        error, slope, reference = self.slicer.error, self.slicer.slope, self.slicer.reference
        positive, over, says = self.slicer.positive, self.leveller.over, self.supervisor
        self.reals.appendleft(real)
        self._line = shifted(self._line, samples)
        ready = (self._line[-1] >> FINE, says.erased) if self.reals[-1] else None

        self.interpolator.beat(step)
        self.lms.beat(levels, error, says.gain_held or says.acquiring, says.restart)
        self.leveller.beat(
            equalised, error, reference, says.gain_held, says.acquiring, says.restart
        )
        self.slicer.beat(samples, self.reals[self._delay + SAMPLE_LAG + ERROR_LAG - 1], says.weak)
        self.timing.beat(error, slope, says.held, says.phasing, says.acquiring, says.restart)
        self.supervisor.beat(samples, error, positive, over, astray)
        return ready


class AdaptiveModel(Stage):
    """Takes ADC codes and gives sample codes. Zeros follow a frame until its last symbol is out.

    `mark` learns which symbols are erased before they are given, and `on_beat` sees each beat.
    """

    one_for_one = False

    def __init__(
        self,
        record: AdaptiveRecord,
        mark: Callable[[np.ndarray], None],
        on_beat: Callable[[Loops], None] = lambda _: None,
    ) -> None:
        self._record, self._mark, self._on_beat = record, mark, on_beat
        self._decimator, self.latency = Decimator(record), record.lookahead
        self._loops: Loops | None = None
        self._ready: list[tuple[Ints, bool]] = []

    def push(self, codes: Ints) -> Ints:
        for levels in self._decimator.push(codes):
            self._take(levels, real=True)
        return self._given()

    def finish(self) -> Ints:
        for levels in self._decimator.finish():
            self._take(levels, real=True)
        if loops := self._loops:
            for _ in range(self._record.kernel.shape[1] // 2):
                self._take(zeros(2), real=True)
            while any(loops.reals):
                self._take(zeros(2), real=False)
        self._loops = None
        return self._given()

    def _take(self, levels: Ints, real: bool) -> None:
        if self._loops is None:
            self._loops = Loops(self._record)
            self._beats(self._loops, real=False)
        self._loops.interpolator.take(levels)
        self._beats(self._loops, real)

    def _beats(self, loops: Loops, real: bool) -> None:
        while loops.interpolator.wait == 0:
            if ready := loops.beat(real):
                self._ready.append(ready)
            self._on_beat(loops)

    def _given(self) -> Ints:
        ready, self._ready = self._ready, []
        self._mark(np.array([erased for _, erased in ready], dtype=bool))
        return np.array([codes for codes, _ in ready], dtype=np.int64).reshape(-1, 2)
