"""The 2×2 equaliser, from ADC codes to equalised samples. Verilog: rsse_equaliser.v."""

import numpy as np

from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.records import EqualiserRecord
from rsse.stages import Stage
from rsse.trellis import Ints


def centre(codes: Ints, offsets: Ints) -> Ints:
    """Return each head's level above its DC offset, in half steps of the ADC. Exact."""
    return 2 * codes + 1 - offsets


def equalise(levels: Ints, weights: Ints, fraction_bits: int, sample_bits: int) -> Ints:
    """Return a pair of sample codes for each run of levels as long as `weights`.

    `weights` is indexed [tap, output, head], and tap 0 takes the newest level. The sum is exact.
    Like the ADC, the output then floors and saturates, so that code `c` stands for `c + ½`.
    """
    taps = len(weights)
    count = max(len(levels) - taps + 1, 0)
    sums = np.zeros((count, 2), dtype=np.int64)
    for tap, matrix in enumerate(weights):
        sums += levels[taps - 1 - tap :][:count] @ matrix.T
    samples: Ints = rescale(sums, fraction_bits, sample_bits)
    return samples


class EqualiserModel(Stage):
    """Takes ADC codes and gives sample codes. Levels beyond a frame's ends are zero."""

    def __init__(self, record: EqualiserRecord) -> None:
        self._record, self.latency = record, record.delay
        self._start_frame()

    def push(self, codes: Ints) -> Ints:
        return self._samples(centre(codes, self._record.offsets))

    def finish(self) -> Ints:
        samples = self._samples(np.zeros((self._record.delay, 2), dtype=np.int64))
        self._start_frame()
        return samples

    def _start_frame(self) -> None:
        behind = len(self._record.weights) - 1 - self._record.delay
        self._levels = np.zeros((behind, 2), dtype=np.int64)

    def _samples(self, levels: Ints) -> Ints:
        """Return the samples that these levels complete, and keep the levels still needed."""
        record, levels = self._record, np.concatenate([self._levels, levels])
        samples = equalise(levels, record.weights, record.weight_fraction_bits, record.sample_bits)
        self._levels = levels[len(samples) :]
        return samples
