"""What every form of the adaptive front end shares: its filters, gains and fixed constants.

docs/adaptive.md describes the loops. Lengths are in symbols, and a time constant is 2 to the power
of its `_SHIFT`.
"""

import math
from typing import NamedTuple

import numpy as np

from rsse.channel import responses
from rsse.design import Design
from rsse.trellis import Floats

PHASE_SHIFT = 6  # the interpolator has 64 phases a sample
SPAN = 8  # bits under the interpolator's window
LEAST_RATE = 1.5  # decimation leaves at least so many samples a bit
_KAISER = 3.0

MOST_INPUT = 16  # times a head's RMS: where the floating front end's input saturates
# A slicer that is out of lock pulls the clock one way. So the timing loop's integrator rests for
# the first part of the acquisition, until the phase has been found.
PHASING, ACQUISITION = 512, 1000
OFFSET_SHIFT = 10
# The weights can take over the clock's phase and the gain, so both leak back to where they began.
LEAK_SHIFT, GAIN_LEAK_SHIFT = 16, 13
# What a correction can add to the step from one symbol to the next, in decimated samples.
PULL_SHIFT, DRIFT_SHIFT = 2, 5
MOST_PULL, MOST_DRIFT = 2**-PULL_SHIFT, 2**-DRIFT_SHIFT
_LEAST_REACH = 2**-8  # of the clock's offset
GAINS = (0.25, 2.25)
# The gears, for tracking and then for acquisition. An integral gain is g² over its damping.
_TIMING_GEARS, _DAMPING, _AGC_GEARS = np.array([[1, 4], [4, 8], [1, 2]])
_FASTEST = 2**-6  # no gear takes the timing loop beyond this, where its latency makes it ring

RECENT_SHIFT, SLOW_SHIFT, USUAL_SHIFT = 4, 7, 10
_FLOOR = 1 / 16  # of the usual error power, on each output, when h0 has a determinant of 1
_LEAN = 0.38  # of the first tap
_QUIET = 0.18  # of the signal's size is silence; 3 times that is faint, and 4.5 times is weak
LINGER = 31  # coasting outlasts its cause by so many symbols
REGULAR, MOST_REGULAR = 64, 255  # of a count that a repeated bit raises by 1, and others lower by 3
STRIKES = 511  # of coasting, less those without, start the acquisition again
# A count rises by 1 while the recent error power is above its ceiling, and otherwise falls by 2.
# There is no signal from when it reaches this value until it returns to 0.
NO_SIGNAL_COUNT = 255

# The pipeline, in symbols. A sample has SAMPLE_LAG on its way from the interpolator's window,
# ERROR_LAG more to its error, and OUTPUT_LAG in all: it leaves late, so that an alarm reaches it.
SAMPLE_LAG, ERROR_LAG, OUTPUT_LAG = 8, 5, 36
BASELINE_LAG = 3  # from a sample to the first baseline that holds it


def decimation(rate: float) -> int:
    """Return how many samples become one, at `rate` samples a bit."""
    return max(1, math.floor(rate / LEAST_RATE))


def triangle(factor: int) -> Floats:
    """Return the decimator's weights. A flat average would fold 0.4 dB of noise into the band.

    >>> triangle(3).tolist()
    [1.0, 2.0, 3.0, 2.0, 1.0]
    """
    return np.convolve(np.ones(factor), np.ones(factor))


def interpolator(rate: float) -> Floats:
    """Return the weights for `rate` decimated samples a bit, as [phase, sample, the oldest first].

    They are a windowed sinc, cut at half the bit rate. Phase 0 is at the earlier middle sample.
    """
    half = round(SPAN / 2 * rate)
    times = np.arange(1 - half, half + 1) - np.arange(2**PHASE_SHIFT)[:, None] / 2**PHASE_SHIFT
    weights = np.sinc(times / max(rate, 1)) * np.i0(_KAISER * np.sqrt(1 - (times / half) ** 2))
    return weights / weights.sum(axis=1, keepdims=True)


class Loops(NamedTuple):
    """A design's adaptive front end, for heads with an RMS of 1 and outputs in the target's units.

    Each pair of gains is for tracking, then for acquisition.
    """

    decimation: int
    kernel: Floats
    step: float  # decimated samples a symbol
    timing: Floats  # from e·slope to the step
    integral: Floats
    agc: Floats  # from e·y to the gain
    lms: float
    coupling: float  # the share of its way that the baseline goes in a symbol
    target: Floats  # [lag, output, track]
    floor: float  # of the usual error power of both outputs together. Its ceiling is 4 times this.
    quiet: float  # the least mean of |a| + |b| that is a signal
    reach: float  # the most that the integrator adds to the step while the loop is in lock
    lean: float  # the most that an output's recent error can lean to one side, without an asperity
    most: float  # the largest sample without one. Floats saturate there, and their errors at half.


def coupling(highpass: float) -> float:
    return -math.expm1(-2 * math.pi * highpass)


def _timing_slope(target: Floats) -> float:
    """Return the mean of e·slope on random data, for each bit by which the clock is early."""
    angles = np.linspace(0, np.pi, 65)[1:] - np.pi / 128
    spectrum = np.exp(-1j * np.outer(angles, range(len(target)))) @ target.reshape(-1, 4)
    return float(np.mean(2 * angles * np.sin(angles) * np.sum(np.abs(spectrum) ** 2, axis=1)))


def loops_of(design: Design) -> Loops:
    assert design.oversampling
    built_for = design.filter_oversampling or design.oversampling
    factor, target = decimation(built_for), responses(design)
    step, powers = design.oversampling / factor, np.sum(target**2, axis=(0, 2))
    timing = np.minimum(_TIMING_GEARS * design.timing_gain, max(design.timing_gain, _FASTEST))
    unit, first = step / _timing_slope(target), abs(np.linalg.det(target[0]))
    return Loops(
        factor,
        interpolator(built_for / factor),
        step,
        timing * unit,
        timing**2 / _DAMPING * unit,
        _AGC_GEARS * design.agc_gain / powers.mean(),
        design.lms_gain,
        coupling(design.highpass),
        target,
        2 * _FLOOR * first,
        _QUIET * math.sqrt(2 / math.pi) * np.sqrt(powers).sum(),
        min(max(design.timing_gain, _LEAST_REACH) * step, 0.9 * MOST_DRIFT),
        _LEAN * math.sqrt(first),
        np.abs(target).sum(axis=(0, 2)).max() + 2 * np.abs(target[0]).max(),
    )
