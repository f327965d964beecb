"""Finds the cells whose samples hold no signal, so that their decisions rest on no evidence."""

import math
from typing import NamedTuple

import numpy as np

from rsse.channel import noiseless
from rsse.engines.check.expected import Expected
from rsse.engines.stretches import joined, runs
from rsse.kernel.residual import CELL, Cells
from rsse.trellis import Ints

_UNEXPLAINED = 0.45  # of a cell's power. The decisions leave under 0.2 at a BER of 5e-2.
UNEXPLAINED_NOISE = 0.2  # the least that they leave of white noise
_WHITE = 0.42  # of the distance from the autocorrelation of noise to that of the signal
_MIN_DISTANCE = 0.3  # between those two, to tell them apart
_LOUD = 2.5  # times the noise: more than a zero cycle leaves
_MIN_ROWS = 12
_MAX_NOISE_MARGIN = 0.1  # of the signal's power
_MIN_TONE_DISTANCE2 = 120  # in noise variances, so that either verdict is 5.5 deviations away


class Silence(NamedTuple):
    """Intervals of cells. A zero cycle may explain the `ambiguous` ones, and not the `gaps`."""

    ambiguous: Ints
    gaps: Ints


def is_white(means: Cells, expected: Expected) -> np.ndarray:
    """Tell, for each cell or for one mean, whether the heads have the colour of white noise."""
    distance = math.dist(expected.correlation, expected.noise_correlation)
    variance, lag1, lag2 = (
        np.sum(moment - means.mean**2, axis=0) for moment in (means.power, means.smooth, means.lag2)
    )
    noise1, noise2 = expected.noise_correlation.tolist()
    deviation = np.hypot(lag1 - noise1 * variance, lag2 - noise2 * variance)
    is_centred = variance > np.sum(means.power, axis=0) / 2
    return (deviation < _WHITE * distance * variance) & is_centred & (distance > _MIN_DISTANCE)


def is_noise(means: Cells, expected: Expected) -> bool:
    """Tell whether a faulty stretch holds only noise, and not a signal of another gain."""
    if math.dist(expected.correlation, expected.noise_correlation) > _MIN_DISTANCE:
        return bool(is_white(means, expected))
    # The signal is white too. Its decisions do not depend on the gain, and leave 0.36 of noise.
    remainders = means.error - means.own**2 / (means.model + 1e-30)
    return bool(np.all(remainders > 0.28 * means.power))


def _get_max_power(noise: float) -> float:
    """Return the most power that counts as no signal."""
    return noise + min(noise, _MAX_NOISE_MARGIN)


def _mark_silent(cells: Cells, expected: Expected, noise: float) -> np.ndarray:
    power, error = ((field[0] + field[1]) / 2 for field in (cells.power, cells.error))
    marked = cells.min_power[0] < _get_max_power(noise)
    if not (error > UNEXPLAINED_NOISE * power).any():
        return marked
    scores = error / (power + 1e-30) - _UNEXPLAINED
    white = is_white(cells, expected) & (error > 1.3 * (expected.noise or 0))
    scores[white] += _UNEXPLAINED - UNEXPLAINED_NOISE
    expected.residual.mark(
        scores, 0, min(0.4, len(scores) / 20), marked, cells=min(2.5, len(scores) - 0.5)
    )
    return marked


def _measure_tone_gain(cells: Cells, expected: Expected) -> float:
    """Return the gain of the pattern that the decisions repeat, or NaN if noise would hide it."""
    periodic = cells.repeats.min(axis=0) > 0.99
    noise = max(cells.error.mean(), expected.harmless / 1e4)
    model = float(cells.model[:, periodic].sum(dtype=float))
    if periodic.mean() < 0.5 or model * CELL <= _MIN_TONE_DISTANCE2 * noise:
        return math.nan
    return 1 + float(cells.own[:, periodic].sum(dtype=float)) / model


def find_silence(cells: Cells, expected: Expected, noise: float) -> Silence:
    """`noise` is the power of the noise on a fault-free capture."""
    ambiguous, gaps = [], []
    for start, stop in joined(runs(_mark_silent(cells, expected, noise)), gap=2):
        inside = Cells(*(field[:, start:stop] for field in cells))
        gain = _measure_tone_gain(inside, expected)
        middle = Cells(*np.median(inside, axis=2))
        is_loud = (
            middle.power.mean() > _LOUD * noise
            and middle.error.mean() > 1.5 * noise
            and is_white(middle, expected)
        )
        # An equaliser attenuates a weak pattern, so only its presence proves anything.
        if is_loud or (gain < 0.5 and not expected.equalised):
            gaps.append([[start, stop]])
        elif not gain >= 0.5:
            ambiguous.append([[start, stop]])
    return Silence(
        *(joined(np.array(spans, np.int64).reshape(-1, 2)) for spans in (ambiguous, gaps))
    )


def find_silent_tracks(cells: Cells, expected: Expected, noise: float) -> Ints:
    """Return the cells in which one track holds a pattern that noise hides from its head."""
    own_power, silent = cells.error + 2 * cells.own + cells.model, []
    for head, is_silent in enumerate(own_power < _get_max_power(noise)):
        for start, stop in joined(runs(is_silent), gap=2):
            inside = Cells(*(field[head : head + 1, start:stop] for field in cells))
            if not _measure_tone_gain(inside, expected) >= 0.5:
                silent.append(np.array([[start, stop]]))
    return joined(*silent)


def is_short_frame_silent(samples: np.ndarray, bits: np.ndarray, expected: Expected) -> bool:
    """Tell whether a frame that is too short for a cell holds no signal."""
    rows = slice(len(expected.taps) + expected.edge // 4, len(samples) - expected.edge // 4)
    if len(heads := (samples[rows] + expected.shift) * expected.scale) < _MIN_ROWS:
        return False
    model = noiseless(expected.design, np.where(bits > 0, 1, -1))[rows] / expected.rms
    heads = heads.clip(-1e12, 1e12)
    error, power = np.mean((heads - model) ** 2), np.mean(heads**2)
    noise = min(expected.noise or expected.harmless, expected.max_noise)
    max_error = noise * (1 + 7 / math.sqrt(len(heads)))
    limit = min(max(UNEXPLAINED_NOISE * power, max_error), _UNEXPLAINED * power)
    return bool(power < min(2 * noise, 0.1) or error > limit)
