"""Splits a capture into what its bits explain, the jitter of their transitions, and the noise."""

from typing import NamedTuple

import numpy as np

from rsse.fit.regression import Mask, explained, product_sums
from rsse.trellis import Bits, Floats

_REACH = 10  # bits on either side of a sample
_LAGS = range(-_REACH, _REACH + 1)
_DEGREE = 4  # of a response, as a polynomial in the sample's phase
_CORNERS = (3e-4, 1e-3, 3e-3, 1e-2)  # of the bit rate: between them they make any AC coupling
_SLOW = 2048  # symbols over which the heads' gain, mix and offset count as constant
_SURE = 6  # deviations by which the noise must grow near transitions, for that to count as jitter
_LEAST_NOISE = 0.01  # of what the bits leave unexplained
_SEED = 0


class Parts(NamedTuple):
    """The first three add up to the capture, and the first is all of an unusable sample."""

    signal: Floats
    moved: Floats  # by the jitter
    noise: Floats
    energy: float  # of a head's response to one bit of its own track
    jitter: float  # the deviation of a transition's position, in bits
    moved_power: float  # over the usable samples
    noise_power: float


class _Reading:
    """Takes values on the bits' clock to samples at `times`, and back.

    A response is indexed [power of the sample's phase, lag, head, track].
    """

    def __init__(self, times: Floats, usable: Mask) -> None:
        self._symbols = len(usable)
        self._nearest = np.rint(times).astype(int).clip(0, len(usable) - 1)
        # Bits that are not known reach the others.
        self.usable = np.pad(usable[_REACH:-_REACH], _REACH)
        self.known = self.usable[self._nearest]
        phases = 2 * (times - self._nearest)
        self._powers = np.vander(phases, _DEGREE + 1 if phases.any() else 1, increasing=True).T
        self.moments = self._powers * self.known @ self._powers.T / self.usable.sum()

    def read_constants(self, constants: Floats) -> Floats:
        """Return the heads for constants that are indexed [power of the phase, head]."""
        return self._powers.T @ constants

    def read(self, response: Floats, values: np.ndarray) -> Floats:
        heads = np.zeros((len(self._nearest), 2))
        for power, taps in zip(self._powers, response, strict=True):
            heads += power[:, None] * explained(taps, values, _LAGS).take(self._nearest, axis=0)
        return heads

    def gathered(self, heads: Floats) -> Floats:
        """Return each bit's sums of its samples, as [power of their phase, bit, head]."""
        sums = [
            [np.bincount(self._nearest, power * head, self._symbols) for head in heads.T]
            for power in self._powers
        ]
        return np.swapaxes(sums, 1, 2)


def _pulses(reading: _Reading, heads: Floats, bits: Bits) -> tuple[Floats, Floats]:
    """Return the bits' response by least squares, and the heads that it and an offset explain.

    The offset is fitted with the response, so that the mean of unbalanced bits is no part of it.
    """
    rows = range(_REACH, len(bits) - _REACH)
    gram = product_sums([(bits, lag) for lag in _LAGS], rows, reading.usable)
    by_lag, by_phase = (np.linalg.pinv(each, 1e-6) for each in (gram, reading.moments))
    padded = np.pad(bits, [(_REACH, _REACH), (0, 0)]).astype(float)
    weights, linear = np.zeros((len(by_phase), len(gram), 2)), np.zeros(heads.shape)
    # Each step takes the phase as unrelated to the data, and corrects what the last left.
    for _ in range(3 if len(by_phase) > 1 else 1):
        sums = reading.gathered((heads - linear) * reading.known[:, None])
        cross = [padded[_REACH - lag :][: len(bits)].T @ sums for lag in _LAGS]
        cross.append(sums.sum(axis=1, keepdims=True))
        weights += np.einsum("pq,ij,qjh->pih", by_phase, by_lag, np.hstack(cross), optimize=True)
        pulses = weights[:, :-1].reshape(len(weights), -1, 2, 2).swapaxes(2, 3)
        linear = reading.read(pulses, bits) + reading.read_constants(weights[:, -1])
    return pulses, linear


def _fitted(columns: Floats, values: Floats) -> Floats:
    return columns @ np.linalg.lstsq(columns.T @ columns, columns.T @ values, rcond=1e-9)[0]


