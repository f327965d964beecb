"""A frame as overlapping windows. Verilog: rsse_dealer.v and rsse_collector.v.

Window k takes the `window` + 2·`overlap` samples from k·`window` on, and is detected as a frame of
its own. The first `overlap` of its outputs are its *run-in* and the last its *run-out*, and both
are dropped. The frame's first window starts as the frame does, and drops no run-in. The others
start in any state. The window that reaches the frame's end is the last, and drops no run-out.
"""

from collections.abc import Callable

import numpy as np

from rsse.fixed.sizing.records import TrellisRecord
from rsse.stages import Stage
from rsse.trellis import Bits, Ints


class Windows(Stage):
    """Takes sample codes, and gives what `trellis` decides for each window's own symbols."""

    def __init__(self, formats: TrellisRecord, trellis: Callable[[TrellisRecord], Stage]) -> None:
        self._formats, self.latency = formats, formats.span
        self._trellises = [trellis(formats.window_record(midway)) for midway in (False, True)]
        self._samples, self._midway = np.empty((0, 2), dtype=np.int64), False

    def push(self, samples: Ints) -> Bits:
        formats, kept = self._formats, [np.empty((0, 2), dtype=np.int8)]
        self._samples = np.concatenate([self._samples, samples])
        while len(self._samples) > formats.span:  # so this window is not the last
            kept.append(self._after_run_in(self._samples[: formats.span])[: -formats.overlap])
            self._samples, self._midway = self._samples[formats.window :], True
        return np.concatenate(kept)

    def finish(self) -> Bits:
        kept = self._after_run_in(self._samples)
        self._samples, self._midway = self._samples[:0], False
        return kept

    def _after_run_in(self, samples: Ints) -> Bits:
        trellis = self._trellises[self._midway]
        output = np.concatenate([trellis.push(samples), trellis.finish()])
        return output[self._formats.overlap if self._midway else 0 :]
