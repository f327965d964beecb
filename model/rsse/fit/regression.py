"""Least squares from the two tracks' bits to the two heads, over a span of delays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsse.medium import convolve
from rsse.trellis import Floats

Mask = NDArray[np.bool_]

# Noise below this share of a head's power is rounding, and says nothing about the channel.
NOISE_FLOOR = 1e-6
REACH = 8  # delays searched on each side of the strongest tap
_BLOCK = 1 << 13  # rows


class Solution(NamedTuple):
    """head = Σ over tracks of `weights[head, track]` · (`response` * track) + a constant."""

    delay: int  # of the response's first tap
    response: Floats  # of unit length
    weights: Floats
    cost: float  # the squared residual, in noise variances


def shared_rows(samples: int, bits: int, delays: range) -> range:
    """Return the samples `n` for which bit `n − delay` is known at each of `delays`."""
    return range(max(delays[-1], 0), min(samples, bits + delays[0]))


def explained(pulses: Floats, bits: np.ndarray, lags: range, rows: range | None = None) -> Floats:
    """Return Σ `pulses[k]` · bits[n − `lags[k]`] for each n of `rows`, or each row of the bits.

    They count as zero beyond their ends.
    """
    rows = range(len(bits)) if rows is None else rows
    first, stop = rows.start - lags[-1], rows.stop - lags[0]
    beyond = max(-first, 0), max(stop - len(bits), 0)
    return convolve(pulses, np.pad(bits[max(first, 0) : stop], [beyond, (0, 0)]))


def product_sums(
    signals: Sequence[tuple[np.ndarray, int]], rows: range, mask: Mask | None = None
) -> Floats:
    """Return Σ z·zᵀ over `rows`, where z is `signal[row − delay]` for each of these, then 1.

    With `mask`, only the rows where it is True count.
    """
    sums = np.zeros((2 * len(signals) + 1,) * 2)
    for start in rows[::_BLOCK]:
        stop = min(start + _BLOCK, rows.stop)
        if mask is not None and not mask[start:stop].any():
            continue
        delayed = (signal[start - delay : stop - delay].T for signal, delay in signals)
        block = np.vstack([*delayed, np.ones(stop - start)])
        if mask is not None and not mask[start:stop].all():
            block = block[:, mask[start:stop]]
        sums += block @ block.T
    return sums


def _solve(gram: Floats, cross: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(gram, cross, rcond=1e-10)[0], np.float64)


class Regression:
    """The sums of products from which any fit within `delays` follows."""

    def __init__(
        self, samples: np.ndarray, bits: np.ndarray, delays: range, mask: Mask | None = None
    ) -> None:
        rows = shared_rows(len(samples), len(bits), delays)
        sums = product_sums([*((bits, delay) for delay in delays), (samples, 0)], rows, mask)
        self.delays, self.rows = delays, max(int(sums[-1, -1]), 1)
        centred = sums[:-1, :-1] - np.outer(sums[-1, :-1], sums[-1, :-1]) / self.rows
        self._mean = sums[-1, :-1] / self.rows
        self._gram, self._cross = centred[:-2, :-2], centred[:-2, -2:]
        self._power = np.maximum(centred.diagonal()[-2:], NOISE_FLOOR)

        # The free fit gives each head its own response to each track, at every delay.
        self._free = _solve(self._gram, self._cross)
        left = np.maximum(self._power - np.sum(self._cross * self._free, axis=0), 0)
        degrees_of_freedom = max(self.rows - len(self._gram) - 1, 1)
        self.residual_power: Floats = left / degrees_of_freedom
        self._noise = np.maximum(left, NOISE_FLOOR * self._power) / degrees_of_freedom
        self.free_cost = float(np.sum(left / self._noise))
        self.unexplained: Floats = np.maximum(left / self._power, NOISE_FLOOR)

    def get_bit_covariance(self) -> Floats:
        """Return the covariance of the bits, indexed by 2 · delay index + track."""
        return self._gram / self.rows

    def pulses(self) -> Floats:
        """Return the free fit's responses, as [delay, head, track]."""
        return self._free.reshape(-1, 2, 2).swapaxes(1, 2)

    def chance(self) -> Floats:
        """Return the variance that the noise gives each number in `pulses`."""
        variances = np.linalg.pinv(self._gram, 1e-10, hermitian=True).diagonal()
        return variances.reshape(-1, 1, 2) * self._noise[:, None]

    def level(self) -> Floats:
        """Return the free fit's constant: each head's mean, were the bits' mean zero."""
        return self._mean[-2:] - self._mean[:-2] @ self._free

    def solve(self, delay: int, taps: int) -> Solution:
        """Fit one response of `taps` taps from `delay`, shared by both heads and both tracks."""
        first = 2 * self.delays.index(delay)
        span = slice(first, first + 2 * taps)
        gram = self._gram[span, span].reshape(taps, 2, taps, 2)
        cross = self._cross[span] / np.sqrt(self._noise)
        free = _solve(self._gram[span, span], cross)
        response = np.linalg.svd(free.reshape(taps, 4))[0][:, 0]
        cross = cross.reshape(taps, 2, 2)

        # Each half of the problem is linear, and the free fit starts it close to the answer.
        for _ in range(50):
            projected = np.einsum("i,ith->th", response, cross)
            weights = _solve(np.einsum("i,isjt,j->st", response, gram, response), projected)
            better = _solve(
                np.einsum("sh,isjt,th->ij", weights, gram, weights),
                np.einsum("th,ith->i", weights, cross),
            )
            if np.allclose(better, response, rtol=0, atol=1e-9) or not better.any():
                break
            response = better / np.linalg.norm(better)
        cost = np.sum(self._power / self._noise) - np.sum(weights * projected)
        return Solution(delay, response, (weights * np.sqrt(self._noise)).T, float(cost))

    def is_worse(self, cost: float, than: float, parameters: int, share: float) -> bool:
        """Tell whether `cost` exceeds `than`, a fit with `parameters` more, beyond both chance
        and this `share` of the noise."""
        chance = parameters + 6 * np.sqrt(2 * parameters) + 10
        return bool(cost - than > max(chance, share * 2 * self.rows))

    def best(self, taps: int) -> Solution:
        """Return the best fit of `taps` taps. Taps to spare go last, so that h0 is not noise."""
        fits = [self.solve(delay, taps) for delay in self.delays[: len(self.delays) - taps + 1]]
        least = min(fit.cost for fit in fits)
        return [fit for fit in fits if not self.is_worse(fit.cost, least, 2, 0.002)][-1]
