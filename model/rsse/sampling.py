"""A medium as an instrument samples it: on its own clock, through heads that bend and drift."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsse.medium import Medium, own_responses, written
from rsse.trellis import Bits, Floats

_PIECE = 1 << 15  # samples
_PHASES = 4096  # a bit. Rounding the time to these leaves an error 80 dB below the signal.


@lru_cache(maxsize=4)
def phase_responses(medium: Medium) -> Floats:
    """Return what a bit and a moved transition add, as [phase, head, kind, the oldest first]."""
    late = np.arange(_PHASES) / _PHASES - 0.5
    return np.array([own_responses(medium, each) for each in late])[:, :, ::-1].transpose(
        0, 3, 1, 2
    )


def _tracks(medium: Medium, bits: Bits, moves: Floats, times: Floats) -> Floats:
    """Return what each head reads of each lone track, as [time, head, track]."""
    nearest, phase = np.divmod(np.rint((times + 0.5) * _PHASES).astype(np.int64), _PHASES)
    around = sliding_window_view(np.stack([bits, moves], axis=2), 2 * medium.reach + 1, axis=0)
    around = around[nearest - medium.reach].reshape(len(times), 2, -1)
    responses = phase_responses(medium)[phase].reshape(around.shape)
    return np.einsum("nhk,ntk->nht", responses, around)


def sampled(
    medium: Medium,
    symbols: int,
    free_start: bool,
    data: np.random.Generator,
    clock: np.random.Generator,
) -> Iterator[tuple[Floats, Bits]]:
    """Yield the heads' samples, with jitter but no noise, and the bits that they span."""
    from scipy.signal import lfilter

    interval = (1 + medium.ppm / 1e6) / medium.oversampling
    start = clock.random() if medium.oversampling > 1 else 0.0
    margin = medium.reach + math.ceil(abs(medium.wander)) + 2
    firsts = range(0, symbols, math.ceil(_PIECE / medium.oversampling))
    lengths = [min(firsts.step, symbols - first) for first in firsts]
    pole, coupling = math.exp(-2 * math.pi * medium.highpass * interval), np.zeros((1, 2))

    pieces = written(medium, lengths, margin, free_start, data)
    for first, length, (bits, moves) in zip(firsts, lengths, pieces, strict=True):
        rows = np.arange(math.ceil(first / interval), math.ceil((first + length) / interval))
        heads = np.empty((0, 2))
        if len(rows):
            times = start + rows * interval
            swing = np.sin(2 * np.pi * times / medium.period)
            read = _tracks(medium, bits, moves, times + medium.wander * swing - first + margin)
            iti = medium.iti + np.outer(swing, [medium.runout, -medium.runout])
            heads = read[:, [0, 1], [0, 1]] + iti * read[:, [0, 1], [1, 0]]
            heads = (heads + medium.asymmetry * heads**2) * (1 + medium.fade * swing)[:, None]
            if medium.highpass:
                passed = (1 + pole) / 2 * np.array([1, -1])
                heads, coupling = lfilter(passed, [1, -pole], heads, axis=0, zi=coupling)
        yield heads, bits[margin:-margin]
