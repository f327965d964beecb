"""A capture's covariances and error power, as they would be on random bits.

The written bits may be unbalanced, run-length limited or text. A regression on them separates the
response, which does not depend on their statistics, from the noise. The covariances on random bits
follow from those two.
"""

import numpy as np

from rsse.fit.equaliser import Covariance
from rsse.fit.pairing import Pairing
from rsse.fit.regression import explained, product_sums, shared_rows
from rsse.loops import BASELINE_LAG, coupling
from rsse.trellis import Floats

_ISI_REACH = 12  # symbols
_IMPULSE_LENGTH = 4096  # symbols. The energy of a longer AC-coupling tail is below 1e-4.


def coupled(bits: np.ndarray, highpass: float) -> Floats:
    """Return the part of the bits that the equaliser must give. The baseline adds the rest."""
    if not highpass:
        return bits.astype(float)
    from scipy.signal import lfilter

    poles = np.r_[1, -1, np.zeros(BASELINE_LAG - 2), coupling(highpass)]
    return lfilter([1, -1], poles, bits, axis=0)


def _get_random_covariance(lag_count: int, highpass: float) -> Floats:
    """Return the covariance of random `coupled` bits, over both tracks at so many lags."""
    impulse, lags = coupled(np.arange(_IMPULSE_LENGTH) == 0, highpass), np.arange(lag_count)
    products = np.array([impulse[lag:] @ impulse[: len(impulse) - lag] for lag in lags])
    return np.kron(products[np.abs(lags[:, None] - lags)], np.eye(2))


def sum_products(pairing: Pairing, equaliser: int, lags: range) -> Floats:
    """Return `product_sums` over the heads at each equaliser tap, then the bits at `lags`."""
    heads, bits, _, mask = pairing
    rows = shared_rows(len(heads), len(bits), lags)
    columns = [(heads, tap) for tap in range(equaliser)] + [(bits, lag) for lag in lags]
    return product_sums(columns, range(max(rows.start, equaliser - 1), rows.stop), mask)


def estimate_covariance(
    pairing: Pairing, equaliser: int, lags: range, highpass: float
) -> tuple[Covariance, int]:
    """Return the covariances on random bits, and the number of rows that they come from.

    `lags` must span the response at every equaliser tap. The bits are `coupled` at `highpass`.
    """
    sums = sum_products(pairing, equaliser, lags)
    means, row_count, split = sums[-1, :-1] / sums[-1, -1], int(sums[-1, -1]), 2 * equaliser
    measured = sums[:-1, :-1] / row_count - np.outer(means, means)
    response = np.linalg.lstsq(measured[split:, split:], measured[split:, :split], 1e-10)[0].T
    noise = measured[:split, :split] - response @ measured[split:, :split]
    bits = _get_random_covariance(len(lags), highpass)
    cross = response @ bits
    matrix = np.block([[cross @ response.T + noise, cross], [cross.T, bits]])
    return Covariance(matrix, equaliser, lags), row_count


def estimate_random_error(error: Pairing) -> tuple[float, Floats]:
    """Return the power that an equalised error would have on random bits, and such an error.

    Its residual ISI depends on the bits' spectrum, and its noise does not.
    """
    fit, random = (
        error.regress(_ISI_REACH),
        np.random.default_rng(0).choice([-1, 1], error.bits.shape),
    )
    isi = np.sum(fit.pulses() ** 2) - np.sum(fit.chance()) + np.sum(fit.level() ** 2)
    change = explained(fit.pulses(), random - error.bits, fit.delays, range(len(error.heads)))
    return float(max(isi, 0) + np.sum(fit.residual_power)) / 2, (error.heads + change)[error.mask]
