"""Straightens each head's ADC codes, and sums them to a lower rate. Verilog: rsse_decimator.v."""

import numpy as np

from rsse.fixed.equaliser import centre
from rsse.fixed.rescale import rescale
from rsse.fixed.sizing.adaptive_record import BEND_FRACTION, FINE, AdaptiveRecord
from rsse.fixed.words import zeros
from rsse.stages import Stage
from rsse.trellis import Ints


def straighten(levels: Ints, asymmetry: Ints, adc_bits: int) -> Ints:
    """Return `r − a·r²` for centred codes `r`, with FINE more bits below and one more above."""
    bend = (levels * levels >> (adc_bits - 1)) * asymmetry
    straight: Ints = rescale(
        (levels << BEND_FRACTION) - bend, BEND_FRACTION - FINE, adc_bits + 2 + FINE
    )
    return straight


class Decimator(Stage):
    """Takes ADC codes, and gives a pair of levels for each block of `decimation`.

    A level weighs two blocks by a triangle, whose peak is the later block's first sample. Zeros
    come before a frame, and fill its last block.
    """

    one_for_one = False

    def __init__(self, record: AdaptiveRecord) -> None:
        self._record, self._held = record, zeros(record.decimation, 2)

    def push(self, codes: Ints) -> Ints:
        record = self._record
        levels = centre(codes, record.offsets)
        return self._summed(straighten(levels, record.gains.asymmetry, record.adc_bits))

    def finish(self) -> Ints:
        factor = self._record.decimation
        last = self._summed(zeros(-len(self._held) % factor, 2))
        self._held = zeros(factor, 2)
        return last

    def _summed(self, samples: Ints) -> Ints:
        record, factor = self._record, self._record.decimation
        samples = np.concatenate([self._held, samples])
        blocks = samples[: len(samples) // factor * factor].reshape(-1, factor, 2)
        self._held = samples[(len(blocks) - 1) * factor :]
        rising = np.arange(factor)
        sums = rising @ blocks[:-1] + (factor - rising) @ blocks[1:]
        levels: Ints = rescale(sums, record.level_shift, record.level_bits)
        return levels
