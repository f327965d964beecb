"""Measure a capture's sampling phase against its bits, block by block, and find its steps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsse.trellis import Floats, Ints

BLOCK = 32  # symbols that share one measurement of the phase
MIN_STEP = 0.1  # bits
_DERIVATIVE = np.array([1, -9, 45, 0, -45, 9, -1]) / 60
# Blocks on each side of a step: for its estimate, and for its confirmation. The first pair resolves
# close steps, and the second small ones.
_WIDTHS = ((8, 3), (32, 12))
_SIGMAS = 6


def get_slopes(model: Floats) -> Floats:
    """Return the derivative of each head of `model`, per symbol of time."""
    padded = np.pad(model, [(3, 3), (0, 0)], "edge")
    return np.stack([np.convolve(head, _DERIVATIVE, "valid") for head in padded.T], axis=1)


def sum_blocks(values: Floats) -> Floats:
    """Return the sum over both heads of each whole block."""
    return values[: len(values) // BLOCK * BLOCK].reshape(-1, 2 * BLOCK).sum(axis=1)


def measure_phases(residual: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Return by how many bits each block is sampled late, and the weight of that measurement."""
    weights = sum_blocks(slopes**2)
    return sum_blocks(residual * slopes) / (weights + 1e-30), weights


def _fit_steps(series: Floats, width: int) -> tuple[Floats, Floats]:
    """Return the step after each block, and that over its deviation for unit-weight noise.

    `series` holds the blocks' times, phases and weights. Two parallel lines are fitted, to `width`
    blocks on each side.
    """
    t, y, w = series[0] - series[0, 0], series[1] - series[1, 0], series[2]
    sums = np.array([np.convolve(w * each, np.ones(width)) for each in (1, t, y, t * t, t * y)])
    # Each is indexed [side, block].
    total, t, y, tt, ty = np.stack([sums[:, : len(w) - 1], sums[:, width:]], axis=1)
    spread = np.maximum(np.sum(tt - t * t / total, axis=0), 1e-9)
    slope = np.sum(ty - t * y / total, axis=0) / spread
    distance, rise = (np.diff(each / total, axis=0)[0] for each in (t, y))
    steps = rise - slope * distance
    return steps, np.abs(steps) / np.sqrt(np.sum(1 / total, axis=0) + distance**2 / spread)


def _find_peaks(series: Floats, widths: tuple[int, int], scatter: float) -> tuple[Ints, Floats]:
    """Return the index before each step that shows at these `widths`, and the step."""
    (steps, scores), (local_steps, _) = (_fit_steps(series, width) for width in widths)
    # Slow wander gives a far smaller step over the short windows, and a discontinuity does not.
    scores *= (np.abs(steps) > MIN_STEP) & (local_steps * steps > steps**2 / 3)
    peaks, reach = np.flatnonzero(scores > _SIGMAS * scatter), widths[0]
    windows = sliding_window_view(np.pad(scores, reach), 2 * reach + 1)
    peaks = peaks[windows[peaks].argmax(axis=1) == reach]
    return peaks, steps[peaks]


def find_steps(phases: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Return the first block after each discontinuity of `phases`, and its size in bits.

    Blocks of zero weight are skipped. A step must exceed `MIN_STEP` and the phases' own scatter,
    so that neither noise nor flutter is taken for one.
    """
    blocks = np.flatnonzero(weights)
    series, sizes = np.array([blocks, phases[blocks], weights[blocks]]), dict[int, float]()
    # A third of a normal variable's magnitudes are below 0.43. Steps move that quantile little.
    scatters = {
        widths: max(np.quantile(_fit_steps(series, width)[1], 1 / 3) / 0.43 for width in widths)
        for widths in _WIDTHS
        if len(blocks) >= widths[0]
    }
    pending = [(0, len(blocks))]
    while pending:
        start, stop = pending.pop()
        for widths, scatter in scatters.items():
            if stop - start < widths[0]:
                break
            peaks, steps = _find_peaks(series[:, start:stop], widths, scatter)
            if len(peaks):
                sizes.update(zip(blocks[start + peaks + 1].tolist(), steps, strict=True))
                # The step lies inside one of the two blocks beside it, so both are left out.
                pending += zip([start, *start + peaks + 2], [*start + peaks, stop], strict=True)
                break
    return np.array(sorted(sizes), np.int64), np.array([sizes[block] for block in sorted(sizes)])
