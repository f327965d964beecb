"""The second step of the fixed-point SOVA, on sova.cpp."""

import numpy as np

from rsse.fixed.nulls import find_nulls
from rsse.fixed.sizing.records import TrellisRecord
from rsse.fixed.zero_cycle import MISMATCH_PENALTY, get_counter_limits
from rsse.kernel.batch import FRAMES, SAMPLES, SYMBOLS, WORKSPACE, detect_function
from rsse.kernel.boundary import Function, address, block, reads, structure, writes
from rsse.kernel.build import constants, keeps_kernels
from rsse.kernel.metric import fixed_metric
from rsse.kernel.pieces import Crew, Mask, join
from rsse.kernel.specialise import Kernel, mark_type, viterbi_kernel
from rsse.trellis import Bits, wiring


@keeps_kernels
def sova_kernel(
    formats: TrellisRecord, llr_step: float, first_step: int = 0, unit: float = 0
) -> Kernel:
    """Return the kernel that gives words times `llr_step`, with its struct Settings.

    `first_step` is the address of the hard kernel's `detect`, and `unit` as for `fixed_metric`.
    """
    metric, bits = fixed_metric(formats, unit), 2 * formats.llr_window
    words = -(-bits // metric.bits)
    mark = mark_type(metric, "SoftMark", words, more=words + bits + 8)  # the struct Window
    settings = structure(
        "Settings",
        first_step=address("Detect"),
        llr_shift=np.int64,
        llr_bits=np.int64,
        llr_step=float,
        dc_null=bool,
        nyquist_null=bool,
        min_count=np.int16,
        threshold=np.int16,
        max_count=np.int16,
        channel=metric.type,
    )
    boundary = {
        "detect": detect_function(settings),
        "second_step": Function(
            settings=reads(settings),
            workspace=WORKSPACE,
            samples=reads(SAMPLES),
            decided=reads(SYMBOLS),
            length=np.int32,
            steps=np.int32,
            lanes=np.uint32,
            starts=reads(mark),
            ends=writes(mark),
            words=writes(block("LlrWords", np.int8, 2, FRAMES)),
        ),
    }
    fan_in = int(wiring(formats.channel.trellis).fan_in.max())
    sizes = constants(
        LLR_WINDOW=formats.llr_window, MOST_FAN_IN=fan_in, MISMATCH_PENALTY=MISMATCH_PENALTY
    )
    kernel = viterbi_kernel("sova", boundary, metric, mark, sizes, words=words)
    nulls, counter = find_nulls(formats), get_counter_limits(formats)
    kernel.channel = settings(
        first_step=first_step,
        llr_shift=formats.llr_shift,
        llr_bits=formats.llr_bits,
        llr_step=llr_step,
        dc_null=nulls.dc,
        nyquist_null=nulls.nyquist,
        min_count=-counter.initial,
        threshold=counter.threshold - counter.initial,
        max_count=counter.maximum - counter.initial,
        channel=kernel.channel,
    )
    return kernel


class StreamSova:
    """Follows the first step through one frame, in the same lanes, and gives LLR words."""

    def __init__(self, formats: TrellisRecord, crew: Crew) -> None:
        self._crew, self._kernel = crew, sova_kernel(formats, 1, unit=formats.sample_step)
        self._delay, self._state = formats.llr_window - 1, self._kernel.start
        self._early = self._delay  # words still to come from ahead of the frame

    def run(self, samples: np.ndarray, decided: np.ndarray, lanes: int, ends: bool) -> Bits:
        """Return the words that leave the window or, if one lane `ends` the frame, all the rest."""
        kernel, length = self._kernel, decided.shape[1]
        steps = length + self._delay * ends
        words = np.empty((len(samples), steps, 2, FRAMES), np.int8)

        def run(batch: int, begin: int, mask: Mask, *marks: np.ndarray) -> None:
            inputs = samples[batch, begin:], decided[batch, begin:], length - begin, steps - begin
            kernel.library.second_step(*kernel.leading(), *inputs, mask, *marks, words[batch])

        self._state = self._crew.carry(run, lanes, length, self._state, kernel.any_start)
        early, rest = np.split(join(words, lanes * steps), [self._early])
        self._early -= len(early)
        return rest
