"""Input for a core's vectors and benches: ADC codes, and other channels for its registers."""

from contextlib import suppress
from typing import Any

import numpy as np

from rsse.channel import readback
from rsse.design import Design, ideal_channel
from rsse.errors import InputError
from rsse.fixed import formats_of, quantise
from rsse.floating.resampling import interpolate
from rsse.hardware.loading import loaded
from rsse.loops import ACQUISITION, STRIKES, interpolator
from rsse.targets import is_matrix
from rsse.trellis import Floats, Ints

_DAMPING = 0.01  # keeps the inverse finite at the equaliser's nulls
_CLOCK = 1.0003  # of the fitted rate, so that the timing loop has something to find
_LOOP_OPTIONS = ("asymmetry", "highpass", "timing_gain", "agc_gain", "lms_gain")


def _unequalised(design: Design, samples: Floats) -> Floats:
    """Return a capture that the design's equaliser turns into roughly `samples`."""
    weights = np.array(design.equaliser)
    size = len(samples) + 4 * len(weights)
    padded = np.pad(weights, [(0, size - len(weights)), (0, 0), (0, 0)])
    response = np.fft.rfft(np.roll(padded, -design.equaliser_delay, axis=0), axis=0)
    adjoint = response.conj().swapaxes(1, 2)
    gram = adjoint @ response + _DAMPING * np.sum(weights**2) / 2 * np.eye(2)
    heads = np.linalg.solve(gram, adjoint @ np.fft.rfft(samples, size, axis=0)[..., None])
    return np.fft.irfft(heads[..., 0], size, axis=0)[: len(samples)] * design.gain + design.offset


def _resampled(heads: Floats, rate: float) -> Floats:
    """Return the heads at `rate` samples a bit, from their first bit to their last."""
    return interpolate(heads, interpolator(1), np.arange(int((len(heads) - 1) * rate) + 1) / rate)


def codes_of(design: Design, samples: Floats) -> Ints:
    """Return the core's input for one frame of head samples, one a bit, in the target's units."""
    formats = formats_of(design)
    raw = _unequalised(design, samples) if design.equaliser else samples
    if design.oversampling:
        raw = _resampled(raw - design.offset, design.oversampling * _CLOCK) + design.offset
    return quantise(raw, formats.adc_bits, formats.adc_full_scale)


def noisy_codes(design: Design, snr_db: float, symbols: int, seed: int, gain: float = 1) -> Ints:
    """Return the core's input for one frame of the design's target in white noise."""
    return codes_of(design, gain * readback(ideal_channel(design), snr_db, symbols, seed)[0])


def eventful_codes(design: Design, seed: int) -> Ints:
    """Return a frame in which the adaptive loops acquire, track, coast, and then start again."""
    samples = readback(ideal_channel(design), 15, ACQUISITION + STRIKES + 560, seed)[0]
    samples[ACQUISITION + 140 :][:40] = 0
    samples[ACQUISITION + 280 : -200] = 0
    return codes_of(design, samples)


def nearby_zone(build: Design, rng: np.random.Generator) -> Design:
    """Return a random channel for the programmable `build`, with other values in each table.

    Its target is negated, so it decides differently even where the build has room for no more.
    """

    def near(values: Any, spread: float) -> Floats:
        return np.multiply(values, rng.uniform(1 - spread, 1 + spread, np.shape(values)))

    for spread in np.linspace(0.4, 0.01, 60).tolist():
        options: dict[str, Any] = {"target": -near(build.target, spread)}
        if not is_matrix(build.target):
            iti = build.iti * rng.uniform(1 - spread, 1)
            options |= {"iti": iti, "iti_offset": rng.uniform(-spread, spread) * (1 - iti) / 4}
        if build.equaliser:
            options |= {n: near(getattr(build, n), spread / 2) for n in ("equaliser", "gain")}
            moved = rng.uniform(-spread, spread, 2) * build.gain
            options |= {"offset": build.offset + moved, "equaliser_delay": build.equaliser_delay}
        if build.oversampling:
            options |= {n: near(getattr(build, n), spread) for n in _LOOP_OPTIONS}
            options["oversampling"] = near(build.oversampling, spread / 8)
            if is_matrix(build.target):  # and the slicer's crosstalk has the other sign
                options["target"] *= [1, -1]
        with suppress(InputError):
            return loaded(build, Design(**options)).design
    return loaded(build, build.replace(target=np.negative(build.target))).design
