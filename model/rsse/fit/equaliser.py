"""The equaliser and matrix target of least squared error, from covariances."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsse import limits
from rsse.channel import target_norm
from rsse.design import Design
from rsse.errors import whole_number
from rsse.fit.regression import NOISE_FLOOR
from rsse.medium import Medium
from rsse.trellis import Floats

_DIGITS = 7  # kept of the largest number, so that no machine's last bits reach a design
_TIE = 1e-7  # latencies whose costs differ by less are equally good


class Receiver(NamedTuple):
    """Σ `weights[j]` · heads[n + `latency` − j] = Σ `target[k]` · bits[n − k] + an error."""

    weights: Floats
    target: Floats  # its first matrix is symmetric, with a determinant of 1
    latency: int
    cost: float  # the logarithm of each output's error power


class Covariance:
    """The mean products of some heads' samples and bits, from which each receiver follows.

    `matrix` is over heads[n − j] for each j below `taps`, then bits[n − lag] for each of `lags`,
    two entries apiece. The heads' signal has a power near 1.
    """

    def __init__(self, matrix: Floats, taps: int, lags: range) -> None:
        self.matrix, self.taps, self.lags = matrix, taps, lags
        split = 2 * taps
        # Without any noise many receivers are exact. The floor picks the one that adds the least.
        heads = matrix[:split, :split] + NOISE_FLOOR * np.eye(split)
        self._estimator = np.linalg.solve(heads, matrix[:split, split:])
        self._doubt = matrix[split:, split:] - matrix[split:, :split] @ self._estimator

    def _bits(self, latency: int, target_taps: int) -> slice:
        first = 2 * self.lags.index(latency)
        return slice(first, first + 2 * target_taps)

    def solve(self, latency: int, target_taps: int) -> Receiver:
        """Return the best receiver of this latency, with equal and unrelated errors."""
        bits = self._bits(latency, target_taps)
        # With h0 = I, the later taps predict the newest bits' estimation error from the others'.
        doubt = self._doubt[bits, bits]
        target = np.c_[np.eye(2), -np.linalg.solve(doubt[2:, 2:], doubt[2:, :2]).T]
        powers, axes = np.linalg.eigh(target @ doubt @ target.T)
        power = np.sqrt(powers.prod())
        target = axes * np.sqrt(power / powers) @ axes.T @ target
        weights = target @ self._estimator[:, bits].T
        return Receiver(_matrices(weights), _matrices(target), latency, float(np.log(power)))

    def best(self, latencies: range, target_taps: int) -> Receiver:
        """Return the receiver of least error among these latencies."""
        receivers = [self.solve(latency, target_taps) for latency in latencies]
        least = min(receiver.cost for receiver in receivers)
        return next(receiver for receiver in receivers if receiver.cost <= least + _TIE)

    def error_power(self, design: Design) -> float:
        """Return the design's squared error, averaged over its two outputs."""
        assert design.equaliser
        bits = np.zeros((2, 2 * len(self.lags)))
        bits[:, self._bits(design.equaliser_delay, len(design.target))] = np.hstack(design.target)
        error = np.c_[np.hstack(design.equaliser), -bits]
        return float(np.trace(error @ self.matrix @ error.T) / 2)


def _matrices(rows: Floats) -> Floats:
    return rows.reshape(2, -1, 2).swapaxes(0, 1)


def rounded(values: Floats, size: float | None = None) -> Floats:
    """Return `values` to the decimal place that leaves `size`, or the largest, seven digits."""
    places = _DIGITS - 1 - int(f"{size or np.abs(values).max():.3e}".partition("e")[2])
    return np.reshape([round(value, places) for value in values.ravel().tolist()], values.shape)


def receiver_design(receiver: Receiver, delay: int = 0) -> Design:
    """Return the receiver's design, where `delay` of its latency is the files' and not its own."""
    return Design(
        rounded(receiver.target).tolist(),
        equaliser=rounded(receiver.weights).tolist(),
        equaliser_delay=receiver.latency - delay,
        free_start=True,
    )


def with_noise(design: Design, power: float) -> Design:
    """Return the design with the SNR that an error of this power on each output amounts to."""
    snr_db = 10 * np.log10(target_norm(design) ** 2 / (2 * max(power, 1e-30)))
    return design.replace(snr_db=round(float(np.clip(snr_db, *limits.SNR_DB)), 3))


def medium_covariance(medium: Medium, snr_db: float, taps: int) -> Covariance:
    """Return the exact covariances on random data, with each head's signal scaled to power 1."""
    lags = range(-medium.reach, taps + max(medium.reach, limits.TAPS[1]))

    def seen_by_taps(response: Floats) -> Floats:
        matrix = np.zeros((taps, len(lags), 2, 2))
        for tap in range(taps):
            matrix[tap, tap : tap + len(response)] = response / medium.signal_rms[:, None]
        return matrix.swapaxes(1, 2).reshape(2 * taps, -1)

    signal, jitter = seen_by_taps(medium.pulses), seen_by_taps(medium.slopes)
    noise = np.diag(np.tile(medium.noise_sigma(snr_db) / medium.signal_rms, taps) ** 2)
    # Half of the bits follow a transition, and its shift is unrelated to all else.
    heads = signal @ signal.T + medium.jitter**2 / 2 * jitter @ jitter.T + noise
    return Covariance(np.block([[heads, signal], [signal.T, np.eye(2 * len(lags))]]), taps, lags)


@lru_cache(maxsize=limits.SNR_POINTS, typed=True)
def design_for_medium(
    medium: Medium, snr_db: float, equaliser_taps: int, target_taps: int
) -> Design:
    """Return the design that a fit to an endless capture of `medium` would give, on ML.

    It takes heads that are scaled by 1 / `medium.signal_rms`. Its `snr_db` is at its output.

    >>> design = design_for_medium(Medium(t50=1.2, iti=0.2), 10, 11, 4)
    >>> str(design)
    '4-tap matrix target, [4,4,4], 11-tap equaliser'
    """
    taps = whole_number("equaliser", equaliser_taps, *limits.EQUALISER_TAPS)
    target_taps = whole_number("taps", target_taps, *limits.TAPS)
    covariance = medium_covariance(medium, snr_db, taps)
    design = receiver_design(covariance.best(range(taps), target_taps))
    # Rounding errors in the covariances hide any error below this.
    return with_noise(design, max(covariance.error_power(design), 1e-10))
