"""Choose the rows of a capture that a fit can use: those that follow informative bits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsse.engines.alignment import describe_slips
from rsse.engines.stretches import joined, length, place, runs
from rsse.fit.excitation import find_informative
from rsse.fit.phase import BLOCK
from rsse.fit.regression import REACH, Mask, Regression, explained, shared_rows
from rsse.fit.segments import align_samples
from rsse.trellis import Bits, Floats, Ints

MARGIN = 48  # rows beside a discontinuity, which the pulses and the longest equaliser reach
_MODEL_ROWS = 1 << 17
_MIN_BLOCKS = 16  # for a model that can judge others
_MISMATCH_NOISE = 3  # a block is a mismatch if its residual exceeds this times the median
_MISMATCH_SIGNAL = 0.25  # and also the median plus this fraction of the signal's power


class Pairing(NamedTuple):
    """Wherever `mask[n]` is True, `heads[n]` has a strong tap from `bits[n − peak]`."""

    heads: Floats
    bits: np.ndarray
    peak: int
    mask: Mask

    def regress(self, reach: int = REACH) -> Regression:
        lags = range(self.peak - reach, self.peak + reach + 1)
        return Regression(self.heads, self.bits, lags, self.mask)

    def get_model(self) -> Floats:
        """Return the part of each row of the heads that the bits and a constant explain."""
        # A long capture gives the same model from evenly spaced parts of it.
        stride, mask = -(-int(self.mask.sum()) // _MODEL_ROWS), self.mask
        if stride > 1:
            mask = mask & (np.cumsum(mask) // (_MODEL_ROWS // 4) % stride == 0)
        fit = self._replace(mask=mask).regress()
        return explained(fit.pulses(), self.bits, fit.delays, range(len(self.heads))) + fit.level()


def find_mismatches(
    heads: Floats, bits: np.ndarray, peak: int, mask: Mask, trusted: Mask | None = None
) -> Mask:
    """Return the rows within `mask` that the bits do not explain, such as a gap or old data.

    The model and its usual residual come from the `trusted` rows, most of which must follow it.
    """
    trusted = mask if trusted is None else mask & trusted
    size = len(heads) // BLOCK * BLOCK
    is_whole, is_trusted = (each[:size].reshape(-1, BLOCK).all(axis=1) for each in (mask, trusted))
    mismatches = np.zeros(len(heads), bool)
    if is_trusted.sum() < _MIN_BLOCKS:
        return mask & ~trusted
    for _ in range(2):  # the second model is free of the worst rows
        model = Pairing(heads, bits, peak, trusted & ~mismatches).get_model()
        residuals = (heads - model)[:size].reshape(-1, BLOCK, 2).var(axis=1).sum(axis=1)
        noise, signal = np.median(residuals[is_trusted]), model[trusted].var(axis=0).sum()
        is_bad = is_whole & (
            residuals > max(_MISMATCH_NOISE * noise, noise + _MISMATCH_SIGNAL * signal)
        )
        if not is_bad.any():
            break
        is_near = np.convolve(is_bad, np.ones(3), "same") > 0
        mismatches = np.pad(np.repeat(is_near, BLOCK), (0, len(heads) - size), "edge")
    return mismatches & mask


def describe_mismatches(intervals: Ints) -> Iterator[str]:
    """Yield a warning for intervals of the capture's rows that do not follow their bits."""
    if len(intervals := joined(intervals, gap=2 * BLOCK)):
        yield (
            f"the capture does not follow its bits {place(intervals, 2**62)}, so those "
            f"{length(intervals):,} rows were left out"
        )


def pair_rows(heads: Floats, written: Bits, peak: int) -> tuple[Pairing, int, list[str]]:
    """Pair a capture of one sample a bit with its bits, and return the slip count and warnings.

    `peak` is the delay of a strong tap in some part of the capture. The bits are laid out again
    so that the first segment's delay holds for all segments.
    """
    segments = align_samples(heads, written, peak)
    first, last = segments[0], segments[-1]
    start = shared_rows(len(heads), len(written), range(first.delay, first.delay + 1)).start
    stop = shared_rows(len(heads), len(written), range(last.delay, last.delay + 1)).stop

    # For each row of the new layout, the index of its written symbol.
    indices = np.arange(len(written) + last.delay - first.delay)
    informative, mask = find_informative(written), np.zeros(len(heads), bool)
    for segment in segments:
        if segment is not first:
            rest = indices[segment.start - first.delay :]
            rest[:] = np.arange(len(rest)) + segment.symbols.start
        # The rows ahead of the first segment and behind the last are judged by their residual.
        rows = np.arange(
            start if segment is first else segment.start + MARGIN,
            stop if segment is last else segment.stop - MARGIN,
        )
        mask[rows] = informative[rows - segment.delay]
    bits, trusted = written.take(indices, axis=0, mode="clip"), np.zeros_like(mask)
    trusted[first.start : last.stop] = True
    mismatches = find_mismatches(heads, bits, first.delay, mask, trusted)
    warnings = [*filter(None, [describe_slips(segments)]), *describe_mismatches(runs(mismatches))]
    return Pairing(heads, bits, first.delay, mask & ~mismatches), len(segments) - 1, warnings
