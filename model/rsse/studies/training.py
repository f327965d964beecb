"""The receiver for a medium that changes, as a fit that knew the true clock would design it.

No formula gives its covariances, so they come from one simulated frame. That has the same data and
noise at every SNR and under every seed, so the design changes smoothly with the SNR.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design
from rsse.fit.clock import Clock, Sampler
from rsse.fit.covariance import coupled, sum_products
from rsse.fit.distortions import find_asymmetry, find_highpass, find_phase, remove_drift
from rsse.fit.equaliser import Covariance, Receiver, medium_covariance, receiver_design, with_noise
from rsse.fit.pairing import Pairing
from rsse.fit.trial import Frame, get_settling, with_best_gains
from rsse.kernel.sampling import sampled_frame
from rsse.medium import Medium
from rsse.studies.frames import LOOP_GAINS, TRAINING_SEED, read_by
from rsse.trellis import Bits, Floats

_SYMBOLS = 1 << 17  # so many leave the weights 0.001 dB from the best
_QUICK = 1 << 16  # on which the loops' settings are chosen
_WORKING_POWER = 1 / 8  # of the equalised error, at a BER near 1e-3
_WORKING_SNRS = range(5, 21)
_RAW = Design("1,0,0,1;0,0,0,0", equaliser="1,0,0,1")


def _capture(
    design: Design, medium: Medium, snr_db: float, symbols: int
) -> tuple[Floats, Bits, Clock]:
    """Return heads as the design takes them, their bits, and the clock that sampled them."""
    data, noise = np.random.default_rng(TRAINING_SEED).spawn(2)
    heads, bits = sampled_frame(medium, symbols, 0, 0, data)
    rows = np.arange(len(heads))
    times = rows / medium.samples_a_bit
    times += medium.wander * np.sin(2 * np.pi * times / medium.period)
    clock = Clock(0, np.interp(np.arange(symbols), times, rows))
    return read_by(design, medium, heads, snr_db, noise).astype(float), bits, clock


def _still(medium: Medium) -> Medium:
    """Return the medium without the slow changes, which the loops follow."""
    return replace(medium, wander=0, runout=0, fade=0, period=Medium.period)


def _pair(heads: Floats, bits: np.ndarray) -> Pairing:
    return Pairing(heads, bits, 0, np.ones(len(heads), bool))


def _design_receiver(pairing: Pairing, equaliser: int, taps: int) -> Receiver:
    """Return the best receiver from the measured products. The simulated bits are random."""
    lags = range(equaliser + taps - 1)
    sums = sum_products(pairing, equaliser, lags)
    return Covariance(sums[:-1, :-1] / sums[-1, -1], equaliser, lags).best(range(equaliser), taps)


def _designed(heads: Floats, bits: np.ndarray, equaliser: int, taps: int) -> Design:
    receiver = _design_receiver(_pair(heads - heads.mean(axis=0), bits), equaliser, taps)
    return with_noise(receiver_design(receiver), math.exp(receiver.cost))


def _behind_loops(
    medium: Medium, snr_db: float, equaliser: int, taps: int, phase: float, **loops: Any
) -> Design:
    heads, bits, clock = _capture(raw := _RAW.replace(**loops), _still(medium), snr_db, _SYMBOLS)
    sampler = Sampler(heads - np.multiply(raw.asymmetry, heads**2), loops["oversampling"])
    straight = sampler.at(clock.samples + phase * clock.rate)
    return _designed(straight, coupled(bits, raw.highpass), equaliser, taps).replace(**loops)


@lru_cache(maxsize=16)
def _loops(medium: Medium, equaliser: int, taps: int) -> dict[str, Any]:
    """Return the sampling phase and the loops' options. One choice serves every SNR."""

    def works(snr_db: float) -> bool:
        receiver = medium_covariance(medium, snr_db, equaliser).best(range(equaliser), taps)
        return math.exp(receiver.cost) <= _WORKING_POWER

    snr_db, size = next(filter(works, _WORKING_SNRS), _WORKING_SNRS[-1]), (equaliser, taps)
    heads, bits, clock = _capture(_RAW, _still(medium), snr_db, _QUICK)
    sampler = Sampler(heads, rate := float(f"{medium.samples_a_bit:.7g}"))
    design_receiver = partial(_design_receiver, equaliser=equaliser, taps=taps)

    def pair_at(phase: float, highpass: float) -> Pairing:
        return _pair(sampler.at(clock.samples + phase * clock.rate), coupled(bits, highpass))

    highpass = 0.0
    if medium.highpass:
        highpass = find_highpass(lambda corner: design_receiver(pair_at(0, corner)).cost)
    phase = find_phase(lambda phase: design_receiver(remove_drift(pair_at(phase, highpass))).cost)
    loops: dict[str, Any] = {"phase": phase, "oversampling": rate, "highpass": highpass}
    if medium.asymmetry:
        seen, squares = (
            Sampler(h, rate).at(clock.samples + phase * rate) for h in (heads, heads**2)
        )
        pairing = _pair(seen, coupled(bits, highpass))
        loops["asymmetry"] = find_asymmetry(pairing, squares, design_receiver).round(4) + 0.0

    design = _behind_loops(medium, snr_db, *size, **loops)
    heads, bits, clock = _capture(design, medium, snr_db, _QUICK)
    clock, settling = Clock(0, clock.samples + phase * rate), get_settling(_QUICK, _QUICK)
    frame = Frame(clock, bits, np.ones(len(bits), bool), settling)
    design = with_best_gains(design, heads, [frame], 0)
    return loops | {name: getattr(design, name) for name in LOOP_GAINS}


@lru_cache(maxsize=limits.SNR_POINTS)
def trained_design(
    medium: Medium, snr_db: float, equaliser: int, taps: int, adaptive: bool
) -> Design:
    """Return what `design_for_medium` does, for any medium, and with the loops if `adaptive`."""
    if adaptive:
        return _behind_loops(medium, snr_db, equaliser, taps, **_loops(medium, equaliser, taps))
    if medium.swings:
        medium = replace(medium, period=_SYMBOLS / 4)  # whole periods, whatever their length
    return _designed(*_capture(_RAW, medium, snr_db, _SYMBOLS)[:2], equaliser, taps)