def _distorted(heads: Floats, linear: Floats, known: Mask, rate: float) -> Floats:
    """Return the `known` rows of `linear` with asymmetry, AC coupling and slow changes."""
    from scipy.signal import lfilter

    heads, signal, ones = heads[known], linear[known], np.ones(known.sum())
    poles = np.exp(-2 * np.pi * np.divide(_CORNERS, rate))
    for head, own, whole in zip(heads.T, signal.T, linear.T, strict=True):
        # The coupling has settled on the bits' mean before the capture starts.
        tails = [lfilter([1 - pole], [1, -pole], whole - own.mean())[known] for pole in poles]
        own += _fitted(np.array([ones, own, own**2, *tails]).T, head - own)
    for rows in np.array_split(np.arange(len(heads)), max(len(heads) // round(_SLOW * rate), 1)):
        signal[rows] += _fitted(np.c_[signal[rows], ones[rows]], heads[rows] - signal[rows])
    return signal


def _slopes(pulses: Floats) -> Floats:
    """Return what a step of 1 adds when it moves by a bit: the slope of the pulses' running sum."""
    angles = 2 * np.pi * np.fft.rfftfreq(size := 8 * len(_LAGS))
    factors = np.exp(0.5j * angles) / np.sinc(angles / (2 * np.pi))
    spectra = np.fft.rfft(pulses, size, axis=1) * factors[:, None, None]
    return np.fft.irfft(spectra, size, axis=1)[:, : len(_LAGS)]


def _matched(reading: _Reading, response: Floats, heads: Floats) -> Floats:
    """Return how much of `response` the heads show at each bit of each track."""
    pairs = zip(response[:, ::-1].swapaxes(2, 3), reading.gathered(heads), strict=True)
    return np.sum([explained(taps, sums, _LAGS) for taps, sums in pairs], axis=0)


def _overlaps(reading: _Reading, response: Floats) -> Floats:
    """Return what `_matched` makes of a response at one bit, as [lag, track, track]."""
    products = np.einsum("pq,pihs,qjht->ijst", reading.moments, response, response, optimize=True)
    return np.array([products.trace(-lag) for lag in range(-2 * _REACH, 2 * _REACH + 1)])[::-1]


def _spread(overlaps: Floats, values: Floats) -> Floats:
    return explained(overlaps, values, range(-2 * _REACH, 2 * _REACH + 1))


def _jitter(reading: _Reading, slopes: Floats, rest: Floats, steps: Floats) -> float:
    """Return the jitter that explains how the noise grows near transitions. Colour adds none."""
    from scipy.ndimage import minimum_filter1d

    seen, near = _matched(reading, slopes, rest) ** 2, _overlaps(reading, slopes) ** 2
    # Near an unusable symbol some of the noise is missing.
    inner = minimum_filter1d(reading.usable, len(_LAGS))
    seen, expected = seen[inner], _spread(near, steps**2)[inner]
    seen, expected = seen - seen.mean(axis=0), expected - expected.mean(axis=0)
    products = seen * expected
    if products.sum() <= _SURE * np.sqrt(np.sum(products**2)):
        return 0.0
    return float(np.sqrt(products.sum() / np.sum(expected**2)))


def _moved(reading: _Reading, slopes: Floats, rest: Floats, spreads: Floats) -> Floats:
    """Return the jitter's part of `rest`, for moves with these deviations.

    The best estimate of the moves would be smaller than they are. A random draw from what `rest`
    allows has their true size, and leaves noise that is unrelated to it.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    power = np.einsum(
        "pq,plht,qlht,t->h",
        reading.moments,
        slopes,
        slopes,
        np.mean(spreads[reading.usable] ** 2, 0),
    )
    total = rest[reading.known].var(axis=0)
    sigmas = np.sqrt(np.maximum(total - power / reading.moments[0, 0], _LEAST_NOISE * total))
    scaled, rng = slopes / sigmas[:, None], np.random.default_rng(_SEED)
    overlaps = _overlaps(reading, scaled)

    def normal(moves: Floats) -> Floats:
        return moves + (spreads * _spread(overlaps, spreads * moves.reshape(-1, 2))).ravel()

    seen = spreads * _matched(reading, scaled, rest / sigmas + rng.standard_normal(rest.shape))
    seen += rng.standard_normal(seen.shape)
    moves = cg(LinearOperator((seen.size,) * 2, normal, dtype=float), seen.ravel(), rtol=1e-3)[0]
    return reading.read(slopes, spreads * moves.reshape(-1, 2)) * reading.known[:, None]


def parts_of(heads: Floats, bits: Bits, times: Floats, usable: Mask) -> Parts:
    """Split heads that were sampled at `times`, in bits from the first of `bits`.

    Only the samples of `usable` symbols are fitted and split.
    """
    reading = _Reading(times, usable)
    pulses, linear = _pulses(reading, heads, bits)
    signal = heads.copy()
    signal[reading.known] = _distorted(heads, linear, reading.known, len(heads) / len(bits))
    rest, slopes = heads - signal, _slopes(pulses)
    steps = np.abs(np.diff(bits, axis=0, prepend=bits[:1])) * usable[:, None].astype(float)
    jitter = _jitter(reading, slopes, rest, steps)
    moved = _moved(reading, slopes, rest, jitter * steps) if jitter else np.zeros(rest.shape)
    energy = np.einsum("pq,plhh,qlhh", reading.moments, pulses, pulses) / reading.moments[0, 0] / 2
    noise = rest - moved
    moved_power, noise_power = (float(part[reading.known].var()) for part in (moved, noise))
    return Parts(signal, moved, noise, float(energy), jitter, moved_power, noise_power)
