"""The float and fixed equalisers, on equaliser.cpp."""

import numpy as np

from rsse.design import Design, equaliser_memory
from rsse.fixed.sizing.formats import formats_of
from rsse.kernel.adc import SPARE_BITS
from rsse.kernel.batch import FRAMES, SAMPLES
from rsse.kernel.boundary import Boundary, Function, Library, block, reads, structure, writes
from rsse.kernel.build import constants, keeps_kernels, load, typedefs
from rsse.kernel.metric import sample_unit


def _library(boundary: Boundary, taps: int, fixed: bool, bits: int, width: int) -> Library:
    types = typedefs(Value=f"{'int' if fixed else 'float'}{bits}", Whole=f"int{bits}")
    return load("equaliser", boundary, types, constants(FIXED=fixed, TAPS=taps, WIDTH=width))


@keeps_kernels
def _stream_library(taps: int, fixed: bool) -> Library:
    value = np.int64 if fixed else np.float64
    row = block("Row", value, 2)
    equalise = Function(
        weights=reads((value, 2, 2)),
        shift=np.int32,
        half=np.int64,
        levels=reads(row),
        count=np.int64,
        samples=writes(row),
    )
    return _library({"equalise": equalise}, taps, fixed, bits=64, width=1)


class StreamEqualiser:
    """Equalises one frame that arrives in pieces.

    It takes heads without their gain and offset (float), or centred ADC codes (fixed). Its
    codes have SPARE_BITS more than the golden model's.
    """

    def __init__(self, design: Design, fixed: bool) -> None:
        self._memory, self._delay = equaliser_memory(design), design.equaliser_delay
        self._weights, self._shift, self._half = np.array(design.equaliser), 0, 0
        if fixed:
            formats = formats_of(design)
            self._weights, self._shift = formats.weights, formats.weight_fraction_bits
            self._half = 2 ** (formats.sample_bits + SPARE_BITS - 1)
        self._levels = np.zeros((self._memory - self._delay, 2), dtype=self._weights.dtype)
        self._library = _stream_library(self._memory + 1, fixed)

    def push(self, levels: np.ndarray) -> np.ndarray:
        """Return the samples that these levels complete."""
        levels = np.ascontiguousarray(np.concatenate([self._levels, levels]), self._weights.dtype)
        samples = np.empty((max(len(levels) - self._memory, 0), 2), dtype=levels.dtype)
        self._library.equalise(
            self._weights, self._shift, self._half, levels, len(samples), samples
        )
        self._levels = levels[len(samples) :]
        return samples

    def finish(self) -> np.ndarray:
        """Return the frame's last samples, for which the heads read zero beyond its end."""
        return self.push(np.zeros((self._delay, 2), dtype=self._weights.dtype))


class BatchEqualiser:
    """Goes ahead of a lane detector, on heads without their gain and offset. It keeps no state."""

    def __init__(self, design: Design, fixed: bool) -> None:
        bits, unit, taps = 32, sample_unit(design), equaliser_memory(design) + 1
        batch = structure(
            "Batch",
            shift=np.int64,
            half=np.int64,
            adc_half=float,
            adc_gain=(float, 2),
            adc_offset=(float, 2),
            offsets=(float, 2),
            step=float,
            weights=(float, taps, 2, 2),
        )
        if fixed:
            formats = formats_of(design)
            adc_half, adc_step = 2 ** (formats.adc_bits - 1), formats.adc_step
            self.settings = batch(
                shift=formats.weight_fraction_bits,
                half=2 ** (formats.sample_bits - 1),
                adc_half=adc_half,
                adc_gain=np.divide(design.gain, adc_step),
                # A capture in steps of 1 is of the codes, half a step below their levels.
                adc_offset=np.divide(design.offset, adc_step) + (adc_step == 1) / 2,
                offsets=formats.offsets,
                step=formats.sample_step / unit,
                weights=formats.weights,
            )
            if 4 * adc_half * np.abs(formats.weights).sum() >= 2**31 or self.settings["shift"] > 31:
                bits = 64
        else:
            self.settings = np.zeros((), batch.dtype)
            self.settings["step"], self.settings["weights"] = 1 / unit, design.equaliser
        equalise = Function(
            batch=reads(batch), heads=reads(SAMPLES), count=np.int64, samples=writes(SAMPLES)
        )
        library = _library({"equalise_batch": equalise}, taps, fixed, bits, FRAMES)
        self.entry = library.address_of("equalise_batch")


@keeps_kernels
def batch_equaliser(design: Design, fixed: bool) -> BatchEqualiser:
    return BatchEqualiser(design, fixed)
