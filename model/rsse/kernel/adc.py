"""The golden model's quantiser in one pass, on adc.cpp."""

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.boundary import Function, Library, reads, writes
from rsse.kernel.build import keeps_kernels, load, typedefs

# A trellis's kernel saturates its own samples. So those on their way to it can be this much wider,
# and the check then sees how far they overshoot.
SPARE_BITS = 4


@keeps_kernels
def _library(head: np.dtype) -> Library:
    quantise = Function(
        np.int64,
        samples=reads(head),
        count=np.int64,
        half=float,
        full_scale=float,
        rail=float,
        codes=writes(np.int32),
    )
    return load("adc", {"quantise": quantise}, typedefs(Head=head))


class Adc:
    """With `spare_bits` its codes go on beyond full scale, in the same steps."""

    def __init__(self, bits: int, full_scale: float, spare_bits: int = 0) -> None:
        self._range = 2 ** (bits + spare_bits - 1), full_scale * 2**spare_bits, full_scale

    def convert(self, samples: NDArray[np.floating]) -> tuple[NDArray[np.int32], int]:
        """Return the samples' codes, and how many of the samples are beyond full scale."""
        samples, codes = np.ascontiguousarray(samples), np.empty(samples.shape, np.int32)
        return codes, _library(samples.dtype).quantise(samples, samples.size, *self._range, codes)
