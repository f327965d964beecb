"""The BER that a design's error events predict, down to rates that counting cannot reach."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from rsse.analysis.bursts import measure_correction
from rsse.analysis.equalised_noise import NoiseModel, compute_log_bound
from rsse.analysis.union_bound import union_bound
from rsse.channel import noise_sigma
from rsse.design import Design, ideal_channel
from rsse.errors import real_number
from rsse.trellis import Floats

# The correction changes slowly. It is measured where the bound has these values, and interpolated.
_ANCHORS = np.log([1e-13, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1])


@lru_cache(maxsize=1024)
def _log_correction(design: Design, anchor: int) -> float:
    correction = measure_correction(design, union_bound(design).sigma_at(_ANCHORS[anchor]))
    return float(np.log(correction.overlap * correction.propagation))


def _corrected(design: Design, log_bound: float) -> float:
    place = np.interp(log_bound, _ANCHORS, np.arange(len(_ANCHORS)))
    below, above = (_log_correction(design, int(end(place))) for end in (np.floor, np.ceil))
    return log_bound + below + (above - below) * float(place % 1)


def predicted_ber(design: Design, snr_db: ArrayLike, *, plain: bool = False) -> Floats:
    """Return the floating-point detector's estimated BER at each SNR, in the shape of `snr_db`.

    The estimate is the union bound over the design's error events, corrected for the overlap of
    events and for error propagation. `plain` leaves both corrections out, and takes far less
    time. It is meant for rates below 1e-3, and never exceeds 0.5. Word lengths play no part.

    >>> f"{predicted_ber(Design('dicode', iti=0.1), 14):.0e}"
    '2e-12'
    """
    snr_db = np.asarray(snr_db)
    sigmas = [noise_sigma(design, snr) for snr in snr_db.ravel().tolist()]
    log_ber = union_bound(design).log_ber(sigmas).tolist() if sigmas else []
    if not plain:
        log_ber = [_corrected(design, log_bound) for log_bound in log_ber]
    return np.minimum(np.exp(log_ber), 0.5).reshape(snr_db.shape)


def predict_ber_in_noise(design: Design, noise_models: Sequence[NoiseModel]) -> float:
    """Return the estimated BER of the design's trellis, averaged over equally likely noise models.

    The correction for overlap and propagation is that of white noise with the same bound.
    """
    ideal = ideal_channel(design)
    log_bounds = [compute_log_bound(ideal, noise, seed) for seed, noise in enumerate(noise_models)]
    return float(np.minimum(np.exp([_corrected(ideal, each) for each in log_bounds]), 0.5).mean())


def predicted_snr(design: Design, ber: float, *, plain: bool = False) -> float:
    """Return the SNR in dB at which `predicted_ber` gives `ber`, which is 1e-30 to 0.1."""
    wanted = log_bound = float(np.log(real_number("ber", ber, 1e-30, 0.1)))
    for _ in range(0 if plain else 6):
        log_bound += wanted - _corrected(design, log_bound)
    return float(20 * np.log10(noise_sigma(design, 0) / union_bound(design).sigma_at(log_bound)))
