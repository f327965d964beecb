"""A simulated drive for the adaptive front end's tests, with any bits and any sampling times."""

from functools import cache

import numpy as np
from scipy.special import erf

import rsse

T50, ITI, RATE = 1.2, 0.2, 1.25
MEDIUM = "t50=1.2,iti=0.2,jitter=0.05,oversampling=1.25,ppm=300,wander=1"


def pulse(times):
    return (erf(0.954 * (times + 0.5) / T50) - erf(0.954 * (times - 0.5) / T50)) / 2


def random_bits(symbols, seed=0):
    return np.random.default_rng(seed).choice(np.int8([-1, 1]), (symbols, 2))


def read(bits, rate=RATE, phase=0.0, ppm=0.0):
    """Return the noiseless heads, on a steady clock that starts `phase` bits after the first."""
    times = (
        phase + np.arange(int((len(bits) - 1) * rate / (1 + ppm / 1e6))) * (1 + ppm / 1e6) / rate
    )
    near = times.astype(int)[:, None] + np.arange(-6, 8)
    weights = pulse(times[:, None] - near) * ((near >= 0) & (near < len(bits)))
    return np.einsum("nk,nkt->nt", weights, bits.take(near, 0, mode="clip")) @ [[1, ITI], [ITI, 1]]


def noisy(heads, snr_db, seed=0, rate=RATE):
    power = np.sum(pulse(np.arange(-8, 9)) ** 2) / 2 / 10 ** (snr_db / 10) * rate
    return heads + np.sqrt(power) * np.random.default_rng(seed).standard_normal(heads.shape)


@cache
def fitted(rate=RATE, snr_db=13, symbols=20_000):
    """Return the design that is fitted to this drive."""
    bits = random_bits(symbols, seed=1000)
    heads = noisy(read(bits, rate), snr_db, 1000, rate)
    options = {"equaliser": 11, "trellis": "4,2,2", "adaptive": True, "oversampling": rate}
    return rsse.fit_channel(heads, bits, **options).design


def wrong(output, bits, rows):
    """Return how many of these rows' bits are wrong at the best delay, and that delay."""
    rows = np.asarray(rows)
    return min((int(np.sum(output[rows] * bits[rows - d] < 0)), d) for d in range(-12, 13))
