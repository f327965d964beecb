"""Find a place where a capture shows its bits, at a rate that is not known.

A probe of a few hundred symbols from one file is slid along the other, at each rate in turn.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rsse.fit.delay import whitened
from rsse.trellis import Floats

PROBE = 256  # symbols. Rates that differ by one in this many part by half a bit at its ends.
SEARCHED = (0.45, 140.0)  # samples a bit: beyond the limits, so that a refusal can name the rate
_CONVINCING = 90  # a score is a sum of eight squares of unit variance, between unrelated files
_NEAR = 1.02
_SHORT, _LONG = 1 << 13, 1 << 20  # symbols


class Anchor(NamedTuple):
    """Written symbol `symbol` lies near `sample`, and so do the `PROBE` symbols around it."""

    score: float
    rate: float
    symbol: int
    sample: float


def _slide(probe: np.ndarray, along: np.ndarray) -> tuple[float, int]:
    """Return the best score of `probe` in `along`, and the row where it then starts."""
    from scipy import fft

    size = fft.next_fast_len(len(along), real=True)
    probe = probe - probe.mean(axis=0)
    probe = probe / np.maximum(probe.std(axis=0), 1e-30)
    spectra = (fft.rfft(each.T.astype(np.float32), size) for each in (along, probe))
    products = fft.irfft(next(spectra)[:, None] * next(spectra).conj(), size)
    sums = np.cumsum(np.pad(along.T.astype(float) ** 2, [(0, 0), (1, 0)]), axis=1)
    # Silence must not match anything.
    energy = sums[:, PROBE:] - sums[:, :-PROBE] + 1e-3 * sums[:, -1:] * PROBE / len(along) + 1e-30
    scores = np.sum(np.sum(products[..., : energy.shape[1]] ** 2, axis=1) / energy, axis=0)
    scores = scores[1:] + scores[:-1]  # the bits may lie between two rows
    return float(scores.max()), int(scores.argmax())


def _anchors(sums: Floats, bits: Floats, span: int, where: float, rate: float) -> Iterator[Anchor]:
    """Yield the best place for a probe from each file, within the first `span` symbols of both."""
    edges = np.arange(min(int((len(sums) - 2) / rate), span) + 1) * rate
    if len(edges) < 2 * PROBE:
        return
    whole = edges.astype(np.int64)
    means = np.diff(
        sums[whole] + (edges - whole)[:, None] * (sums[whole + 1] - sums[whole]), axis=0
    )
    heads, bits = np.stack([whitened(head) for head in means.T], axis=1), bits[:span]
    if not len(used := np.flatnonzero(bits.any(axis=1))):
        return
    for own, other in ((bits, heads), (heads, bits)):
        first = int(where * (len(own) - PROBE))
        if own is bits:  # among the informative ones
            first = int(used[int(where * max(len(used) - PROBE, 0))].clip(max=len(own) - PROBE))
        score, found = _slide(own[first : first + PROBE], other)
        symbol, row = (first, found) if own is bits else (found, first)
        yield Anchor(score, rate, symbol + PROBE // 2, (row + PROBE // 2 + 0.5) * rate - 0.5)


def _smoothness(heads: Floats) -> int:
    """Return the lag at which the signal is half as alike as at the next sample."""
    part = heads[len(heads) // 4 :][: 1 << 16]
    alike = np.fft.irfft(np.sum(np.abs(np.fft.rfft(part, axis=0)) ** 2, axis=1))
    return 1 + int(np.argmax(alike[1:] < alike[1] / 2))


def _search(at: Callable[[float], Iterator[Anchor]], low: float, high: float) -> Iterator[Anchor]:
    """Yield each convincing place at rates from `low` to `high`, from the middle outwards."""
    half = math.ceil(math.log(high / low) * PROBE / 2)
    steps = sorted(range(-half, half + 1), key=abs)
    rates = [math.sqrt(low * high) * math.exp(step / PROBE) for step in steps]
    while rates:
        found = [*at(rate := rates.pop(0))]
        if found and max(found).score > _CONVINCING:
            # A rate that is a little off matches too.
            close = [other for other in rates if 1 / _NEAR < other / rate < _NEAR]
            rates = [other for other in rates if other not in close]
            best = max(found + [each for other in close for each in at(other)])
            # Every other bit of a PRBS is that PRBS again, so it matches at twice its rate too.
            while (finer := max(at(best.rate / 2), default=best)).score > best.score:
                best = finer
            yield best


def find_anchors(
    heads: Floats, bits: Floats, hint: float | None, quick: bool = False
) -> Iterator[Anchor]:
    """Yield convincing places, from searches that take longer and longer, or from the first.

    `bits` are from `centre_informative`.
    """
    sums = np.cumsum(np.pad(heads, [(1, 0), (0, 0)]), axis=0)
    guess, lag = hint or len(heads) / len(bits), _smoothness(heads)
    near, likely = (guess / _NEAR, guess * _NEAR), (lag / 6, lag * 3)
    searches = [
        (near, _SHORT, 0.5),
        (near, _LONG, 0.5),
        (likely, _SHORT, 0.5),
        (SEARCHED, _SHORT, 0.8),  # beyond a preamble, perhaps
        (likely, _LONG // 8, 0.3),
    ]
    for rates, span, where in searches[: 1 if quick else None]:
        yield from _search(partial(_anchors, sums, bits, span, where), *np.clip(rates, *SEARCHED))
