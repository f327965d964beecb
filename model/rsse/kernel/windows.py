"""The fixed detector of whole frames, with or without windows, and one long frame's windows."""

import numpy as np

from rsse.fixed.sizing.records import TrellisRecord
from rsse.kernel.batch import FRAMES, detect_function, scratch
from rsse.kernel.boundary import address, structure
from rsse.kernel.build import keeps_kernels, load
from rsse.kernel.pieces import Crew, batches_of, bits_of, cut, join
from rsse.kernel.sova import sova_kernel
from rsse.kernel.specialise import Kernel, hard_fixed_kernel
from rsse.trellis import Bits

_WINDOWS = structure(
    "Windows",
    detect=address("Detect"),
    first=address("const void"),
    midway=address("const void"),
    window=np.int64,
    overlap=np.int64,
)


def frame_kernels(formats: TrellisRecord, llr_step: float, unit: float = 0) -> list[Kernel]:
    """Return the kernels that detect whole frames. The last has the `detect` that calls the other.

    `llr_step` and `unit` are as for `sova_kernel`.
    """
    hard = hard_fixed_kernel(formats, unit)
    if not formats.llr_bits:
        return [hard]
    return [hard, sova_kernel(formats, llr_step, hard.library.address_of("detect"), unit)]


def windows_kernel(formats: TrellisRecord, first: Kernel, midway: Kernel) -> Kernel:
    """Return the kernel that cuts frames into windows for two others, which must outlive it."""
    settings = _WINDOWS(
        detect=first.library.address_of("detect"),
        first=first.channel.ctypes.data,
        midway=midway.channel.ctypes.data,
        window=formats.window,
        overlap=formats.overlap,
    )
    return Kernel(load("windows", {"detect": detect_function(_WINDOWS)}), settings, first.lane_bits)


@keeps_kernels
def _window_kernels(formats: TrellisRecord, midway: bool) -> list[Kernel]:
    return frame_kernels(formats.window_record(midway), 1, formats.sample_step)


class StreamWindows:
    """Takes one frame's sample codes, and gives bits or LLR words. A window is a vector lane."""

    def __init__(self, formats: TrellisRecord, crew: Crew) -> None:
        self._formats, self._crew = formats, crew
        self._codes, self._midway = np.empty((0, 2), np.float32), False

    def push(self, codes: np.ndarray) -> Bits:
        formats, kept = self._formats, [np.empty((0, 2), np.int8)]
        self._codes = np.concatenate([self._codes, codes], dtype=np.float32)
        while len(self._codes) > formats.span:
            whole = (len(self._codes) - 2 * formats.overlap - 1) // formats.window
            count = whole if self._midway else 1
            kept.append(self._run(count, formats.span, formats.span - formats.overlap))
            self._codes, self._midway = self._codes[count * formats.window :], True
        return np.concatenate(kept)

    def finish(self) -> Bits:
        rest = len(self._codes)
        return self._run(1, rest, rest) if rest else np.empty((0, 2), np.int8)

    def _run(self, count: int, length: int, wanted: int) -> Bits:
        """Detect `count` windows of `length`. Return each one's output up to `wanted`."""
        formats, kernels = self._formats, _window_kernels(self._formats, self._midway)
        stride = formats.window if count > 1 else length
        samples = cut(self._codes, count, stride, length - stride)
        decided = np.empty((batches_of(count), wanted, 1, FRAMES), np.uint8)
        llrs = np.empty((len(decided), wanted * bool(formats.llr_bits), 2, FRAMES), np.float32)
        size = sum(kernel.library.workspace_bytes(length) for kernel in kernels)

        def run(batch: int, _: object) -> None:
            inputs = kernels[-1].channel, scratch(size), samples[batch], length, wanted
            words = llrs[batch] if formats.llr_bits else None
            kernels[-1].library.detect(*inputs, decided[batch, :, 0], words)

        self._crew.run(run, np.arange(count))
        run_in = formats.overlap if self._midway else 0
        pieces = (llrs if formats.llr_bits else decided)[:, run_in:].astype(np.int8)
        rows = join(pieces, count * (wanted - run_in))
        return rows if formats.llr_bits else bits_of(rows[:, 0].view(np.uint8))
