"""What a sound capture leaves unexplained. Powers are shares of the heads' mean signal power."""

import math
from contextlib import closing

import numpy as np

from rsse import limits
from rsse.channel import noise_sigma, noiseless, responses
from rsse.design import Design, equaliser_memory, front_end_of
from rsse.engines.chains import FLOATING, trellis_stage
from rsse.fixed.front_end import quantise
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.formats import receiver_of
from rsse.kernel.adc import SPARE_BITS
from rsse.kernel.build import keeps_kernels
from rsse.kernel.residual import BEFORE, CELL, Cells, Residual, signs
from rsse.trellis import SYMBOL_BITS, Floats

_SEED = 2**62
_NULL = 0.35  # of the mean of a spectrum
_MAX_NOISE, _MAX_HARM = 0.25, 5  # of the signal's power, and of the harmless noise
_APART = 0.8  # of the roughness of noise


def _likeness(taps: Floats) -> Floats:
    """Return the correlation of white noise through `taps`, as [one or two rows apart, head]."""
    taps = np.pad(taps, [(0, 2), (0, 0), (0, 0)])
    sums = [np.sum(taps[lag:] * taps[: len(taps) - lag], axis=(0, 2)) for lag in range(3)]
    return np.array(sums[1:]) / np.maximum(sums[0], 1e-30)


class Expected:
    """A design's channel as the check sees it, on one engine."""

    def __init__(self, design: Design, engine: str, adc_codes: bool) -> None:
        self.design, self.engine, self.fixed = design, engine, engine not in FLOATING
        self.equalised, self.adaptive = bool(front_end_of(design)), bool(design.oversampling)
        self.rms = math.sqrt(np.sum(responses(design) ** 2) / 2)  # in the target's units
        self.taps = responses(design) / self.rms  # [lag, head, track]
        self.power = np.maximum(np.sum(self.taps**2, axis=(0, 2)), 1e-4)  # of each head
        own = np.pad(self.taps.diagonal(axis1=1, axis2=2), [(2, 2), (0, 0)])
        self.own_power = np.maximum(np.sum(own**2, axis=0), 1e-4)  # from its own track
        self.slope_power = np.maximum(np.sum((own[2:] - own[:-2]) ** 2, axis=0), 1e-4)
        # The mean of `Cells.slope` for a phase error of one bit, and that error's variance from one
        # row with noise of unit power.
        angles = np.linspace(0, np.pi, 33)[:, None]
        spectra = np.abs(np.fft.rfft(own, 64, axis=0)) ** 2
        self.timing_slope = np.maximum(np.sum(angles * np.sin(angles) * spectra, axis=0) / 16, 1e-4)
        self.phase_variance = float(np.mean(self.slope_power / self.timing_slope**2))

        # A signal's colour is the share of it that the target's best predictor of two taps
        # removes, where white noise passes whole. The rest is its roughness.
        self.smooth, second = _likeness(self.taps).mean(axis=1).tolist()
        a, b = np.linalg.solve([[1, self.smooth], [self.smooth, 1]], [self.smooth, second])
        self.echo = 2 * np.array([a - a * b, b]) / (1 + a * a + b * b)
        self.colour = self.echo @ _likeness(self.taps)
        equaliser = np.array(design.equaliser or [np.eye(2)])
        self.correlation, self.noise_correlation = (
            _likeness(taps).mean(axis=1) for taps in (self.taps, equaliser)
        )
        self.noise_colour = self.echo @ _likeness(equaliser)  # of white noise
        # Whether a pattern can read next to nothing, and then be told from a faded signal.
        least = np.min(spectra / self.own_power)
        self.has_null = least < _NULL and max((1 - self.colour) / (1 - self.noise_colour)) < _APART

        self.step, shift, scale, self.limit = 0.0, 0.0, 1 / self.rms, math.inf
        # The loops' samples and the core's own codes come saturated.
        self.spare_bits = 0 if self.adaptive or (adc_codes and not self.equalised) else SPARE_BITS
        if self.fixed:
            record = receiver_of(design).trellis
            shift, self.step = 0.5, (scale := record.sample_step / self.rms)
            self.limit = record.sample_full_scale * 2**self.spare_bits / self.rms - self.step / 2
        self.shift, self.scale = shift, scale
        sample = np.int32 if self.fixed else np.float32
        self.residual = Residual(self.taps, shift, scale, self.limit, self.echo, sample)

        self.harmless = (needs(design).sigma / self.rms) ** 2  # gives a BER of about 1e-4
        self._at_0db = (noise_sigma(design, 0) / self.rms) ** 2
        self.noise: float | None = None  # the design's, with that of rounding
        if design.snr_db is not None:
            self.noise = self._at_0db / 10 ** (design.snr_db / 10) + self.step**2 / 12
        # More noise than this gives a BER above 0.1, where no signal can be told from noise.
        self.max_noise = min(_MAX_NOISE, _MAX_HARM * self.harmless)
        self.is_too_noisy = (self.noise or 0) > self.max_noise
        # So many rows at a frame's start and end depend on what lies outside it.
        self.edge = 2 * len(self.taps) + equaliser_memory(design)

    def snr_db(self, noise: float) -> float:
        return min(10 * math.log10(self._at_0db / max(noise, 1e-300)), limits.SNR_DB[1])


expected_of = keeps_kernels(Expected)


def own_excess(expected: Expected, noise: float, symbols: int) -> Floats:
    """Return what the trellis's own errors add to white `noise`, simulated, as [head, cell].

    Few states, or short words, can hold a detector on a wrong path for many symbols.
    """
    design, rng = expected.design, np.random.default_rng(_SEED)
    bits = SYMBOL_BITS[rng.integers(4, size=BEFORE + symbols // CELL * CELL)]
    kept = 1 - min(noise, 0.5) * expected.equalised  # a fitted equaliser shrinks the signal
    samples: np.ndarray = kept * noiseless(design, bits)
    samples += rng.normal(0, expected.rms * math.sqrt(kept * noise), bits.shape)
    if expected.fixed:
        record, spare = receiver_of(design).trellis, expected.spare_bits
        samples = quantise(samples, record.sample_bits + spare, record.sample_full_scale * 2**spare)
    with closing(trellis_stage(design, "fixed" if expected.fixed else expected.engine)) as trellis:
        decided = np.concatenate([trellis.push(samples), trellis.finish()])
    residual, samples = expected.residual, samples.astype(expected.residual.sample)
    found, true = (Cells(*residual.measure(samples, signs(each))).error for each in (decided, bits))
    return found - true
