"""A capture's clock over one segment, and the capture resampled on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsse.floating.resampling import decimate, interpolate
from rsse.loops import decimation, interpolator
from rsse.trellis import Floats


class Sampler:
    """Reads a capture at any sample positions, through the front end's own filters for `rate`."""

    def __init__(self, heads: Floats, rate: float) -> None:
        self._factor = decimation(rate)
        self._levels = decimate(heads, self._factor)
        self._kernel = interpolator(rate / self._factor)

    def at(self, samples: Floats) -> Floats:
        nearest = samples / self._factor + 0.5 / len(self._kernel)
        pieces = (nearest[at : at + (1 << 15)] for at in range(0, len(samples), 1 << 15))
        return np.concatenate([interpolate(self._levels, self._kernel, each) for each in pieces])


class Clock(NamedTuple):
    """Written symbol `first + n` lies at `samples[n]`."""

    first: int
    samples: Floats

    @property
    def symbols(self) -> slice:
        return slice(self.first, self.first + len(self.samples))

    @property
    def rate(self) -> float:
        return float(self.samples[-1] - self.samples[0]) / (len(self.samples) - 1)


def count_symbols(clocks: Sequence[Clock]) -> int:
    return sum(len(clock.samples) for clock in clocks)


def get_mean_rate(clocks: Sequence[Clock]) -> float:
    """Return the samples a bit within the clocks, whatever lies between them."""
    rates, lengths = zip(*((clock.rate, len(clock.samples)) for clock in clocks), strict=True)
    return float(np.average(rates, weights=lengths))


def concatenate_clocks(clocks: Sequence[Clock], values: np.ndarray) -> np.ndarray:
    """Return the entries of `values`, which has one for each written symbol, clock after clock."""
    return np.concatenate([values[clock.symbols] for clock in clocks])
