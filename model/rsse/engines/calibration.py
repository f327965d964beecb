"""What a fixed-point LLR word is worth.

A word is a margin between two paths, and SOVA overrates its margins: it hears only the rivals
that meet the decided path, and only the best of them. `llr_scale` corrects that.
"""

from contextlib import closing
from functools import lru_cache

import numpy as np

from rsse import limits
from rsse.channel import noise_sigma, readback
from rsse.design import Design
from rsse.errors import InputError
from rsse.fixed.front_end import quantise
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.floating.forward_backward import llr_per_distance2
from rsse.kernel.stream import StreamDetector
from rsse.trellis import Ints

_SYMBOLS, _SCOUTING_SYMBOLS, _SEED = 1 << 17, 1 << 14, 2**62
_COUNTABLE_BER = 2e-3  # about 500 errors
_CODED_BER = 1e-2  # where a code of rate 0.9 works
_HALVINGS, _SPAN_DB = 6, 16  # of the search for an SNR


def llr_step(design: Design) -> float:
    """Return the LLR that an LLR word of 1 stands for, at the design's SNR.

    A word of the `fixed` engine or of the Verilog, times this, is ln P(+1) / P(−1).
    """
    return _uncorrected_step(design, design.snr_db) * llr_scale(design)


def llr_constant(design: Design) -> float:
    """Return `llr_step` times σ², which holds at any SNR for the design's `llr_scale`."""
    return _uncorrected_step(design, 0) * noise_sigma(design, 0) ** 2 * llr_scale(design)


def llr_scale(design: Design) -> float:
    """Return the factor that makes the fixed-point LLRs neither over- nor under-confident.

    Unless the design gives it, it is the best single scale, to two digits, on a short seeded
    simulation of the target in white noise. That runs at the design's SNR, or at the nearest at
    which errors can be counted. A design without an SNR is run near a raw BER of 1e-2. The best
    scale loses the least information or, with `llr_calibration`, predicts the errors as that does.
    """
    return _soft(design).llr_scale or _measured_scale(design)


def honest_scale(agreements: np.ndarray) -> float:
    """Return the factor on LLRs, each times its written bit, that predicts the errors they make."""
    from scipy.optimize import brentq
    from scipy.special import expit

    sizes, errors = np.abs(agreements[np.abs(agreements) < 100]), np.sum(agreements < 0)

    def surplus(scale: float) -> float:
        return float(expit(-scale * sizes).sum() - errors)

    least, most = limits.LLR_SCALE
    return (
        float(brentq(surplus, least, most, rtol=1e-3))
        if surplus(least) > 0 > surplus(most)
        else 1.0
    )


def _soft(design: Design) -> Design:
    if not design.soft:
        raise InputError("only a soft design has LLRs: give --soft (soft=True in Python)")
    return design


def _uncorrected_step(design: Design, snr_db: float | None) -> float:
    formats, weight = formats_of(_soft(design)), llr_per_distance2(design.replace(snr_db=snr_db))
    return 2**formats.llr_shift * formats.metric_step * weight


def _agreements(design: Design, snr_db: float, symbols: int) -> Ints:
    """Return simulated words, each times its written bit: an error is negative."""
    record = receiver_of(design).trellis
    samples, bits = readback(record.channel, snr_db, symbols, _SEED)
    with closing(StreamDetector(design, "fixed")) as detector:
        words = detector.push(quantise(samples, record.sample_bits, record.sample_full_scale))
        return (np.concatenate([words, detector.finish()]) * bits).ravel().astype(np.int64)


def _snr_for(design: Design, ber: float) -> float:
    """Return the SNR that gives `ber`, looking below the one at which it is about 1e-4."""
    high = float(20 * np.log10(noise_sigma(design, 0) / needs(design).sigma) + 1)
    high = float(np.clip(high, limits.SNR_DB[0] + _SPAN_DB, limits.SNR_DB[1]))
    low = high - _SPAN_DB
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_noisy = np.mean(_agreements(design, middle, _SCOUTING_SYMBOLS) < 0) > ber
        low, high = (middle, high) if too_noisy else (low, middle)
    return (low + high) / 2


@lru_cache(maxsize=256)
def _measured_scale(design: Design) -> float:
    snr_db = _snr_for(design, _CODED_BER) if design.snr_db is None else design.snr_db
    agreements = _agreements(design, snr_db, _SYMBOLS)
    if design.snr_db is not None and np.mean(agreements < 0) < _COUNTABLE_BER:
        snr_db = min(snr_db, _snr_for(design, _COUNTABLE_BER))
        agreements = _agreements(design, snr_db, _SYMBOLS)

    step = _uncorrected_step(design.replace(llr_calibration=None), snr_db)
    if design.llr_calibration:
        return float(f"{honest_scale(step * agreements):.2g}")
    words, counts = np.unique(agreements, return_counts=True)
    scales = np.geomspace(*limits.LLR_SCALE, 4000)
    llrs = np.outer(scales * step, words)
    lost_information = np.logaddexp(0, -llrs) @ counts
    return float(f"{scales[lost_information.argmin()]:.2g}")
