"""Measure how far the LLRs can be trusted on a capture's own noise.

Jitter puts its noise on the transitions, so it makes more errors than white noise of its power.
"""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from rsse import limits
from rsse.channel import noise_sigma, responses, target_norm
from rsse.design import Design, ideal_channel
from rsse.engines.calibration import honest_scale
from rsse.engines.chains import engine_stages
from rsse.fit.regression import explained
from rsse.stages import Chain
from rsse.trellis import Bits, Floats

_SYMBOLS = 1 << 18  # at 64 states or fewer
_CHECKED_SYMBOLS = 1 << 15  # likewise
_ENOUGH = 500  # errors, for the factor to about 3%
_WORST_BER = 0.01
_LEAST_SIGMA = 0.2  # of the target's norm: less noise gives too few errors to count
_LOUDER, _STEPS = 1.12, 12
_EDGE = 16


class SoftCount(NamedTuple):
    """The errors of the float soft detector, and those that its LLRs predict."""

    bits: int
    errors: int
    llr_prediction: float
    snr_prediction: float  # from the LLRs without `llr_calibration`, which only the SNR scales


def unchecked(design: Design, samples: Floats, threads: int = 1) -> np.ndarray:
    """Return the float engine's output, without `detect`'s check and its warnings.

    `samples` are without their gain and offset.
    """
    with closing(Chain(*engine_stages(design, "float", threads))) as chain:
        return np.concatenate([chain.push(samples), chain.finish()])


def _take_last(design: Design, values: np.ndarray, symbol_count: int) -> np.ndarray:
    """Return the last `symbol_count` rows, or fewer for a trellis of over 64 states."""
    return values[-(symbol_count * 64 // max(design.trellis.states, 64)) :]


def _get_agreements(design: Design, error: Floats, bits: Bits, louder: float = 1) -> Floats:
    """Return each uncalibrated LLR times its bit, on the target's output plus `louder · error`."""
    assert design.snr_db is not None
    target, snr_db = responses(design), design.snr_db - 20 * np.log10(louder)
    soft = ideal_channel(design).replace(
        soft=True, free_start=True, snr_db=snr_db, llr_calibration=None
    )
    history = np.pad(bits, [(len(target), 0), (0, 0)], "edge")
    clean = explained(target, history, range(len(target)))[len(target) :]
    return (unchecked(soft, clean + louder * error) * bits)[_EDGE:-_EDGE]


def count_soft_errors(design: Design, error: Floats, bits: Bits) -> SoftCount:
    """Detect the last of these bits, whose samples differ from the target's output by `error`."""
    error, bits = (_take_last(design, each, _CHECKED_SYMBOLS) for each in (error, bits))
    agreements = _get_agreements(design, error, bits)
    llr_prediction, snr_prediction = (
        float(np.exp(-np.logaddexp(0, factor * np.abs(agreements))).sum())
        for factor in (design.llr_calibration or 1, 1)
    )
    return SoftCount(agreements.size, int(np.sum(agreements < 0)), llr_prediction, snr_prediction)


def calibrated(design: Design, error: Floats, bits: Bits) -> Design:
    """Return the design with its `llr_calibration`, given its trellis input's error on these bits.

    It uses the last symbols, which are those that a fit holds out. Where they give too few errors,
    `error` is amplified.
    """
    assert design.snr_db is not None
    error, bits = (_take_last(design, each, _SYMBOLS) for each in (error, bits))
    least = max(_LEAST_SIGMA * target_norm(design) / noise_sigma(design, design.snr_db), 1)
    for louder in least * _LOUDER ** np.arange(_STEPS):
        agreements = _get_agreements(design, error, bits, louder)
        if np.sum(agreements < 0) >= min(_ENOUGH, _WORST_BER * agreements.size):
            break
    factor = np.clip(honest_scale(agreements), *limits.LLR_CALIBRATION)
    return design.replace(llr_calibration=float(f"{factor:.2g}"))
