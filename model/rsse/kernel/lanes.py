"""A detector for a batch of frames, one a vector lane, as the studies run it."""

import numpy as np
from numpy.typing import NDArray

from rsse.design import Design
from rsse.fixed.sizing.formats import receiver_of
from rsse.floating.forward_backward import llr_per_distance2
from rsse.kernel.batch import FRAMES, scratch
from rsse.kernel.build import keeps_kernels
from rsse.kernel.forward_backward import forward_backward_kernel
from rsse.kernel.specialise import float_lane_bits, hard_float_kernel
from rsse.kernel.windows import frame_kernels, windows_kernel


class LaneDetector:
    """One engine of one design, compiled. It keeps no state, so threads may share it.

    `depth` is how many samples an output waits for, or 1 if it waits for the frame's end.
    """

    def __init__(self, design: Design, engine: str) -> None:
        if engine == "fixed":
            any_snr = design.replace(snr_db=None)  # one set of formats serves them all
            formats = receiver_of(any_snr).trellis
            weight = llr_per_distance2(design) if formats.llr_bits else 0
            step = 2**formats.llr_shift * formats.metric_step * weight
            kernels = frame_kernels(formats, step)
            self.depth, bits = formats.lookahead + 1, kernels[0].lane_bits
            self._kernel = kernels[-1]
            if formats.window:
                self._midway = frame_kernels(formats.window_record(midway=True), step)[-1]
                self._kernel = windows_kernel(formats, kernels[-1], self._midway)
        else:
            self.depth, bits = 1, float_lane_bits(design)
            if design.soft or engine == "bcjr":
                kernels = [forward_backward_kernel(design, engine, bits, np.float32)]
            else:
                kernels = [hard_float_kernel(design, bits)]
            self._kernel = kernels[0]
        self._kernels, self._soft, self.lane_bits = kernels, design.soft, bits
        self.entry, self.channel = self._kernel.library.address_of("detect"), self._kernel.channel

    def workspace_bytes(self, length: int) -> int:
        return sum(kernel.library.workspace_bytes(length) for kernel in self._kernels)

    def detect(self, samples: NDArray[np.float32]) -> NDArray[np.uint8]:
        """Return the symbols [step, frame] of samples [step, head, frame], in `sample_unit`s."""
        return self._run(samples, None)

    def llrs(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return a soft design's LLRs, as [step, track, frame], with `llr_scale` taken as 1."""
        assert self._soft
        llrs = np.empty_like(samples)
        self._run(samples, llrs)
        return llrs

    def _run(self, samples: NDArray[np.float32], llrs: np.ndarray | None) -> NDArray[np.uint8]:
        length = len(samples)
        decided = np.empty((length, FRAMES), dtype=np.uint8)
        inputs = self.channel, scratch(self.workspace_bytes(length)), samples
        self._kernel.library.detect(*inputs, length, length, decided, llrs)
        return decided


@keeps_kernels
def lane_detector(design: Design, engine: str) -> LaneDetector:
    return LaneDetector(design, engine)
